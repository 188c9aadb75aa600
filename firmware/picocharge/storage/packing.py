"""Makes a result's file: a record that describes it, and then its steps. The PC decodes it."""

import binascii

from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import CUT_SHORT, MOST_STEPS
from picocharge.native import Table, transient
from picocharge.storage import records
from picocharge.storage.results import ANY_BOARD

transient(__name__)


def packed(board_name: str, number: int, channel: Channel, values: Table) -> "tuple[bytes | memoryview, ...]":
    result, cells = channel.result, channel.reading.cells
    kept = min(result.count, MOST_STEPS) + (1 if result.is_in_a_step and result.outcome else 0)
    steps = memoryview(result.steps)[: kept * result.step_words]
    custom = channel.custom_for(result.program)
    content = {
        "board": board_name,
        "channel": number,
        "began_ms": result.began_ms,
        "program": result.program,
        "name": custom and custom.name,
        "label": custom and custom.label,
        "profile": values["profile"],
        "rated_mah": values["capacity_mah"],
        "outcome": result.outcome or CUT_SHORT,
        "reason": result.reason if result.outcome else "program_interrupted",
        "mohm": result.resistance_mohm[:cells],
        "dc_mohm": result.dc_mohm[:cells],
        "uah": [each[: channel.discharges.count] for each in channel.discharges.uah[:cells]],
        "uwh": channel.discharges.uwh[:cells],
        "steps": [result.count, result.step_words, binascii.crc32(steps)],
    }
    return records.parts_of(ANY_BOARD, content) + (steps,)
