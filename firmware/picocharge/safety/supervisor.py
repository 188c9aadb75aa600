"""Has the last word on power. It is told which causes stand, and acts on them as the fault table says."""

from picocharge.channel.states import FAULT, PAUSED
from picocharge.safety.causes import BLOCK, CAUSES, HOLD, LATCH, PAUSE, RECOVERY_MS

_MILDEST_FIRST = (PAUSE, BLOCK, HOLD, LATCH)


class Supervisor:
    def __init__(self) -> None:
        self.permits = True
        self.active = 0  # a bit per row that is in force
        self.state: str | None = None  # FAULT or PAUSED while a row is in force
        self.reason: str | None = None
        self.shown_row = -1
        self._causes = 0
        self._timing = 0  # rows on their way in or out
        self._timers_ms = [0] * len(CAUSES)
        self._until_removal = sum(1 << row for row, fault in enumerate(CAUSES) if fault[1] == HOLD)
        self._latching = sum(1 << row for row, fault in enumerate(CAUSES) if fault[1] == LATCH)

    def update(self, causes: int, elapsed_ms: int, vacant: bool) -> None:
        """`vacant` says that the cells have been removed."""
        kept = self._latching if vacant else self._latching | self._until_removal
        changing = (causes ^ self.active) & ~(self.active & kept)
        if changing or self._timing:
            self._run_timers(changing, elapsed_ms)
        self.permits = not (causes or self.active)
        self._causes = causes

    def only_awaits_removal(self) -> bool:
        return not self.active & (self._causes | ~self._until_removal)

    def impose(self, cause: int) -> None:
        """Put a cause in force at once."""
        self._set_active(self.active | cause)
        self.permits = False

    def withdraw(self, cause: int) -> None:
        self._set_active(self.active & ~cause)

    def _run_timers(self, changing: int, elapsed_ms: int) -> None:
        """A cause must last for its delay to come into force, and one that pauses must stay away for a while."""
        active = self.active
        for row in range(len(CAUSES)):
            flag = 1 << row
            if changing & flag:
                _, action, delay_ms = CAUSES[row]
                if active & flag:
                    delay_ms = RECOVERY_MS if action == PAUSE else 0
                self._timers_ms[row] = self._timers_ms[row] + elapsed_ms if self._timing & flag else 0
                if self._timers_ms[row] >= delay_ms:
                    active ^= flag
                    changing ^= flag
        self._timing = changing
        if active != self.active:
            self._set_active(active)

    def _set_active(self, active: int) -> None:
        """The oldest row of the strictest action is shown."""
        self.active = active
        shown = self.shown_row if self.shown_row >= 0 and active & 1 << self.shown_row else -1
        for row in range(len(CAUSES)):
            if active & 1 << row and (shown < 0 or _strictness(row) > _strictness(shown)):
                shown = row
        self.shown_row = shown
        if shown < 0:
            self.state = self.reason = None
        else:
            self.reason, action, _ = CAUSES[shown]
            self.state = PAUSED if action == PAUSE else FAULT


def _strictness(row: int) -> int:
    return _MILDEST_FIRST.index(CAUSES[row][1])
