"""What can be set for NiMH, and the checks on it."""

from picocharge.channel.procedure import MOST_CYCLES, STORED
from picocharge.chargers.allowance import USUAL_MA
from picocharge.chargers.nimh.limits import PROFILES, Limits
from picocharge.errors import Refused
from picocharge.native import Table, transient
from picocharge.setting import CAPACITY, CURRENT, THERMISTORS, Setting, fast_charge_warning, suited

transient(__name__)

PROGRAMS = ("charge", "discharge", "capacity", "cycle", "resistance", "form")


def settings(kind: str) -> tuple[Setting, ...]:
    return (
        Setting("profile", "nimh", "Our rules, or a chip's", tuple(sorted(PROFILES))),
        Setting("program", "charge", "What happens when a cell goes in", PROGRAMS + (STORED,)),
        CURRENT,
        CAPACITY,
        THERMISTORS,
        Setting("discharge_ma", 300, "The discharge current", least=50, most=1000),
        Setting("discharge_mv", 0, "Where a program's discharge ends", least=900, most=1200, zero="the profile's"),
        Setting("restart_mv", 0, "A full cell this low is charged again", least=1100, most=1350, zero="the profile's"),
        Setting("delta_v_mv", 0, "A fixed fall that ends a charge", least=3, most=15, zero="the profile's rule"),
        Setting("worn_mohm", 250, "A cell of more resistance is refused", least=100, most=500),
        Setting("cycles", 3, "At most, how often `cycle` discharges", least=1, most=MOST_CYCLES),
        Setting("rest_s", 60, "The rest after each charge and discharge in a program", least=5, most=3600),
    )


def check(kind: str, values: Table) -> None:
    program = values["program"]
    if program in ("discharge", "capacity", "cycle") and not PROFILES[values["profile"]][-1]:
        raise Refused("%s has no discharge; use another profile for %s" % (values["profile"], program))
    if program == "form" and not 200 <= values["capacity_mah"] <= 10 * (values["charge_ma"] or USUAL_MA):
        raise Refused("form needs capacity_mah, from 200 to ten times charge_ma")


def warning(values: Table) -> str | None:
    return fast_charge_warning(Limits(values).charge_ma, values["capacity_mah"])


def limits_for(values: Table, cells: int, usual_ma: int) -> Limits:
    return Limits(suited(settings(""), values, cells), usual_ma)
