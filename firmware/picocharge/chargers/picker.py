"""On a board for several chemistries, this is in charge while none is. It gives no current, and picks one."""

from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.states import FAULT, IDLE
from picocharge.modules import limits_of, rules_of, unload_rules
from picocharge.native import Table, const
from picocharge.safety.causes import bit

_UNKNOWN_CELL = bit("unknown_cell")
_PRESENT_MV = const(250)
_SAME_CELL_MV = const(50)
_STEADY_MV = const(30)
_STEADY_MS = const(400)


class Picker(Chemistry):
    """A profile names a chemistry. Under `auto`, the cell's steady voltage does.

    The heap has room for the rules of only one. When others are `wanted`, a chore must call `bring_in`.
    A fault that is left from another profile, or from before a power loss, stays here until the cell is removed.
    """

    def __init__(self, channel: Channel, names: tuple[str, ...]) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel = channel
        limits = [limits_of(name) for name in names]  # only these figures of them are kept
        self._kinds = [(name, tuple(own.PROFILES), own.RESTING_MV, own.MARK) for name, own in zip(names, limits)]
        self._profile = ""
        self._named: str | None = None
        self.wanted: str | None = None
        self._loaded: Chemistry = self

    def configure(self, values: Table) -> None:
        channel, self._values = self._channel, values
        self._charge_ma: int = values["charge_ma"] or channel.usual_ma
        if self._loaded is not self:
            self._loaded.configure(values)
        if values["profile"] != self._profile:
            self._profile = profile = values["profile"]
            self._named = None
            for name, profiles, _, _ in self._kinds:
                if profile in profiles:
                    self._named = name
            channel.run += 1
            channel.program = channel.next_program = values["program"]
            channel.hand_over(self)
            if self._named and channel.state != FAULT:
                self.bring_in(self._named)

    def take_over(self) -> None:
        self._found: str | None = None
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
            for name, _, resting_mv, _ in self._kinds:
                if resting_mv[0] <= cell_mv <= resting_mv[1]:
                    self._found = name
            self._is_unknown = self._is_unknown or not self._found
        return _UNKNOWN_CELL if self._is_unknown else 0

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        self._channel.notice(self._reading.highest_mv, _PRESENT_MV, _SAME_CELL_MV, elapsed_ms)

    def choose(self) -> None:
        """After each decision. A chemistry stays in charge until the cell is out and it has let go."""
        channel, presence = self._channel, self._channel.presence
        self.wanted = None
        if channel.chemistry is not self:
            if presence.vacant and channel.state == IDLE and not (channel.reason or self._named):
                channel.hand_over(self)
        elif presence.vacant and (channel.state == FAULT or self._is_unknown):
            channel.enter(IDLE, None)
            self.take_over()
        elif not self._found or channel.state != IDLE or self._is_unknown or presence.is_leaving():
            pass
        elif self._found == self._loaded.NAME:
            channel.hand_over(self._loaded)
        else:
            self.wanted = self._found

    def bring_in(self, name: str) -> None:
        """Put these rules in charge. It outlasts a tick, and the picker must be in charge."""
        unwanted, self.wanted = self._loaded.NAME, None
        if name != unwanted:
            self._loaded = self
            if unwanted:
                unload_rules(unwanted)
            self._loaded = rules_of(name)(self._channel)
            self._loaded.configure(self._values)
        self._channel.hand_over(self._loaded)

    def unused_limits(self) -> list[str]:
        return ["chargers.%s.limits" % kind[0] for kind in self._kinds if kind[0] != self._loaded.NAME]

    def restore(self, mark: int) -> None:
        """After a reset, the chemistry that left this mark carries on, unless a profile or a fault says otherwise."""
        for name, _, _, own_mark in self._kinds:
            if mark == own_mark and not self._named and self._channel.state != FAULT:
                self.bring_in(name)

    def charge_ma(self) -> int:
        return self._charge_ma
