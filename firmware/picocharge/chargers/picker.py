"""On a board for several chemistries, this is in charge while none is. It gives no current, and picks one."""

from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.states import FAULT, IDLE
from picocharge.native import Table
from picocharge.safety.causes import bit

_UNKNOWN_CELL = bit("unknown_cell")
_PRESENT_MV, _SAME_CELL_MV = 250, 50
_STEADY_MV, _STEADY_MS = 30, 400


class Picker(Chemistry):
    """A profile names a chemistry. Under `auto`, the cell's steady voltage does.

    A fault that is left from another profile, or from before a power loss, stays here until the cell is removed.
    """

    def __init__(self, channel: Channel, chemistries: list[Chemistry]) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel, self._chemistries = channel, chemistries
        self._profile = ""
        self._named: Chemistry | None = None

    def configure(self, values: Table) -> None:
        channel = self._channel
        self._charge_ma: int = values["charge_ma"] or channel.usual_ma
        if values["profile"] != self._profile:
            self._profile = profile = values["profile"]
            self._named = None
            for chemistry in self._chemistries:
                if profile in chemistry.PROFILES:
                    self._named = chemistry
            channel.run += 1
            channel.program = channel.next_program = values["program"]
            channel.hand_over(self._named if self._named and channel.state != FAULT else self)

    def take_over(self) -> None:
        self._found: Chemistry | None = None
        self._is_unknown = False
        self._steady_ms = self._steady_mv = 0

    def guard(self, elapsed_ms: int) -> int:
        cell_mv = self._reading.highest_mv
        if abs(cell_mv - self._steady_mv) <= _STEADY_MV:
            self._steady_ms = min(self._steady_ms + elapsed_ms, _STEADY_MS)
        else:
            self._steady_ms, self._steady_mv = 0, cell_mv
        self._found = self._named
        if self._steady_ms == _STEADY_MS and cell_mv >= _PRESENT_MV and not self._named:
            for chemistry in self._chemistries:
                if chemistry.RESTING_MV[0] <= cell_mv <= chemistry.RESTING_MV[1]:
                    self._found = chemistry
            self._is_unknown = self._is_unknown or not self._found
        return _UNKNOWN_CELL if self._is_unknown else 0

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        self._channel.notice(self._reading.highest_mv, _PRESENT_MV, _SAME_CELL_MV, elapsed_ms)

    def choose(self) -> None:
        """After each decision. A chemistry stays in charge until the cell is out and it has let go."""
        channel = self._channel
        if channel.chemistry is not self:
            if channel.presence.vacant and channel.state == IDLE and not (channel.reason or self._named):
                channel.hand_over(self)
        elif channel.presence.vacant and (channel.state == FAULT or self._is_unknown):
            channel.enter(IDLE, None)
            self.take_over()
        elif self._found and channel.state == IDLE and not (self._is_unknown or channel.presence.is_leaving()):
            channel.hand_over(self._found)

    def restore(self, mark: int) -> None:
        """After a reset, the chemistry that left this mark carries on, unless a profile or a fault says otherwise."""
        for chemistry in self._chemistries:
            if mark == chemistry.MARK and not self._named and self._channel.state != FAULT:
                self._channel.hand_over(chemistry)

    def charge_ma(self) -> int:
        return self._charge_ma
