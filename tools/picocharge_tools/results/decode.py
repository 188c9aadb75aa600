"""Reads one of the files in which a board keeps a result. docs/reference/console.md has the format."""

import binascii
import struct
from collections.abc import Mapping
from typing import Any

from picocharge.channel import procedure
from picocharge.channel.counting.meter import NO_TEMPERATURE
from picocharge.channel.counting.result import CELL_WORDS, ENDS, FIRST_STEPS, MOST_STEPS, STEP_WORDS, TIME
from picocharge.channel.states import FAULT, FULL
from picocharge.storage import records, results
from picocharge.storage.records import Damaged

Result = dict[str, Any]

_JUDGED_HUNDREDTHS, _AS_ASKED = 500, 0.9
_HEAD = struct.Struct("<BBhii")  # its kind and its end, its row, 0.1 °C, hundredths of a second, ms waited
_CELL = struct.Struct("<iihhhh")  # µAh, µWh, the last mV, the first mV, the mA that were asked for, mΩ


def decode(number: int, data: bytes) -> Result:
    """Raises Damaged."""
    end = data.find(b"\n") + 10
    content, steps = records.decode(results.ANY_BOARD, data[:end]), data[end:]
    try:
        return _result(number, content, steps)
    except (LookupError, TypeError, ValueError, ZeroDivisionError, struct.error):
        raise Damaged("it is malformed") from None


def results_in(files: Mapping[str, bytes]) -> list[Result]:
    """Of a simulated board's flash, oldest first."""
    prefix = f"{results.FOLDER}/"
    numbers = sorted(
        int(name[len(prefix) :]) for name in files if name.startswith(prefix) and name[len(prefix) :].isdigit()
    )
    found = []
    for number in numbers:
        try:
            found.append(decode(number, files[results.file_name(number)]))
        except Damaged:
            continue
    return found


def text_of(hexadecimal: str | None) -> str | None:
    return bytes.fromhex(hexadecimal or "").decode(errors="replace") or None


def _result(number: int, content: dict[str, Any], data: bytes) -> Result:
    count, words, checksum = content["steps"]
    if binascii.crc32(data) != checksum:
        raise Damaged("its checksum is wrong")
    rows = [data[at : at + 4 * words] for at in range(0, len(data), 4 * words)]
    cells = len(content["mohm"])
    if words % CELL_WORDS != STEP_WORDS:
        raise Damaged("its steps have another layout")
    steps = [_step(place, rows[slot], cells, content) for place, slot in _in_order(count, len(rows))]
    last_uah = [each[-1] if each and each[-1] >= 0 else None for each in content["uah"]]
    return {
        "id": number,
        "channel": content["channel"],
        "label": text_of(content["label"]),
        "program": text_of(content["name"]) or content["program"],
        "outcome": content["outcome"],
        "reason": content["reason"],
        "capacity_mah": [None if uah is None else round(uah / 1000, 2) for uah in last_uah],
        "energy_mwh": [
            None if uah is None else round(uwh / 1000, 1) for uah, uwh in zip(last_uah, content["uwh"], strict=True)
        ],
        "resistance_mohm": [mohm or None for mohm in content["mohm"]],
        "dc_resistance_mohm": [mohm or None for mohm in content["dc_mohm"]],
        "cycles_mah": [[round(uah / 1000, 2) for uah in each if uah >= 0] for each in content["uah"]],
        "board": content["board"],
        "profile": content["profile"],
        "rated_mah": content["rated_mah"] or None,
        "began_ms": content["began_ms"],
        "steps_left_out": max(count - MOST_STEPS, 0),
        "steps": steps,
    }


def _in_order(count: int, kept: int) -> list[tuple[int, int]]:
    """Each kept step's place in the run, and its place in the file. The latest ones go round a ring."""
    ring = MOST_STEPS - FIRST_STEPS
    latest = range(max(count - ring, FIRST_STEPS), count)
    places = [(place, place) for place in range(min(count, FIRST_STEPS))]
    places += [(place, FIRST_STEPS + (place - FIRST_STEPS) % ring) for place in latest]
    return places + [(count, kept - 1)] * (kept > len(places))


def _step(place: int, row: bytes, cells: int, content: dict[str, Any]) -> dict[str, Any]:
    kind_and_end, row_place, hottest_dc, hundredths, waited_ms = _HEAD.unpack_from(row)
    kind, end = divmod(kind_and_end, 16)
    each = [_CELL.unpack_from(row, 4 * (STEP_WORDS + CELL_WORDS * cell)) for cell in range(cells)]
    uah, uwh, end_mv, start_mv, (current_ma, *_), dc_mohm = zip(*each, strict=True)
    outcome = content["reason"] if content["outcome"] in (FULL, FAULT) else content["outcome"]
    asked_ma = current_ma if current_ma and kind != procedure.HOLD else None
    is_judged = asked_ma and hundredths >= _JUDGED_HUNDREDTHS and ENDS[end] == TIME
    return {
        "number": place + 1,
        "row": row_place + 1,
        "step": procedure.NAMES[kind],
        "seconds": hundredths / 100,
        "waited_s": round(waited_ms / 1000, 1),
        "current_ma": asked_ma,
        "held_back": bool(is_judged and max(map(abs, uah)) * 360 / hundredths < _AS_ASKED * abs(current_ma)),
        "mah": [value / 1000 for value in uah],
        "mwh": [value / 1000 for value in uwh],
        "start_mv": list(start_mv),
        "end_mv": list(end_mv),
        "dc_resistance_mohm": [mohm or None for mohm in dc_mohm],
        "peak_c": None if hottest_dc == NO_TEMPERATURE else hottest_dc / 10,
        "ended_by": ENDS[end] or outcome,
    }
