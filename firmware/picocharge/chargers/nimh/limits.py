"""What the NiMH charger works to: the chip's figures, and what follows from the settings."""

from picocharge.channel.procedure import (
    CHARGE,
    DISCHARGE,
    FORM,
    JUST_CHARGE,
    RESISTANCE,
    SHALLOW,
    THEN_REST,
    WHILE_GROWING,
    repeat,
    step,
)
from picocharge.channel.units import HOUR_MS, MINUTE_MS, SECOND_MS
from picocharge.chargers.allowance import (
    USUAL_MA,
    Allowance,
    allowances,
    highest_current_ma,
)
from picocharge.native import Table, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

# In mV: cell present, precharge, the button's discharge, a program's discharge, restart, too high to
# start a charge, over-voltage. Then whether our own rules are added to the chip's, and whether there is a button.
PROFILES = {
    "nimh": (300, 1000, 1100, 1000, 1300, 1430, 1700, True, True),
    "nicd": (300, 1000, 1100, 1000, 1250, 1430, 1750, True, True),
    "ls2992": (300, 1000, 1100, 1000, 1300, 1700, 1700, False, True),
    "ls2991": (300, 1000, 1100, 1000, 1300, 1700, 1700, False, False),
}
_CYCLE = (step(CHARGE, THEN_REST), step(DISCHARGE, THEN_REST))
PROCEDURES: "dict[str, Procedure]" = {
    "charge": JUST_CHARGE,
    "discharge": (step(DISCHARGE),),
    "capacity": _CYCLE + (step(CHARGE),),
    "cycle": (repeat(0, len(_CYCLE), WHILE_GROWING),) + _CYCLE + (step(CHARGE),),
    "resistance": (step(RESISTANCE),),
    "form": (step(FORM),),
}
REFRESH = (step(DISCHARGE, SHALLOW),) + JUST_CHARGE  # what the chip's button does

RESTING_MV = (850, 1700)  # what `auto` takes for it. Under this, a dormant cell looks like a dead lithium one
NEEDS_CALIBRATION = False
MARK = 2

PERIOD_MS = 2000  # of current, between two rests
BOOST_PERCENT = 120  # a period's current, for a mean that must make up for the rests
TEST_MS = 140
LONG_TEST_MS = 1050
WAKE_MS = 300
PRECHARGE_MS = 30 * MINUTE_MS
FAST_MS = 2 * HOUR_MS  # the chip's limits
LONG_FAST_MS = 4 * HOUR_MS
TEST_FAST_MS = 2000
FORM_MS = 16 * HOUR_MS
TRICKLE_MS = 2 * HOUR_MS

COLDEST_START_DC = 0
HOTTEST_START_DC = 450

_LEAST_PRECHARGE_MA = const(20)
_LARGEST_MAH = const(3000)  # of an AA
_PERCENT_OF_CAPACITY = const(70)  # at 1 C, a cell in a warm room passes 45 °C


class Limits:
    """`usual_ma` is what the board gives an ordinary cell. With `judges_size`, a slot may ask for less."""

    def __init__(self, settings: Table, usual_ma: int = USUAL_MA) -> None:
        present, precharge, button, discharge, restart, primary, over, guarded, discharges = PROFILES[
            settings["profile"]
        ]
        self.present_uv = present * 1000
        self.precharge_uv = precharge * 1000
        self.button_uv = button * 1000
        self.discharged_uv: int = (settings["discharge_mv"] or discharge) * 1000
        self.discharge_mv = self.discharged_uv // 1000
        self.restart_uv: int = (settings["restart_mv"] or restart) * 1000
        self.primary_uv = primary * 1000
        self.over_uv = over * 1000
        self.charge_mv = over  # the most that a cell is charged to
        self.guarded = guarded  # our own rules are added to the chip's
        self.discharges = discharges
        self.delta_uv: int = settings["delta_v_mv"] * 1000
        self.worn_mohm: int = settings["worn_mohm"]
        self.program: str = settings["program"]
        self.cycles: int = settings["cycles"]
        self.rest_ms: int = settings["rest_s"] * SECOND_MS
        capacity_mah: int = settings["capacity_mah"]
        self.capacity_mah = capacity_mah
        self.own_ma: int = settings["charge_ma"]
        self.judges_size = guarded and not (capacity_mah or settings["charge_ma"])
        if guarded:
            self.charge_ma = highest_current_ma(settings, usual_ma, _PERCENT_OF_CAPACITY)
            self.allowances = allowances(capacity_mah, _LARGEST_MAH, self.charge_ma)
        else:
            self.charge_ma = settings["charge_ma"] or usual_ma
            self.allowances = Allowance(FAST_MS), Allowance(LONG_FAST_MS)
        self._test_allowances = [Allowance(TEST_FAST_MS, each.uah) for each in self.allowances]
        self.form_ma = min(capacity_mah // 10, self.charge_ma)
        self.precharge_ma = max(self.charge_ma // 5, _LEAST_PRECHARGE_MA)
        self.trickle_ma = self.trickle_after(self.charge_ma)
        self.discharge_ma: int = settings["discharge_ma"]
        self.hottest_dc = 500 if guarded else 600  # the chips have no limit; a venting cell needs one
        self.follow_jumper(False, False)

    def trickle_after(self, charge_ma: int) -> int:
        return charge_ma * 3 // 100

    def follow_jumper(self, long_timer: bool, testing: bool) -> None:
        """NI-9, NI-14 and NI-18: the limits of a fast charge."""
        self._long_timer = long_timer
        self.testing = testing
        self.fast_ms, self.capacity_uah = self.allowance().ms, self.allowance().uah

    def allowance(self) -> Allowance:
        return (self._test_allowances if self.testing else self.allowances)[self._long_timer]
