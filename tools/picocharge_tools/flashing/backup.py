"""A board's settings and calibration as a TOML file: the user's exports, and the copy that the PC keeps."""

import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tomlkit
from platformdirs import user_data_path

from picocharge.kinds import device_class
from picocharge.storage import fitting, results, settings
from picocharge_tools.boards import Board, board_names, load_board
from picocharge_tools.connection.ports import Wire
from picocharge_tools.connection.virtual import Simulated
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.image.atomic import write_atomically
from picocharge_tools.settings import settings_in_table
from picocharge_tools.toml_files import read_toml, with_lower_keys

FORMAT = 1
FOLDER_VARIABLE = "PICOCHARGE_BACKUPS"
_KEYS = ("format", "board", "serial", "saved", "settings", "calibration")


@dataclass(frozen=True)
class Backup:
    board: Board
    serial: str
    settings: dict[str, Any]
    calibration: dict[str, Any] | None

    def to_toml(self) -> str:
        table = {"format": FORMAT, "board": self.board.name, "serial": self.serial}
        table |= {"saved": datetime.now(UTC).replace(microsecond=0), "settings": self.settings}
        return tomlkit.dumps(table | ({"calibration": self.calibration} if self.calibration else {}))


def read_backup(path: Path, board: Board | None = None) -> Backup:
    """With `board`, the file must be for that one, which need not be known by name."""
    table = read_toml(path)
    try:
        return _parse(with_lower_keys(table), board)
    except (ValueError, BadInput) as error:
        raise BadInput(f"{path}: {error}") from None


def _parse(table: dict[str, Any], board: Board | None) -> Backup:
    if type(table.get("format")) is not int:
        raise ValueError(f"format = {FORMAT} is missing; give a file that `picocharge config export` wrote")
    if table["format"] != FORMAT:
        raise ValueError(f"format {table['format']} is from another version; update picocharge")
    for key in table.keys() - _KEYS:
        raise ValueError(f"{key} is not a key here; there are {', '.join(_KEYS)}")
    names = [board.name] if board else board_names()
    if str(table.get("board")).lower() not in [name.lower() for name in names]:
        raise ValueError(f"board must be {' or '.join(names)}")
    board = board or load_board(table["board"])
    values, fitted = table.get("settings", {}), table.get("calibration")
    if not isinstance(values, dict):
        raise ValueError("settings must be a table, written [settings]")
    try:
        values = settings_in_table(board.kind, values)
    except settings.Refused as error:
        raise ValueError(f"[settings]: {error}") from None
    if fitted is not None and not is_sound(board, fitted):
        raise ValueError("[calibration]: no real board needs these values; delete that part and calibrate again")
    return Backup(board, str(table.get("serial", "")), values, fitted)


def is_sound(board: Board, fitted: Any) -> bool:
    return fitting.is_sound(fitted, device_class(board.kind).TARGETS, board.spec["adc"]["check_mv"])


class Copies:
    """The PC's copies for one Pico: a file for each kind of board that it has been, and a note of the last kind."""

    def __init__(self, root: Path | None, serial: str) -> None:
        self._folder = root and root / (re.sub(r"[^0-9a-z]", "", serial.lower()) or "unknown")

    def path(self, board_name: str) -> Path | None:
        return self._folder and self._folder / f"{board_name}.toml"

    def load(self, board: Board) -> Backup | None:
        path = self.path(board.name)
        return read_backup(path, board) if path and path.is_file() else None

    def last_board(self) -> str | None:
        try:
            return (self._folder / "board").read_text("ascii", "replace").strip() if self._folder else None
        except OSError:
            return None

    def save_result(self, number: int, began_ms: int, data: bytes) -> None:
        """A board that has lost its results counts from 1 again, so the number alone would not do for a name."""
        path = self._folder and self._folder / results.FOLDER / f"{number}-{began_ms}"
        try:
            if path and not (path.is_file() and path.read_bytes() == data):
                write_atomically(path, data)
        except OSError as error:
            raise Failure(f"this PC cannot keep a copy of the results in {self._folder} ({error.strerror})") from None

    def last_results(self) -> dict[str, bytes]:
        """As many as a board keeps, by their names there."""
        try:
            paths = list((self._folder / results.FOLDER).glob("*-*")) if self._folder else []
            paths = sorted(paths, key=lambda path: (path.stat().st_mtime_ns, len(path.name), path.name))
            by_number = {path.name.partition("-")[0]: path for path in paths}
            numbers = sorted(map(int, filter(str.isdecimal, by_number)))[-results.KEPT :]
            return {results.file_name(number): by_number[str(number)].read_bytes() for number in numbers}
        except (OSError, KeyError):
            return {}

    def save(self, backup: Backup) -> None:
        if path := self.path(backup.board.name):
            try:
                write_atomically(path, backup.to_toml().encode())
                write_atomically(path.with_name("board"), backup.board.name.encode())
            except OSError as error:
                cause = f"cannot keep a copy of the settings in {path.parent} ({error.strerror})"
                raise Failure(f"{cause}; set {FOLDER_VARIABLE} to a folder that can be written") from None


def copies_root(wire: Wire) -> Path | None:
    """A virtual board's copies stay apart from those of real ones, and last no longer than it does."""
    if isinstance(wire, Simulated):
        return wire.folder and wire.folder.parent / "backups"
    return Path(os.environ.get(FOLDER_VARIABLE) or user_data_path("picocharge") / "backups")
