"""Says what a charger will do with its settings: the program, the currents, and the safeguards that are off."""

from dataclasses import dataclass
from typing import Any

from picocharge.channel import procedure
from picocharge.channel.listing import step_names
from picocharge.chargers.allowance import USUAL_MA
from picocharge.kinds import stage_class
from picocharge.modules import limits_of, settings_of
from picocharge.storage import settings
from picocharge_tools.boards import Board
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message

_NAMES = {"lithium": "lithium", "nimh": "NiMH"}
_CHIPS = ("ls3960", "ls2992", "ls2991")
_ORDINARY_LITHIUM_MV = 4200
_DRAWING_STEPS = {"discharge", "storage", "balance"}


@dataclass(frozen=True)
class Plan:
    steps: list[str]  # a sentence for each chemistry that the cell may turn out to be
    cautions: list[str]


def plan_for(board: Board, values: dict[str, Any], program: str, status: Message) -> Plan:
    """Under `auto`, the status tells which chemistry the board has found, if any."""
    values = settings.defaults(board.kind) | values
    names = Abilities.of_kind(board.kind).charges
    found = status.get("chemistry") if status.get("profile") == values["profile"] else None
    named = [name for name in names if values["profile"] in limits_of(name).PROFILES or name == found]
    steps = [_describe(name, board, values, program) for name in named or names]
    return Plan(list(dict.fromkeys(steps)), cautions_for(board, values, status))


def _describe(chemistry: str, board: Board, values: dict[str, Any], program: str) -> str:
    module, kind = limits_of(chemistry), _NAMES[chemistry]
    if program in (procedure.CUSTOM, procedure.STORED):
        return f"It runs the procedure that the board {'keeps' if program == procedure.STORED else 'was sent'}."
    if program not in module.PROCEDURES:
        return f"A {kind} cell gets nothing, since {program} is not a program for it."
    limits = settings_of(chemistry).limits_for(values, values.get("cells", 1), stage_class(board.kind).USUAL_MA)
    names = step_names(module.PROCEDURES[program], values["cycles"])
    listed = f" ({len(names)} steps)" if program == "cycle" else f" ({', '.join(names)})" if names[1:] else ""
    currents = []
    if program == "form":
        currents.append(f"charges at {limits.form_ma} mA for 16 hours")
    elif program != "discharge":
        to = f" to {limits.charge_mv / 1000:.2f} V" if chemistry == "lithium" and "charge" in names else ""
        is_fixed = values["profile"] in _CHIPS or (values["charge_ma"] and not values["capacity_mah"])
        rate = f"{limits.charge_ma} mA" if is_fixed else f"up to {limits.charge_ma} mA (less for a smaller cell)"
        currents.append(f"charges{to} at {rate}")
    if _DRAWING_STEPS & set(names):
        currents.append(f"discharges at {limits.discharge_ma} mA")
    size = f" of {values['capacity_mah']} mAh" if values["capacity_mah"] else ""
    return f"Program {program}{listed}, for {kind}{size}: it {' and '.join(currents)}."


def cautions_for(board: Board, values: dict[str, Any], status: Message) -> list[str]:
    profile, usual = values["profile"], settings.defaults(board.kind)
    is_lithium = profile in limits_of("lithium").PROFILES
    charge_mv = settings_of("lithium").limits_for(values, 1, USUAL_MA).charge_mv if is_lithium else 0
    off = [
        (values["thermistors"] == "off", "thermistors=off, so nothing stops a hot or frozen cell."),
        (profile in _CHIPS, f"profile={profile} follows the chip, which does not check the cell's size or kind."),
        (charge_mv > _ORDINARY_LITHIUM_MV, f"profile={profile} charges above 4.20 V, which harms ordinary cells."),
        (
            values["charge_ma"] and not values["capacity_mah"],
            f"charge_ma={values['charge_ma']} is given to any cell, however small, since capacity_mah is not set.",
        ),
        (
            values.get("worn_mohm", 0) > usual.get("worn_mohm", 0),
            f"worn_mohm={values.get('worn_mohm')} lets a used alkaline pass for NiMH.",
        ),
        (status.get("jumper_timer"), "the Timer jumper lets a charge go on for longer."),
    ]
    return [f"Safeguard off: {text}" for is_off, text in off if is_off]
