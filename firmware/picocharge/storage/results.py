"""PROC-7: the last results, each in a file of its own, so that saving one touches no other record.

A file is a record that describes the result, and then its steps. The PC decodes it.
"""

import binascii

from picocharge.channel.channel import Channel
from picocharge.channel.result import CUT_SHORT, MOST_STEPS
from picocharge.hal.contract import Hal
from picocharge.native import Table
from picocharge.storage import records

FOLDER = "results"
KEPT = 56  # fifty that have ended, and those that are under way
PART_BYTES = 300
ANY_BOARD = ""  # a result still opens once the Pico has moved to another board


def file_name(number: int) -> str:
    return "%s/%d" % (FOLDER, number)


class Results:
    """`ids` are those in flash, oldest first."""

    def __init__(self, hal: Hal, board_name: str) -> None:
        self._hal, self._board_name = hal, board_name
        self.ids = sorted(int(name) for name in hal.names(FOLDER) if name.isdigit())

    def save(self, number: int, channel: Channel, values: Table) -> None:
        """One that is still running is saved as it should be found after a power cut. It may raise OSError."""
        result = channel.result
        if result.id not in self.ids:
            result.id = (self.ids[-1] if self.ids else 0) + 1
        result.saved_count = result.count
        self._hal.save(file_name(result.id), self._encode(number, channel, values))
        if result.id not in self.ids:
            self.ids.append(result.id)
        while len(self.ids) > KEPT:
            self._hal.remove(file_name(self.ids.pop(0)))

    def read(self, number: int, offset: int) -> str:
        """A part of the file, in base64. After its end, there is nothing."""
        data = self._hal.load_part(file_name(number), offset, PART_BYTES) if number in self.ids else b""
        return binascii.b2a_base64(data).decode().strip()

    def _encode(self, number: int, channel: Channel, values: Table) -> bytes:
        result, cells = channel.result, channel.reading.cells
        kept = min(result.count, MOST_STEPS) + (1 if result.is_in_a_step and result.outcome else 0)
        steps = bytes(memoryview(result.steps)[: kept * result.step_words])
        custom = channel.custom_for(result.program)
        content = {
            "board": self._board_name,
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
        return records.encode(ANY_BOARD, content) + steps
