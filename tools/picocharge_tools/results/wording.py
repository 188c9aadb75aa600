"""A result in words and in rows, for the terminal and the page alike."""

from collections.abc import Sequence

from picocharge_tools.results.decode import Result

STEP_HEADINGS = ("No.", "Step", "Time", "mA", "mAh", "mWh", "From V", "To V", "1 s mΩ", "°C", "Ended by")
_AT_ITS_END = ("voltage", "voltage_limit")
_NOTABLE_WAIT_S, _NOTABLE_SHARE = 30, 0.05
_OUTCOMES = {
    "disconnected": "the cell was taken out, or its own protector opened",
    "program_interrupted": "the board lost its power, or was reset",
}


def clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{seconds:.1f} s" if seconds < 60 else f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def figures(values: Sequence[float | None], digits: int, per_unit: int = 1) -> str:
    """One for each cell."""
    if all(value is None for value in values):
        return ""
    return ", ".join("–" if value is None else f"{value / per_unit:.{digits}f}" for value in values)


def outcome_of(result: Result) -> str:
    reason = _OUTCOMES.get(result["reason"]) or str(result["reason"] or "").replace("_", " ")
    return ": ".join(filter(None, [result["outcome"].replace("_", " "), reason]))


def headline(result: Result) -> str:
    label = f' of "{result["label"]}"' if result["label"] else ""
    slot = f" in slot {result['channel']}" if result["board"] == "nimh4" or result["channel"] > 1 else ""
    return f"Result {result['id']}: {result['program']}{label}{slot}, {outcome_of(result)}"


def findings(result: Result) -> list[str]:
    """What was measured, and whatever a reader must know to trust it."""
    measured = (
        ("Taken out down to the end voltage", "capacity_mah", 1, "mAh"),
        ("Energy", "energy_mwh", 1, "mWh"),
        ("Resistance, instant", "resistance_mohm", 0, "mΩ"),
        ("Resistance, after 1 s", "dc_resistance_mohm", 0, "mΩ"),
    )
    lines = [
        f"{title}: {text} {unit}" for title, key, digits, unit in measured if (text := figures(result[key], digits))
    ]
    if measures_capacity(result):
        lines[0] = f"Capacity: {lines[0].partition(': ')[2]}"
    steps = result["steps"]
    if result["program"] == "self-discharge" and result["outcome"] == "done":
        falls = [start - end for start, end in zip(steps[-1]["start_mv"], steps[-1]["end_mv"], strict=True)]
        lines.append(f"Fall in the last step: {figures(falls, 0)} mV")
    if result["steps_left_out"]:
        lines.append(f"The board had no room for {result['steps_left_out']} steps in the middle.")
    if short := [f"{step['number']} ({abs(step['current_ma'])} mA)" for step in steps if step.get("held_back")]:
        lines.append(f"The current was under what was asked in step {', '.join(short)}: the board held it back.")
    if waits := [f"{each['number']} ({clock(each['waited_s'])})" for each in steps if _has_waited(each)]:
        lines.append(f"The clock stood still in step {', '.join(waits)}: for a pause, a stop or another slot.")
    if limited := [str(step["number"]) for step in steps if str(step["ended_by"]).endswith("_limit")]:
        lines.append(f"A limit ended step {', '.join(limited)}. The rest of any repeat around it did not run.")
    return lines


def _has_waited(step: Result) -> bool:
    """For longer than the breaks in which the board looks at a cell."""
    return bool(step["waited_s"] >= max(_NOTABLE_WAIT_S, step["seconds"] * _NOTABLE_SHARE))


def measures_capacity(result: Result) -> bool:
    """Only if the last charge before the cell was emptied had filled it."""
    steps = result["steps"]
    emptying = [place for place, step in enumerate(steps) if min(step["mah"]) < 0 and step["ended_by"] in _AT_ITS_END]
    charges = [step for step in steps[: emptying[-1] if emptying else 0] if _has_charged(step)]
    return any(result["capacity_mah"]) and bool(charges) and _has_filled(charges[-1])


def _has_charged(step: Result) -> bool:
    """A full cell may take next to nothing."""
    return bool(step["step"] in ("charge", "form") or (step["step"] in ("hold", "storage") and max(step["mah"]) > 0))


def _has_filled(step: Result) -> bool:
    is_slow_charge = max(step["end_mv"]) < 2000 and step["seconds"] >= 14 * 3600 and step["ended_by"] == "time"
    by_its_rule = step["ended_by"] in ("end_current", "delta_v", "flat_top", "temperature_rise")
    is_held_full = step["ended_by"] == "current" and (
        min(step["end_mv"]) >= 4050 or 3550 <= min(step["end_mv"]) <= 3660
    )
    return bool(is_slow_charge or by_its_rule or is_held_full)


def _mean_ma(step: Result) -> float:
    return float(max(step["mah"], key=abs) * 3600 / step["seconds"]) if step["seconds"] else 0


def step_rows(result: Result) -> list[tuple[str, ...]]:
    """Under STEP_HEADINGS. The current is the step's mean."""
    return [
        (
            str(step["number"]),
            step["step"],
            clock(step["seconds"]),
            f"{_mean_ma(step):.0f}",
            figures(step["mah"], 2),
            figures(step["mwh"], 1),
            figures(step["start_mv"], 3, 1000),
            figures(step["end_mv"], 3, 1000),
            figures(step["dc_resistance_mohm"], 0),
            figures([step["peak_c"]], 1),
            str(step["ended_by"]).replace("_", " "),
        )
        for step in result["steps"]
    ]
