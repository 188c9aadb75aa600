"""`picocharge run`, `procedures` and `results`."""

import json
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table as Grid

from picocharge.channel.states import FAULT, PAUSED
from picocharge_tools.api.instrument import Instrument
from picocharge_tools.api.opening import borrow_board
from picocharge_tools.commands.options import JsonOption, PortOption
from picocharge_tools.connection.connect import note_if_fleeting
from picocharge_tools.connection.link import Link, Message
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.operate.plan import cautions_for
from picocharge_tools.operate.procedures import Order
from picocharge_tools.operate.tables import plain
from picocharge_tools.operate.view import describe_steps, problems
from picocharge_tools.presets import find_preset
from picocharge_tools.procedures.dry_run import dry_run
from picocharge_tools.procedures.sources import built_in_sources, find_source
from picocharge_tools.procedures.table import Table
from picocharge_tools.procedures.wording import describe_rows
from picocharge_tools.results import wording
from picocharge_tools.results.decode import Result
from picocharge_tools.terminal import note

_DEFAULT_OUT = Path("picocharge-out")
_AS_PLANNED = ("done", "full")


def run(
    procedure: Annotated[
        str, typer.Argument(metavar="PROCEDURE", help="A text file, or a name from `picocharge procedures`.")
    ],
    port: PortOption = None,
    cell: Annotated[
        str | None, typer.Option(metavar="NAME", help="First take the settings of one of `picocharge cells`.")
    ] = None,
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Kept with the result, to tell the cell by.")
    ] = None,
    slot: Annotated[int | None, typer.Option(metavar="N", help="On nimh4, only this slot.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Stay until it has ended, and print its result.")] = False,
    as_json: JsonOption = False,
    is_dry: Annotated[bool, typer.Option("--dry-run", help="Only simulate it, for its time and a plot.")] = False,
    keep: Annotated[bool, typer.Option("--keep", help="Store it as the program that every new cell gets.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where a dry run's plot goes.")] = _DEFAULT_OUT,
) -> None:
    """Run a procedure on the cell that is in. The board needs no PC for it, and keeps the result."""
    if keep and (label or slot is not None or wait):
        raise BadInput("--keep is for every new cell, so it takes no --label, --slot or --wait")
    order = Order(find_source(procedure), find_preset(cell) if cell is not None else None, label, slot)
    console = Console(stderr=as_json, soft_wrap=True)
    with borrow_board(port) as board:
        table, link = board.plan(order), board.link
        _show_plan(console, link, table)
        if not is_dry:
            _run_on_the_board(console, board, order, table, keep, wait, as_json)
            return
        cell_mv = link.status["cell_mv"][(slot or 1) - 1]
    with console.status("Simulating...") as progress:
        tried = dry_run(table, link.board, cell_mv)
        progress.update("Drawing...")
        from picocharge_tools.sim.plot import plot_dry_run  # matplotlib is slow to load

        plot = plot_dry_run(out, table.name, tried)
    if as_json:
        facts = {"seconds": round(tried.seconds, 1), "ended": tried.has_ended, "plot": str(plot)}
        typer.echo(json.dumps(facts | {"simulated": True, "result": tried.result}))
        return
    if tried.result:
        _show_result(console, tried.result, "Simulated")
    takes = "takes" if tried.has_ended else "has not ended after"
    console.print(plain(f"Simulated on {tried.cell}, it {takes} {wording.clock(tried.seconds)}. Wrote {plot}"))
    console.print("Nothing has been started or changed on the board.")


def _show_plan(console: Console, link: Link, table: Table) -> None:
    console.print(plain(f"{table.name}, as {link.board.name} does it:", "bold"))
    for line in describe_rows(table, link.board):
        console.print(plain(line))
    for line in table.notes + cautions_for(link.board, table.values, link.status):
        console.print(plain(line, "yellow"))


def _run_on_the_board(
    console: Console, board: Instrument, order: Order, table: Table, keep: bool, wait: bool, as_json: bool
) -> None:
    if keep:
        board.keep_order(order, table)
        console.print("Every new cell now gets this. The board is stopped: `picocharge start` sets it going.")
        numbers = []
    else:
        numbers = board.start_order(order, table)
    if not wait:
        if not keep:
            console.print("Started. `picocharge monitor` follows it, and `picocharge results` has its result.")
            note_if_fleeting(board.link)
        if as_json:
            typer.echo(
                json.dumps({"ids": numbers, "steps": describe_rows(table, board.link.board), "notes": table.notes})
            )
        return
    found = _wait(console, board, order.slot)
    if as_json:
        typer.echo(json.dumps(found))
    for result in [] if as_json else found:
        _show_result(console, result)
    if len(found) < len(numbers) or any(result["outcome"] not in _AS_PLANNED for result in found):
        raise Failure("; ".join(wording.headline(result) for result in found) or "its result could not be read")


def _wait(console: Console, board: Instrument, slot: int | None) -> list[Result]:
    with console.status("Running. Ctrl-C leaves it running.") as progress:
        states: list[str] = []

        def show(status: Message) -> None:
            if status["state"] != states:
                states[:] = status["state"]
                for line in problems(board.status().raw) if PAUSED in states or FAULT in states else []:
                    console.print(plain(line, "yellow"))
            progress.update(plain("   ".join(describe_steps(status)) + "   (Ctrl-C leaves it running)"))

        try:
            return [result.raw for result in board.follow(show, slot=slot)]
        except (KeyboardInterrupt, Failure):
            note("a board with power carries on; `picocharge results` will have the result")
            raise


def procedures(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Print this one's steps, to copy.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the procedures that are built in."""
    known = built_in_sources()
    if name is not None and name.lower() not in known:
        raise BadInput(f"{name}: there is no such procedure; there are {', '.join(known)}")
    chosen = [known[name.lower()]] if name else list(known.values())
    listed = [
        {"name": each.name, "about": each.about, "text": each.text_for("lithium"), "nimh_text": each.text_for("nimh")}
        for each in chosen
    ]
    if as_json:
        typer.echo(json.dumps(listed))
    elif name:
        text, nimh_text = listed[0]["text"], listed[0]["nimh_text"]
        other = (
            "" if nimh_text == text else "\n# For NiMH:\n" + "".join(f"# {line}\n" for line in nimh_text.splitlines())
        )
        typer.echo(f"# {listed[0]['about']}\n{text}{other}", nl=False)
    else:
        grid = Grid("Name", "What it is for", box=box.SIMPLE_HEAD, pad_edge=False)
        for each in chosen:
            grid.add_row(each.name, each.about)
        Console().print(grid)


def results(
    number: Annotated[int | None, typer.Argument(metavar="ID", help="Show this one's steps.")] = None,
    port: PortOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the results that the board has kept, oldest first."""
    with borrow_board(port) as board:
        if number is not None and number not in board.result_ids():
            raise BadInput(f"result {number}: the board has none of that number that has ended")
        found = [each.raw for each in (board.results() if number is None else [board.result(number)]) if each]
    console = Console()
    if as_json:
        typer.echo(json.dumps(found))
    elif number is not None and found:
        _show_result(console, found[0])
    elif not found:
        console.print("The board has no results yet. A program leaves one when it ends.")
    else:
        grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for heading in ("ID", "Slot", "Label", "Program", "Outcome", "mAh out", "1 s mΩ"):
            grid.add_column(heading, overflow="fold")
        for each in found:
            texts = (each["id"], each["channel"], each["label"] or "", each["program"], wording.outcome_of(each))
            measured = (wording.figures(each["capacity_mah"], 1), wording.figures(each["dc_resistance_mohm"], 0))
            grid.add_row(*map(plain, texts + measured))
        console.print(grid, "`picocharge results ID` shows one's steps.")


def _show_result(console: Console, result: Result, title: str | None = None) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 0))
    for heading in wording.STEP_HEADINGS:
        grid.add_column(heading, justify="left" if heading in ("Step", "Ended by") else "right", overflow="fold")
    for row in wording.step_rows(result):
        grid.add_row(*map(plain, row))
    console.print(plain(f"{title}: {wording.outcome_of(result)}" if title else wording.headline(result), "bold"))
    console.print(grid, soft_wrap=False)
    for line in wording.findings(result):
        console.print(plain(line))
