"""The board's results as this PC keeps them: a JSON file each, in a folder for each board. Any may be damaged."""

import json
import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from picocharge_tools.image.atomic import write_atomically
from picocharge_tools.results import wording
from picocharge_tools.results.decode import Result

FORMAT = 1
FOLDER = "results"
_INDEX = "on-the-board.json"
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True)
class Origin:
    """A board, from the time when the page began to follow it.

    A virtual one that `forgets` has the same serial and ids each time, so each time gets a folder of its own.
    """

    board: str
    serial: str
    since: datetime
    simulated: bool = False
    forgets: bool = False


@dataclass(frozen=True)
class Kept:
    """`watched_since` is the page's start, if the result is known to have ended after that."""

    path: Path
    result: Result
    serial: str
    simulated: bool
    forgets: bool
    collected: datetime
    watched_since: datetime | None


class ResultFiles:
    """Of one board. Writing may raise OSError."""

    def __init__(self, out: Path, origin: Origin) -> None:
        self._origin = origin
        name = f"{origin.board}-{origin.serial}" + f"-{origin.since:%Y%m%d-%H%M%S}" * origin.forgets
        self.folder = out / FOLDER / re.sub(r"[^\w-]", "_", name)

    def path(self, number: int, began_ms: int) -> Path:
        return self.folder / f"{number}-{began_ms}.json"

    def save(self, result: Result, was_watched: bool) -> None:
        origin, path = self._origin, self.path(result["id"], result["began_ms"])
        earlier = read_kept(path)
        if earlier and earlier.result == result:
            return
        content = {
            "serial": origin.serial,
            "simulated": origin.simulated,
            "forgets": origin.forgets,
            "collected": datetime.now().astimezone().isoformat(timespec="seconds"),
            "watched_since": origin.since.isoformat() if was_watched or origin.forgets else None,
            "result": result,
        }
        _write(path, content)

    def last_seen(self) -> dict[int, Result]:
        """By id, those that the board had when it was last asked. An id alone may since have been used again."""
        try:
            paths = [self.path(number, began_ms) for number, began_ms in _read(self.folder / _INDEX)["results"]]
        except _DAMAGE:
            return {}
        return {kept.result["id"]: kept.result for kept in map(read_kept, paths) if kept}

    def note_seen(self, results: dict[int, Result]) -> None:
        _write(self.folder / _INDEX, {"results": [[each["id"], each["began_ms"]] for each in results.values()]})


def read_all(out: Path) -> tuple[list[Kept], list[Path]]:
    """Of every board, and the files that cannot be read."""
    found = {path: read_kept(path) for path in sorted(out.glob(f"{FOLDER}/*/[0-9]*.json"))}
    return [kept for kept in found.values() if kept], [path for path, kept in found.items() if not kept]


def read_kept(path: Path) -> Kept | None:
    try:
        stat = path.stat()
        return _read_kept(path, (stat.st_ino, stat.st_mtime_ns, stat.st_size))
    except _DAMAGE:
        return None


@lru_cache(maxsize=2048)  # the Runs tab looks again every few seconds
def _read_kept(path: Path, _version: tuple[int, int, int]) -> Kept:
    content = _read(path)
    result, since = content["result"], content["watched_since"]
    _check(result)
    return Kept(
        path,
        result,
        str(content["serial"]),
        bool(content["simulated"]),
        bool(content["forgets"]),
        datetime.fromisoformat(content["collected"]).astimezone(),
        None if since is None else datetime.fromisoformat(since).astimezone(),
    )


def _check(result: Result) -> None:
    """What can be put into words here will not fail on the page."""
    kinds = {"id": int, "began_ms": int, "channel": int, "board": str, "program": str}
    if not all(isinstance(result[key], kind) for key, kind in kinds.items()):
        raise TypeError
    if not isinstance(result["rated_mah"], int | None) or not isinstance(result["label"], str | None):
        raise TypeError
    for describe in (wording.headline, wording.findings, wording.step_rows):
        describe(result)


def _read(path: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(path.read_bytes())
    if content["format"] != FORMAT:
        raise ValueError
    return content


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT} | content).encode())
