"""Fits a procedure to a running board, and sends it."""

from dataclasses import dataclass
from typing import Any

from picocharge.channel.procedure import CUSTOM, NAMES
from picocharge.channel.states import FAULT, IDLE
from picocharge.console.procedures import checksum
from picocharge.modules import limits_of
from picocharge.storage import settings
from picocharge_tools.boards import Board
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Link, Message, Refusal
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.operate.control import stop_board
from picocharge_tools.operate.results import check_runs_procedures
from picocharge_tools.operate.stored import keep_copy, read_settings, write_settings
from picocharge_tools.operate.view import is_empty, problems, program_of, unfinished_tests
from picocharge_tools.presets import Preset
from picocharge_tools.procedures.sources import Source
from picocharge_tools.procedures.table import Table, encoded_label, make_table

_BEGUN_WITHIN_S = 15  # each of four slots may wait for a slow save
_SHARED = ("profile", "program", "cells")


@dataclass(frozen=True)
class Order:
    """A preset for one slot goes with the procedure. Any other changes the board's settings."""

    source: Source
    preset: Preset | None = None
    label: str | None = None
    slot: int | None = None


def chemistry_for(board: Board, values: dict[str, Any], status: Message) -> str:
    """Under `auto`, that of the cell which is in."""
    names = Abilities.of_kind(board.kind).charges
    if not names:
        raise BadInput(f"{board.name} is a protector, and runs no procedures")
    named = [name for name in names if values["profile"] in limits_of(name).PROFILES]
    cell_mv = (status.get("cell_mv") or [0])[0] or 0
    seen = [name for name in names if limits_of(name).RESTING_MV[0] <= cell_mv <= limits_of(name).RESTING_MV[1]]
    found = named or ([status["chemistry"]] if status.get("chemistry") and status.get("profile") == "auto" else seen)
    if not found:
        raise BadInput("the steps depend on the kind of cell, and none is seen; put one in, or choose a preset")
    return str(found[0])


def check_label_and_slot(order: Order, board: Board) -> None:
    encoded_label(order.label)
    channels = Abilities.of_kind(board.kind).channels
    if order.slot is not None and (channels == 1 or not 1 <= order.slot <= channels):
        there_are = f"the slots are 1 to {channels}" if channels > 1 else f"{board.name} has no slots"
        raise BadInput(f"slot {order.slot}: {there_are}")


def table_for(order: Order, board: Board, values: dict[str, Any], status: Message) -> Table:
    """What this board would run. It sends nothing."""
    check_label_and_slot(order, board)
    changes = order.preset.changes_for(board) if order.preset else {}
    differing = [name for name in _SHARED if name in changes and changes[name] != values.get(name)]
    if order.slot is not None and differing:
        name = differing[0]
        raise BadInput(f"the slots share their {name}, which is {values[name]}; set {name}={changes[name]} first")
    try:
        values = settings.changed(board.kind, settings.defaults(board.kind) | values, changes)
    except settings.Refused as error:
        raise BadInput(f"{error}; nothing has changed") from None
    return make_table(order.source, board, values, chemistry_for(board, values, status))


def prepare(link: Link, order: Order) -> Table:
    check_runs_procedures(link)
    values = read_settings(link)
    status = link.refresh()
    if status["state"] == [FAULT] and values["profile"] == "auto" and not (order.preset or status.get("chemistry")):
        raise Failure(" ".join(["the board has not taken the cell.", *problems(status)]))
    return table_for(order, link.board, values, status)


def start_procedure(link: Link, order: Order, table: Table) -> list[int]:
    """Returns the ids of its results, once the board has begun it."""
    if all(is_empty(link.refresh(), cell) for cell in _cells(link.status, order.slot)):
        raise Failure(
            "the board sees no cell" + (f" in slot {order.slot}" if order.slot else "") + "; put one in first"
        )
    _check_kind(link.status, table, order.slot)
    note_ended(link, unfinished_tests(link.status, order.slot))
    own = _apply_preset(link, order)
    before = link.ask("results", "results")["ids"]
    _send(link, table.content(order.label, own), f"run slot={order.slot}" if order.slot else "run")
    channels = [place for place in range(len(link.status["state"])) if order.slot in (None, place + 1)]

    def begun(status: Message) -> dict[int, int]:
        mine = [place for place in channels if program_of(status, place) == CUSTOM]
        return {place: entry[0] for place in mine if (entry := status["result"][place]) and entry[0] not in before}

    def has_settled(status: Message) -> bool:
        waiting = [place for place in channels if program_of(status, place) == CUSTOM and not begun(status).get(place)]
        return all(status["state"][place] == FAULT for place in waiting)

    link.wait_for(has_settled, _BEGUN_WITHIN_S)
    numbers = [number for number in begun(link.status).values() if number]
    if not numbers and all(link.status["state"][place] in (IDLE, FAULT) for place in channels):
        raise Failure(" ".join(["the procedure has not begun.", *problems(link.status)]))
    return numbers


def note_ended(link: Link, names: list[str]) -> None:
    for name in names:
        link.note(f"this ends {name}, which had not finished; its result is kept as stopped")


def keep_procedure(link: Link, order: Order, table: Table) -> None:
    """It becomes the program that every new cell gets. The board is left stopped."""
    stop_board(link)
    _apply_preset(link, order)
    _send(link, table.content(), "keep")
    keep_copy(link)


def _check_kind(status: Message, table: Table, slot: int | None) -> None:
    """Before a preset changes anything."""
    least_mv, most_mv = limits_of("nimh").RESTING_MV
    each_mv = [status["cell_mv"][cell] or 0 for cell in _cells(status, slot)]
    if table.chemistry == "lithium" and least_mv <= max(each_mv) <= most_mv:
        raise Failure(f"the procedure is for lithium, and at {max(each_mv) / 1000:.2f} V the cell looks like NiMH")


def _cells(status: Message, slot: int | None) -> range:
    return range(slot - 1, slot) if slot else range(len(status["cell_mv"]))


def _apply_preset(link: Link, order: Order) -> dict[str, Any]:
    """Returns the settings that must go with the procedure."""
    changes = order.preset.changes_for(link.board) if order.preset else {}
    if order.slot:
        return {name: value for name, value in changes.items() if name not in _SHARED}
    if changes:
        stop_board(link)
        write_settings(link, changes, force=False)
        keep_copy(link)
        link.pause(1)  # under a new profile, the board looks at its cell afresh
    return {}


def _send(link: Link, content: dict[str, Any], last: str) -> None:
    lines = [" ".join(["new", content["chemistry"], *(f"{key}={value}" for key, value in content["settings"].items())])]
    lines += [f"{key} {content[key]}" for key in ("name", "label") if content[key]]
    lines += [" ".join(["row", NAMES[row[0]], *map(str, row[1:])]) for row in content["rows"]]
    try:
        for line in [*lines, f"{last} sum={checksum(content)}"]:
            link.ask(f"procedure {line}")
    except Refusal as error:
        raise Failure(f"the board does not take the procedure: {error}") from None
