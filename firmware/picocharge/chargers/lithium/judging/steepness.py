"""SAFE-26: tells LiFePO4 from lithium-ion, by how much charge one cell takes for each mV that it climbs.

LiFePO4 is flat, and then climbs at once. A cell that goes in full shows no flat part. It is then as steep as a very
small lithium-ion cell, but that would sag far more. docs/internals/wrong-cells.md has the reasoning.
"""

from picocharge.channel.charge_count import ChargeCount
from picocharge.native import const

CEILING_MV = 3875  # until a cell is cleared. LiFePO4 is harmed above 3900
# So near the ceiling, each try would leave LiFePO4 a little higher than the last. It is judged on a small discharge.
_DOWNWARDS_FROM_MV = const(3835)
_DOWNWARDS_BELOW_MV = const(3895)

_STEP_MV = const(40)
_FINE_STEP_MV = const(10)
_SURE_MV = const(5)
_NOISE_MV = const(2)
_NOISE_MA = const(5)
_KNEE_MV = const(3670)  # an empty lithium-polymer cell is steep up to here
_FLAT_BELOW_MV = const(3800)
_JUDGED_BELOW_MV = const(4000)

_STEEPER = const(8)  # times its flattest step
_STEEP_UAH_PER_MV = const(125)  # LiFePO4 of 7.5 Ah, or lithium-ion of 160 mAh
_TELLING_UAH = const(750)  # would move any such cell clear of the noise
_MAH_PER_UAH_PER_MV = const(4)  # 1% of the capacity for a step
# How long a current takes to raise a cell as far as it polarises it. Full LiFePO4 needs 0.6 s, and lithium-ion 20.
_STEEP_MS = const(1800)
_UNHURRIED_MS = const(5000)
_QUICK_MS = const(12_000)
_SAG_PERCENT = const(35)  # the sag is this much of the polarisation
_LEAST_MOHM = const(2)

_SETTLE_MS = const(350)
_SETTLED_MS = const(1500)
_LONGEST_STEP_MS = const(10_000)
_MOST_UAH = const(1_000_000)  # keep every product a small integer
_MOST_UAH_PER_MV = const(10_000)
_MOST_MOHM = const(2000)


def _climb_ms(uah_per_mv: int, sag_mv: int, current_ma: int) -> int:
    mohm = min(max(sag_mv, 0) * 100_000 // (_SAG_PERCENT * current_ma), _MOST_MOHM) + _LEAST_MOHM
    return min(uah_per_mv, _MOST_UAH_PER_MV) * mohm * 36 // 10


class Steepness:
    """A step runs from one voltage without current, the mark, to the next. Currents are given without their sign."""

    def __init__(self) -> None:
        self._step = ChargeCount()
        self.has_ceiling = self.must_go_down = False
        self._mark_mv = self._most_ma = 0
        self.restart()

    def restart(self) -> None:
        self._flattest = self._steep_steps = self._lift_mohm = self._last_ma = 0
        self._steady_ms = self._step_ms = self._wait_ms = 0
        self._last_way = 1
        self.is_cleared = False
        self._mark(0)

    def is_suspect(self) -> bool:
        """It has made two steep steps, and must rest."""
        return self._steep_steps >= 2

    def is_refused(self) -> bool:
        return self.is_suspect() and self._wait_ms <= 0

    def rests(self, cell_mv: int, elapsed_ms: int) -> None:
        """A cell that is still relaxing moves at rest too, so a suspect rests for twice the time of its last step."""
        self._steady_ms = 0
        if self.is_suspect():
            self._wait_ms = max(self._wait_ms - elapsed_ms, 0)
            self._steep_steps = 0 if self._last_way * (cell_mv - self._mark_mv) >= _NOISE_MV else self._steep_steps
        elif cell_mv < self._mark_mv - _NOISE_MV or not self._step.uah:
            self._mark(cell_mv)

    def forget_lift(self) -> None:
        """The current has changed."""
        self._lift_mohm = self._steady_ms = 0

    def takes(self, cell_mv: int, current_ma: int, elapsed_ms: int) -> bool:
        """True if it is time for a look. A voltage under current says only that, since a contact may have moved."""
        if self.is_cleared or self._mark_mv >= _JUDGED_BELOW_MV:
            return cell_mv < _KNEE_MV  # it must be another cell
        self._step.add(current_ma * elapsed_ms if self._step.uah < _MOST_UAH else 0)
        self._most_ma = max(self._most_ma, current_ma)
        self._step_ms = min(self._step_ms + elapsed_ms, _LONGEST_STEP_MS)
        is_rising, self._last_ma = current_ma > self._last_ma + self._last_ma // 8 + _NOISE_MA, current_ma
        self._steady_ms = 0 if is_rising else min(self._steady_ms + elapsed_ms, _SETTLED_MS)
        if self._steady_ms < _SETTLE_MS:
            return False
        if not self._lift_mohm:
            self._note_lift(self._moved_mv(cell_mv), current_ma)
        climb_mv = self._moved_mv(cell_mv) - self._lift_mohm * current_ma // 1000
        step_mv = _FINE_STEP_MV if self._steep_steps or self._mark_mv >= _KNEE_MV - _STEP_MV else _STEP_MV
        if climb_mv >= step_mv or (climb_mv <= -step_mv and self._steady_ms == _SETTLED_MS):
            return True
        is_held = self.has_ceiling and cell_mv >= CEILING_MV - _NOISE_MV and self._mark_mv >= _KNEE_MV
        return (is_held or self.must_go_down or self._steep_steps > 0) and self._step.uah >= _TELLING_UAH

    def judge(self, cell_mv: int, lift_mv: int, sag_mv: int | None, current_ma: int, capacity_mah: int) -> None:
        """A look has found these. With no sag, only a flat part can show what the cell is."""
        self._note_lift(lift_mv, current_ma)
        self._steady_ms = 0
        climb_mv = self._moved_mv(cell_mv)
        if self.is_cleared or climb_mv < -_NOISE_MV or cell_mv >= _JUDGED_BELOW_MV:
            self._steep_steps = 0
        elif climb_mv >= _SURE_MV or self._step.uah >= _TELLING_UAH:
            self._weigh_step(climb_mv, sag_mv, current_ma, capacity_mah)
        else:
            return
        self._mark(cell_mv)

    def _weigh_step(self, climb_mv: int, sag_mv: int | None, current_ma: int, capacity_mah: int) -> None:
        """On the way up, a step that is neither clearly steep nor clearly gentle changes nothing.

        On the way down there must be a verdict, so the sag's rounding is taken on the safe side.
        """
        is_down = self.must_go_down
        is_past_knee = self._mark_mv >= _KNEE_MV and sag_mv is not None
        uah_per_mv, sag_mv = self._step.uah // max(climb_mv, _NOISE_MV), sag_mv or 0
        most_ma = max(self._most_ma, current_ma)  # if a contact has just opened, the sag is that of the earlier current
        climb_ms = _climb_ms(uah_per_mv, sag_mv - 1, most_ma) if is_down else _climb_ms(uah_per_mv, sag_mv, current_ma)
        has_left_flat = uah_per_mv * _STEEPER < self._flattest and climb_ms < _QUICK_MS and not is_down
        is_too_steep = uah_per_mv < max(capacity_mah // _MAH_PER_UAH_PER_MV, _STEEP_UAH_PER_MV) and climb_ms < _STEEP_MS
        is_unhurried = _climb_ms(uah_per_mv, sag_mv - _NOISE_MV, most_ma) >= _UNHURRIED_MS
        if climb_mv >= _SURE_MV and (has_left_flat or (is_past_knee and is_too_steep)):
            self._steep_steps += 1
            self._wait_ms, self._last_way = 2 * self._step_ms, -1 if is_down else 1
        elif is_down or is_unhurried or uah_per_mv >= 2 * _STEEP_UAH_PER_MV:
            self._steep_steps = 0
            self.is_cleared = is_past_knee
        if self._mark_mv < _FLAT_BELOW_MV:
            self._flattest = max(self._flattest, self._step.uah // max(climb_mv, _STEP_MV // 2))

    def _moved_mv(self, cell_mv: int) -> int:
        """From the mark, the way that the current takes it."""
        return self._mark_mv - cell_mv if self.must_go_down else cell_mv - self._mark_mv

    def _note_lift(self, lift_mv: int, current_ma: int) -> None:
        self._lift_mohm = min(max(lift_mv * 1000 // max(current_ma, 1), 1), _MOST_MOHM)

    def _mark(self, cell_mv: int) -> None:
        self.is_cleared = self.is_cleared and cell_mv >= _KNEE_MV
        self._mark_mv, self._step_ms, self._most_ma = cell_mv, 0, 0
        self.has_ceiling = not self.is_cleared and cell_mv < _DOWNWARDS_BELOW_MV
        self.must_go_down = self.has_ceiling and cell_mv >= _DOWNWARDS_FROM_MV
        self._step.reset()
