"""A pack that drops out: pulses that reopen its own protector (LI-2), and which breaks count against it (SAFE-9)."""

from picocharge.channel.pack import Pack
from picocharge.chargers.lithium.limits import REMOVED_MV, Limits
from picocharge.native import const

FIRST_WAKE_MS = 500
_PERIOD_MS = const(990)  # both fall just short of a decision, whose time may be a millisecond out
_PULSE_MS = const(190)
_TAKEN_MA = const(4)
_PULSES_BEFORE_DEAD = const(30)
_DECISION_MS = const(100)  # after a longer wait, the pack need not have been away for all of it
_OPENING_MS = const(490)
_CALM_MS = const(2000)
_TROUBLED_MS = const(4000)
_STARVED_MS = const(15_000)


class Breaks:
    """SAFE-30: a contact that blinks does not count."""

    def __init__(self) -> None:
        self._open_ms = self._calm_ms = self._troubled_ms = self._starved_ms = 0
        self._counts = self._has_vanished = False

    def forget_trouble(self) -> None:
        self._troubled_ms = self._starved_ms = 0

    def begin(self, was_at_work: bool) -> None:
        """The current has been cut. A stopped pack may be taken out freely."""
        self._counts, self._has_vanished = was_at_work, False
        self._open_ms = self._calm_ms = 0

    def watch(self, is_missing: bool) -> None:
        self._has_vanished |= is_missing

    def follow(self, is_missing: bool, is_asked: bool, current_ma: int, elapsed_ms: int) -> None:
        is_flowing = is_asked and abs(current_ma) >= _TAKEN_MA
        self._open_ms = min(self._open_ms + (min(elapsed_ms, _DECISION_MS) if is_missing else 0), _OPENING_MS)
        self._calm_ms = min(self._calm_ms + elapsed_ms, _CALM_MS)
        self._starved_ms = 0 if is_flowing else min(self._starved_ms + (elapsed_ms if is_asked else 0), _STARVED_MS)
        is_troubled = self._troubled_ms and self._calm_ms < _CALM_MS
        self._troubled_ms = min(self._troubled_ms + elapsed_ms, _TROUBLED_MS) if is_troubled else 0

    def is_starved(self) -> bool:
        """The pack can be read, but for some time it has passed no current."""
        return self._starved_ms == _STARVED_MS

    def take_opening(self) -> bool:
        """True once, if the pack that is back was away for long enough to count."""
        counts, self._counts = self._counts, False
        return counts and self._open_ms == _OPENING_MS

    def keep_coming(self) -> bool:
        """The pack is still there. True if for some time it has gone out of range whenever current flowed."""
        self._counts = False
        self._troubled_ms = 0 if self._has_vanished else max(self._troubled_ms, 1)
        return self._troubled_ms == _TROUBLED_MS


class Waker:
    def __init__(self) -> None:
        self.restart(FIRST_WAKE_MS)

    def restart(self, wait_ms: int) -> None:
        self.pulsing = False
        self.dead = False  # something has been there for all those pulses, and never came up
        self.conducted = False  # one of them found a closed circuit
        self.has_found = self.has_missed = False  # a cell, in the last pulse
        self._taken = False
        self._due_ms = wait_ms
        self._pulses = 0

    def step(self, pack: Pack, limits: Limits, elapsed_ms: int) -> None:
        self._due_ms -= elapsed_ms
        if self.pulsing:
            self._taken = self._taken or pack.current_ma >= _TAKEN_MA
            self.pulsing = self._due_ms > _PERIOD_MS - _PULSE_MS and pack.highest_mv < limits.charge_mv
            self.has_found = self._taken and pack.lowest_mv >= limits.present_mv
            self.has_missed = not (self.has_found or self.pulsing)
        elif self._due_ms <= 0:
            self._pulses = self._pulses + 1 if self._taken or pack.highest_mv >= REMOVED_MV else 0
            self.conducted = self._taken or (self.conducted and self._pulses > 0)
            self.dead = self._pulses > _PULSES_BEFORE_DEAD
            self.pulsing = not self.dead
            self._taken = False
            self._due_ms = _PERIOD_MS
