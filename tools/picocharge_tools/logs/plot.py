"""Draws a recorded run."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from picocharge_tools.logs.numbers import Floats
from picocharge_tools.logs.reader import ChargeLog
from picocharge_tools.logs.runs import RecordedRun, phases, running_totals, steps
from picocharge_tools.logs.text import printable
from picocharge_tools.sim.plot import STATE_COLOURS

_COLOURS = STATE_COLOURS | {"charge": STATE_COLOURS["fast"], "gap": "#000000"}
_OTHER_COLOURS = ("#98df8a", "#c49c94", "#aec7e8", "#ff9896")
_MOST_PHASE_NAMES = 12
_MOST_POINTS = 8000
_MOST_STEP_LINES, _MOST_STEP_TICKS = 50, 200
_DIGIT_SHARE = 0.009  # of the plot's width

T = TypeVar("T")
_Step = tuple[float, str]  # its start, and its number


def plot_run(target: Path, title: str, run: RecordedRun, remarks: list[str]) -> None:
    logs = list(run.cells.values())
    span_s = max(log.time_s[-1] for log in logs)
    unit, seconds = ("h", 3600) if span_s > 5 * 3600 else ("min", 60) if span_s > 300 else ("s", 1)
    bands, marks = _distinct(run, phases, "phase"), _distinct(run, steps, "step")
    panels = {"Voltage / V": [log.voltage_v for log in logs]}
    if any(not np.isnan(log.current_a).all() for log in logs):
        panels["Current / A"] = [log.current_a for log in logs]
        panels["Net charge / mAh"] = [running_totals(log)[0] for log in logs]
    if any(not np.isnan(log.temperature_c).all() for log in logs):
        panels["Temperature / °C"] = [log.temperature_c for log in logs]
    heights = [0.25 * len(strip) for strip in (bands, marks) if strip] + [3] + [1.5] * (len(panels) - 1)
    figure = Figure(figsize=(10, sum(heights) + 1.5 + 0.18 * len(remarks)), layout="constrained")
    rows = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    if bands:
        _draw_phases(rows.pop(0), bands, seconds)
    if marks:
        _draw_steps(rows.pop(0), marks, seconds, span_s - min(log.time_s[0] for log in logs))
    lines = [at_s / seconds for mark in marks.values() for at_s, _ in mark[1:]]
    lines = lines if len(marks) == 1 and len(lines) <= _MOST_STEP_LINES else []
    for axes, (label, columns) in zip(rows, panels.items(), strict=True):
        for log, values in zip(logs, columns, strict=True):
            time_s, shown = _thinned(*_broken_at_gaps(log, values))
            axes.plot(time_s / seconds, shown, linewidth=1.2)
        axes.set_ylabel(label)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3, axis="y" if lines else "both")
        axes.vlines(lines, 0, 1, transform=axes.get_xaxis_transform(), color="0.7", linewidth=0.6, ls=":", zorder=1)
    if len(logs) > 1:
        rows[0].legend(rows[0].lines, map(_literal, run.cells), ncols=min(len(logs), 5))
    rows[-1].set_xlabel(f"Time / {unit}")
    figure.suptitle(_literal(title))
    figure.supxlabel("\n".join(map(_literal, remarks)), fontsize=10, x=0.07, ha="left")
    figure.savefig(target, dpi=100)


def _literal(text: str) -> str:
    return printable(text).replace("$", r"\$")


def _distinct(run: RecordedRun, find: Callable[[ChargeLog], list[T]], shared_label: str) -> dict[str, list[T]]:
    """By cell, unless all have the same."""
    bands = {label: found for label, log in run.cells.items() if (found := find(log))}
    first = next(iter(bands.values()), None)
    return {shared_label: first} if first and all(band == first for band in bands.values()) else bands


def _draw_steps(axes: Axes, marks: dict[str, list[_Step]], seconds: int, span_s: float) -> None:
    for row, mark in enumerate(marks.values()):
        numbered, ticked = _with_room(mark, span_s)
        axes.vlines([at_s / seconds for at_s, _ in ticked], row - 0.5, row + 0.5, color="0.5", linewidth=0.6)
        for at_s, number in numbered:
            place = (at_s / seconds, row)
            axes.annotate(_literal(number), place, (2, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(range(len(marks)), [_literal(label[-20:]) for label in marks])
    axes.set_ylim(len(marks) - 0.5, -0.5)


def _with_room(mark: list[_Step], span_s: float) -> tuple[list[_Step], list[_Step]]:
    """The steps to number, and those to tick: all, if they are few and a number still fits between two ticks."""
    labelled = [(at_s, number[:8]) for at_s, number in mark]
    width_s = (max(len(number) for _, number in labelled) + 0.5) * _DIGIT_SHARE * span_s
    ends_s = [at_s for at_s, _ in mark[1:]] + [mark[0][0] + span_s]
    roomy = [step for step, end_s in zip(labelled, ends_s, strict=True) if end_s - step[0] >= width_s]
    if len(mark) <= _MOST_STEP_TICKS and len(roomy) >= len(mark) / 5:
        return roomy, labelled
    spaced = labelled[:1]
    for step in labelled:
        if step[0] - spaced[-1][0] >= 2 * width_s:
            spaced.append(step)
    return spaced, spaced


def _draw_phases(axes: Axes, bands: dict[str, list[tuple[float, float, str]]], seconds: int) -> None:
    colours: dict[str, str] = {}
    for row, band in enumerate(bands.values()):
        spans: dict[str, list[tuple[float, float]]] = {}
        for start_s, end_s, name in band:
            name = name if name in colours or len(colours) < _MOST_PHASE_NAMES else "other"
            colours.setdefault(name, _COLOURS.get(name, _OTHER_COLOURS[len(colours) % len(_OTHER_COLOURS)]))
            spans.setdefault(name, []).append((start_s / seconds, (end_s - start_s) / seconds))
        for name, ranges in spans.items():
            axes.broken_barh(ranges[:_MOST_POINTS], (row - 0.4, 0.8), color=colours[name], linewidth=0)
    axes.set_yticks(range(len(bands)), [_literal(label[-20:]) for label in bands])
    axes.invert_yaxis()
    handles = [Patch(color=colour) for colour in colours.values()]
    names = [_literal(name[:20]) for name in colours]
    axes.legend(handles, names, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(names), 8), frameon=False)


def _broken_at_gaps(log: ChargeLog, values: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(values)  # a column that is logged less often than the voltage still gets a line
    places = np.flatnonzero(log.after_gap[known]) if log.after_gap is not None else np.array([], dtype=int)
    time_s = log.time_s[known]
    return np.insert(time_s, places, time_s[places]), np.insert(values[known], places, np.nan)


def _thinned(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Keeps the lowest and the highest of each stretch, so that no spike is lost."""
    if len(values) <= _MOST_POINTS:
        return time_s, values
    starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    return np.repeat(time_s[starts], 2), extremes.ravel()
