"""Times a board's firmware on a bare Pico, for `picocharge pico-test`.

With no circuit the firmware would only sit in a fault. So the real ADC is read, for its time, and its results are
replaced by those of a simulated run, which the PC has left in the files `board.json` and `readings`.
"""

import gc
import json
import time

import micropython

from picocharge.hal.rp2 import Rp2Hal
from picocharge.loop import Loop
from picocharge.native import ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_COMMANDS = b"status\nconfig get\nhelp\nstatus\n"


@micropython.viper
def _replace(plan: ptr8, count: int, columns: ptr8, row: ptr32, sums: ptr32) -> int:
    for index in range(count):
        sums[index] = row[columns[plan[index]]]
    return count


class _RehearsalHal(Rp2Hal):
    """`row` is one tick's readings: the pins, then a sum for each address, then those of a sweep."""

    def __init__(self, row: ptr32, columns: bytes, sweep_at: int) -> None:
        super().__init__()
        self._row, self._columns = row, columns
        self._sweep_columns = bytes(range(sweep_at, len(row)))
        self._in_order = bytes(range(len(row)))
        self._typed = 0

    def receive(self) -> int:
        """The real port belongs to `pico-test`."""
        self._typed += 1
        return _COMMANDS[self._typed % len(_COMMANDS) - 1]

    def send(self, data: bytes, start: int) -> int:
        return len(data)

    def read(self) -> int:
        return self._row[0]

    def scan(self, plan: bytes, sums: ptr32) -> None:
        super().scan(plan, sums)
        _replace(plan, len(plan), self._columns, self._row, sums)

    def sweep(self, frames: bytes, adc: int, sums: ptr32) -> None:
        super().sweep(frames, adc, sums)
        _replace(self._in_order, len(sums), self._sweep_columns, self._row, sums)


class TimedLoop(Loop):
    """`worst_us` is the longest tick with its decision or its chore.

    It leaves out a garbage collection, making JSON and reading a result, through which ticks go on by interrupt, and
    work that waits for the power to be off.
    """

    worst_us = 0

    def stall_for(self, *steps: "Callable[[], object]") -> None:
        self._is_timed = False
        super().stall_for(*steps)

    def timed_step(self) -> None:
        self._is_timed = not (self.collection_due() or self.console.posted or self.side_work)
        started_us = time.ticks_us()
        self.tick()
        tick_us = time.ticks_diff(time.ticks_us(), started_us)
        self.chores()
        took_us = time.ticks_diff(time.ticks_us(), started_us) if self._is_timed else tick_us
        self.worst_us = max(self.worst_us, took_us)


def rehearse(row: ptr32, columns: bytes, sweep_at: int, ticks: int) -> tuple[int, int, list[str]]:
    """The worst tick in µs, the free heap, and the states that the board went through."""
    with open("readings", "rb") as readings:
        readings.readinto(row)
        hal = _RehearsalHal(row, columns, sweep_at)
        with open("board.json") as file:
            loop = TimedLoop(hal, json.load(file))
        states: list[str] = []
        try:
            for _ in range(ticks):
                readings.readinto(row)
                hal.wait_tick()
                loop.timed_step()
                if loop.device.states[0] not in states:
                    states.append(loop.device.states[0])
        finally:
            hal.all_off()
            hal.stop_watchdog()
    loop.console.queue.clear()  # the replies that were on their way out
    loop.console.posted.clear()
    gc.collect()  # only now is the cell's chemistry loaded
    return loop.worst_us, gc.mem_free(), states
