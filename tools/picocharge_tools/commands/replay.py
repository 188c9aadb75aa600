"""`picocharge replay`: when the NiMH charger would have ended a recorded charge."""

import json
from pathlib import Path
from typing import Annotated

import typer

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.options import (
    ColumnOption,
    DecimalOption,
    PositiveOption,
    ScaleOption,
    TimeUnitOption,
    read_options,
)
from picocharge_tools.logs.reader import ChargeLog, read_packs
from picocharge_tools.logs.text import printable
from picocharge_tools.replay.decide import Stop, decide, measure
from picocharge_tools.replay.windows import Windows, rest_windows
from picocharge_tools.settings import parse_settings


def replay(
    logs: Annotated[list[str], typer.Argument(metavar="LOG", help="CSV files with a time and a voltage column.")],
    cells: Annotated[
        int | None, typer.Option(metavar="N", help="Cells in series. Default: judged from the voltage.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A nimh4 setting, such as profile=ls2992.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw each decision into this folder.")] = None,
    column: ColumnOption = None,
    time_unit: TimeUnitOption = None,
    decimal: DecimalOption = None,
    scale: ScaleOption = None,
    positive: PositiveOption = None,
) -> None:
    """Say when and why the NiMH charger would have ended each recorded charge."""
    if cells is not None and not 1 <= cells <= 1000:
        raise BadInput(f"--cells {cells}: give a number from 1 to 1000")
    settings = parse_settings("nimh4", assignments or [])
    options = read_options(column, time_unit, decimal, scale, positive)
    results, lines, notes = [], [], []
    plot_names: set[str] = set()
    packs = ((path, *pack) for path in logs for pack in read_packs(path, options).items())
    for file, channel, log in packs:
        name = f"{file} {channel}" if channel else file
        windows = rest_windows(name, log, cells)
        stop = decide(measure(windows, thermistor=settings["thermistors"] != "off"), settings["profile"] == "nimh")
        results.append({"file": file, "stop_s": stop and stop.time_s, "reason": stop and stop.reason})
        if channel:
            results[-1]["channel"] = channel
        verdict = _describe(log, windows, stop)
        lines.append(f"{printable(name)}: {verdict}")
        notes += [f"{printable(name)}: {note}" for note in log.notes]
        if plot:
            title = f"{printable(Path(name).name)}: {verdict}"
            _save_plot(plot / _plot_name(name, plot_names), title, log, windows, stop)
    # Held back until here, so that a bad file's message is the only line.
    for note in notes:
        typer.echo(note, err=True)
    typer.echo(json.dumps(results) if as_json else "\n".join(lines))


def _describe(log: ChargeLog, windows: Windows, stop: Stop | None) -> str:
    pack = f"{windows.cells} cell{'s' * (windows.cells > 1)}"
    if stop is None:
        return f"still charging when the log ends at {log.time_s[-1]:.0f} s ({pack})"
    return f"{stop.reason} at {stop.time_s:.0f} s of {log.time_s[-1]:.0f} s ({pack})"


def _plot_name(log_name: str, taken: set[str]) -> str:
    """Logs of one name from different folders each keep their plot."""
    stem = name = Path(log_name).stem
    copies = 1
    while name.casefold() in taken:
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name.casefold())
    return f"{name}.png"


def _save_plot(target: Path, title: str, log: ChargeLog, windows: Windows, stop: Stop | None) -> None:
    from picocharge_tools.replay.plot import plot_decision  # matplotlib is slow to load

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        plot_decision(target, title, log, windows, stop)
    except OSError as error:
        raise BadInput(f"--plot: cannot write {printable(str(target))}: {error.strerror}") from None
