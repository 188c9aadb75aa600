"""Decides when a NiMH fast charge is over, from one reading per rest window."""

from picocharge.chargers.nimh.peak import BLOCK_READINGS, FLAT_TOP, PeakDetector
from picocharge.native import const

READING_MS = 2200
TEMPERATURE_RISE = "temperature_rise"

_SPAN = const(6)  # blocks, 66 s
_SPAN_RISE_DC = const(53)  # between the sums of two blocks: 1 °C/min, less the rounding of the readings
_HISTORY = const(2 * _SPAN + 1)
_CONFIRM = const(3)
_COLD_DC = const(195)  # a cell that starts under this may be warming to the room
_WARMEST_ROOM_DC = const(350)
_SWAP_UV = const(80_000)
_SWAP_READINGS = const(3)
_RESTING_MS = const(6000)  # without charge for this long, the voltage has moved
_LOWER_STEPS = const(2)
_LONG_STEP_READINGS = const(130)  # after a disturbance, these are enough to settle and to find a fall


class _TemperatureRise:
    """NI-16. A sustained rise fills two spans in a row. A step fills one, or dies away in the second.

    A cold cell that warms to the room does so ever more slowly, so its rise counts only once it has sped up again.
    """

    def __init__(self) -> None:
        self._sums_dc = [0] * _HISTORY
        self._newest = 0
        self.reset()

    def reset(self) -> None:
        self._sum_dc = self._readings = self._blocks = self._rising = 0
        self._was_cold = False
        self._slowest_dc: int | None = None

    def feed(self, temperature_dc: int) -> bool:
        self._sum_dc += temperature_dc
        self._readings += 1
        self._was_cold = temperature_dc < (_WARMEST_ROOM_DC if self._was_cold else _COLD_DC)
        if self._readings == BLOCK_READINGS:
            self._newest = (self._newest + 1) % _HISTORY
            self._sums_dc[self._newest] = self._sum_dc
            self._blocks = min(self._blocks + 1, _HISTORY)
            self._rising = min(self._rising + 1, _CONFIRM) if self._blocks == _HISTORY and self._is_rising() else 0
            self._sum_dc = self._readings = 0
        return self._rising == _CONFIRM

    def _is_rising(self) -> bool:
        sums_dc, newest = self._sums_dc, self._newest
        later = sums_dc[newest] - sums_dc[newest - _SPAN]
        earlier = sums_dc[newest - _SPAN] - sums_dc[newest - 2 * _SPAN]
        both = earlier + later
        self._slowest_dc = both if self._slowest_dc is None else min(self._slowest_dc, both)
        if self._was_cold and both < self._slowest_dc + _SPAN_RISE_DC:
            return False
        return min(earlier, later) >= _SPAN_RISE_DC and 2 * later >= earlier


class EndOfCharge:
    """The chip's rule, or with `adaptive` the one that follows the noise and the temperature."""

    def __init__(self, adaptive: bool, drop_uv: int = 0) -> None:
        self._adaptive = adaptive
        self._peak = PeakDetector(adaptive, drop_uv)
        self._rise = _TemperatureRise()

    def reset(self) -> None:
        """A fast charge starts."""
        self._peak.reset()
        self._rise.reset()

    def disturb(self) -> None:
        """The current changed or the charge was paused, so the voltage may step."""
        self._peak.disturb()

    def seems_full(self) -> bool:
        return self._peak.seems_full()

    def feed(self, cell_uv: int, temperature_dc: int | None) -> str | None:
        """Take one reading, and return the reason to stop if there is one."""
        if temperature_dc is None or not self._adaptive:
            self._rise.reset()
        elif self._rise.feed(temperature_dc):
            return TEMPERATURE_RISE
        return self._peak.feed(cell_uv)


class ChargeCurve:
    """NI-8: passes a fast charge's readings to its `end`, and tells it of whatever makes the voltage step.

    PROC-4: once it `spans_steps`, it goes on from one step of a procedure to the next.
    """

    def __init__(self, end: EndOfCharge) -> None:
        self.end = end
        self.restart()

    def restart(self) -> None:
        self.end.reset()
        self.spans_steps = False
        self.level_uv = self.steady_ma = self._uncharged_ms = self._low_readings = self._steady_readings = 0
        self._held_uv = self._last_uv = self._best_uv = self._lower_steps = 0

    def carry_over(self) -> None:
        self.spans_steps, self.level_uv = True, 0

    def _disturb(self) -> None:
        """Short steps would leave the rule no time to settle. It then follows the last reading of each."""
        if self._steady_readings == _LONG_STEP_READINGS or not self.spans_steps:
            self.end.disturb()
            self._held_uv = 0
            self._lower_steps = 0 if self._last_uv > self._best_uv or not self.spans_steps else self._lower_steps + 1
            self._best_uv = max(self._best_uv, self._last_uv)
        else:
            self._held_uv = self._last_uv
        self._steady_readings = 0

    def use_current(self, current_ma: int) -> None:
        if self.steady_ma and current_ma != self.steady_ma:
            self._disturb()
        self.steady_ma = current_ma

    def goes_without(self, elapsed_ms: int) -> None:
        self._uncharged_ms = min(self._uncharged_ms + elapsed_ms, _RESTING_MS)

    def feed(self, cell_uv: int, temperature_dc: int | None) -> str | None:
        """After a period at the steady current. It returns the reason to stop, if there is one."""
        if self._uncharged_ms == _RESTING_MS:
            self._disturb()
        self._uncharged_ms, self._steady_readings = 0, min(self._steady_readings + 1, _LONG_STEP_READINGS)
        if self._held_uv and self._steady_readings == _LONG_STEP_READINGS:
            self.end.disturb()
            self._held_uv = 0
        self._last_uv = cell_uv
        if self._lower_steps >= _LOWER_STEPS and self.end.seems_full():  # long steps that no longer end higher
            return FLAT_TOP
        # No peak falls this fast. Another cell has gone in unseen, so its curve starts afresh; the timers do not.
        self._low_readings = self._low_readings + 1 if cell_uv < self.level_uv - _SWAP_UV else 0
        if self._low_readings >= _SWAP_READINGS:
            self.end.reset()
            self._low_readings = 0
        if not self._low_readings:
            self.level_uv = cell_uv
        return self.end.feed(self._held_uv or cell_uv, temperature_dc)
