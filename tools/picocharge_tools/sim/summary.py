"""A simulated run in a few readable lines."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from picocharge.protectors import advice as protector_advice
from picocharge.safety import faults
from picocharge_tools.logs.text import printable
from picocharge_tools.procedures.text import PROGRAMS
from picocharge_tools.results import wording

_MOST_EVENTS = 24
_REPORT_HEADINGS = {"capacity_mah": "capacity mAh", "energy_mwh": "energy mWh", "resistance_mohm": "resistance mΩ"}


def clock(seconds: float) -> str:
    whole = int(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def summarise(result: dict[str, Any]) -> list[str]:
    events = result["events"]
    several = any(event["channel"] > 1 for event in events)
    story = [
        _describe(event, several, "power" in result["switches"])
        for event in events
        if event["t_s"] > 1 or event["state"] != "idle"
    ]
    if len(story) > _MOST_EVENTS:
        half = _MOST_EVENTS // 2
        story[half:-half] = [f"  ... {len(story) - _MOST_EVENTS} more; --json lists all"]
    lines = [f"{result['board']}: {clock(result['simulated_s'])} simulated", *story, ""]
    lines.append("  cell   peak V  final V   peak A  peak °C   mAh in   charge")
    for number, cell in enumerate(result["cells"], 1):
        soc = "" if cell["soc"] is None else f"{cell['soc']:.1%}"
        figures = f"{cell['peak_v']:8.3f} {cell['final_v']:8.3f} {cell['peak_a']:8.3f} {cell['peak_c']:8.1f}"
        lines.append(f"  {number:4} {figures} {cell['charged_mah']:8.1f} {soc:>8}")
    lines.append("")
    lines += _report_table(result["report"])
    for kept in [each for each in result.get("results", []) if each["program"] not in PROGRAMS]:
        lines += [printable(wording.headline(kept)), *_aligned([wording.STEP_HEADINGS, *wording.step_rows(kept)])]
        lines += wording.findings(kept)
    lines += [f"Warning: {result['warning']}"] if result.get("warning") else []
    lines += [f"Refused: {printable(reply['error'])}" for reply in result["replies"][:5] if reply["type"] == "error"]
    return lines + ([f"VIOLATION: {violation}" for violation in result["violations"]] or ["No violations."])


def _report_table(report: dict[str, Any]) -> list[str]:
    """What the firmware measured, in a row for each cell that it measured."""
    columns = {heading: report[key] for key, heading in _REPORT_HEADINGS.items() if key in report}
    cycles = report.get("cycles_mah", [])
    if any(len(each) > 1 for each in cycles):
        columns["mAh in each cycle"] = [", ".join(f"{mah:g}" for mah in each) or None for each in cycles]
    rows = [
        [str(number), *("-" if value is None else str(value) for value in values)]
        for number, values in enumerate(zip_longest(*columns.values()), 1)
        if any(value is not None for value in values)
    ]
    if not rows:
        return []
    return _aligned([["cell", *columns], *rows])


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return ["".join(map(str.rjust, row, widths)) for row in rows] + [""]


def _describe(event: dict[str, Any], several: bool, charger: bool) -> str:
    line = f"  {clock(event['t_s'])}  " + (f"slot {event['channel']}  " if several else "") + str(event["state"])
    if event["reason"]:
        advice = faults.advice if charger else protector_advice.advice
        line += f" ({event['reason']}) {advice(event['reason']) or ''}"
    return line.rstrip()
