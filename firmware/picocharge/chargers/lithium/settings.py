"""What can be set for lithium, and the checks on it."""

from picocharge.channel.pack import MOST_CELLS
from picocharge.channel.procedure import MOST_CYCLES, STORED
from picocharge.chargers.lithium.limits import LEAST_END_MA, MOST_DRAWN_MA, PROFILES, Limits
from picocharge.errors import Refused
from picocharge.native import Table, const, transient
from picocharge.setting import CAPACITY, CURRENT, THERMISTORS, Setting, fast_charge_warning, suited

transient(__name__)

PROGRAMS = ("charge", "storage", "discharge", "capacity", "cycle", "resistance", "balance")
_LOWEST_END_MV = const(2500)  # as makers rate their cells


def settings(kind: str) -> tuple[Setting, ...]:
    return (
        Setting("profile", "li-ion", "The cells' voltages", tuple(sorted(PROFILES))),
        Setting("program", "charge", "What happens when a pack goes in", PROGRAMS + (STORED,)),
        Setting("cells", MOST_CELLS, "Cells in series; one goes on the first two pins", least=1, most=MOST_CELLS),
        CURRENT,
        Setting("charge_mv", 0, "A lower charge voltage", least=3450, most=4350, zero="the profile's"),
        Setting("end_percent", 15, "The end current, as a share of the current in use", least=5, most=30),
        Setting("discharge_ma", 500, "The discharge current", least=50, most=MOST_DRAWN_MA),
        Setting("discharge_mv", 0, "Where a discharge ends", least=_LOWEST_END_MV, most=3700, zero="the profile's"),
        Setting("cycles", 3, "How often `cycle` charges and discharges", least=1, most=MOST_CYCLES),
        Setting("rest_s", 60, "The rest after each charge and discharge in a program", least=5, most=3600),
        CAPACITY,
        THERMISTORS,
        Setting("balance_start_mv", 30, "Cells further apart than this are balanced first", least=5, most=500),
        Setting("balance_stop_mv", 10, "Balancing ends when they are this close", least=3, most=100),
    )


def check(kind: str, values: Table) -> None:
    if values["balance_stop_mv"] >= values["balance_start_mv"]:
        raise Refused("balance_stop_mv must be under balance_start_mv (%d)" % values["balance_start_mv"])
    _, _, charge, _, recharge, storage, _ = PROFILES[values["profile"]]
    for name, least, most in (
        ("charge_mv", recharge + 150, charge),
        ("discharge_mv", _LOWEST_END_MV, storage - 100),
    ):
        if values[name] and not least <= values[name] <= most:
            raise Refused("with %s, %s must be from %d to %d, or 0" % (values["profile"], name, least, most))
    if 0 < values["charge_ma"] * values["end_percent"] < LEAST_END_MA * 100:
        least = (LEAST_END_MA * 100 + values["charge_ma"] - 1) // values["charge_ma"]
        raise Refused("end_percent must be %d or more: under %d mA cannot be measured" % (least, LEAST_END_MA))
    if values["program"] == "balance" and values.get("cells") == 1:
        raise Refused("balance needs two cells")


def warning(values: Table) -> str | None:
    return fast_charge_warning(Limits(values).highest_ma, values["capacity_mah"])


def limits_for(values: Table, cells: int, usual_ma: int) -> Limits:
    return Limits(suited(settings(""), values, cells), usual_ma)
