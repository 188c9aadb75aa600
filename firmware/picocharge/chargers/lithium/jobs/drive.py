"""A user's own step on lithium: a current, a rest or a held voltage, within the profile's limits (PROC-4)."""

from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import CAPACITY_LIMIT, END_CURRENT, TIME, TIME_LIMIT, VOLTAGE, VOLTAGE_LIMIT
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes, only
from picocharge.channel.procedure import CURRENT, HOLD, LONGEST_STEP_S
from picocharge.channel.states import CV, DISCHARGE, DONE, FAST, FAULT, PRECHARGE
from picocharge.chargers.lithium.jobs.step import Step
from picocharge.chargers.lithium.limits import MOST_DRAWN_MA, Limits
from picocharge.chargers.lithium.progress import HELD_MV, Progress
from picocharge.native import const

_HALF_DECISION_MS = const(50)
_SETTLED_MS = const(250)  # by then the readings are of this step's current
_FLOWING_MA = const(8)
_SUDDEN_MV = const(60)
_NEARLY_EMPTY_MV = const(300)  # above the discharge voltage
_LONGEST_OPENING_MS = const(2500)
_NEAR_MV = const(5)  # to a held voltage
_LEAST_DRAWN_MA = const(15)


class Drive(Step):
    """Each cell goes on to the step's own voltage or current by itself. Its time and the limits end it for all."""

    def __init__(self, limits: Limits, channel: Channel) -> None:
        self._sequencer, self._meter, self._tally = channel.sequencer, channel.meter, channel.tally
        self._recent_mv = [0] * MOST_CELLS
        self._progress = [Progress() for _ in range(MOST_CELLS)]
        super().__init__(limits)

    def begin(self) -> None:
        super().begin()
        self.limit_mv = self.limits.charge_mv
        self.has_given_way = self._was_doubted = False  # the load has pulled a cell far under the discharge voltage
        self._finished = NO_CELLS
        self._wait_ms = self._flowed_ms = 0
        for cell in range(self._meter.cells):
            self._recent_mv[cell] = self._meter.now_mv[cell]

    def forget_progress(self) -> None:
        for progress in self._progress:
            progress.restart()

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        sequencer, meter = self._sequencer, self._meter
        is_time_up = meter.left_ms(sequencer.tenths) <= _HALF_DECISION_MS
        self._flowed_ms = min(self._flowed_ms + elapsed_ms, _LONGEST_OPENING_MS) if self.route else 0
        if sequencer.action == HOLD:
            self._hold(pack, elapsed_ms)
        elif sequencer.current_ma:
            self._pass_current(pack, is_time_up, elapsed_ms)
        elif sequencer.cell_mv and (pack.cell_mv[0] >= sequencer.cell_mv) != (meter.start_mv[0] >= sequencer.cell_mv):
            self.end(DONE, VOLTAGE)
        if self.reason is None and (is_time_up or meter.seconds >= LONGEST_STEP_S):
            self.end(DONE, TIME if is_time_up else TIME_LIMIT)

    def _pass_current(self, pack: Pack, is_time_up: bool, elapsed_ms: int) -> None:
        asked_ma, until_mv, limits = self._sequencer.current_ma, self._sequencer.cell_mv, self.limits
        way = 1 if asked_ma > 0 else -1
        limit_mv = limits.charge_mv if way > 0 else limits.discharge_mv
        is_own_end = until_mv > 0 and way * (limit_mv - until_mv) >= 0
        end_mv = min(until_mv if is_own_end else limit_mv, limits.charge_mv - HELD_MV)
        self._wait_ms = max(self._wait_ms - elapsed_ms, 0)
        is_readable = self._flowed_ms >= _SETTLED_MS or is_time_up or abs(pack.current_ma) < _FLOWING_MA
        for cell in range(0 if self._wait_ms else pack.cells):
            cell_mv = pack.cell_mv[cell]
            if includes(self._finished, cell):
                continue
            has_fallen = self.has_given_way and cell == pack.lowest_cell_in(pack.all_cells & ~self._finished)
            if has_fallen or (is_readable and way * (end_mv - cell_mv) <= 0):
                self._arrive(cell, way * (end_mv - self._recent_mv[cell]), way < 0 and end_mv == limit_mv)
                is_own_end = is_own_end and not has_fallen
            self._recent_mv[cell] += (cell_mv - self._recent_mv[cell]) // 4
        self._was_doubted = self._was_doubted and self._flowed_ms < _LONGEST_OPENING_MS
        if self._finished == pack.all_cells or (self._finished and not is_own_end):
            self.end(DONE, VOLTAGE if is_own_end else VOLTAGE_LIMIT)
        elif self._wait_ms:
            self.route = NO_CELLS
        elif way > 0:
            self._charge(pack, pack.all_cells & ~self._finished, FAST, elapsed_ms)
        else:
            self._discharge(pack.all_cells & ~self._finished, -asked_ma)

    def _arrive(self, cell: int, leap_mv: int, is_discharge_end: bool) -> None:
        """SAFE-30: a sudden arrival in mid-step may be the contact's doing, so it is tried once more a little later."""
        self.has_given_way = False
        if leap_mv > _SUDDEN_MV and self._meter.seconds and not self._was_doubted:
            self._wait_ms, self._flowed_ms, self._was_doubted = _LONGEST_OPENING_MS, 0, True
            return
        self._finished |= only(cell)
        self.emptied |= only(cell) if is_discharge_end and leap_mv < _NEARLY_EMPTY_MV else NO_CELLS

    def _hold(self, pack: Pack, elapsed_ms: int) -> None:
        """The stage holds a voltage from below. From above, the load is trimmed here."""
        sequencer, limits = self._sequencer, self.limits
        self.limit_mv = held_mv = min(max(sequencer.cell_mv, limits.discharge_mv), limits.charge_mv)
        below = above = NO_CELLS
        for cell in range(pack.cells):
            if not includes(self._finished, cell):
                below |= only(cell) if pack.cell_mv[cell] < held_mv - _NEAR_MV else NO_CELLS
                above |= only(cell) if pack.cell_mv[cell] > held_mv + _NEAR_MV else NO_CELLS
        route, is_charging = self.route, self.state != DISCHARGE
        near = pack.all_cells & ~(self._finished | below | above)
        if abs(pack.current_ma) < _FLOWING_MA or not self._meter.has_started():
            is_charging = pack.current_ma > 0 if near and pack.current_ma else below != NO_CELLS
            route = (below if is_charging else above) | (near if abs(pack.current_ma) >= _FLOWING_MA else NO_CELLS)
        is_low = near & (route or near) and abs(pack.current_ma) <= sequencer.end_ma and sequencer.end_ma
        self._wait_ms = self._wait_ms + elapsed_ms if is_low else max(self._wait_ms - elapsed_ms, 0)
        if self._wait_ms >= _LONGEST_OPENING_MS:
            self._finished |= near & (route or near)
            self._wait_ms = 0
        route &= ~self._finished
        if self._finished == pack.all_cells:
            self.end(DONE, END_CURRENT)
        elif not route:
            self.state, self.route = DISCHARGE if self.state == DISCHARGE else CV, NO_CELLS
        elif is_charging:
            self._charge(pack, route, CV, elapsed_ms)
        else:
            drawn_ma = max(-self.current_ma if self.route else -pack.current_ma, 0)
            drawn_ma += min(max((pack.cell_mv[pack.lowest_cell_in(route)] - held_mv) // 2, -drawn_ma // 4), 100)
            self._discharge(route if drawn_ma >= _LEAST_DRAWN_MA or above else NO_CELLS, max(drawn_ma, _LEAST_DRAWN_MA))

    def _discharge(self, route: int, drawn_ma: int) -> None:
        self.state, self.route = DISCHARGE, route
        self.current_ma = -min(drawn_ma, abs(self._sequencer.current_ma), MOST_DRAWN_MA)
        self.forget_progress()

    def _charge(self, pack: Pack, route: int, state: str, elapsed_ms: int) -> None:
        """Within the limits of any charge: LI-4, LI-10 and SAFE-12. A gentle one spends its time more slowly."""
        limits, tally = self.limits, self._tally
        is_flat = pack.lowest_mv < limits.precharge_mv
        self.state, self.route = PRECHARGE if is_flat else state, route
        self.current_ma = min(self._sequencer.current_ma, limits.precharge_ma if is_flat else limits.charge_ma)
        share_ma = limits.highest_ma if state == CV else min(self.current_ma, limits.highest_ma)
        tally.charge_ms += elapsed_ms * share_ma // limits.highest_ma
        tally.precharge_ms += elapsed_ms if is_flat else 0
        spent = limits.allowance(pack.long_timer).spent(tally.charge_ms, tally.taken_uah())
        risen_mv = pack.lowest_mv - self._meter.start_mv[pack.lower_cell()]
        if spent:
            self.end(DONE, CAPACITY_LIMIT if spent == "capacity" else TIME_LIMIT)
        elif is_flat and limits.precharge_is_overdue(tally.precharge_ms, risen_mv, tally.taken_uah()):
            self.end(FAULT, "precharge_timeout")
        for cell in range(pack.cells if self.route else 0):
            cell_mv = pack.cell_mv[cell]
            is_held = state == CV and cell_mv >= self.limit_mv - _NEAR_MV
            is_judged = includes(route, cell) and (state == FAST or (is_held and pack.current_ma > limits.end_ma))
            if is_judged and self._progress[cell].stalled(
                cell_mv, pack.current_ma, is_held, elapsed_ms, limits.stall_uah
            ):
                self.end(FAULT, "no_progress")


def make_jobs(limits: Limits, channel: Channel, ohmmeter: object) -> dict[int, Drive]:
    drive = Drive(limits, channel)
    return {CURRENT: drive, HOLD: drive}
