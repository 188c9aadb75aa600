"""The settings of a board that takes one cell of any chemistry: those of all of them, merged."""

from picocharge.abilities import CHEMISTRIES
from picocharge.channel.procedure import STORED
from picocharge.modules import settings_of
from picocharge.native import Table, transient
from picocharge.setting import CAPACITY, CURRENT, THERMISTORS, Refused, Setting, suited

transient(__name__)

AUTO = "auto"
_FOR_PACKS = ("cells", "balance", "balance_start_mv", "balance_stop_mv")  # settings, and a program
_MODULES = [settings_of(name) for name in CHEMISTRIES]


def settings(usual_ma: int, most_ma: int) -> tuple[Setting, ...]:
    each_own = [each for module in _MODULES for each in module.settings("") if each.name not in _FOR_PACKS]
    profiles, programs = (AUTO,), ()  # type: tuple[str, ...], tuple[str, ...]
    for module in _MODULES:
        profiles += tuple(sorted(module.PROFILES))
        programs += tuple(name for name in module.PROGRAMS if name not in programs + _FOR_PACKS)
    ends = [each for each in each_own if each.name == "discharge_mv"]
    lowest_mv, highest_mv = min(each.least for each in ends), max(each.most for each in ends)
    table = [
        Setting("profile", AUTO, "The kind of cell; auto tells NiMH from lithium-ion by its voltage", profiles),
        Setting("program", "charge", "What happens when a cell goes in", programs + (STORED,)),
        Setting("charge_ma", 0, CURRENT.meaning, least=CURRENT.least, most=most_ma, zero=CURRENT.zero),
        CAPACITY,
        THERMISTORS,
        Setting("discharge_ma", usual_ma, "The discharge current", least=50, most=most_ma),
        Setting("discharge_mv", 0, "Where a discharge ends", least=lowest_mv, most=highest_mv, zero="the profile's"),
    ]
    # Those that several chemistries have come first.
    shared = [each for each in each_own if sum(other.name == each.name for other in each_own) > 1]
    for each in shared + each_own:
        if all(other.name != each.name for other in table):
            table.append(each)
    return tuple(table)


def check(values: Table, ceiling_mv: int) -> None:
    """Under `auto` the values must do for every chemistry, and each must mean something to one of them."""
    profile = values["profile"]
    versions = []
    for module in _MODULES:
        if profile == AUTO or profile in module.PROFILES:
            versions.append(suited(module.settings(""), values, cells=1))
            module.check("", versions[-1])
            if module.Limits(versions[-1]).charge_mv > ceiling_mv:
                raise Refused(
                    "this board cannot charge above %d mV; with %s, set charge_mv too" % (ceiling_mv, profile)
                )
    if not any(each["discharge_mv"] == values["discharge_mv"] for each in versions):
        raise Refused("discharge_mv must be from 900 to 1200 for NiMH, from 2500 to 3700 for lithium, or 0")
    if not any(each["program"] == values["program"] for each in versions):
        raise Refused("%s has no program %s" % (profile, values["program"]))


def warning(values: Table) -> str | None:
    for module in _MODULES:
        text: str | None = module.warning(suited(module.settings(""), values, cells=1))
        if text:
            return text
    return None
