"""The `procedure` command, which takes a table a row at a time. It is loaded only when needed."""

import binascii
from array import array

from picocharge.channel.counting.result import STOPPED
from picocharge.channel.procedure import CUSTOM, NAMES, STORED, Custom
from picocharge.channel.states import FAULT, IDLE, OVER, PAUSED, WORKING
from picocharge.console.station import Station
from picocharge.devices import starting
from picocharge.devices.charger import Charger
from picocharge.errors import Refused
from picocharge.native import Table, const, transient
from picocharge.storage import records, settings, tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

transient(__name__)

_ROW_FIGURES = const(6)
_NO_MEMORY = "there is no memory left for so long a procedure; shorten it, or those of the other slots"
_USAGE = "use procedure new CHEMISTRY [KEY=VALUE...], then name, label and row, and then run [slot=N] or keep"


def checksum(content: Table) -> int:
    """Shows that no other program has sent lines in between."""
    pairs = sorted("%s=%s" % pair for pair in content["settings"].items())
    total = binascii.crc32(" ".join([content["name"], content["label"]] + pairs).encode())
    for row in content["rows"]:
        total = binascii.crc32((" %d" * len(row) % tuple(row)).encode(), total)
    return int(total) & 0xFFFFFF


def _number(word: str) -> int:
    digits = word[1:] if word[:1] == "-" else word
    if not (digits.isdigit() and len(digits) <= 8):
        raise Refused("%s is not a whole number of up to 8 digits" % word)
    return int(word)


def _rows_in(figures: "array[int]") -> list[tuple[int, ...]]:
    return [tuple(figures[at : at + _ROW_FIGURES]) for at in range(0, len(figures), _ROW_FIGURES)]


def run(loop: Station, words: list[str]) -> "Generator[None, None, None]":
    draft, verb = loop.draft, words[0] if words else ""
    if verb == "new" and words[1:]:
        changes = settings.parse_changes(loop.kind, words[2:])
        loop.draft = {"name": "", "label": "", "chemistry": words[1], "settings": changes, "rows": array("i")}
    elif draft is None:
        raise Refused("no procedure has been begun since the last stop; " + _USAGE)
    elif verb in ("name", "label") and len(words) == 2:
        draft[verb] = words[1]
    elif verb == "row" and 2 <= len(words) <= _ROW_FIGURES + 1 and words[1] in NAMES:
        if len(draft["rows"]) == tables.MOST_ROWS * _ROW_FIGURES:
            raise Refused("a procedure has at most %d rows" % tables.MOST_ROWS)
        row = [NAMES.index(words[1])] + [_number(word) for word in words[2:]] + [0] * (_ROW_FIGURES + 1 - len(words))
        try:
            draft["rows"].extend(array("i", row))  # in one block, since rows of their own would break up the heap
        except MemoryError:
            loop.draft, loop.is_untidy = None, True
            raise Refused(_NO_MEMORY)  # noqa: B904
    elif verb in ("run", "keep"):
        options = {name: _number(text) for name, text in map(settings.split_assignment, words[1:])}
        slot, stated_sum = options.pop("slot", None) if verb == "run" else None, options.pop("sum", None)
        if options:
            raise Refused(_USAGE)
        loop.draft = None
        yield from loop.write_flash(lambda: _finish(loop, draft, verb == "keep", slot, stated_sum))
    else:
        raise Refused(_USAGE)


def _finish(loop: Station, draft: Table, keeps: bool, slot: int | None, stated_sum: int | None) -> None:
    """The check outlasts a tick, so it too is done with the power off."""
    draft["rows"] = _rows_in(draft["rows"])
    if stated_sum is not None and stated_sum != checksum(draft):
        raise Refused("the procedure did not arrive whole; send it again")
    charger, store = loop.charger(), loop.store
    custom = tables.check(loop.kind, store.settings, draft)
    if keeps and (custom.settings or custom.label):
        raise Refused("a procedure for every new cell can have no label or settings")
    if keeps and any(state in WORKING or state == PAUSED for state in charger.states):
        raise Refused("the program cannot change during a charge; send stop first")
    places = [] if keeps else _places_to_run(charger, custom, slot)
    try:
        for number in [0] if keeps else [place + 1 for place in places]:
            records.save(loop.hal, loop.board_name, records.procedure_record(number), draft)
    except MemoryError:
        raise Refused(_NO_MEMORY)  # noqa: B904
    if keeps:
        for channel in charger.channels:
            channel.stored = custom
            if channel.program == STORED and channel.state not in OVER:
                channel.change_to(STORED, True)
        store.save_settings(settings.changed(loop.kind, store.settings, {"program": STORED}))
        return
    for place in places:  # while it still has its name and its label
        charger.channels[place].end_result(STOPPED, None)
    while charger.runner.is_due():
        charger.save_results(store, loop.uptime_ms())
    starting.release(charger, places)
    for place in places:
        charger.channels[place].custom = custom
        charger.channels[place].start(CUSTOM, False)
    charger.go()


def _places_to_run(charger: Charger, custom: Custom, slot: int | None) -> list[int]:
    """With no slot named, each that has a cell to work on."""
    if slot is not None:
        starting.check_slot(charger, slot)
    usable = [place for place, channel in enumerate(charger.channels) if channel.state not in (IDLE, FAULT)]
    places = [slot - 1] if slot is not None else usable or [0]
    for place in places:
        starting.check_cell(charger, place)
        if charger.channels[place].chemistry.NAME not in (None, custom.chemistry):
            raise Refused("the procedure is for %s, and the cell is not" % custom.chemistry)
    return places
