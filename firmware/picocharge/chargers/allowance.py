"""What a cell's size allows, in any chemistry: how much current, how much charge, and how long."""

from picocharge.channel.units import DAY_MS, HOUR_MS
from picocharge.native import Table, const

USUAL_MA = 1000
LEAST_MA = 30  # the boards hold no smaller current steadily

_UNLIMITED_UAH = const(1_000_000_000)
_PERCENT = const(130)
_LONG_PERCENT = const(145)
_SLOWEST = const(3)  # times capacity over current: a cold cell gets half the current, and then the taper follows
_MOST_HOURS = const(96)


def highest_current_ma(values: Table, usual_ma: int, percent_of_capacity: int) -> int:
    """The user's choice, or else the board's usual current, lowered for a cell that is known to be small."""
    suited_ma = max(values["capacity_mah"] * percent_of_capacity // 100, LEAST_MA)
    return int(values["charge_ma"] or (min(usual_ma, suited_ma) if values["capacity_mah"] else usual_ma))


class Allowance:
    """A charge whose end is missed stops after this much time or charge."""

    def __init__(self, ms: int, uah: int = _UNLIMITED_UAH) -> None:
        self.ms = ms
        self.uah = uah

    def spent(self, ms: int, uah: int) -> str | None:
        return "capacity" if uah >= self.uah else "timer" if ms >= self.ms else None


def allowances(capacity_mah: int, largest_mah: int, charge_ma: int) -> tuple[Allowance, Allowance]:
    """Without and with the Timer jumper. A cell of unknown size may be as large as `largest_mah`.

    The charge does the real work, since it is right at any current. The time is for when hardly any flows.
    """
    ms = max(min(_SLOWEST * capacity_mah // charge_ma, _MOST_HOURS) * HOUR_MS, DAY_MS)
    long_uah = capacity_mah * 10 * _LONG_PERCENT or largest_mah * 10 * _PERCENT * 3 // 2
    return Allowance(ms, (capacity_mah or largest_mah) * 10 * _PERCENT), Allowance(ms * 3 // 2, long_uah)


def fault_for(spent: str) -> str:
    """The reason to give when an allowance is spent and the cell shows no sign of being full."""
    return "capacity_limit" if spent == "capacity" else "charge_timeout"
