"""PROC-7 and PROC-8: what has come of one program on one channel. A tick fills it in, and a chore saves it."""

from picocharge.channel.counting.meter import Meter
from picocharge.channel.pack import MOST_CELLS
from picocharge.channel.procedure import Sequencer
from picocharge.channel.states import FULL_REASONS
from picocharge.native import const, words

STOPPED, CUT_SHORT = "stopped", "cut_short"  # outcomes, beside the states full, done and fault

# What ends a step. With None, the outcome did. A result stores its place here in four bits, so add new ones at the end.
TIME, VOLTAGE, END_CURRENT, MEASURED = "time", "voltage", "current", "measured"
VOLTAGE_LIMIT, CAPACITY_LIMIT, TIME_LIMIT = "voltage_limit", "capacity_limit", "time_limit"
ENDS = (None, TIME, VOLTAGE, END_CURRENT, MEASURED, VOLTAGE_LIMIT, CAPACITY_LIMIT, TIME_LIMIT) + FULL_REASONS

MOST_STEPS = 64
FIRST_STEPS = 32  # that are always kept. The rest of the room holds the latest ones
STEP_WORDS, CELL_WORDS = 3, 4

BETWEEN_SAVES_S = 600
_LARGEST_HALF = const(0x3FFF)


def _pair(high: int, low: int) -> int:
    return min(max(high, -_LARGEST_HALF), _LARGEST_HALF) << 16 | low & 0xFFFF


class Result:
    """`is_stale` from the choice of a program until its first step, so that the last result can still be saved.

    While `is_due`, the board stays off. `id` is 0 until the first save. `count` is of the steps that have ended.
    """

    def __init__(self, cells: int) -> None:
        self.step_words = STEP_WORDS + CELL_WORDS * cells
        self.steps = words((MOST_STEPS + 1) * self.step_words)  # the spare one takes a step that is cut short
        self.resistance_mohm = [0] * MOST_CELLS
        self.dc_mohm, self._change_ma = [0] * MOST_CELLS, [0] * MOST_CELLS
        self.renew()
        self.is_stale = True

    def renew(self) -> None:
        self.program: str | None = None  # until it has begun
        self.outcome: str | None = None
        self.reason: str | None = None
        self.id = self.began_ms = self.count = self.saved_count = self.save_in_s = 0
        self.is_stale = self.is_due = self.is_in_a_step = False
        for cell in range(MOST_CELLS):
            self.resistance_mohm[cell] = self.dc_mohm[cell] = self._change_ma[cell] = 0

    def is_running(self) -> bool:
        return self.program is not None and self.outcome is None

    def may_save(self) -> bool:
        """Whether it is worth switching off for."""
        return self.count > self.saved_count and not self.save_in_s and self.is_running()

    def end(self, outcome: str, reason: str | None, meter: Meter, sequencer: Sequencer) -> None:
        self.outcome, self.reason, self.is_due = outcome, reason, True
        if self.is_in_a_step:
            self._write_step(min(self.count, MOST_STEPS), meter, sequencer, None)

    def add_step(self, meter: Meter, sequencer: Sequencer, ended_by: str) -> None:
        count = self.count
        place = count if count < MOST_STEPS else FIRST_STEPS + (count - FIRST_STEPS) % (MOST_STEPS - FIRST_STEPS)
        self._write_step(place, meter, sequencer, ended_by)
        self.count += 1
        self.is_in_a_step = False

    def _write_step(self, place: int, meter: Meter, sequencer: Sequencer, ended_by: str | None) -> None:
        """docs/reference/console.md has the layout."""
        steps, at = self.steps, place * self.step_words
        steps[at] = _pair(meter.hottest_dc, sequencer.place << 8 | sequencer.kind << 4 | ENDS.index(ended_by))
        steps[at + 1] = meter.seconds * 100 + (meter.ms + 5) // 10
        steps[at + 2] = meter.waited_ms
        for cell in range((self.step_words - STEP_WORDS) // CELL_WORDS):
            at += CELL_WORDS if cell else STEP_WORDS
            steps[at], steps[at + 1] = meter.moved[cell].uah, meter.energy[cell].uah
            steps[at + 2] = _pair(meter.start_mv[cell], meter.end_mv[cell])
            steps[at + 3] = _pair(meter.dc_mohm[cell], sequencer.current_ma)
            self.note_dc_resistance(cell, meter.dc_mohm[cell], meter.change_ma[cell])

    def note_dc_resistance(self, cell: int, mohm: int, change_ma: int) -> None:
        """The first of the largest changes of current gives the result's own figure."""
        if change_ma > self._change_ma[cell] + self._change_ma[cell] // 8:
            self.dc_mohm[cell], self._change_ma[cell] = mohm, change_ma
