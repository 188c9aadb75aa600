"""The table of runs: a row for each cell or pack, newest first. Any run.json may be old, damaged or missing."""

from math import isfinite
from pathlib import Path
from typing import Any

from picocharge_tools.logs.bdf import SUFFIX, read_facts
from picocharge_tools.logs.report import measures_capacity

Row = dict[str, Any]


def list_rows(out: Path) -> list[Row]:
    folders = [(read_facts(folder), folder) for folder in {file.parent for file in out.glob(f"*/*{SUFFIX}")}]
    folders.sort(key=lambda each: (str(each[0].get("started")), each[1].name), reverse=True)
    return [
        _row(folder, facts, slot)
        for facts, folder in folders
        for slot in _slots(folder, facts)
        if not _has_only_waited(facts, slot or 1)
    ]


def _has_only_waited(facts: dict[str, Any], channel: int) -> bool:
    return _listed(facts, "begun")[channel - 1 : channel] == [False]


def _slots(folder: Path, facts: dict[str, Any]) -> list[int | None]:
    slots = max(len(_listed(facts, "outcome")), 4 * (facts.get("board") == "nimh4"))  # older logs have no outcome
    logged = [slot for slot in range(1, slots + 1) if (folder / f"cell{slot}{SUFFIX}").exists()]
    return [*logged] if slots > 1 and logged else [None]


def _row(folder: Path, facts: dict[str, Any], slot: int | None) -> Row:
    def own(table: Any, key: str) -> list[Any]:
        values = _listed(table, key)
        return values[slot - 1 : slot] if slot else values

    program, rated_mah = facts.get("program", ""), next(iter(_numbers(own(facts, "rated_mah"))), None)
    taken = _numbers(own(facts.get("report"), "capacity_mah"))
    capacities, given = (taken, []) if measures_capacity(program) else ([], taken)
    figures = {
        "capacity_mah": capacities,
        "percent": [mah and 100 * mah / rated_mah for mah in capacities] if rated_mah else [],
        "gave_mah": given,
        "resistance_mohm": _numbers(own(facts.get("report"), "resistance_mohm")),
    }
    outcome = [str(word).replace("_", " ") for word in own(facts, "outcome") + own(facts, "reason") if word]
    row: Row = {
        "name": f"{folder.name} slot {slot}" if slot else folder.name,
        "folder": folder.name,
        "slot": slot,
        "program": f"{program}{' (simulated)' * bool(facts.get('simulated'))}",
        "outcome": ": ".join(outcome),
    }
    for key, values in figures.items():
        least = min((value for value in values if value is not None), default=None)
        row[key] = "" if least is None else ", ".join("–" if value is None else f"{value:.0f}" for value in values)
        row[f"{key}_least"] = least
    return row


def _listed(table: Any, key: str) -> list[Any]:
    return table[key] if isinstance(table, dict) and isinstance(table.get(key), list) else []


def _numbers(values: list[Any]) -> list[float | None]:
    return [value if isinstance(value, int | float) and isfinite(value) else None for value in values]
