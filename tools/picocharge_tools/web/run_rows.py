"""The table of runs: a row for each cell or pack, newest first. Any run.json may be old, damaged or missing."""

from math import isfinite
from pathlib import Path
from typing import Any

from picocharge_tools.logs.bdf import SUFFIX, read_facts
from picocharge_tools.logs.report import measures_capacity
from picocharge_tools.results import wording
from picocharge_tools.web.pairing import Logged, pair
from picocharge_tools.web.result_files import Kept, read_all

Row = dict[str, Any]


def list_rows(out: Path, under_way: frozenset[Path] = frozenset()) -> list[Row]:
    """A row's `folder` and `result` are paths within `out`, or None. `under_way` are results that were carried on."""
    folders = [(read_facts(folder), folder) for folder in {file.parent for file in out.glob(f"*/*{SUFFIX}")}]
    folders.sort(key=lambda each: (str(each[0].get("started")), each[1].name), reverse=True)
    runs = [Logged(folder, facts, slot) for facts, folder in folders for slot in _slots(folder, facts)]
    runs = [run for run in runs if run.own("begun") is not False]
    results = [kept for kept in read_all(out)[0] if kept.path not in under_way]
    pairs = pair(runs, results)
    paired = {kept.path for kept in pairs.values()}
    unlogged = sorted((kept for kept in results if kept.path not in paired), key=lambda kept: -kept.result["id"])
    dated = [(str(run.facts.get("started")), _logged_row(out, run, pairs.get(run))) for run in runs]
    dated += [(_ended_by(kept), _unlogged_row(out, kept)) for kept in unlogged]
    return [row for _, row in sorted(dated, key=lambda each: each[0], reverse=True)]


def _ended_by(kept: Kept) -> str:
    """The board has no calendar, so the time of collection has to do."""
    return kept.collected.isoformat()


def _slots(folder: Path, facts: dict[str, Any]) -> list[int | None]:
    slots = max(len(_listed(facts, "outcome")), 4 * (facts.get("board") == "nimh4"))  # older logs have no outcome
    logged = [slot for slot in range(1, slots + 1) if (folder / f"cell{slot}{SUFFIX}").exists()]
    return [*logged] if slots > 1 and logged else [None]


def _logged_row(out: Path, run: Logged, kept: Kept | None) -> Row:
    """The result has the last word, since the log may have missed the end."""
    name = f"{run.folder.name} slot {run.slot}" if run.slot else run.folder.name
    row = {"key": name, "name": name, "folder": run.folder.name, "slot": run.slot}
    return row | (_of_result(out, kept) if kept else _of_log(run))


def _unlogged_row(out: Path, kept: Kept) -> Row:
    result = kept.result
    slot = result["channel"] if result["board"] == "nimh4" else None
    name = f"{result['board']} result {result['id']}{f' slot {slot}' if slot else ''}, no log"
    row = _of_result(out, kept)
    return {"key": row["result"], "name": name, "folder": None, "slot": slot} | row


def _of_log(run: Logged) -> Row:
    def reported(key: str) -> list[Any]:
        values = _listed(run.facts.get("report"), key)
        return values[run.slot - 1 : run.slot] if run.slot else values

    program = run.own("program") or ""
    row = {
        "result": None,
        "label": str(run.own("label") or ""),
        "program": f"{program}{' (simulated)' * bool(run.facts.get('simulated'))}",
        "outcome": _outcome(run.own("outcome"), run.own("reason")),
    }
    measured = {key: reported(key) for key in ("capacity_mah", "resistance_mohm", "dc_resistance_mohm")}
    is_capacity = measures_capacity(program) and not run.own("is_procedure")  # which may have any name
    return row | _figures(measured, is_capacity, run.own("rated_mah"))


def _of_result(out: Path, kept: Kept) -> Row:
    result = kept.result
    row = {
        "result": kept.path.relative_to(out).as_posix(),
        "label": result["label"] or "",
        "program": f"{result['program']}{' (simulated)' * kept.simulated}",
        "outcome": _outcome(result["outcome"], result["reason"]),
    }
    return row | _figures(result, wording.measures_capacity(result), result["rated_mah"])


def _outcome(*words: Any) -> str:
    return ": ".join(str(word).replace("_", " ") for word in words if word)


def _figures(measured: dict[str, Any], is_capacity: bool, rating: Any) -> Row:
    taken, (rated_mah,) = _numbers(measured["capacity_mah"]), _numbers([rating])
    capacities, given = (taken, []) if is_capacity else ([], taken)
    figures = {
        "capacity_mah": capacities,
        "percent": [mah and 100 * mah / rated_mah for mah in capacities] if rated_mah else [],
        "gave_mah": given,
        "resistance_mohm": _numbers(measured["resistance_mohm"]),
        "dc_resistance_mohm": _numbers(measured["dc_resistance_mohm"]),
    }
    row: Row = {}
    for key, values in figures.items():
        row[key] = wording.figures(values, 0)
        row[f"{key}_least"] = min((value for value in values if value is not None), default=None)
    return row


def _listed(table: Any, key: str) -> list[Any]:
    return table[key] if isinstance(table, dict) and isinstance(table.get(key), list) else []


def _numbers(values: list[Any]) -> list[float | None]:
    return [value if isinstance(value, int | float) and isfinite(value) else None for value in values]
