"""What the lithium charger works to: a profile's voltages, and what follows from the settings."""

from picocharge.channel.pack import MOST_CELLS
from picocharge.channel.procedure import (
    BALANCE,
    CHARGE,
    DISCHARGE,
    JUST_CHARGE,
    RESISTANCE,
    REST,
    STORAGE,
    repeat,
    step,
)
from picocharge.channel.units import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from picocharge.chargers.allowance import (
    USUAL_MA,
    Allowance,
    allowances,
    highest_current_ma,
)
from picocharge.chargers.curves import IRON_PHOSPHATE_MV, LITHIUM_ION_MV
from picocharge.native import Table, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

# Per cell, in mV: pack present, precharge, charge, over-voltage, recharge and full-error, storage, discharge.
PROFILES = {
    "li-ion": (2000, 2900, 4200, 4250, 3900, 3800, 3000),
    "li-ion-long-life": (2000, 2900, 4100, 4150, 3850, 3800, 3000),
    "lihv": (2000, 2900, 4350, 4400, 4000, 3850, 3000),
    "lifepo4": (2000, 2500, 3600, 3700, 3300, 3300, 2500),
    "ls3960": (2000, 2900, 4255, 4300, 3900, 3800, 3000),
}
_CYCLE = (step(CHARGE), step(REST), step(DISCHARGE), step(REST))
_STORAGE = (step(STORAGE),)
PROCEDURES: "dict[str, Procedure]" = {
    "charge": JUST_CHARGE,
    "storage": _STORAGE,
    "discharge": (step(DISCHARGE),),
    "capacity": _CYCLE + _STORAGE,
    "cycle": (repeat(0, len(_CYCLE)),) + _CYCLE + _STORAGE,
    "resistance": (step(RESISTANCE),),
    "balance": (step(BALANCE),),
}

RESTING_MV = (2500, 10_000)  # what `auto` takes for it. Under this, a cell is too deeply discharged to be sure of
NEEDS_CALIBRATION = True
MARK = 1

REMOVED_MV = 500
PRECHARGE_MS = 20 * MINUTE_MS
CHARGE_MS = 4 * HOUR_MS  # the chip's two limits
LONG_CHARGE_MS = 6 * HOUR_MS
DISCHARGE_MS = 4 * DAY_MS
MOST_DRAWN_MA = 1000
LEAST_END_MA = 15

_ORDINARY_MAH = const(2000)
_LARGEST_MAH = const(5500)  # of an 18650, a 21700 or a hobby LiPo
_PRECHARGE_PERMILLE = const(20)  # of its capacity brings a healthy cell up from 2 V
_RECOVERING_MV = const(100)
_WAKE_MA = const(50)
_LEAST_JUDGING_MA = const(250)


class Limits:
    """`usual_ma` is what the board gives an ordinary cell. `charge_ma` is the current in use."""

    def __init__(self, settings: Table, usual_ma: int = USUAL_MA) -> None:
        present, precharge, charge, over, recharge, storage, discharge = PROFILES[settings["profile"]]
        capacity_mah: int = settings["capacity_mah"]
        self.cells: int = settings.get("cells", MOST_CELLS)
        self.present_mv = present
        self.precharge_mv = precharge
        self.charge_mv: int = settings["charge_mv"] or charge
        self.over_mv = over
        self.recharge_mv = recharge
        self.storage_mv = storage
        self.discharge_mv: int = settings["discharge_mv"] or discharge
        self.as_chip = settings["profile"] == "ls3960"
        self.flat = settings["profile"] == "lifepo4"  # its voltage says little about its charge
        self.curve = IRON_PHOSPHATE_MV if self.flat else LITHIUM_ION_MV
        self.program: str = settings["program"]
        self.cycles: int = settings["cycles"]
        self.rest_ms: int = settings["rest_s"] * SECOND_MS
        self.discharge_ma: int = settings["discharge_ma"]
        self.judging_ma = max(self.discharge_ma, _LEAST_JUDGING_MA)  # less would leave a sag too small to read
        self.balance_start_mv: int = settings["balance_start_mv"]
        self.balance_stop_mv: int = settings["balance_stop_mv"]
        self.capacity_mah = capacity_mah
        # The charge that must lift a healthy cell's voltage: a tenth of its capacity, or half on a flat curve.
        self.stall_uah = (capacity_mah or _ORDINARY_MAH) * (500 if self.flat else 100)
        self._end_percent: int = settings["end_percent"]
        self.own_ma: int = settings["charge_ma"]
        self.judges_size = not (self.as_chip or capacity_mah or settings["charge_ma"])
        if self.as_chip:
            self.highest_ma: int = settings["charge_ma"] or usual_ma
            self._allowances = Allowance(CHARGE_MS), Allowance(LONG_CHARGE_MS)
            self._precharge_uah = 0
        else:
            self.highest_ma = highest_current_ma(settings, usual_ma, 100)
            self._allowances = allowances(capacity_mah, _LARGEST_MAH, self.highest_ma)
            self._precharge_uah = (capacity_mah or _LARGEST_MAH) * _PRECHARGE_PERMILLE
        self.use_current(self.highest_ma)
        self.wake_ma = min(self.precharge_ma, _WAKE_MA)

    def use_current(self, charge_ma: int) -> None:
        self.charge_ma = charge_ma
        self.precharge_ma = charge_ma // 5
        # From above 1 C, the same share would end the charge well short of full.
        from_ma = charge_ma if self.as_chip else min(charge_ma, self.capacity_mah or charge_ma)
        self.end_ma = max(from_ma * self._end_percent // 100, LEAST_END_MA)

    def hold_back(self, charge_ma: int) -> None:
        """Give less for now. The cells are still taken to be large, so the precharge and the end change little."""
        self.charge_ma = charge_ma
        self.precharge_ma = min(self.precharge_ma, charge_ma)
        self.end_ma = min(self.end_ma, max(charge_ma // 3, LEAST_END_MA))

    def allowance(self, long_timer: bool) -> Allowance:
        return self._allowances[long_timer]

    def precharge_is_overdue(self, elapsed_ms: int, risen_mv: int, taken_uah: int) -> bool:
        """LI-4: twenty minutes. A large cell on a small current earns more, for as long as it is recovering."""
        earned = risen_mv // _RECOVERING_MV if risen_mv > 0 and taken_uah < self._precharge_uah else 0
        return elapsed_ms >= PRECHARGE_MS * (1 + earned)
