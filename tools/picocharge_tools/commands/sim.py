"""`picocharge sim`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.text import printable
from picocharge_tools.settings import parse_settings
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import load_scenario
from picocharge_tools.sim.summary import clock, summarise
from picocharge_tools.sim.trace import Trace

if TYPE_CHECKING:
    from picocharge_tools.sim.virtual_board import VirtualBoard

DEFAULT_OUT = Path("picocharge-out")


def sim(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a board's name for its example.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print only the result, as JSON.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the log and the plot go. Default: picocharge-out; none with --json."),
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Leave out the pins, for a charger. About ten times as fast.")
    ] = False,
) -> None:
    """Run the firmware on a simulated board."""
    chosen = load_scenario(scenario, fast)
    chosen.settings = parse_settings(chosen.board.name, assignments or [], chosen.settings)
    try:
        run = Run(chosen)
    except BadInput as error:
        raise BadInput(f"{scenario}: {error}") from None
    folder = out or (None if as_json else DEFAULT_OUT)
    if folder:
        _make_folder(folder)
    trace = Trace()
    result = _run(run, trace if folder else None, quiet=as_json)
    typer.echo(json.dumps(result) if as_json else "\n".join(summarise(result)))
    if folder:
        written = _write(folder, Path(scenario).stem, trace)
        if not as_json:
            typer.echo(f"Wrote {written}")
    if result["violations"]:
        raise typer.Exit(1)


def _run(run: Run, trace: Trace | None, quiet: bool) -> dict[str, Any]:
    console = Console(stderr=True)
    columns = (BarColumn(), TextColumn("{task.description}"))
    if not quiet and not console.is_terminal:
        console.print(f"Simulating up to {clock(run.scenario.duration_s)} on {run.scenario.board.name}...")
    with Progress(*columns, console=console, transient=True, disable=quiet or not console.is_terminal) as progress:
        task = progress.add_task("", total=run.scenario.duration_s)

        def watch(board: "VirtualBoard") -> None:
            if trace:
                trace.record(board)
            if board.now_s % 10 == 0:
                states = ", ".join(event["state"] for _, event in sorted(board.latest.items()))
                progress.update(task, completed=board.now_s, description=f"{clock(board.now_s)} {states}")

        return run.finish(watch)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"--out {folder}: cannot be used as a folder: {error.strerror}") from None


def _write(folder: Path, name: str, trace: Trace) -> str:
    from picocharge_tools.sim.plot import plot_run  # matplotlib is slow to load

    log, plot = folder / f"{name}.csv", folder / f"{name}.png"
    try:
        trace.write_csv(log)
        plot_run(plot, f"{printable(name)} (simulated)", trace)
    except OSError as error:
        raise BadInput(f"--out {folder}: cannot write there: {error.strerror}") from None
    return printable(f"{log} and {plot}")
