"""A run is one program on one cell or pack. This tells where one ends, and keeps what came of it."""

from dataclasses import dataclass
from typing import Any

from picocharge.channel.procedure import STORED
from picocharge.channel.states import DONE, FAULT, FULL, IDLE, OVER, PRECHARGE
from picocharge_tools.connection.link import Message
from picocharge_tools.operate.view import EMPTY_MV, has_slots, is_procedure, name_and_label
from picocharge_tools.operate.view import program_of as program_of

_BOOTING_MS = 5000  # until then the board may not have read its cells
_SAME_CELL = 0.05  # how far a voltage may move over a reset, as a share
_OF_A_FLAT_CELL = ("dead_cell", "reversed")
STOPPED, CUT_SHORT = "stopped", "cut_short"


@dataclass(frozen=True)
class Seen:
    """One channel, in one status."""

    number: int | None  # the board's count of this channel's runs. Older firmware has none, and a reset restarts it
    resets: int
    program: str | None
    profile: str | None
    state: str
    reason: str | None
    cells: range  # the places of its cells in the status's lists
    highest_mv: int | None
    is_booting: bool
    has_result: bool = False
    name: str | None = None  # of a user's procedure, as is the label
    label: str | None = None
    result: list[int] | None = None  # the `id` and `began_ms` of the one in the board's flash

    @classmethod
    def of(cls, status: Message, channel: int, resets: int) -> "Seen":
        cells = range(channel, channel + 1) if has_slots(status) else range(len(status["cell_mv"]))
        read_mv = [abs(status["cell_mv"][cell]) for cell in cells if status["cell_mv"][cell] is not None]
        result = status["result"][channel] if "result" in status else None
        return cls(
            status["run"][channel] if "run" in status else None,
            resets,
            program_of(status, channel),
            status.get("profile"),
            status["state"][channel],
            status["reason"][channel],
            cells,
            max(read_mv, default=None),
            status["t_ms"] < _BOOTING_MS,
            bool(_own_figures(status.get("report") or {}, cells)),
            *name_and_label(status, channel),
            result[:2] if result and result[0] else None,
        )

    @property
    def reads_nothing(self) -> bool:
        """A protector lives on its pack, and has no programs."""
        return self.highest_mv is not None and self.highest_mv < EMPTY_MV and self.program is not None

    @property
    def is_empty(self) -> bool:
        return self.reads_nothing and self.state in (IDLE, FULL, DONE)

    @property
    def has_rows(self) -> bool:
        """The state lags a second behind a cell that is pulled out."""
        return not self.reads_nothing or self.state == PRECHARGE or self.reason in _OF_A_FLAT_CELL

    @property
    def shows_a_cell(self) -> bool:
        """A fault of the board's is shown on its empty slots too."""
        return (self.highest_mv or 0) >= EMPTY_MV or self.is_under_way or self.reason in _OF_A_FLAT_CELL

    @property
    def is_under_way(self) -> bool:
        return self.state != IDLE and self.state not in OVER


def _own_figures(report: Message, cells: range) -> dict[str, list[Any]]:
    lists = {key: values[cells.start : cells.stop] for key, values in report.items() if isinstance(values, list)}
    return {key: own for key, own in lists.items() if any(value not in (None, []) for value in own)}


class Run:
    """`report` has, for each of the board's figures, a value for each of this run's cells."""

    def __init__(self, seen: Seen) -> None:
        self.last = seen
        self.number = seen.number
        self.program, self.profile = seen.program, seen.profile
        self.name, self.label = seen.name, seen.label
        self.result: list[int] | None = None
        self.rated_mah: int | None = None  # 0 if the settings do not say
        self.has_begun = False  # until then it only waits, and can turn into any program
        self.outcome: str | None = None
        self.reason: str | None = None
        self.report: dict[str, list[Any]] = {}
        self._was_empty = False

    @property
    def title(self) -> str | None:
        return self.name or (STORED if is_procedure(self.program) else self.program)

    def goes_on_in(self, seen: Seen) -> bool:
        if seen.program is None:
            return True
        last = self.last
        if not self.has_begun:
            return not self._was_empty
        is_renamed = seen.name and self.name and seen.name != self.name  # the stored procedure was replaced
        if seen.is_under_way and (seen.program != self.program or is_renamed):
            return False
        if seen.number is not None and seen.resets == last.resets:
            return seen.number == self.number or self._ending_stands_in(seen)
        if self._was_empty:
            return False
        has_finished = self.outcome in (FULL, DONE)
        if seen.resets == last.resets:
            return not (has_finished and seen.is_under_way)
        # A board that lost its power cannot tell whether the cell is the same one.
        return not has_finished and self._has_same_voltage(seen)

    def _has_same_voltage(self, seen: Seen) -> bool:
        then_mv, now_mv = self.last.highest_mv or 0, seen.highest_mv or 0
        return abs(now_mv - then_mv) <= _SAME_CELL * then_mv

    def _ending_stands_in(self, seen: Seen) -> bool:
        """A board may also count a new profile, or a start that a fault prevents. Nothing has run then."""
        last = self.last
        is_unchanged = seen.state in OVER and (seen.state, seen.reason) == (last.state, last.reason)
        is_same_cell = seen.shows_a_cell and not self._was_empty and self._has_same_voltage(seen)
        return is_unchanged and is_same_cell and (seen.state == FAULT or not seen.has_result)

    def see_empty(self, seen: Seen) -> None:
        self._was_empty |= not seen.is_booting

    def has_left(self, seen: Seen) -> bool:
        """Whether an empty holder is sure to mean the end, and not a pack whose protector has opened."""
        return self._was_empty and (seen.number is None or seen.number != self.number)

    def see(self, seen: Seen, rated_mah: int | None) -> None:
        """The settings may change for the next cell while this one is still in."""
        is_current = seen.is_under_way or not self.has_begun
        if is_current:
            self.program, self.profile = seen.program, seen.profile
        if not self.has_begun:
            self.name, self.label = seen.name, seen.label
        if rated_mah is not None and (is_current or self.rated_mah is None):
            self.rated_mah = rated_mah
        if not self.has_begun or seen.resets != self.last.resets:
            self.number = seen.number
        self.has_begun |= seen.state != IDLE
        self.last, self._was_empty = seen, False
        if seen.is_under_way:
            self.outcome = self.reason = None
        elif self.outcome not in (FULL, DONE) and self.has_begun:
            self._settle(seen)

    def take_report(self, report: Message) -> None:
        """A figure that the board has forgotten, as in a reset, stays."""
        figures = _own_figures(report, self.last.cells)
        self.report |= figures
        self.has_begun |= bool(figures)

    def take_result(self, seen: Seen) -> None:
        """From a status of this very run. What the board has forgotten stays."""
        if self.has_begun and seen.program == self.program:
            self.result = seen.result or self.result
            if not self.name:
                self.name, self.label = seen.name, seen.label

    def end(self) -> None:
        if self.has_begun and not self.outcome:
            self.outcome = CUT_SHORT

    def _settle(self, seen: Seen) -> None:
        if seen.state in OVER:
            self.outcome, self.reason = seen.state, seen.reason
        elif self.outcome != FAULT and seen.reason == STOPPED:
            self.outcome, self.reason = STOPPED, None
        elif self.outcome != FAULT and seen.reason == "program_interrupted":
            self.outcome, self.reason = CUT_SHORT, seen.reason
