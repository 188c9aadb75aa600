"""Keeps every reading in and around a short step, so that a log can show a pulse."""

from picocharge.channel.counting.meter import Meter
from picocharge.channel.procedure import Sequencer
from picocharge.native import const, words

_ROWS = const(14)  # over a second of decisions
_SHORT_TENTHS = const(600)
_AFTER_S = const(2)  # around a change of step
_BEFORE_MS = const(1000)
_CLOCK_MASK = const(0xFFFFFFF)


def is_brief(meter: Meter, sequencer: Sequencer) -> bool:
    tenths = sequencer.tenths
    is_short = 0 < tenths <= _SHORT_TENTHS or meter.seconds < _AFTER_S or meter.left_ms(tenths) <= _BEFORE_MS
    return sequencer.is_own and is_short


class Samples:
    """A row is its time, the counts of steps and cycles, and each cell's mV and mA."""

    def __init__(self, cells: int) -> None:
        self._width = 3 + 2 * cells
        self._words = words(_ROWS * self._width)
        self._used = self._clock_ms = 0

    def pass_time(self, elapsed_ms: int) -> None:
        self._clock_ms = (self._clock_ms + elapsed_ms) & _CLOCK_MASK

    def add(self, meter: Meter, step_count: int, cycle_count: int) -> None:
        row, at = self._words, self._used
        if at == len(row):
            return
        self._used += self._width
        row[at], row[at + 1], row[at + 2] = self._clock_ms, step_count, cycle_count
        for cell in range((self._width - 3) // 2):
            row[at + 3 + 2 * cell], row[at + 4 + 2 * cell] = meter.now_mv[cell], meter.now_ma[cell]

    def take(self, undecided_ms: int) -> list[int]:
        """The rows since the last call, end to end, each with its age in place of its time."""
        rows, self._used = list(self._words[: self._used]), 0
        for at in range(0, len(rows), self._width):
            rows[at] = (self._clock_ms + undecided_ms - rows[at]) & _CLOCK_MASK
        return rows
