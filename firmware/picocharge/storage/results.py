"""PROC-7: the last results, each in a file of its own, so that saving one touches no other record."""

from picocharge.hal.contract import Hal
from picocharge.modules import load
from picocharge.native import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.channel import Channel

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

    def save(self, number: int, channel: "Channel", values: Table) -> None:
        """One that is still running is saved as it should be found after a power cut. It may raise OSError."""
        result = channel.result
        if result.id not in self.ids:
            result.id = (self.ids[-1] if self.ids else 0) + 1
        result.saved_count = result.count
        parts = load("storage.packing").packed(self._board_name, number, channel, values)
        self._hal.save_parts(file_name(result.id), *parts)
        if result.id not in self.ids:
            self.ids.append(result.id)
        while len(self.ids) > KEPT:
            self._hal.remove(file_name(self.ids.pop(0)))
