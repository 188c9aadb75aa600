"""What the one-cell board can give, and so what can be set on it."""

from picocharge.chargers import any_cell
from picocharge.chargers.any_cell import warning as warning
from picocharge.native import Table, const, transient
from picocharge.setting import Setting

transient(__name__)

USUAL_MA = 400  # with the Pico's own, within the 500 mA of a USB port
_MOST_MA = const(600)
_CEILING_MV = const(4255)  # the least at which the circuit's own ceiling cuts in


def settings(kind: str) -> tuple[Setting, ...]:
    return any_cell.settings(USUAL_MA, _MOST_MA)


def check(kind: str, values: Table) -> None:
    any_cell.check(values, _CEILING_MV)
