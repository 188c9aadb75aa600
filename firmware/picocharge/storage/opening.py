"""Reads a board's records as it starts, and says what is damaged."""

from picocharge.hal.contract import Hal
from picocharge.native import Table, transient
from picocharge.storage import calibration, fitting, records, settings
from picocharge.storage.store import HISTORY_LENGTH

transient(__name__)


def stored(hal: Hal, board: Table, targets: dict[str, calibration.Target]) -> Table:
    """By the names that a Store has for them."""
    found = _settings(hal, board)
    found["warning"] = settings.warning(board["kind"], found["settings"])
    found.update(_calibration(hal, board, targets))
    found["failures"] = _listed(hal, board, "failures", ["fet_failed"])  # it held some failure, so assume the worst
    found["history"] = _listed(hal, board, "history", [])[-HISTORY_LENGTH:]  # it guards nothing, and may start again
    return found


def _settings(hal: Hal, board: Table) -> Table:
    defaults = settings.defaults(board["kind"])
    try:
        values = records.load(hal, board["name"], "settings")
        if not isinstance(values, dict):
            raise records.Damaged("there are none")
        return {"settings": settings.changed(board["kind"], defaults, values)}
    except (records.Damaged, settings.Refused) as error:
        return {"settings": defaults, "settings_damage": str(error)}


def _calibration(hal: Hal, board: Table, targets: dict[str, calibration.Target]) -> Table:
    try:
        fitted = records.load(hal, board["name"], "calibration")
    except records.Damaged as error:
        return {"calibration_damage": str(error)}
    if fitted is not None and not fitting.is_sound(fitted, targets, board["adc"]["check_mv"]):
        return {"calibration_damage": "its values are out of range"}
    return {"calibration": fitted}


def _listed(hal: Hal, board: Table, record: str, if_damaged: list[str]) -> list[object]:
    try:
        entries = records.load(hal, board["name"], record)
    except records.Damaged:
        entries = if_damaged
    return entries if isinstance(entries, list) else []
