"""Named settings for common cells, and for the user's own."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from picocharge.storage import settings
from picocharge_tools.boards import Board, board_names, load_board
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.errors import BadInput
from picocharge_tools.settings import settings_in_table
from picocharge_tools.toml_files import read_toml, with_lower_keys

FORMAT = 1
VARIABLE = "PICOCHARGE_CELLS"
# What the last cell needed must not linger, so these go back to their defaults unless a preset names them.
_OF_THE_CELL = ("capacity_mah", "charge_ma", "charge_mv", "end_percent", "discharge_ma", "discharge_mv", "delta_v_mv")


@dataclass(frozen=True)
class Preset:
    name: str
    about: str
    settings: dict[str, Any]

    def changes_for(self, board: Board) -> dict[str, Any]:
        defaults = settings.defaults(board.kind)
        try:
            if not Abilities.of_kind(board.kind).charges:
                raise settings.Refused("it is no charger")
            changes = {name: defaults[name] for name in _OF_THE_CELL if name in defaults}
            changes |= settings_in_table(board.kind, self.settings)
            settings.changed(board.kind, defaults, changes)
        except settings.Refused as error:
            raise BadInput(f"cell {self.name} does not suit {board.name}: {error}; nothing has changed") from None
        return changes

    def refusal(self, board: Board) -> str | None:
        try:
            self.changes_for(board)
        except BadInput as error:
            return str(error)
        return None


def own_file() -> Path:
    return Path(os.environ.get(VARIABLE) or user_config_path("picocharge") / "cells.toml")


def load_presets() -> dict[str, Preset]:
    """By name. One of the user's replaces ours of the same name."""
    presets = _read(Path(__file__).with_name("presets.toml"))
    if os.environ.get(VARIABLE) or own_file().exists():
        own = _read(own_file())
        chargers = [board for board in map(load_board, board_names()) if Abilities.of_kind(board.kind).charges]
        for preset in own.values():
            if all(refusals := [preset.refusal(board) for board in chargers]):
                nearest = min(map(str, refusals), key=lambda text: "profile must be" in text)
                raise BadInput(f"{own_file()}: {nearest}")
        presets |= own
    return presets


def find_preset(name: str) -> Preset:
    presets = load_presets()
    if name.lower() not in presets:
        raise BadInput(f"--cell {name}: there is no such cell; `picocharge cells` lists them")
    return presets[name.lower()]


def _read(path: Path) -> dict[str, Preset]:
    table = with_lower_keys(read_toml(path))
    if str(table.pop("format", FORMAT)) != str(FORMAT):
        raise BadInput(f"{path}: format must be {FORMAT}; if the file is from a later version, update picocharge")
    presets = {}
    for name, entry in table.items():
        if not isinstance(entry, dict) or "profile" not in (values := with_lower_keys(entry)):
            raise BadInput(f'{path}: {name} must be a table with a profile, such as [{name}] and profile = "nimh"')
        presets[name] = Preset(name, str(values.pop("about", "")), values)
    return presets
