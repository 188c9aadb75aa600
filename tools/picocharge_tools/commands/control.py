"""`picocharge status`, `start`, `stop`, `selftest` and `send`."""

import json
import time
from contextlib import closing
from threading import Timer
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from picocharge_tools.connection.connect import JsonOption, PortOption, connect, note, open_wire, say
from picocharge_tools.connection.hub import ASLEEP
from picocharge_tools.connection.link import Link
from picocharge_tools.connection.ports import Busy, HolderGone
from picocharge_tools.connection.virtual import Simulated, without_cells
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.follow.run import program_of
from picocharge_tools.operate.control import CUT_THE_POWER, start_board, stop_board, test_board
from picocharge_tools.operate.plan import plan_for
from picocharge_tools.operate.stored import read_settings
from picocharge_tools.operate.view import plain, programs_in_use, status_view, why_unseen
from picocharge_tools.presets import find_preset

_SLOW_STOP_S = 2.5
_HANDOVER_S = 1.5  # a port is busy for a moment while a command that shares it begins or ends


def status(port: PortOption = None, as_json: JsonOption = False) -> None:
    """Show each cell's state, and what to do about a fault."""
    with connect(port, any_version=as_json) as link:
        if as_json:
            typer.echo(json.dumps(link.status))
        else:
            _show(link)


def start(
    program: Annotated[
        str | None, typer.Argument(metavar="PROGRAM", help="One that `picocharge config get program` lists.")
    ] = None,
    port: PortOption = None,
    cell: Annotated[
        str | None, typer.Option(metavar="NAME", help="Stop, and first take the settings of one of `picocharge cells`.")
    ] = None,
    slot: Annotated[int | None, typer.Option(metavar="N", help="On nimh4, start only this slot.")] = None,
) -> None:
    """Start a charge or another program, or carry on after a stop."""
    preset = find_preset(cell) if cell is not None else None
    with connect(port) as link:
        start_board(link, program, preset, slot)
        if link.abilities.charges:
            _show_plan(link, slot)
        _show(link)


def _show_plan(link: Link, slot: int | None) -> None:
    """The board has said which program it has taken up, which after an interruption is not the usual one."""
    status, values, console = link.status, read_settings(link), Console()
    programs = [program_of(status, slot - 1)] if slot else programs_in_use(status)
    plans = [plan_for(link.board, values, program, status) for program in programs if program]
    for line in [line for plan in plans for line in plan.steps] + why_unseen(status):
        console.print(plain(line))
    for line in plans[0].cautions if plans else []:
        console.print(plain(line, "yellow"))


def stop(port: PortOption = None) -> None:
    """Switch off until `start`, or until new cells go in."""
    warning = Timer(_SLOW_STOP_S, note, [f"the stop is not confirmed yet. {CUT_THE_POWER}"])
    warning.start()
    try:
        _stop(port)
    except Failure as error:
        if str(error) == ASLEEP:
            raise Failure(f"nothing to stop: {error}") from None
        raise Failure(f"not stopped: {error}. {CUT_THE_POWER}") from None
    finally:
        warning.cancel()
    say("Stopped. `picocharge start` carries on.")


def _stop(port: str | None) -> None:
    """It checks no version: stopping must work on any firmware that understands it."""
    deadline_s = time.monotonic() + _HANDOVER_S
    while True:
        try:
            with closing(open_wire(port)) as wire:
                link = Link(wire)
                link.greet(stop=True)
                return stop_board(link)
        except (Busy, HolderGone):
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.1)


def selftest(port: PortOption = None, as_json: JsonOption = False) -> None:
    """Check a new board. A charger needs its supply on and no cells in."""
    with connect(port, prepare=without_cells) as link:
        result = test_board(link)
        simulated = isinstance(link.wire, Simulated)
    if as_json:
        typer.echo(json.dumps(result))
    else:
        table = Table("Check", "Result", "Reading", "Look at", box=box.SIMPLE_HEAD, pad_edge=False)
        for check in result["checks"]:
            verdict = plain("ok", "green") if check["ok"] else plain("FAILED", "bold red")
            table.add_row(
                plain(check["name"]), verdict, plain(check["reading"]), plain("" if check["ok"] else check["part"])
            )
        Console().print(table)
    if not result["ok"]:
        failed = [check["name"] for check in result["checks"] if not check["ok"]]
        note(f"the self-test failed ({', '.join(failed)}); do not use the board until it passes")
        raise typer.Exit(1)
    if not as_json:
        say(f"All {len(result['checks'])} checks passed{' (simulated)' * simulated}.")


def send(
    words: Annotated[list[str], typer.Argument(metavar="COMMAND", help="Such as reset, clear, history or help.")],
    port: PortOption = None,
) -> None:
    """Send one console command, and print the board's reply."""
    if not (line := " ".join(words).strip()):
        raise BadInput("send: give a command; `picocharge send help` lists them")
    with connect(port, any_version=True) as link:
        typer.echo(json.dumps(link.ask(line, reply_type=None)))


def _show(link: Link) -> None:
    Console().print(status_view(link.status, isinstance(link.wire, Simulated)))
