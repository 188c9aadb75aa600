"""Draws a simulated run."""

import re
from itertools import groupby
from math import nan
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.text import printable
from picocharge_tools.procedures.dry_run import DryRun
from picocharge_tools.sim.trace import Trace

STATE_COLOURS = {
    "idle": "#e8e8e8",
    "precharge": "#c5b0d5",
    "balance": "#9edae5",
    "fast": "#ffbb78",
    "cv": "#dbdb8d",
    "discharge": "#6baed6",
    "rest": "#c7c7c7",
    "paused": "#f7b6d2",
    "full": "#74c476",
    "normal": "#a1d99b",
    "sleep": "#756bb1",
    "done": "#31a354",
    "fault": "#d62728",
}
_MOST_MARKS = 100
_PULSED_SPAN = 22  # rows: five of the NiMH board's periods


def plot_dry_run(folder: Path, name: str, tried: DryRun) -> Path:
    target = folder / (re.sub(r"[^\w-]+", "_", name) + "-dry-run.png")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        plot_run(target, f"{printable(name)} on {tried.cell} (simulated)", tried.trace)
    except OSError as error:
        raise BadInput(f"--out {folder}: cannot write there: {error.strerror}") from None
    return target


def plot_run(target: Path, title: str, trace: Trace) -> None:
    rows = trace.rows
    channels = len(rows[0].states)
    unit, seconds = ("h", 3600) if rows[-1].time_s > 36_000 else ("min", 60) if rows[-1].time_s > 300 else ("s", 1)
    times = [row.time_s / seconds for row in rows]
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    phases, voltage, current, heat = figure.subplots(4, sharex=True, height_ratios=(0.3 + 0.2 * channels, 3, 2, 1.3))
    span = _PULSED_SPAN if (channels > 1 or trace.is_pulsed) and unit != "s" else 1
    for cell in range(len(rows[0].volts)):
        if all(row.volts[cell] is None for row in rows):
            continue
        style = {"color": f"C{cell}", "linewidth": 1.2, "label": f"cell {cell + 1}"}
        volts = [nan if (each := row.volts[cell]) is None else each for row in rows]
        # Pulsed current would draw a band. Its lower edge is the voltage at rest, which is what decides.
        voltage.plot(times, [min(volts[max(end - span, 0) : end][::-1]) for end in range(1, len(rows) + 1)], **style)
        current.plot(times, trace.amps(cell, span), **style)
        heat.plot(times, [nan if row.volts[cell] is None else row.celsius[cell] for row in rows], **style)
    _draw_phases(phases, times, [row.states for row in rows])
    for axes, label in ((voltage, "Voltage / V"), (current, "Mean current / A"), (heat, "°C")):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.ticklabel_format(axis="y", useOffset=False)
        for start_s in trace.step_starts_s[1:] if len(trace.step_starts_s) <= _MOST_MARKS else []:
            axes.axvline(start_s / seconds, color="0.6", linewidth=0.6, linestyle=":")
    if voltage.lines:
        voltage.legend(loc="lower right", ncols=5)
    heat.set_xlabel(f"Simulated time / {unit}")
    figure.suptitle(title, parse_math=False)
    figure.savefig(target, dpi=100)


def _draw_phases(axes: Axes, times: list[float], states: list[list[str]]) -> None:
    channels = len(states[0])
    seen = set()
    for channel in range(channels):
        start = 0.0
        for state, run in groupby(zip(times, states, strict=True), key=lambda pair: pair[1][channel]):
            end = list(run)[-1][0]
            axes.barh(channel + 1, end - start, left=start, color=STATE_COLOURS[state])
            seen.add(state)
            start = end
    axes.set_yticks(range(1, channels + 1), [f"slot {n + 1}" for n in range(channels)] if channels > 1 else ["state"])
    axes.invert_yaxis()
    legend = [Patch(color=colour, label=state) for state, colour in STATE_COLOURS.items() if state in seen]
    axes.legend(handles=legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(legend), frameon=False)
