"""Chooses the current in use: half in the cold, and for cells of unknown size, what they show that they can take.

Such cells first get a small test current. One that it hardly lifts is large, and gets the board's usual current at
once. For the rest, and to correct that first guess, the current is steered until the voltage climbs as it does at
about 0.7 C. That tells a small cell from a large one that is worn, which resistance cannot.
"""

from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes
from picocharge.channel.units import MINUTE_MS
from picocharge.chargers.allowance import LEAST_MA
from picocharge.chargers.curves import permille
from picocharge.chargers.lithium.limits import Limits
from picocharge.native import const

_COLD_BELOW_DC, _WARM_FROM_DC = 100, 110

_TEST_MA, _TEST_MS = 150, 500
_LARGE_CELL_LIFT_MV = const(10)  # by the test current. Cold doubles it
_FLAT_CELL_LIFT_MV = const(35)  # LiFePO4 has no climb to steer by, so it gets the current that lifts it this much

_SETTLE_MS = MINUTE_MS  # after a change of current, the climb is mostly polarisation
_AIM_PERMILLE = const(12)  # of the capacity in a minute
_SLOW_PERMILLE, _FAST_PERMILLE = 9, 25
_MOST_GROWTH = const(3)
_HEADROOM_MV = const(10)  # nearer to the charge voltage, the climb is held back


class CurrentChooser:
    def __init__(self) -> None:
        self._from_mv = [0] * MOST_CELLS
        self._route = NO_CELLS
        self._elapsed_ms = 0
        self._is_cold = False
        self.restart()

    def restart(self) -> None:
        self._suited_ma = 0  # none until the test is over

    def choose(self, pack: Pack, route: int, limits: Limits, elapsed_ms: int) -> int:
        """`route` has been charged for the last `elapsed_ms`."""
        if pack.coldest_dc is None or limits.as_chip:
            self._is_cold = False
        else:
            self._is_cold = pack.coldest_dc < (_WARM_FROM_DC if self._is_cold else _COLD_BELOW_DC)
        current_ma = limits.highest_ma
        if limits.judges_size:
            self._judge_size(pack, route, limits, elapsed_ms)
            if not self._suited_ma:
                return _TEST_MA
            current_ma = min(current_ma, self._suited_ma)
        return current_ma // 2 if self._is_cold else current_ma

    def _judge_size(self, pack: Pack, route: int, limits: Limits, elapsed_ms: int) -> None:
        self._elapsed_ms = self._elapsed_ms + elapsed_ms if route == self._route != NO_CELLS else 0
        self._route = route
        if route == NO_CELLS:
            self._mark(pack)
        elif not self._suited_ma:
            if self._elapsed_ms >= _TEST_MS:
                self._suit(self._from_lift_ma(pack, limits), limits)
        elif limits.flat or pack.highest_mv_in(route) > limits.charge_mv - _HEADROOM_MV:
            self._elapsed_ms = 0
        elif self._elapsed_ms <= _SETTLE_MS:
            self._mark(pack)
        elif self._elapsed_ms >= _SETTLE_MS + MINUTE_MS:
            self._steer(pack, limits)

    def _from_lift_ma(self, pack: Pack, limits: Limits) -> int:
        lift_mv = 1
        for cell in range(pack.cells):
            if includes(self._route, cell):
                lift_mv = max(lift_mv, pack.cell_mv[cell] - self._from_mv[cell])
        if limits.flat:
            return _TEST_MA * _FLAT_CELL_LIFT_MV // lift_mv
        return limits.highest_ma if lift_mv <= _LARGE_CELL_LIFT_MV * (2 if self._is_cold else 1) else _TEST_MA

    def _steer(self, pack: Pack, limits: Limits) -> None:
        curve = limits.curve
        climb = 1
        for cell in range(pack.cells):
            if includes(self._route, cell):
                climb = max(climb, permille(curve, pack.cell_mv[cell]) - permille(curve, self._from_mv[cell]))
        suited_ma = min(pack.current_ma * _AIM_PERMILLE // climb, self._suited_ma * _MOST_GROWTH)
        nearly_empty = pack.lowest_mv < curve[1]  # any cell is steep there
        if climb <= _SLOW_PERMILLE and self._suited_ma < min(suited_ma, limits.highest_ma):  # noqa: SIM114
            self._suit(suited_ma, limits)
        elif climb >= _FAST_PERMILLE and not nearly_empty:
            self._suit(suited_ma, limits)
        else:
            self._mark(pack)
            self._elapsed_ms = _SETTLE_MS

    def _suit(self, current_ma: int, limits: Limits) -> None:
        self._suited_ma = min(max(current_ma, LEAST_MA), limits.highest_ma)
        self._elapsed_ms = 0

    def _mark(self, pack: Pack) -> None:
        for cell in range(pack.cells):
            self._from_mv[cell] = pack.cell_mv[cell]
