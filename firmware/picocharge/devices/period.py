"""One pulse or period of current as it passes, on any stage: what has flowed, and how it ends."""

from picocharge.channel.demand import STEADY, Demand
from picocharge.channel.reading import COLLAPSED, CUT_SHORT, MET, OPEN, PASSING
from picocharge.drivers.analog import FLOWING_MA
from picocharge.native import const

TICK_SLACK_MS = 5  # a tick can come a little early
_SETTLED_MS = const(80)  # its current is steady by then
_STEADY_MS = const(800)  # a period that is cut shorter than this leaves the voltage unsettled
_STARVED_MS = const(25)
_LAST_MS = const(100)
_STRIKE = const(4)  # tries come over 0.2 s apart, so twelve outlast a contact that opens for 2 s
_STRUCK_OUT = const(12)


class Period:
    """Call `follow` in each tick after `begin`, while its `ending` is PASSING."""

    def __init__(self) -> None:
        self._strikes = 0
        self.begin(Demand())

    def begin(self, demand: Demand) -> None:
        self.demand = demand
        self.ending = PASSING
        self.phase_ms = self.ma_ms = self._starved_ms = self._lift_uv = self._lift_ma = 0

    def follow(self, current_ma: int, is_starved: bool, has_sagged: bool, allowed: bool, elapsed_ms: int) -> None:
        self.phase_ms += elapsed_ms
        self.ma_ms += current_ma * elapsed_ms
        self._starved_ms = self._starved_ms + elapsed_ms if is_starved else 0
        if self._starved_ms >= _STARVED_MS:
            self.ending = OPEN
        elif has_sagged:
            self.ending = COLLAPSED if current_ma < -FLOWING_MA else OPEN if self.demand.current_ma < 0 else CUT_SHORT
        elif not allowed:
            self.ending = CUT_SHORT
        elif self.phase_ms >= self.demand.duration_ms - TICK_SLACK_MS:
            self.ending = MET

    def is_settled(self) -> bool:
        return self.phase_ms > _SETTLED_MS and not self._starved_ms

    def measure(self, lift_uv: int, current_ma: int) -> None:
        """The current has lifted the cell this far above its reading at rest. Only the end of a pulse counts."""
        if self.is_settled() and current_ma >= FLOWING_MA and self.phase_ms > self.demand.duration_ms - _LAST_MS:
            self._lift_uv += lift_uv
            self._lift_ma += current_ma

    def resistance_mohm(self) -> int | None:
        return (self._lift_uv + self._lift_ma // 2) // self._lift_ma if self.ending == MET and self._lift_ma else None

    def steady_ma(self) -> int:
        """The current, if the reading that follows is a point on the curve of a fast charge."""
        has_lasted = self.ending == MET or (self.ending == CUT_SHORT and self.phase_ms >= _STEADY_MS)
        return max(self.demand.current_ma, 0) if has_lasted and self.demand.purpose == STEADY else 0

    def strike(self, has_given_way: bool) -> None:
        """The period found a cell, and no current. If the voltage gave way, it may only be a contact (SAFE-30)."""
        self._strikes += 1 if has_given_way else _STRIKE

    def forgive(self) -> None:
        self._strikes = 0

    def is_in_doubt(self) -> bool:
        return self._strikes != 0

    def has_struck_out(self) -> bool:
        """SAFE-17: true once, after several strikes in a row."""
        if self._strikes < _STRUCK_OUT:
            return False
        self._strikes = 0
        return True
