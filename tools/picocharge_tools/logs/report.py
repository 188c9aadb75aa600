"""A program's report, in words."""

from typing import Any

from picocharge.channel.procedure import CUSTOM

_FIGURES = {
    "energy_mwh": ("Energy", "mWh"),
    "resistance_mohm": ("Resistance", "mΩ"),
    "dc_resistance_mohm": ("Resistance after 1 s", "mΩ"),
}


def measures_capacity(program: Any) -> bool:
    """The others may discharge a cell that was not full. A log that names no program is taken at its word."""
    return not program or program in ("capacity", "cycle")


def program_in(facts: dict[str, Any]) -> Any:
    """The one to judge a run.json's report by. A user's procedure can have any name, even `capacity`."""
    return CUSTOM if facts.get("is_procedure") else facts.get("program")


def describe_report(report: Any, program: Any = None) -> list[str]:
    """Each list has one value a cell, and any may be missing. `program` is one for all cells, or a list."""
    if not isinstance(report, dict):
        return []

    def is_capacity(cell: int) -> bool:
        return measures_capacity(dict(enumerate(program)).get(cell) if isinstance(program, list) else program)

    lines = []
    taken = report["capacity_mah"] if _has(report.get("capacity_mah")) else []
    for title, wanted in (("Capacity", True), ("Gave", False)):
        if _has(own := [mah if is_capacity(cell) == wanted else None for cell, mah in enumerate(taken)]):
            lines.append(f"{title}: {_row(own)} mAh")
    lines += [
        f"{title}: {_row(report[key])} {unit}" for key, (title, unit) in _FIGURES.items() if _has(report.get(key))
    ]
    cycles = report.get("cycles_mah")
    for cell, values in enumerate(cycles if isinstance(cycles, list) else [], 1):
        if _has(values) and len(values) > 1 and is_capacity(cell - 1):
            lines.append(f"Cell {cell}, by cycle: {_row(values)} mAh")
    return lines


def _has(values: Any) -> bool:
    return isinstance(values, list) and any(value is not None for value in values)


def _row(values: list[Any]) -> str:
    return ", ".join(f"{value:g}" if isinstance(value, int | float) else "-" for value in values)
