"""LI-2: wake-up pulses, which reopen a pack whose own protector has tripped."""

from picocharge.channel.pack import Pack
from picocharge.chargers.lithium.limits import REMOVED_MV, Limits
from picocharge.native import const

FIRST_WAKE_MS = 500
_PERIOD_MS = const(990)  # both fall just short of a decision, whose time may be a millisecond out
_PULSE_MS = const(190)
_TAKEN_MA = const(4)
_PULSES_BEFORE_DEAD = const(30)


class Waker:
    def __init__(self) -> None:
        self.restart(FIRST_WAKE_MS)

    def restart(self, wait_ms: int) -> None:
        self.pulsing = False
        self.dead = False  # something has been there for all those pulses, and never came up
        self.conducted = False  # one of them found a closed circuit
        self._taken = False
        self._due_ms = wait_ms
        self._pulses = 0

    def step(self, pack: Pack, limits: Limits, elapsed_ms: int) -> None:
        self._due_ms -= elapsed_ms
        if self.pulsing:
            self._taken = self._taken or pack.current_ma >= _TAKEN_MA
            self.pulsing = self._due_ms > _PERIOD_MS - _PULSE_MS and pack.highest_mv < limits.charge_mv
        elif self._due_ms <= 0:
            self._pulses = self._pulses + 1 if self._taken or pack.highest_mv >= REMOVED_MV else 0
            self.conducted = self._taken or (self.conducted and self._pulses > 0)
            self.dead = self._pulses > _PULSES_BEFORE_DEAD
            self.pulsing = not self.dead
            self._taken = False
            self._due_ms = _PERIOD_MS
