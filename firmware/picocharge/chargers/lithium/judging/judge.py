"""Watches any step that charges, and breaks it for a look whenever the cells' kind, size or progress needs one."""

from picocharge.channel.demand import Demand
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes, only
from picocharge.channel.units import MINUTE_MS
from picocharge.chargers.lithium.judging.current import CurrentChooser
from picocharge.chargers.lithium.judging.look import Look
from picocharge.chargers.lithium.judging.steepness import CEILING_MV, Steepness
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.lithium.progress import RISE_MV
from picocharge.native import const

_BETWEEN_LOOKS_MS = 5 * MINUTE_MS  # at most
_WHOLE_READINGS_MS = const(250)  # after a break or a blink


class Judge:
    """In each decision it must `follow` what has flowed, and may then `restrain` the step's demand.

    `has_risen` is true for one decision, when a look has found each charged cell higher than ever.
    """

    def __init__(self) -> None:
        self.chooser = CurrentChooser()
        self._look = Look()
        self._cells = [Steepness() for _ in range(MOST_CELLS)]
        self._highest_mv = [0] * MOST_CELLS
        self._unlooked_ms = self._rested_ms = 0
        self._route = NO_CELLS  # of the current that has just flowed
        self.is_drawing = self.needs_break = self.has_risen = self._wants_look = self._has_suspect = False
        self._is_fresh = True  # the cells have had no charge yet

    def forget_cells(self) -> None:
        self.chooser.sizing.restart()
        self.forget_curve()

    def follow_discharge(self, is_own_step: bool) -> None:
        """It empties the cells, which then show their size better. A user's pulses would pay for each new test."""
        sizing = self.chooser.sizing
        if not (is_own_step or (sizing.stored_mah and sizing.is_sure)):
            sizing.restart()
        self.forget_curve(is_own_step)

    def forget_curve(self, keeps_verdict: bool = False) -> None:
        self._is_fresh, self._unlooked_ms = True, 0
        self._has_suspect = False
        for steepness in self._cells:
            if not (keeps_verdict and steepness.is_cleared):
                steepness.restart()

    def forget_lift(self) -> None:
        for steepness in self._cells:
            steepness.forget_lift()

    def interrupt(self) -> None:
        """Power was taken away."""
        self._look.is_on = self.is_drawing = False
        self.needs_break = self._has_suspect

    def finds_iron_phosphate(self) -> bool:
        return self._has_suspect and (self._cells[0].is_refused() or self._cells[1].is_refused())

    def follow(self, pack: Pack, route: int, limits: Limits, elapsed_ms: int) -> None:
        """`route` has had a charge since the last decision, or else the judge's own discharge."""
        self._route, self._wants_look, self.has_risen = route, False, False
        was_looking = self._look.is_on
        if not was_looking:
            self._watch(pack, route, limits, elapsed_ms)
        elif self._look.has_ended(pack, elapsed_ms):
            self._use_look(pack, limits)
        if was_looking or self._has_suspect:
            self._has_suspect = self._cells[0].is_suspect() or self._cells[1].is_suspect()
        self.needs_break = self._look.is_on or self._has_suspect

    def _watch(self, pack: Pack, route: int, limits: Limits, elapsed_ms: int) -> None:
        is_resting = route == NO_CELLS and pack.lowest_mv >= limits.present_mv
        self._rested_ms = min(self._rested_ms + elapsed_ms, _WHOLE_READINGS_MS) if is_resting else 0
        if route == NO_CELLS:
            self.chooser.rests(pack, elapsed_ms)
        elif not self.is_drawing:
            self._is_fresh = False
            self._unlooked_ms += elapsed_ms
            self._wants_look = self.chooser.takes(pack, route, limits, elapsed_ms)
            self._wants_look |= self._unlooked_ms >= _BETWEEN_LOOKS_MS
        for cell in range(pack.cells):
            steepness, cell_mv = self._cells[cell], pack.cell_mv[cell]
            if self._is_fresh:
                self._highest_mv[cell] = cell_mv
            if limits.flat:
                pass
            elif includes(route, cell):
                self._wants_look |= steepness.takes(cell_mv, abs(pack.current_ma), elapsed_ms)
            elif route != NO_CELLS or self._rested_ms == _WHOLE_READINGS_MS:
                steepness.rests(cell_mv, elapsed_ms)

    def restrain(self, demand: Demand, pack: Pack, limits: Limits) -> None:
        """SAFE-26: no cell passes its ceiling."""
        if demand.current_ma <= 0 or demand.route == NO_CELLS:
            self.is_drawing = False
            return
        if self._is_fresh and self._route == NO_CELLS and not self.needs_break:
            for cell in range(pack.cells):  # they may only just have been forgotten
                self._cells[cell].rests(pack.cell_mv[cell], 0)
        drawn = NO_CELLS
        for cell in range(0 if limits.flat else pack.cells):
            if self._cells[cell].has_ceiling and includes(demand.route, cell):
                drawn |= only(cell) if self._cells[cell].must_go_down else NO_CELLS
                ceiling_mv = CEILING_MV + pack.highest_mv_in(demand.route) - pack.cell_mv[cell]
                demand.limit_mv = min(demand.limit_mv, ceiling_mv)
        self.is_drawing = drawn != NO_CELLS
        if self.is_drawing:
            demand.route, demand.current_ma = drawn, -limits.judging_ma
        if self._wants_look and demand.route == self._route:
            self._look.begin(pack, demand.route, self.is_drawing)
            self.needs_break = True

    def _use_look(self, pack: Pack, limits: Limits) -> None:
        look = self._look
        self._unlooked_ms, self.has_risen = 0, True
        if self.is_drawing:
            self.chooser.rests(pack, look.elapsed_ms)
        else:
            self.chooser.judge(look, pack, limits)
        for cell in range(pack.cells):
            if includes(look.route, cell):
                cell_mv, lift_mv, sag_mv = pack.cell_mv[cell], look.lift_mv[cell], look.sag_mv[cell]
                self.has_risen &= cell_mv >= self._highest_mv[cell] + RISE_MV
                if not limits.flat:
                    self._cells[cell].judge(cell_mv, lift_mv, sag_mv, look.current_ma, limits.capacity_mah)
        for cell in range(pack.cells if self.has_risen else 0):
            self._highest_mv[cell] = max(self._highest_mv[cell], pack.cell_mv[cell])
