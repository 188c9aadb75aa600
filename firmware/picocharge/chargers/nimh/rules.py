"""The nickel chemistry. It works in periods (NI-2), and steps once for each reading at rest."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.counting.result import MEASURED, VOLTAGE, VOLTAGE_LIMIT
from picocharge.channel.reading import COLLAPSED, CUT_SHORT, MET, REVERSED_MV
from picocharge.channel.states import DISCHARGE, DONE, FAST, FAULT, FULL, IDLE, PAUSED, PRECHARGE, REST, WORKING
from picocharge.channel.units import DAY_MS
from picocharge.chargers.nimh.end import EndOfCharge
from picocharge.chargers.nimh.limits import MARK, PROCEDURES, REFRESH, Limits
from picocharge.chargers.nimh.periods import discharge_end_uv, is_own_rest, may_trickle, plan_periods
from picocharge.chargers.nimh.retained import pack_charge, unpack_charge
from picocharge.chargers.nimh.steps.stepping import Steps
from picocharge.modules import settings_of
from picocharge.native import Table, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

RESTARTS = 2
_LOW_READINGS = const(2)  # before a restart
_GONE_MS = const(200)  # a cell that is missed at the end of a rest has been gone for about that long
_EMPTY_UV = const(50_000)
_SAME_CELL_UV = const(30_000)  # from its last reading, when it comes back
_SAME_CHARGED_CELL_UV = const(100_000)
_NEARLY_EMPTY_UV = const(150_000)  # above the end of a discharge
_HOLDER_ERROR_MOHM = const(30)  # a holder can be this much better than it was measured, and must hide no alkaline
_COLLAPSES = const(12)  # in a row, which outlast a contact that opens for 2 s


class Rules(Steps):
    NAME = "nimh"
    PROCEDURES = PROCEDURES
    MARK = MARK

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._mean_ma = self._ma_ms = 0  # between the last two readings, and since
        self._counted_ms = 0
        self._values: Table | None = None

    def configure(self, values: Table) -> None:
        is_same, self._values = values == self._values, values  # after most saves, which then import nothing
        self.use(self.limits if is_same else settings_of(self.NAME).limits_for(values, 1, self._channel.usual_ma))

    def share_with(self, other: Chemistry) -> None:
        if isinstance(other, Rules) and other._values == self._values:
            self.limits = other.limits

    def use(self, limits: Limits) -> None:
        if limits.guarded != self.limits.guarded or limits.delta_uv != self.limits.delta_uv:
            self.curve.end = EndOfCharge(limits.guarded, limits.delta_uv)
        elif limits.charge_ma != self.limits.charge_ma:
            self.curve.end.disturb()
        self.cell.chooser.sizing.configure(limits.capacity_mah, limits.own_ma, limits.charge_ma)
        self.limits = limits
        self.refresh = REFRESH if limits.discharges else None
        if self._channel.chemistry is self:
            self.plan()

    def take_over(self) -> None:
        self.cell.forget()
        self.cell.present = False
        self._reading.rest_age_ms = self._counted_ms = 0
        self.plan()

    def start_over(self) -> None:
        if self._channel.state != IDLE:
            self.restart(self._channel.chosen_procedure())

    def restart(self, steps: "Procedure") -> None:
        self._channel.restart_procedure(steps)
        self.launch()

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        if self._reading.rest_age_ms < DAY_MS:
            self._reading.rest_age_ms += elapsed_ms
            self._counted_ms += elapsed_ms if allowed else 0

    def decide(self, elapsed_ms: int, allowed: bool) -> None:
        """Heat does not wait for the end of the period."""
        if self._is_overheated() and self.cell.present:
            self._channel.fail("overheated")
            self._demand.is_withdrawn = True

    def plan(self) -> None:
        plan_periods(self._channel, self.cell, self.limits)

    def took(self, ma_ms: int) -> None:
        if self._channel.state == IDLE:
            return
        self._tally.taken[0].add(ma_ms)
        self._ma_ms += ma_ms
        loaded_uv = self._reading.rest_uv + self._demand.current_ma * self.cell.resistance_mohm
        if not self._channel.result.is_stale:
            self._channel.meter.add(0, ma_ms, loaded_uv // 1000)

    def end_period(self, ending: int, ma_ms: int, mohm: int | None) -> None:
        state = self._channel.state
        if state == IDLE and ending != CUT_SHORT:
            self._woken(ma_ms if ending == MET else 0)
        elif state == DISCHARGE:
            self._discharged(ending)
        elif state == FAST and mohm is not None:
            self._measured(mohm)

    def take_rest(self) -> None:
        reading = self._reading
        self.limits.follow_jumper(reading.long_timer, reading.test_timer)
        if not reading.was_put_off and may_trickle(self._channel, self.cell, self.limits):
            self.cell.trickle_ms = min(self.cell.trickle_ms + self._counted_ms, DAY_MS)
        if reading.steady_ma:
            self.curve.use_current(reading.steady_ma)
        self.step(reading.rest_age_ms, self._counted_ms, reading.steady_ma != 0)
        reading.rest_age_ms = reading.steady_ma = self._counted_ms = 0

    def step(self, elapsed_ms: int, counted_ms: int, charged: bool) -> None:
        """`counted_ms` leaves out pauses. `charged`: a period at the set current has just ended."""
        channel, cell, cell_uv = self._channel, self.cell, self._reading.rest_uv
        ma_ms, self._mean_ma, self._ma_ms = self._ma_ms, self._ma_ms // max(elapsed_ms, 1), 0
        same_uv = _SAME_CHARGED_CELL_UV if channel.state in WORKING and counted_ms else _SAME_CELL_UV
        since_ms = elapsed_ms if channel.presence.absent_ms or cell_uv >= self.limits.present_uv else _GONE_MS
        channel.notice(cell_uv // 1000, self.limits.present_uv // 1000, same_uv // 1000, since_ms)
        was_present, cell.present = cell.present, not channel.presence.absent_ms
        state, is_own = channel.state, channel.sequencer.is_own
        charging_ms = self._measure(cell_uv, ma_ms != 0, elapsed_ms, counted_ms)
        self._tally.charge_ms += charging_ms
        self._tally.precharge_ms += charging_ms if state == PRECHARGE else 0
        if is_own and ma_ms:
            cell.drive.passed(ma_ms, counted_ms)
        if state == FAST and cell.present and not was_present and self.limits.guarded:
            from_uv = min(cell_uv, self.curve.level_uv or cell_uv)
            cell.admission.came_back(from_uv, self._tally.taken[0].uah, self._tally.charge_ms)
        if not cell.present:
            if channel.presence.vacant:
                self._without_cell(cell_uv, counted_ms)
        elif state == FAULT or state == DONE:
            pass
        elif cell_uv >= self.limits.over_uv:
            channel.fail("over_voltage")  # NI-12
        elif state == IDLE:
            channel.begin_procedure(channel.chosen_procedure())
            self.launch()
        elif state == FULL:
            self._full(cell_uv, counted_ms)
        elif self._is_overheated():
            channel.fail("overheated")
        elif state == PAUSED:
            self.proceed()
        elif state == REST:
            self._rest(elapsed_ms, counted_ms)
        elif is_own and self._has_left_own_step():
            pass
        elif state == PRECHARGE:
            self._precharge(cell_uv)
        elif state == FAST:
            self._fast(cell_uv, elapsed_ms, charged)
        elif cell_uv <= discharge_end_uv(channel, self.limits):
            self.end_step(VOLTAGE)

    def _rest(self, elapsed_ms: int, counted_ms: int) -> None:
        self.cell.rest_ms = max(self.cell.rest_ms - counted_ms, 0)
        self.curve.goes_without(elapsed_ms)
        if self._channel.result.is_stale and self._channel.may_start:
            self.proceed()
        elif self._channel.is_ready():
            self._channel.begin_step()  # it may wait long for its turn
            if is_own_rest(self._channel):
                self._has_left_own_step()

    def _measure(self, cell_uv: int, has_flowed: bool, elapsed_ms: int, counted_ms: int) -> int:
        """It returns the time that counts as charging. A user's own step stands still while it gets no current."""
        channel, meter = self._channel, self._channel.meter
        is_charging = channel.state == PRECHARGE or channel.state == FAST
        is_running = has_flowed if channel.sequencer.is_own else is_charging or channel.state == DISCHARGE
        if self.cell.present:
            meter.now_mv[0] = (cell_uv + 500) // 1000
        if is_charging or channel.state == DISCHARGE:
            channel.begin_step()  # after a reset
        if channel.result.is_in_a_step and not channel.result.is_stale:
            if channel.sequencer.kind == procedure.REST and channel.state == REST:
                is_running, counted_ms = True, elapsed_ms if meter.has_started() else min(counted_ms, elapsed_ms)
            meter.count_time(True, counted_ms if is_running else 0)
            meter.count_time(False, max(elapsed_ms - (counted_ms if is_running else 0), 0))
            meter.end_mv[0] = meter.now_mv[0]
            if self._reading.coldest_dc is not None:
                meter.hottest_dc = max(meter.hottest_dc, self._reading.coldest_dc)
        return counted_ms if is_charging and is_running and self.cell.present else 0

    def _discharged(self, ending: int) -> None:
        """SAFE-30: a cell that gives way under the load is empty only if it rests low. Otherwise it is the contact."""
        cell = self.cell
        cell.collapses = cell.collapses + 1 if ending == COLLAPSED else 0 if ending == MET else cell.collapses
        above_end_uv = self._reading.rest_uv - discharge_end_uv(self._channel, self.limits)
        if ending == COLLAPSED and above_end_uv < _NEARLY_EMPTY_UV:
            is_limit = self._channel.sequencer.is_own and not self._channel.sequencer.cell_mv
            self._end_in_mid_period(VOLTAGE_LIMIT if is_limit else VOLTAGE)
        elif cell.collapses >= _COLLAPSES:
            self._channel.fail("high_resistance")

    def _end_in_mid_period(self, ended_by: str) -> None:
        self._channel.meter.count_time(True, self._counted_ms)
        self._counted_ms = self._ma_ms = 0
        self.end_step(ended_by)

    def _woken(self, ma_ms: int) -> None:
        """A wake-up pulse has put in this much."""
        if ma_ms:
            self.cell.revival.took(ma_ms)
            self._channel.enter(IDLE, "waking")
        elif self._channel.reason == "waking":
            self._vacate(None)

    def _measured(self, with_holder_mohm: int) -> None:
        cell, channel = self.cell, self._channel
        resistance_mohm = channel.meter.without_holder(with_holder_mohm)
        if channel.sequencer.action == procedure.RESISTANCE and cell.admission.tests > 1:  # PROC-6: the long pulse
            channel.meter.dc_mohm[0], channel.meter.change_ma[0] = resistance_mohm, channel.pulse.current_ma
            self._end_in_mid_period(MEASURED)
            return
        was_unsized = cell.chooser.must_judge(self.limits)
        cell.chooser.judge(resistance_mohm, self.limits)
        if was_unsized:
            return
        cell.resistance_mohm = resistance_mohm
        most_mohm = min(resistance_mohm + _HOLDER_ERROR_MOHM, with_holder_mohm)
        if cell.admission.measured(most_mohm, self._reading.rest_uv, self.limits):
            self._channel.fail("high_resistance")

    def _without_cell(self, cell_uv: int, counted_ms: int) -> None:
        """NI-3: an empty slot gets wake-up pulses, and a reversed cell nothing."""
        channel = self._channel
        if cell_uv <= REVERSED_MV * 1000:
            self._vacate("reversed")
        elif channel.state == PRECHARGE and _EMPTY_UV < cell_uv < self.limits.present_uv:
            channel.enter(IDLE, "waking")  # it has sagged, and keeps its timers
        elif channel.reason != "waking":
            self._vacate(None)
        elif self.cell.revival.hopeless(cell_uv, counted_ms):
            channel.fail("dead_cell")

    def _full(self, cell_uv: int, counted_ms: int) -> None:
        """NI-11: a cell that falls is charged again, but a shorted or worn one not for ever."""
        cell = self.cell
        if cell.full_ms < DAY_MS:
            cell.full_ms += counted_ms
        else:
            cell.restarts = 0  # a cell that held its charge for a day is neither shorted nor worn
        has_fallen = cell_uv <= self.limits.restart_uv and self._channel.reason != "capacity"
        cell.low_readings = cell.low_readings + 1 if has_fallen else 0
        if cell.low_readings < _LOW_READINGS:
            return
        if cell.restarts >= RESTARTS:
            self._channel.fail("recharge_limit")
        else:
            cell.restarts += 1
            self.restart(procedure.JUST_CHARGE)

    def _is_overheated(self) -> bool:
        return self._is_over_dc(self.limits.hottest_dc - 1) and self._channel.state in WORKING

    def _vacate(self, reason: str | None) -> None:
        self.cell.forget()
        self._channel.forget_cell()
        self._channel.enter(IDLE, reason)

    def charge_ma(self) -> int:
        return self.cell.chooser.current_ma(self.limits)

    def cell_ma(self, cell: int) -> int:
        return self._mean_ma

    def milliohms(self, cell: int) -> int | None:
        return self.cell.resistance_mohm or None

    def doubt(self) -> str | None:
        return self.cell.chooser.sizing.doubt

    def remember(self, memory: bytearray, at: int) -> None:
        pack_charge(self._channel, self.cell, self.limits, memory, at)

    def recall(self, memory: bytearray, at: int) -> bool:
        return unpack_charge(self._channel, self.cell, self.limits, memory, at)
