"""The `--port` option, and the link that it leads to."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from math import inf
from typing import Annotated

import typer

from picocharge_tools.connection.hub import Hub
from picocharge_tools.connection.link import Link
from picocharge_tools.connection.ports import SerialWire, Wire, only_port
from picocharge_tools.connection.sharing import CannotShare, hold, join, serve_meanwhile
from picocharge_tools.connection.virtual import FLASH_VARIABLE, PREFIX, Simulated, VirtualWire
from picocharge_tools.sim.scenario import Scenario
from picocharge_tools.terminal import note as note
from picocharge_tools.terminal import say as say

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        envvar="PICOCHARGE_PORT",
        help="A serial port, or sim:BOARD or sim:SCENARIO.toml for a virtual board. Default: the one Pico attached.",
    ),
]
ForceOption = Annotated[
    bool, typer.Option("--force", help="On a protector, save even though that interrupts the current for a moment.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def open_wire(port: str | None, speed: float = inf, prepare: Callable[[Scenario], None] | None = None) -> Wire:
    """Through the program that holds the port, if one does."""
    name = port or only_port()
    return join(name) or (VirtualWire(name, speed, prepare) if name.startswith(PREFIX) else SerialWire(name))


@contextmanager
def connect(
    port: str | None, speed: float = inf, prepare: Callable[[Scenario], None] | None = None, any_version: bool = False
) -> Iterator[Link]:
    """A real port is shared meanwhile, so that no command stands in the way of `stop`."""
    with closing(open_wire(port, speed, prepare)) as wire, ExitStack() as stack:
        link = _greeted(wire, any_version)
        if isinstance(wire, SerialWire):
            try:
                link.wire = stack.enter_context(serve_meanwhile(wire, link.status.get("serial")))
            except CannotShare as error:
                note(str(error))
        yield link


@contextmanager
def connect_and_share(port: str | None, speed: float) -> Iterator[tuple[Link, Hub]]:
    """For a command that keeps the port. It must keep reading the link, since that is what serves the others."""
    with closing(open_wire(port, speed)) as wire:
        link = _greeted(wire, any_version=False)
        with hold(wire) as hub:
            link.wire = hub
            yield link, hub


def _greeted(wire: Wire, any_version: bool) -> Link:
    link = Link(wire)
    link.greet()
    if not any_version and (warning := link.check_version()):
        note(warning)
    return link


def note_if_fleeting(link: Link) -> None:
    if isinstance(link.wire, Simulated) and not link.wire.folder:
        link.note(
            "a virtual board forgets this when the command that runs it ends; "
            f"set {FLASH_VARIABLE} to a folder to keep what it stores"
        )
