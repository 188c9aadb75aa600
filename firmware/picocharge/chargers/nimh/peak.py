"""Finds the top of a NiMH charge curve in noisy readings. docs/internals/end-of-charge.md explains the rule.

Readings are averaged in blocks, and every time here is a count of blocks (11 s each).
"""

from picocharge.native import const

DELTA_V = "delta_v"
FLAT_TOP = "flat_top"
BLOCK_READINGS = 5

_HIGHEST_UV = const(4_000_000)  # keeps every product a small integer
_GLITCH_UV = const(25_000)
_GLITCH_READINGS = const(40)
_SMOOTHING = const(8)
_TRAILING = const(96)
_HISTORY = const(48)
_MOST_NOISE_UV = const(8000)
_NOISE_MEMORY = const(512)

_EMPTY_BELOW_UV = const(1_300_000)
_SETTLE = const(5)  # fills the median
_HOLD_OFF = const(16)
_DIP_LIMIT = const(33)
_EMPTY_HOLD_OFF = const(28)
_EMPTY_DIP_LIMIT = const(164)

_IGNORE_BELOW_UV = const(1_390_000)
_DROP_UV = const(5000)
_CHIP_CONFIRM = const(4)
_NEAR_FULL_UV = const(1_490_000)
_STEEP_CLIMB_UV = const(35_000)
_DROP_AFTER_CLIMB_UV = const(750)
_QUIET_UV = const(500)  # readings this clean need no more smoothing to find their top
_NOISE_PERCENT = const(150)
_CONFIRM = const(2)
_ROUND_TOP = const(6)

_FINAL_RISE_UV = const(40_000)
_FINAL_CLIMB_UV = const(12_000)
_TOP_UV = const(2000)
_TOP = const(30)
_NOISE_UV_PER_BLOCK = const(2000)
_FLAT_ABOVE_UV = const(1_420_000)
_FLAT_UV = const(2000)
_FLAT = const(137)
_CHIP_FLAT_UV = const(5000)
_CHIP_FLAT = const(164)
_FULL_UV = const(1_445_000)


class _Curve:
    """The readings at three speeds, and their noise: how far they have fallen and come back."""

    def __init__(self) -> None:
        self._history = [0] * _HISTORY
        self._newest = 0
        self.reset(0)

    def reset(self, start_uv: int) -> None:
        self.level_uv = start_uv  # the median of five blocks
        self.smooth_uv = start_uv  # follows it by 90 s
        self.trail_uv = start_uv  # follows it by 18 min
        self.noise_uv = 0
        self._a = self._b = self._c = self._d = self._high_uv = start_uv  # the last four blocks, oldest first
        self._dip_uv = 0

    def add(self, block_uv: int) -> None:
        low = max(min(self._a, self._b), min(self._c, self._d))
        high = min(max(self._a, self._b), max(self._c, self._d))
        self.level_uv = max(min(low, high), min(max(low, high), block_uv))
        self._a, self._b = self._b, self._c
        self._c, self._d = self._d, block_uv
        self.smooth_uv += (self.level_uv - self.smooth_uv) // _SMOOTHING
        self.trail_uv += (self.level_uv - self.trail_uv) // _TRAILING
        self._newest = (self._newest + 1) % _HISTORY
        self._history[self._newest] = self.smooth_uv
        self.noise_uv -= self.noise_uv // _NOISE_MEMORY
        if block_uv >= self._high_uv:
            self.noise_uv = max(self.noise_uv, min(self._dip_uv, _MOST_NOISE_UV))
            self.forget_dip()
        self._dip_uv = max(self._dip_uv, self._high_uv - block_uv)

    def rise_uv(self, blocks: int) -> int:
        return self.smooth_uv - self._history[(self._newest - blocks) % _HISTORY]

    def forget_dip(self) -> None:
        self._high_uv = self._d
        self._dip_uv = 0


class PeakDetector:
    """Fixed thresholds, or with `adaptive` ones that follow the noise and the shape of the curve."""

    def __init__(self, adaptive: bool, drop_uv: int = 0) -> None:
        self._adaptive = adaptive and not drop_uv
        self._drop_uv = drop_uv or _DROP_UV
        self._curve = _Curve()
        self.reset()

    def reset(self) -> None:
        self._started = self._final_rise = False
        self._peak_uv = self._mark_uv = self._plateau_uv = self._plateau_climb_uv = 0
        self._since_peak = self._fallen = self._flat = 0
        self._hold_off = self._dip_limit = 0
        self._last_uv = self._glitches = 0
        self.disturb()

    def disturb(self) -> None:
        """Take the next level as new, and wait for any fall towards it to end."""
        self._sum_uv = self._readings = self._undisturbed = 0
        self._stepped = self._started
        self._settling = _SETTLE
        self._hold_off = max(self._hold_off, 1)
        self._dip_limit = max(self._dip_limit, _DIP_LIMIT)

    def feed(self, cell_uv: int) -> str | None:
        cell_uv = min(max(cell_uv, 0), _HIGHEST_UV)
        if not self._started:
            self._start(cell_uv)
        # A jump is replaced by the reading before it, until it has lasted long enough to be real.
        jumped = abs(cell_uv - self._last_uv) > _GLITCH_UV and not self._hold_off
        self._glitches = min(self._glitches + 1, _GLITCH_READINGS) if jumped else 0
        if not 0 < self._glitches < _GLITCH_READINGS:
            self._last_uv = cell_uv
        self._sum_uv += self._last_uv
        self._readings += 1
        if self._readings < BLOCK_READINGS:
            return None
        self._curve.add(self._sum_uv // BLOCK_READINGS)
        self._sum_uv = self._readings = 0
        if self._hold_off:
            self._hold()
            return None
        return DELTA_V if self._has_fallen() else FLAT_TOP if self._has_crested() or self._is_flat() else None

    def seems_full(self) -> bool:
        """There has been no end yet, but the cell is high, has made its final rise, or has stopped rising."""
        return self._last_uv >= _FULL_UV or self._final_rise or self._flat >= _FLAT

    def _start(self, cell_uv: int) -> None:
        self._started = True
        empty = cell_uv < _EMPTY_BELOW_UV
        self._hold_off = (_EMPTY_HOLD_OFF if empty else _HOLD_OFF) - _SETTLE
        self._dip_limit = _EMPTY_DIP_LIMIT if empty else _DIP_LIMIT
        self._curve.reset(cell_uv)

    def _hold(self) -> None:
        """Follow the voltage without judging it. The last block of the hold-off lasts as long as a dip does."""
        curve = self._curve
        falling = curve.level_uv < max(curve.smooth_uv, self._peak_uv)
        self._dip_limit -= 1
        if self._settling:
            self._settling -= 1
            if self._stepped:
                curve.trail_uv += curve.level_uv - curve.smooth_uv  # a step is no climb
            curve.smooth_uv = curve.level_uv
            curve.forget_dip()
        elif self._hold_off > 1 or not falling or self._dip_limit <= 0:
            self._hold_off -= 1
        if falling and self._hold_off <= 1:
            curve.forget_dip()  # a false dip is no noise
        self._dip_limit = max(self._dip_limit, 0) if self._hold_off else 0
        self._peak_uv = curve.level_uv
        self._mark_uv = min(curve.smooth_uv, curve.level_uv)
        self._since_peak = self._fallen = self._flat = 0

    def _has_fallen(self) -> bool:
        curve = self._curve
        near_full = self._final_rise or self._peak_uv >= _NEAR_FULL_UV
        steep = self._adaptive and near_full and curve.smooth_uv - curve.trail_uv > _STEEP_CLIMB_UV
        top_uv = curve.level_uv if steep or curve.noise_uv < _QUIET_UV else min(curve.smooth_uv, curve.level_uv)
        self._since_peak = 0 if top_uv > self._peak_uv else min(self._since_peak + 1, _ROUND_TOP)
        self._peak_uv = max(self._peak_uv, top_uv)
        margin_uv = curve.noise_uv * _NOISE_PERCENT // 100 if self._adaptive else 0
        needed_uv = (_DROP_AFTER_CLIMB_UV if steep else self._drop_uv) + margin_uv
        fallen = self._peak_uv - curve.level_uv >= needed_uv and self._peak_uv >= _IGNORE_BELOW_UV
        self._fallen = min(self._fallen + 1, _CHIP_CONFIRM) if fallen else 0
        return self._fallen >= (_CONFIRM if self._adaptive else _CHIP_CONFIRM) and self._since_peak >= _ROUND_TOP

    def _has_crested(self) -> bool:
        """The plateau is where the curve climbed least. The final rise goes well above it, twice as fast."""
        if not self._adaptive:
            return False
        curve = self._curve
        climb_uv = curve.smooth_uv - curve.trail_uv
        self._undisturbed = min(self._undisturbed + 1, _TRAILING)
        if self._undisturbed < _TRAILING or climb_uv < self._plateau_climb_uv:
            self._plateau_uv, self._plateau_climb_uv = curve.smooth_uv, climb_uv
        elif not self._final_rise and curve.smooth_uv > self._plateau_uv + _FINAL_RISE_UV:
            self._final_rise = climb_uv > max(2 * self._plateau_climb_uv, _FINAL_CLIMB_UV)
        span = _TOP + curve.noise_uv // _NOISE_UV_PER_BLOCK
        if not self._final_rise or self._undisturbed < span or curve.smooth_uv < _IGNORE_BELOW_UV:
            return False
        return curve.rise_uv(span) < _TOP_UV

    def _is_flat(self) -> bool:
        smooth_uv = self._curve.smooth_uv
        low_uv = min(smooth_uv, self._curve.level_uv)  # after a false dip the smooth voltage is still far too high
        self._flat = min(self._flat + 1, _CHIP_FLAT)
        if low_uv > self._mark_uv + (_FLAT_UV if self._adaptive else _CHIP_FLAT_UV) or smooth_uv < _IGNORE_BELOW_UV:
            self._mark_uv = low_uv
            self._flat = 0
        return smooth_uv >= _FLAT_ABOVE_UV and self._flat >= (_FLAT if self._adaptive else _CHIP_FLAT)
