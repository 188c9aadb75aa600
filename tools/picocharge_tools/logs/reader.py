"""Reads a recorded charge from a text file, as chargers, loggers and spreadsheets save them."""

import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from picocharge_tools.errors import BadInput
from picocharge_tools.logs import open_format
from picocharge_tools.logs.bdf import GAP
from picocharge_tools.logs.counting import unbridged_rows
from picocharge_tools.logs.direction import signed_current
from picocharge_tools.logs.headers import ROLES, SCALES, way_named
from picocharge_tools.logs.numbers import Floats, mark_by_voltage, parse_numbers, proven_mark, take_unit_from_values
from picocharge_tools.logs.omissions import error_in, left_out
from picocharge_tools.logs.table import Column, header_names, read_table
from picocharge_tools.logs.text import Unreadable, printable, quoted, read_text
from picocharge_tools.logs.times import is_numeric, parse_times

# With no unit given, values above these can only be thousandths.
_MOST_WITHOUT_UNIT = {"voltage": 100.0, "current": 30.0}
_MOST_VOLTS = 500


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that could be read in two ways."""

    columns: Mapping[str, str] = field(default_factory=dict)  # by role: a name, a number from 1, or "" for none
    time_unit: str | None = None
    decimal_mark: str | None = None
    scales: Mapping[str, float] = field(default_factory=dict)  # by role: what 1 stands for, in V, A or °C
    charge_sign: int | None = None  # 1 or -1: that of a charging current in the file. None: judge it


@dataclass(frozen=True)
class ChargeLog:
    """Arrays of one length, in order of time. A missing current or temperature is NaN."""

    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user to see
    state: list[str] | None = None  # only if the options name a column for it, as for the next two
    after_gap: NDArray[np.bool_] | None = None
    step: list[str] | None = None  # as written


def read_log(path: str | Path, options: ReadOptions | None = None) -> ChargeLog:
    """Of a charger with two channels, the first."""
    return next(iter(read_packs(path, options or ReadOptions()).values()))


def read_packs(path: str | Path, options: ReadOptions) -> dict[str, ChargeLog]:
    """By label, which is empty unless the file holds more than one channel."""
    with unreadable_as_bad_input(path):
        text = read_text(Path(path))
        return parse_open_format(text, options, by_cell=False) or {"": parse_log(text, options)}


def parse_open_format(text: str, options: ReadOptions, by_cell: bool) -> dict[str, ChargeLog] | None:
    """By label. None if the text is not in that format."""
    if not open_format.is_open_format(text):
        return None
    notes: list[str] = []
    if options.columns.get("voltage"):
        log = parse_log(open_format.as_plain_table(text, notes), options)
        return {"": replace(log, notes=(*notes, *log.notes))}
    channels, logs = open_format.read_channels(text, notes, options.charge_sign), {}
    for number, each in channels.items():
        cells = {f"cell {n}": volts for n, volts in enumerate(each.cells_v, 1) if by_cell and np.median(volts) > 0.3}
        for cell, volts in (cells or {"": each.pack_v}).items():
            label = f"{f'channel {number}' * (len(channels) > 1)} {cell}".strip()
            logs[label] = ChargeLog(each.time_s, volts, each.current_a, each.temperature_c, tuple(notes))
    return logs


@contextmanager
def unreadable_as_bad_input(path: str | Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise BadInput(f"{printable(str(path))}: {error}") from None


def parse_log(text: str, options: ReadOptions, may_be_empty: bool = False) -> ChargeLog:
    notes: list[str] = []
    columns = read_table(text, options.columns, notes)
    time = columns["time"]
    if len(time.fields) < 2:
        raise Unreadable("; ".join(["has fewer than two rows of data under its header", *notes]))
    numeric = {role: columns[role] for role in ROLES if role in columns and (role != "time" or is_numeric(time))}
    for role, column in numeric.items():
        take_unit_from_values(column, role)
    time.unit = options.time_unit or time.unit
    marks = _decimal_marks(numeric, options.decimal_mark)

    time_s = parse_times(time, marks.get("time"), notes)
    volts, amps, celsius = (
        _in_base_unit(role, columns[role], marks[role], options.scales.get(role))
        if role in columns
        else np.full(len(time_s), np.nan)
        for role in ("voltage", "current", "temperature")
    )
    rows = _in_order_of_time(time, time_s, notes)
    _note_missing(columns["voltage"], rows[np.isnan(volts[rows])], "", notes)
    rows = rows[~np.isnan(volts[rows])]
    for role, values in (("current", amps), ("temperature", celsius)):
        if role in columns and (columns[role].errors or (role == "current" and not np.isnan(values).all())):
            _note_missing(columns[role], rows[np.isnan(values[rows])], f"the {role} of ", notes)
    if not np.isnan(amps[rows]).all() and (zeros := unbridged_rows(time_s[rows], amps[rows])):
        notes.append(f"{zeros} row(s) without a current count as 0 A, so the mAh and Wh may be too low")
    if len(rows) < 2 and not may_be_empty:
        raise Unreadable("; ".join([f"column {quoted(columns['voltage'].name)} has fewer than two values", *notes]))
    if len(rows) and np.median(volts[rows]) > _MOST_VOLTS:
        name = quoted(columns["voltage"].name)
        raise Unreadable(f"column {name} reads over {_MOST_VOLTS} V; if it holds millivolts, put mV in its name")
    state = _labels(columns["state"], rows) if "state" in columns else None
    after_gap = parse_numbers(columns["gap"], marks.get("time"))[rows] > 0 if "gap" in columns else None
    step = [columns["step"].fields[row] for row in rows.tolist()] if "step" in columns else None
    time_s, volts, amps = time_s[rows], volts[rows], amps[rows]
    if options.charge_sign:
        amps = amps * options.charge_sign
    elif len(rows) > 1 and options.scales.get("current", 1) > 0 and not _is_ours(header_names(text, options.columns)):
        amps = signed_current(time_s, volts, amps, *_named_ways(columns.get("direction"), rows), notes)
    return ChargeLog(time_s, volts, amps, celsius[rows], tuple(notes), state, after_gap, step)


def _note_missing(column: Column, rows: NDArray[np.int64], what: str, notes: list[str]) -> None:
    in_file = sorted(rows.tolist())
    if failed := [row for row in in_file if row in column.errors]:
        cause = error_in(column.name, column.errors[failed[0]])
        notes.append(left_out([column.lines[row] for row in failed], cause, what))
    if empty := [column.lines[row] for row in in_file if row not in column.errors]:
        notes.append(left_out(empty, f"with no value in column {quoted(column.name)}", what))


def _is_ours(names: list[str]) -> bool:
    """A board's log or the simulator's. Their signs hold, whatever a bench supply does to the voltage."""
    return GAP in names or {"time_s", "cell1_v", "cell1_a", "cell1_mah"} <= set(names)


def _named_ways(column: Column | None, rows: NDArray[np.int64]) -> tuple[Floats, str]:
    """Each row's way, and where it stands."""
    if column is None:
        return np.zeros(len(rows)), ""
    ways = {text: way_named(text) for text in set(column.fields)}
    return np.array([ways[text] for text in column.fields], dtype=float)[rows], f"column {quoted(column.name)}"


def _labels(column: Column, rows: NDArray[np.int64]) -> list[str] | None:
    """None unless the column names a state in most rows: some chargers put a code or a percentage there."""
    words = {text: unicodedata.normalize("NFKC", text).lower().strip(" .") for text in set(column.fields)}
    labels = [words[column.fields[row]] for row in rows.tolist()]
    return labels if 2 * sum(label[:1].isalpha() for label in labels) > len(labels) else None


def _decimal_marks(columns: dict[str, Column], given: str | None) -> dict[str, str | None]:
    """A column that does not show its own mark follows the others."""
    own = {role: given or proven_mark(column.fields) for role, column in columns.items()}
    own["voltage"] = own["voltage"] or mark_by_voltage(columns["voltage"])
    shared = {mark for mark in own.values() if mark}
    common = shared.pop() if len(shared) == 1 else None
    return {role: mark or common for role, mark in own.items()}


def _in_base_unit(role: str, column: Column, mark: str | None, scale: float | None) -> Floats:
    values = parse_numbers(column, mark)
    if scale:
        return np.round(values * scale, 9)
    unit = column.unit or ""
    if role == "temperature":
        if unit in ("f", "degf", "fahrenheit"):
            return np.round((values - 32) / 1.8, 9)
        return np.round(values - 273.15, 9) if unit in ("k", "kelvin") else values
    if unit:
        scale = SCALES[role][unit]
    else:
        sizes = np.abs(values[~np.isnan(values)])
        scale = 1e-3 if len(sizes) and np.percentile(sizes, 90) > _MOST_WITHOUT_UNIT[role] else 1.0
    return np.round(values * scale, 9)  # so that 1450 mV is exactly 1.45 V


def _in_order_of_time(time: Column, time_s: Floats, notes: list[str]) -> NDArray[np.int64]:
    rows, steps = np.arange(len(time_s)), np.diff(time_s)
    if not steps.any():
        raise Unreadable(f"column {quoted(time.name)} never changes; choose another with --column time=NAME")
    if (steps <= 0).all():
        return rows[::-1]
    # Some testers begin each step with a row whose time is zero.
    stray = np.flatnonzero((time_s[1:-1] == 0) & (time_s[:-2] > 0) & (time_s[2:] >= time_s[:-2])) + 1
    if len(stray):
        notes.append(left_out([time.lines[row] for row in stray.tolist()], "with a time of zero"))
        rows = np.delete(rows, stray)
    if len(back := np.flatnonzero(np.diff(time_s[rows]) < 0)):
        raise time.refuse(int(rows[back[0] + 1]), "goes back in time; keep one charge in each file, in order")
    return rows
