"""What a board's status means, and that in words."""

from importlib import import_module
from typing import Any

from picocharge.channel.procedure import CUSTOM, STORED
from picocharge.channel.states import DISCHARGE, FAST, FAULT, IDLE, PAUSED, PRECHARGE, REST
from picocharge.protectors import advice as protector_advice
from picocharge.safety import faults
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message
from picocharge_tools.logs.report import describe_report
from picocharge_tools.results.decode import text_of

EMPTY_MV = 100
TIME_LEFT_SPREAD = 1.5
_OF_THE_HIGHEST = ("over_voltage", "cut_off", "wrong_chemistry", "implausible", "fuse", "fuse_output")
_OF_THE_LOWEST = (
    "reversed", "dead_cell", "precharge_timeout", "balance_stalled", "missing_cell", "over_discharge", "under_voltage",
    "low_voltage", "open_wire", "recharge_limit", "no_progress",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    """Two released names. They need Rich, which the Python API does not import."""
    if name not in ("plain", "status_view"):
        raise AttributeError(name)
    return getattr(import_module("picocharge_tools.operate.tables"), name)


def of_cell(status: Message, key: str, cell: int) -> Any:
    """A list of one holds for the whole pack. Any other list that is not one value a cell says nothing of a cell."""
    values = status.get(key) or [None]
    return values[cell] if len(values) == len(status["cell_mv"]) else values[0] if len(values) == 1 else None


def has_slots(status: Message) -> bool:
    return Abilities.of(status).channels > 1


def is_empty(status: Message, cell: int) -> bool:
    cell_mv = status["cell_mv"][cell]
    return of_cell(status, "state", cell) == IDLE and cell_mv is not None and abs(cell_mv) < EMPTY_MV


def programs_in_use(status: Message) -> list[str]:
    """Each once. A slot that was started by itself has its own, which the board's `program` does not show."""
    own = [program for slot, program in enumerate(status.get("slot_program") or []) if not is_empty(status, slot)]
    return [str(program) for program in dict.fromkeys(own or [status.get("program")]) if program]


def program_of(status: Message, channel: int) -> str | None:
    """As the console calls it. Here and below, `channel` is from 0."""
    program: str | None = status["slot_program"][channel] if "slot_program" in status else status.get("program")
    return program


def is_procedure(program: str | None) -> bool:
    """Whether it is a user's, whose steps only the board knows."""
    return program in (CUSTOM, STORED)


def name_and_label(status: Message, channel: int) -> tuple[str | None, str | None]:
    """Of a user's procedure, once the board has told them."""
    entry = dict(enumerate(status.get("result") or [])).get(channel) or []
    if len(entry) < 4 or not is_procedure(program_of(status, channel)):
        return None, None
    return text_of(entry[2]), text_of(entry[3])


def program_name(status: Message, channel: int) -> str | None:
    """For people: a user's procedure goes by its own name."""
    program = program_of(status, channel)
    return name_and_label(status, channel)[0] or (STORED if is_procedure(program) else program)


def describe_program(status: Message, channel: int) -> str:
    """Its name, and any label."""
    name, label = program_name(status, channel) or "", name_and_label(status, channel)[1]
    return f'{name} of "{label}"' if label else name


def program_names(status: Message) -> list[str]:
    """`programs_in_use` for people. A slot's label goes with its step instead."""
    if "slot_program" not in status:
        return list(filter(None, [describe_program(status, 0)]))
    own = [program_name(status, slot) for slot in range(len(status["state"])) if not is_empty(status, slot)]
    usual = STORED if is_procedure(status.get("program")) else status.get("program")
    return [str(name) for name in dict.fromkeys(own or [usual]) if name]


def unfinished_tests(status: Message, slot: int | None = None) -> list[str]:
    """The names of those that are running, or could carry on after a stop."""
    places = [place for place, step in enumerate(status.get("step") or []) if step and slot in (None, place + 1)]
    return [str(program_name(status, place)) for place in places if program_of(status, place) != "charge"]


def is_uncounted(status: Message) -> bool:
    """In older firmware, the lithium charger's `charged_uah` stays at 0 in every step but a charge."""
    if Abilities.of(status).runs_procedures:
        return False
    in_charge = str((status.get("step") or [None])[0]).startswith("charge") or status.get("program") in (None, "charge")
    return not (has_slots(status) or in_charge or any(status["charged_uah"]))


def advice(status: Message, reason: str | None) -> str:
    """From the firmware's tables, or else in the board's own words."""
    told = dict(zip(status.get("reason") or [], status.get("advice") or [], strict=False))
    own = protector_advice.advice(reason) if Abilities.of(status).protects else None
    charges = Abilities.of(status).charges
    chemistry = status.get("chemistry") or (charges[0] if len(charges) == 1 else None)
    return own or faults.advice(reason, chemistry) or (str(told.get(reason) or "") if reason else "")


def problems(status: Message) -> list[str]:
    """Each reason that the firmware has advice for, once, with the slots that it concerns."""
    channels: dict[tuple[str, str], list[str]] = {}
    for number, (state, reason) in enumerate(zip(status["state"], status.get("reason") or [], strict=False), 1):
        if reason and (advice(status, reason) or state in (FAULT, PAUSED)):
            channels.setdefault((state, reason), []).append(str(number))
    lines = []
    for (state, reason), numbers in channels.items():
        where = f"Slot {', '.join(numbers)}: " if len(numbers) < len(status["state"]) else ""
        lines.append(" ".join(filter(None, [f"{where}{state} ({reason}).", _explain(status, reason)])))
    shown = {reason for _, reason in channels}
    lines += [
        f"Rule {rule}. {_explain(status, rule)}".rstrip() for rule in status.get("rules") or [] if rule not in shown
    ]
    return lines + ([f"Detail: {status['detail']}"] if status.get("detail") and channels else [])


def _explain(status: Message, reason: str) -> str:
    return " ".join(filter(None, [advice(status, reason), _which_cell(status, reason)]))


def _which_cell(status: Message, reason: str) -> str:
    """A pack has one reason for all its cells, so the readings have to point to the one."""
    cell_mv, probes = status["cell_mv"], status.get("temperature_dc") or []
    if has_slots(status) or len(cell_mv) == 1 or None in cell_mv:
        return ""
    if reason in _OF_THE_HIGHEST + _OF_THE_LOWEST:
        word, millivolts = ("highest", max(cell_mv)) if reason in _OF_THE_HIGHEST else ("lowest", min(cell_mv))
        return f"Cell {cell_mv.index(millivolts) + 1} is the {word}, at {millivolts / 1000:.3f} V."
    noun = "Cell" if len(probes) == len(cell_mv) else "Probe"
    if reason == "thermistor":
        return " ".join(f"{noun} {number} gives no temperature." for number, dc in enumerate(probes, 1) if dc is None)
    if len(probes) > 1 and None not in probes and reason.endswith(("_hot", "_cold")):
        word, tenths = ("warmest", max(probes)) if reason.endswith("_hot") else ("coldest", min(probes))
        return f"{noun} {probes.index(tenths) + 1} is the {word}, at {tenths / 10:.1f} °C."
    return ""


def pack_facts(status: Message) -> list[str]:
    facts = [f"Current {status['current_ma']} mA"]
    if status.get("supply_mv") is not None:
        facts.append(f"Supply {figure(status['supply_mv'], 1000, 2)} V")
    probes = status.get("temperature_dc") or []
    if len(probes) not in (0, 1, len(status["cell_mv"])):
        facts.append(f"Probes {', '.join(figure(probe, 10, 1) for probe in probes)} °C")
    if status.get("soc_percent") is not None:
        facts.append(f"Charge {status['soc_percent']}%")
    return facts


def fets(status: Message) -> list[str]:
    return ["   ".join(each_fet(status))] if Abilities.of(status).protects else []


def each_fet(status: Message) -> list[str]:
    ways = [way for way in ("charge", "discharge") if f"{way}_fet" in status]
    return [f"{way.title()} FET {'on' if status[f'{way}_fet'] else 'OFF'}" for way in ways]


def describe_results(status: Message) -> list[str]:
    return describe_report(status.get("report"), status.get("slot_program") or status.get("program"))


def why_it_waits(status: Message, slot: int) -> str:
    """The slots' loop carries a discharge, a forming charge or a fast one, and never two at once. `slot` is from 0."""
    states = status["state"]
    if not has_slots(status) or states[slot] != REST:
        return ""
    steps = [str(step).split()[0].rstrip(",") for step in status.get("step") or [None] * len(states)]
    ways = [{"discharge": "discharging", "form": "forming"}.get(step, "charging") for step in steps]
    others = [n for n, state in enumerate(states) if state in (PRECHARGE, FAST, DISCHARGE) and ways[n] != ways[slot]]
    if not others:
        return ""
    who = f"slots {', '.join(str(n + 1) for n in others)} are" if others[1:] else f"slot {others[0] + 1} is"
    return f"waits for its turn: the slots share one current, and {who} {ways[others[0]]}"


def why_unseen(status: Message) -> list[str]:
    """Only a named profile sends the pulses that wake a cell."""
    if status.get("profile") != "auto" or not is_empty(status, 0):
        return []
    return ["If a cell is in, its own protector may have tripped. Choose its preset or profile to wake it."]


def describe_waits(status: Message, slot: int | None = None) -> list[str]:
    numbers = [slot] if slot else range(1, len(status["state"]) + 1)
    return [f"Slot {number} {why}." for number in numbers if (why := why_it_waits(status, number - 1))]


def describe_steps(status: Message) -> list[str]:
    lines = []
    blank = [None] * len(status["state"])
    for number, (step, left_s) in enumerate(
        zip(status.get("step") or blank, status.get("left_s") or blank, strict=False), 1
    ):
        is_named = has_slots(status) and any(name_and_label(status, number - 1)) and not is_empty(status, number - 1)
        name = describe_program(status, number - 1) if is_named else None
        left = None if left_s is None else f"{_roughly(left_s)} left"
        if parts := [str(part) for part in dict.fromkeys((name, step, left)) if part]:
            lines.append(f"{f'Slot {number}' if has_slots(status) else 'Step'}: {', '.join(parts)}")
    return lines


def _roughly(seconds: float) -> str:
    """A range, since on real cells the estimate is often a third out."""
    least, most = round(seconds / TIME_LEFT_SPREAD / 60), round(seconds * TIME_LEFT_SPREAD / 60)
    if least < 1:
        return f"under {max(most, 1)} min"
    return f"{least} to {most} min" if most < 120 else f"{least / 60:.1f} to {most / 60:.1f} h"


def figure(value: int | None, per_unit: int, digits: int) -> str:
    return "-" if value is None else f"{value / per_unit:.{digits}f}"
