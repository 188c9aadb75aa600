"""Fetches the results that a running board keeps."""

import binascii
from collections.abc import Collection

from picocharge.storage.records import Damaged
from picocharge.storage.results import PART_BYTES
from picocharge_tools.connection.link import Link
from picocharge_tools.errors import Failure
from picocharge_tools.flashing.backup import Copies, copies_root
from picocharge_tools.results.decode import Result, decode

_LARGEST_BYTES = 20_000


def check_runs_procedures(link: Link) -> None:
    if link.abilities.protects:
        raise Failure("a protector runs no procedures, and keeps no results")
    if not link.abilities.runs_procedures:
        board = link.status["board"]
        raise Failure(f"this firmware has no procedures or results; run `picocharge flash --board {board}`")


def ended_ids(link: Link) -> list[int]:
    """Oldest first."""
    check_runs_procedures(link)
    listed = link.ask("results", "results")
    return [number for number in listed["ids"] if number not in listed["running"]]


def read_results(link: Link, numbers: Collection[int] | None = None) -> list[Result]:
    """The PC keeps a copy of each, for `flash` to put back. A damaged one is named and left out."""
    copies, found = Copies(copies_root(link.wire), str(link.status.get("serial"))), []
    for number in ended_ids(link) if numbers is None else numbers:
        try:
            result, data = _read(link, number)
        except Damaged as error:
            link.note(f"result {number} cannot be read, since {error}")
            continue
        found.append(result)
        try:
            copies.save_result(number, result["began_ms"], data)
        except Failure as error:
            link.note(str(error))
    return found


def _read(link: Link, number: int) -> tuple[Result, bytes]:
    """The board may save it afresh between two parts, so a damaged one gets a second try."""
    try:
        return decode(number, data := _fetch(link, number)), data
    except Damaged:
        return decode(number, data := _fetch(link, number)), data


def _fetch(link: Link, number: int) -> bytes:
    data = b""
    while len(data) % PART_BYTES == 0 and len(data) < _LARGEST_BYTES:
        part = binascii.a2b_base64(link.ask(f"results {number} {len(data)}", "result")["data"])
        if not part:
            break
        data += part
    return data
