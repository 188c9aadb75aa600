"""Chooses the current in use: half in the cold, and no more than the cells show that they can take.

They first get a small test current. If it hardly lifts them they are large, and get the whole current at once. For the
rest, and to correct that guess, each minute's climb tells their size. Resistance cannot, since a contact adds to it.
"""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes
from picocharge.channel.units import MINUTE_MS
from picocharge.chargers.curves import permille
from picocharge.chargers.lithium.judging.look import Look
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.sizing import ANY_MAH, Sizing
from picocharge.native import const

_COLD_BELOW_DC = const(100)
_WARM_FROM_DC = const(110)

_TEST_MA = const(150)
_LEAST_TEST_MA = const(60)
_TEST_MS = const(500)
_QUICK_TEST_MS = const(180)  # takes less from a pulse
_RESTED_MS = const(150)
_LONG_REST_MS = const(3000)
_LARGE_CELL_LIFT_MV = const(10)  # by the test current. Cold doubles it
_PLAUSIBLE_LIFT_MV_MAH = const(28_000)  # twice an ordinary cell's
_FLAT_CELL_LIFT_MV = const(35)  # LiFePO4 starts on the current that lifts it this much

_SAG_UV_PER_C = const(16_000)
_FLAT_SAG_UV_PER_C = const(3700)
_SAG_ERROR_UV = const(500)
_ROUNDING_UV = const(1000)  # two readings can differ by this much with next to no sag
_SHARPER_SAG = _SAG_UV_PER_C // _FLAT_SAG_UV_PER_C
_SLOW_PERMILLE = const(9)  # of the capacity in a minute
_FAST_PERMILLE = const(25)
_AIM_PERCENT = const(72)  # of the size that an unknown cell shows, as a current
_FLAT_BELOW_MV = const(3430)  # where LiFePO4 hardly climbs, and would seem large
_HEADROOM_MV = const(10)  # nearer to the charge voltage, the climb is held back


class CurrentChooser:
    def __init__(self) -> None:
        self.sizing = Sizing()
        self._from_mv = [0] * MOST_CELLS
        self._taken = ChargeCount()
        self._route = NO_CELLS
        self._rest_ms = self._minutes = 0
        self._is_cold = self._has_rested = False
        self._begin_minutes()

    def choose(self, pack: Pack, limits: Limits) -> None:
        """Put the current in use."""
        sizing = self.sizing
        if pack.coldest_dc is None or limits.as_chip:
            self._is_cold = False
        else:
            self._is_cold = pack.coldest_dc < (_WARM_FROM_DC if self._is_cold else _COLD_BELOW_DC)
        share = 2 if self._is_cold else 1
        is_small = sizing.suited_ma and (sizing.doubt or sizing.judges_size)
        limits.use_current((sizing.suited_ma if is_small else sizing.highest_ma) // share)
        suited_ma = sizing.suited_ma // share or min(_TEST_MA, sizing.highest_ma)
        if suited_ma != limits.charge_ma and not limits.as_chip:
            limits.hold_back(suited_ma)

    def rests(self, pack: Pack, elapsed_ms: int) -> None:
        self._rest_ms = min(self._rest_ms + elapsed_ms, _LONG_REST_MS)
        if self._rest_ms == _LONG_REST_MS or not self.sizing.suited_ma:
            self._begin_minutes()
            self._mark(pack)
            self._has_rested = self._rest_ms >= _RESTED_MS

    def takes(self, pack: Pack, route: int, limits: Limits, elapsed_ms: int) -> bool:
        """`route` has been charged for the last `elapsed_ms`. True if it is time for a look."""
        sizing = self.sizing
        if sizing.is_sure or limits.as_chip:
            return False
        is_at_top = pack.highest_mv_in(route) > limits.charge_mv - _HEADROOM_MV
        if route != self._route or (is_at_top and sizing.suited_ma):
            self._begin_minutes()
        self._route, self._rest_ms = route, 0
        self._elapsed_ms += elapsed_ms
        self._taken.add(pack.current_ma * elapsed_ms)
        if not (sizing.suited_ma or is_at_top) and pack.current_ma < limits.charge_ma * 2 // 3:
            return False  # near the charge voltage, the test current is slow to rise
        if (
            self._elapsed_ms >= (_QUICK_TEST_MS if sizing.asked_ma else _TEST_MS)
            and self._has_rested
            and not sizing.suited_ma
        ):
            lift_mv = 0
            for cell in range(pack.cells):
                lift_mv = max(lift_mv, pack.cell_mv[cell] - self._from_mv[cell] if includes(route, cell) else 0)
            self._end_test(lift_mv, _TEST_MA if is_at_top else pack.current_ma, limits)
        return self._elapsed_ms >= (MINUTE_MS if sizing.suited_ma else _TEST_MS)

    def judge(self, look: Look, pack: Pack, limits: Limits) -> None:
        sizing, before_ma = self.sizing, self.sizing.suited_ma
        if sizing.is_sure or limits.as_chip:
            return
        sag_uv = max(look.sag_mv) * 1000
        uv_per_c = _FLAT_SAG_UV_PER_C if limits.flat else _SAG_UV_PER_C
        # A contact may have moved just before the look, so each bound takes the current that makes it wider.
        least_mah = look.current_ma * uv_per_c // (sag_uv + _SAG_ERROR_UV)
        most_mah = limits.charge_ma * uv_per_c // max(sag_uv - _SAG_ERROR_UV, 1)
        if not before_ma:
            self._end_test(max(look.lift_mv), look.current_ma, limits)
        elif self._elapsed_ms >= MINUTE_MS:
            if limits.flat:  # it has no climb to steer by
                self._steer_flat(least_mah, most_mah if sag_uv > _ROUNDING_UV else ANY_MAH)
            elif self._minutes > 0:
                may_be_flat = pack.lowest_mv < _FLAT_BELOW_MV
                self._steer(pack, limits, most_mah // _SHARPER_SAG if may_be_flat else ANY_MAH)
            # After a cut, the polarisation that fades hides the climb for a minute longer.
            self._minutes = self._minutes + 1 if sizing.suited_ma == before_ma else -(sizing.suited_ma < before_ma)
            self._mark(pack)
        elif sizing.own_ma and not sizing.stored_mah:  # a very small cell is at the charge voltage within a minute
            sizing.shown(0, most_mah)

    def _end_test(self, lift_mv: int, current_ma: int, limits: Limits) -> None:
        """With a current of the user's own, only a cell that is plainly another one is held back."""
        sizing = self.sizing
        lift_mv = max((lift_mv * _TEST_MA + current_ma // 2) // max(current_ma, 1), 1)
        large_mv = max(_LARGE_CELL_LIFT_MV, _PLAUSIBLE_LIFT_MV_MAH // sizing.stored_mah if sizing.own_ma else 0)
        is_large = lift_mv <= large_mv * (2 if self._is_cold else 1) and current_ma >= _LEAST_TEST_MA
        if limits.flat and not sizing.own_ma and (is_large or sizing.judges_size):
            sizing.suit(_TEST_MA * _FLAT_CELL_LIFT_MV // lift_mv if current_ma >= _LEAST_TEST_MA else _TEST_MA)
        else:
            sizing.suit(sizing.highest_ma if is_large else _TEST_MA)
        self._has_rested = False
        self._begin_minutes()

    def _steer_flat(self, least_mah: int, most_mah: int) -> None:
        if self.sizing.judges_size:
            self.sizing.grow_to(least_mah * _AIM_PERCENT // 100)
            self.sizing.is_sure = self.sizing.suited_ma == self.sizing.highest_ma
        else:
            self.sizing.shown(least_mah, most_mah)

    def _steer(self, pack: Pack, limits: Limits, most_mah: int) -> None:
        sizing, curve = self.sizing, limits.curve
        climb = 1
        for cell in range(pack.cells):
            if includes(self._route, cell):
                climb = max(climb, permille(curve, pack.cell_mv[cell]) - permille(curve, self._from_mv[cell]))
        size_mah = self._taken.uah // climb
        nearly_empty = pack.lowest_mv < curve[1]  # any cell is steep there
        if not sizing.judges_size:
            # Polarisation adds to the climb: as much again soon after a change of current, and later a quarter.
            sizing.shown(
                min(size_mah, most_mah), ANY_MAH if nearly_empty else size_mah * (8 if self._minutes == 1 else 5) // 4
            )
        elif climb <= _SLOW_PERMILLE and sizing.suited_ma < sizing.highest_ma:
            sizing.grow_to(min(size_mah, most_mah) * _AIM_PERCENT // 100)
        elif nearly_empty:
            pass
        elif climb >= _FAST_PERMILLE:
            sizing.suit(size_mah * _AIM_PERCENT // 100)
        else:
            sizing.is_sure = sizing.suited_ma == sizing.highest_ma

    def _begin_minutes(self) -> None:
        """The first minute's climb is mostly polarisation, and is not used."""
        self._minutes = self._elapsed_ms = 0
        self._taken.reset()

    def _mark(self, pack: Pack) -> None:
        self._elapsed_ms = 0
        self._taken.reset()
        for cell in range(pack.cells):
            self._from_mv[cell] = pack.cell_mv[cell]
