"""The nickel chemistry. It works in periods (NI-2), and steps once for each reading at rest."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.reading import COLLAPSED, CUT_SHORT, MET, REVERSED_MV
from picocharge.channel.states import DISCHARGE, DONE, FAST, FAULT, FULL, IDLE, PAUSED, PRECHARGE, REST, WORKING
from picocharge.channel.units import DAY_MS
from picocharge.chargers.allowance import fault_for
from picocharge.chargers.nimh.cell import Cell
from picocharge.chargers.nimh.end import ChargeCurve, EndOfCharge
from picocharge.chargers.nimh.limits import (
    COLDEST_START_DC,
    FORM_MS,
    HOTTEST_START_DC,
    MARK,
    PRECHARGE_MS,
    PROCEDURES,
    REFRESH,
    Limits,
    limits_for,
)
from picocharge.chargers.nimh.periods import discharge_end_uv, may_trickle, plan_periods
from picocharge.chargers.nimh.retained import pack_charge, unpack_charge
from picocharge.native import Table, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

RESTARTS = 2
_CHARGING = (procedure.CHARGE, procedure.FORM, procedure.RESISTANCE)
_LOW_READINGS = const(2)  # before a restart
_GONE_MS = const(200)  # a cell that is missed at the end of a rest has been gone for about that long
_EMPTY_UV = const(50_000)
_RECOVERED_UV = const(100_000)
_FROZEN_DC = const(-20)
_SAME_CELL_UV, _SAME_CHARGED_CELL_UV = 30_000, 100_000  # from its last reading, when it comes back
_NEARLY_EMPTY_UV = const(150_000)  # above the end of a discharge
_COLLAPSES = const(12)  # in a row, which outlast a contact that opens for 2 s


class Rules(Chemistry):
    NAME = "nimh"
    PROCEDURES = PROCEDURES
    MARK = MARK

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel, self._tally = channel, channel.tally
        self.limits = limits_for({}, 1, channel.usual_ma)
        self.cell = Cell()
        self.cell.chooser.sizing.configure(0, 0, self.limits.charge_ma)
        self.curve = ChargeCurve(EndOfCharge(self.limits.guarded, self.limits.delta_uv))
        self._mean_ma = self._ma_ms = 0  # between the last two readings, and since
        self._low_readings = self._counted_ms = 0

    def configure(self, values: Table) -> None:
        self.use(limits_for(values, 1, self._channel.usual_ma))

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
        if self._channel.state == DISCHARGE:
            loaded_uv = self._reading.rest_uv - self.limits.discharge_ma * self.cell.resistance_mohm
            self._tally.add_discharge(0, -ma_ms, loaded_uv // 1000)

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
        self._mean_ma, self._ma_ms = self._ma_ms // max(elapsed_ms, 1), 0
        same_uv = _SAME_CHARGED_CELL_UV if channel.state in WORKING and counted_ms else _SAME_CELL_UV
        since_ms = elapsed_ms if channel.presence.absent_ms or cell_uv >= self.limits.present_uv else _GONE_MS
        channel.notice(cell_uv // 1000, self.limits.present_uv // 1000, same_uv // 1000, since_ms)
        was_present, cell.present = cell.present, not channel.presence.absent_ms
        state = channel.state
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
        elif state == PRECHARGE:
            self._precharge(cell_uv, counted_ms)
        elif state == FAST:
            self._fast(cell_uv, elapsed_ms, counted_ms, charged)
        elif state == PAUSED:
            self.proceed()
        elif state == REST:
            cell.rest_ms = max(cell.rest_ms - counted_ms, 0)
        elif cell_uv <= discharge_end_uv(channel, self.limits):
            self.end_step()

    def launch(self) -> None:
        """Start the procedure that the channel has just begun, unless the source flows the other way."""
        self.cell.rest_ms = 0
        if self._channel.sequencer.action == procedure.RESISTANCE:
            self.cell.admission.is_tested, self.cell.admission.tests = False, 0
        if self._channel.may_start:
            self.proceed()
        else:
            self._channel.enter(REST, None)

    def proceed(self) -> None:
        """NI-16: start the present step, or wait for the temperature to allow it."""
        channel, cell_uv = self._channel, self._reading.rest_uv
        temperature_dc = self._reading.coldest_dc if self.limits.guarded else None
        if channel.held:
            channel.enter(PAUSED, "stopped")
        elif temperature_dc is not None and temperature_dc > HOTTEST_START_DC:
            channel.enter(PAUSED, "too_hot")
        elif temperature_dc is not None and temperature_dc < COLDEST_START_DC:
            channel.enter(PAUSED, "too_cold")
        elif channel.sequencer.action == procedure.DISCHARGE:
            channel.enter(DISCHARGE, None)
            if cell_uv <= discharge_end_uv(channel, self.limits):
                self.end_step()
        elif channel.sequencer.action not in _CHARGING:
            self.end_step()
        elif not self.cell.admission.admits(cell_uv, self.limits) and channel.sequencer.action != procedure.RESISTANCE:
            channel.enter(PAUSED, "too_high")
        else:
            self.curve.restart()
            self.cell.chooser.begin_charge(cell_uv)
            channel.enter(PRECHARGE if cell_uv < self.limits.precharge_uv else FAST, None)

    def _discharged(self, ending: int) -> None:
        """SAFE-30: a cell that gives way under the load is empty only if it rests low. Otherwise it is the contact."""
        cell = self.cell
        cell.collapses = cell.collapses + 1 if ending == COLLAPSED else 0 if ending == MET else cell.collapses
        above_end_uv = self._reading.rest_uv - discharge_end_uv(self._channel, self.limits)
        if ending == COLLAPSED and above_end_uv < _NEARLY_EMPTY_UV:
            self.end_step()
        elif cell.collapses >= _COLLAPSES:
            self._channel.fail("high_resistance")

    def _woken(self, ma_ms: int) -> None:
        """A wake-up pulse has put in this much."""
        if ma_ms:
            self.cell.revival.took(ma_ms)
            self._channel.enter(IDLE, "waking")
        elif self._channel.reason == "waking":
            self._vacate(None)

    def _measured(self, resistance_mohm: int) -> None:
        cell = self.cell
        was_unsized = cell.chooser.must_judge(self.limits)
        cell.chooser.judge(resistance_mohm, self.limits)
        if was_unsized:
            return
        cell.resistance_mohm = resistance_mohm
        if cell.admission.measured(resistance_mohm, self._reading.rest_uv, self.limits):
            self._channel.fail("high_resistance")
        elif self._channel.sequencer.action == procedure.RESISTANCE and cell.admission.tests > 1:
            self.end_step()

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

    def _precharge(self, cell_uv: int, counted_ms: int) -> None:
        """NI-5: a fifth of the current until 1 V, for half an hour at most."""
        self._tally.charge_ms += counted_ms
        self._tally.precharge_ms += counted_ms
        if cell_uv >= self.limits.precharge_uv:
            self.proceed()
        elif self._tally.precharge_ms >= PRECHARGE_MS:
            self._channel.fail("precharge_timeout")
        elif self._is_frozen():
            self.proceed()

    def _fast(self, cell_uv: int, elapsed_ms: int, counted_ms: int, charged: bool) -> None:
        """NI-6 and NI-7: the set current until the voltage falls or levels off."""
        tally, limits = self._tally, self.limits
        tally.charge_ms += counted_ms
        fast_ms = tally.charge_ms - tally.precharge_ms
        admission = self.cell.admission
        if admission.is_waiting:
            admission.wait(cell_uv, elapsed_ms, limits)
        is_too_high = not admission.is_low_enough and self._channel.sequencer.action != procedure.RESISTANCE
        if cell_uv < limits.precharge_uv - _RECOVERED_UV or self._is_frozen() or is_too_high:
            self.proceed()
        elif admission.has_leapt(cell_uv, tally.taken[0].uah, tally.charge_ms):
            self._channel.fail("not_rechargeable")
        elif self._channel.sequencer.action == procedure.FORM:
            self._form(fast_ms)
        elif spent := limits.allowance().spent(fast_ms, tally.taken[0].uah):
            self._stop_at_limit(spent)
        elif self.cell.chooser.is_pausing:
            self.cell.chooser.paused(cell_uv, tally.taken[0].uah, elapsed_ms)
        elif charged:
            self.cell.chooser.charged(cell_uv, self.curve.steady_ma, tally.taken[0].uah, elapsed_ms, limits)
            if reason := self.curve.feed(cell_uv, self._reading.coldest_dc):
                self._fill(reason)
        else:
            self.curve.goes_without(elapsed_ms)

    def _stop_at_limit(self, spent: str) -> None:
        """NI-9 and NI-18: the chips call the cell full. We do so only if it shows a sign of that."""
        if not self.limits.guarded or self.limits.testing or self.curve.end.seems_full():
            self._fill(spent)
        else:
            self._channel.fail(fault_for(spent))

    def _fill(self, reason: str) -> None:
        self.cell.full_ms = self.cell.trickle_ms = self._low_readings = 0
        if self._channel.sequencer.options & procedure.KEEP_FULL:
            self._channel.enter(FULL, reason)
        else:
            self.end_step()

    def _form(self, fast_ms: int) -> None:
        if self._is_over_dc(HOTTEST_START_DC):
            self._channel.fail("overheated")
        elif fast_ms >= FORM_MS:
            self.end_step()

    def end_step(self) -> None:
        sequencer = self._channel.sequencer
        rests = sequencer.action == procedure.REST or sequencer.options & procedure.THEN_REST
        self.cell.rest_ms = self.limits.rest_ms if rests else 0
        if self._channel.end_step():
            self._channel.enter(REST, None)

    def _full(self, cell_uv: int, counted_ms: int) -> None:
        """NI-11: a cell that falls is charged again, but a shorted or worn one not for ever."""
        cell = self.cell
        if cell.full_ms < DAY_MS:
            cell.full_ms += counted_ms
        else:
            cell.restarts = 0  # a cell that held its charge for a day is neither shorted nor worn
        has_fallen = cell_uv <= self.limits.restart_uv and self._channel.reason != "capacity"
        self._low_readings = self._low_readings + 1 if has_fallen else 0
        if self._low_readings < _LOW_READINGS:
            return
        if cell.restarts >= RESTARTS:
            self._channel.fail("recharge_limit")
        else:
            cell.restarts += 1
            self.restart(procedure.JUST_CHARGE)

    def _is_over_dc(self, limit_dc: int) -> bool:
        """There is one cell, so it is the coldest too. Without a thermistor that is None."""
        return self._reading.coldest_dc is not None and self._reading.coldest_dc > limit_dc

    def _is_overheated(self) -> bool:
        return self._is_over_dc(self.limits.hottest_dc - 1) and self._channel.state in WORKING

    def _is_frozen(self) -> bool:
        return self.limits.guarded and self._reading.coldest_dc is not None and self._reading.coldest_dc < _FROZEN_DC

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
