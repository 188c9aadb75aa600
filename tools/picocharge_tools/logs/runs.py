"""A recorded run, cell by cell: from a folder, from a file for each cell, or from a file with columns for each."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.bdf import GAP, SUFFIX, read_facts
from picocharge_tools.logs.counting import bridged, seconds_at_earlier_row
from picocharge_tools.logs.headers import recognise, step_column
from picocharge_tools.logs.numbers import Floats
from picocharge_tools.logs.reader import ChargeLog, ReadOptions, parse_log, parse_open_format, unreadable_as_bad_input
from picocharge_tools.logs.table import header_names
from picocharge_tools.logs.text import read_text

MOST_CELLS = 24
_CELL_COLUMN = re.compile(r"cell[ _]?(\d{1,2})(?!\d)", re.IGNORECASE)
_RESTING_SHARE, _TAPER_SHARE, _TOP_SHARE = 0.02, 0.9, 0.995


@dataclass(frozen=True)
class RecordedRun:
    cells: dict[str, ChargeLog]  # by label
    facts: dict[str, Any]


def read_run(paths: list[Path], options: ReadOptions) -> RecordedRun:
    files = [file for path in paths for file in _files_in(path)]
    cells: dict[str, ChargeLog] = {}
    for file in files:
        stem = file.name.removesuffix(SUFFIX) if file.name.endswith(SUFFIX) else file.stem
        for part, log in _read_cells(file, options).items():
            label = " ".join(filter(None, [stem if len(files) > 1 or not part else "", part]))
            if len(files) > 1:
                log = replace(log, notes=tuple(f"{file}: {note}" for note in log.notes))
            cells[f"{file} {part}" if label in cells else label] = log
        if len(cells) > MOST_CELLS:
            raise BadInput(f"{file}: one plot takes at most {MOST_CELLS} cells; give fewer logs")
    folders = {file.parent for file in files}
    ours = len(folders) == 1 and all(file.name.endswith(SUFFIX) for file in files)
    return RecordedRun(cells, read_facts(folders.pop()) if ours else {})


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if files := sorted(path.glob(f"*{SUFFIX}"), key=lambda file: (len(file.name), file.name)):
        return files
    raise BadInput(f"{path}: holds no *{SUFFIX} file; give a log, or the folder of one run")


def _read_cells(path: Path, options: ReadOptions) -> dict[str, ChargeLog]:
    with unreadable_as_bad_input(path):
        text = read_text(path)
        if recognised := parse_open_format(text, options, by_cell=True):
            return recognised
        names = header_names(text, options.columns)
        places = {name.strip().casefold(): str(n) for n, name in enumerate(names, 1)}
        shared = {role: places[name] for role, name in (("state", "state"), ("gap", GAP.lower())) if name in places}
        if step := step_column(names):
            shared["step"] = places[step.strip().casefold()]
        own = {} if "voltage" in options.columns else _columns_by_cell(places)
        logs = {}
        for number, columns in (own or {0: {}}).items():
            state = {"state": places[f"state{number}"]} if f"state{number}" in places else {}
            chosen = replace(options, columns=shared | state | columns | dict(options.columns))
            log = parse_log(text, chosen, may_be_empty=bool(own))
            if len(log.time_s) > 1 and log.voltage_v.any():  # chargers log their unused balance leads as zero
                logs[f"cell {number}" if number else ""] = log
        return logs or {"": parse_log(text, options)}


def _columns_by_cell(places: dict[str, str]) -> dict[int, dict[str, str]]:
    cells: dict[int, dict[str, str]] = {}
    for name, place in places.items():
        if (number := _CELL_COLUMN.match(name)) and (heading := recognise(name)):
            cells.setdefault(int(number[1]), {}).setdefault(heading.role, place)
    return {number: columns for number, columns in sorted(cells.items()) if number and "voltage" in columns}


def running_totals(log: ChargeLog) -> tuple[Floats, Floats]:
    """Net mAh and Wh since the start. A marked gap adds nothing, since nobody knows what flowed in it."""
    amps = bridged(log.time_s, log.current_a)
    earlier_s = seconds_at_earlier_row(log.time_s, amps)
    later_s = np.diff(log.time_s) - earlier_s
    recorded = True if log.after_gap is None else ~log.after_gap[1:]

    def total(values: Floats) -> Floats:
        moved: Floats = (values[:-1] * earlier_s + values[1:] * later_s) * recorded / 3600
        return np.cumsum(np.append(0.0, moved))

    return total(amps) * 1000, total(amps * log.voltage_v)


def phases(log: ChargeLog) -> list[tuple[float, float, str]]:
    """Start, end and name: the logged states, or else what the current and the voltage show."""
    if log.state is None and np.isnan(log.current_a).all():
        return []
    names = np.array(log.state if log.state is not None else _judge_phases(log), dtype=object)
    ends = np.append(log.time_s[1:], log.time_s[-1])
    if log.after_gap is not None:
        names[:-1][log.after_gap[1:]] = "gap"
    firsts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    lasts = np.append(firsts[1:], len(names)) - 1
    return [(log.time_s[first], ends[last], names[first]) for first, last in zip(firsts, lasts, strict=True)]


def steps(log: ChargeLog) -> list[tuple[float, str]]:
    """When each begins, and its number. A column that changes in most rows counts rows, and not steps."""
    found: list[tuple[float, str]] = []
    for time_s, number in zip(log.time_s.tolist(), log.step or [], strict=False):
        if number and (not found or number != found[-1][1]):
            found.append((time_s, number))
    return found if 1 < len(found) <= len(log.time_s) / 2 else []


def _judge_phases(log: ChargeLog) -> list[str]:
    amps = bridged(log.time_s, log.current_a)
    resting_a = _RESTING_SHARE * np.abs(amps).max()
    names = np.select([amps > resting_a, amps < -resting_a], ["charge", "discharge"], "rest").astype(object)
    edges = np.flatnonzero(np.diff(amps > resting_a, prepend=False, append=False))
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        # Constant voltage: the current falls away for good while the voltage stays at its top.
        volts, level = log.voltage_v[start:end], amps[start:end]
        taper = int(np.flatnonzero(level >= _TAPER_SHARE * level.max())[-1]) + 1
        if len(volts) - taper >= 10 and np.median(volts[taper:]) >= _TOP_SHARE * volts.max():
            names[start + taper : end] = "cv"
    return list(names)
