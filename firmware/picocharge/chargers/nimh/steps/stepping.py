"""How each step of a procedure starts, goes on and ends on a nickel cell."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.counting.result import END_CURRENT, MEASURED, TIME, VOLTAGE, VOLTAGE_LIMIT
from picocharge.channel.pack import NO_CELLS, only
from picocharge.channel.states import DISCHARGE, FAST, FULL, PAUSED, PRECHARGE, REST
from picocharge.chargers.allowance import fault_for
from picocharge.chargers.nimh.cell import Cell
from picocharge.chargers.nimh.end import ChargeCurve, EndOfCharge
from picocharge.chargers.nimh.limits import (
    BOOST_PERCENT,
    COLDEST_START_DC,
    FORM_MS,
    HOTTEST_START_DC,
    PRECHARGE_MS,
    Limits,
)
from picocharge.chargers.nimh.periods import discharge_end_uv, is_own_rest
from picocharge.chargers.nimh.steps.drive import EARLY_UV
from picocharge.modules import settings_of
from picocharge.native import const

_CHARGING = (procedure.CHARGE, procedure.FORM, procedure.RESISTANCE)
_NO_LIMITS = (TIME, VOLTAGE, END_CURRENT, MEASURED)
_RECOVERED_UV = const(100_000)
_FROZEN_DC = const(-20)
_RESUME_INSIDE_DC = const(50)
_HEAT_PAUSES = const(3)
_USUAL_MAH = const(1000)
_MEASURING_UAH = const(2000)
_NO_LONGER_FULL_PERMILLE = const(20)


class Steps(Chemistry):
    """The part of the rules that works on a cell which has been seen."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel, self._tally = channel, channel.tally
        self.limits: Limits = settings_of("nimh").limits_for({}, 1, channel.usual_ma)
        self.cell = Cell(channel)
        self.cell.chooser.sizing.configure(0, 0, self.limits.charge_ma)
        self.curve = ChargeCurve(EndOfCharge(self.limits.guarded, self.limits.delta_uv))

    def launch(self) -> None:
        """Start the procedure that the channel has just begun, unless the source flows the other way."""
        channel, cell = self._channel, self.cell
        cell.rest_ms = cell.drive.owed_ma_ms = 0
        cell.full_reason, self.curve.spans_steps = None, False
        self._prepare_step()
        if channel.may_start and channel.is_ready():
            self.proceed()
        else:
            channel.enter(REST, None)

    def proceed(self) -> None:
        """NI-16: start the present step, or wait for the temperature to allow it."""
        channel, cell, cell_uv = self._channel, self.cell, self._reading.rest_uv
        sequencer = channel.sequencer
        if not channel.is_ready():
            return
        channel.meter.now_mv[0] = (cell_uv + 500) // 1000
        channel.begin_step()
        cell.chooser.sizing.begin_step(channel, BOOST_PERCENT)
        if channel.held:
            channel.enter(PAUSED, "stopped")
        elif is_own_rest(channel):
            channel.enter(REST, None)
        elif reason := self._temperature_reason():
            channel.enter(PAUSED, reason)
        elif sequencer.is_own and (ended_by := cell.drive.ended_by(self.limits)):
            self.end_step(ended_by)
        elif sequencer.kind == procedure.DISCHARGE:
            channel.enter(DISCHARGE, None)
            if cell_uv <= discharge_end_uv(channel, self.limits):
                self.end_step(VOLTAGE)
        elif sequencer.kind not in _CHARGING:
            self.end_step(TIME)
        elif cell.full_reason and sequencer.kind == procedure.CHARGE and not cell.drive.is_slow(self.limits):
            self.end_step(cell.full_reason)
        elif not cell.admission.admits(cell_uv, self.limits) and not self._may_measure_any_cell():
            channel.enter(PAUSED, "too_high")
        else:
            if not self.curve.spans_steps:
                self.curve.restart()
                cell.chooser.begin_charge(cell_uv)
            channel.enter(PRECHARGE if cell_uv < self.limits.precharge_uv else FAST, None)

    def _may_measure_any_cell(self) -> bool:
        """A few resistance pulses harm no cell, but a loop of them would charge one that is not admitted."""
        return self._channel.sequencer.action == procedure.RESISTANCE and self._tally.taken[0].uah < _MEASURING_UAH

    def _prepare_step(self) -> None:
        if self._channel.sequencer.action == procedure.RESISTANCE:
            self.cell.admission.is_tested, self.cell.admission.tests = False, 0

    def _temperature_reason(self) -> str | None:
        """SAFE-20: a user's own step that has paused waits until the cell is well inside the range."""
        channel, temperature_dc = self._channel, self._reading.coldest_dc
        if temperature_dc is None or not (self.limits.guarded or channel.sequencer.is_own):
            return None
        paused_for = channel.reason if channel.sequencer.is_own else None
        if temperature_dc > HOTTEST_START_DC - (_RESUME_INSIDE_DC if paused_for == "too_hot" else 0):
            return "too_hot"
        is_cold = temperature_dc < COLDEST_START_DC + (_RESUME_INSIDE_DC if paused_for == "too_cold" else 0)
        return "too_cold" if is_cold else None

    def _has_left_own_step(self) -> bool:
        """By its end, or for the temperature."""
        channel = self._channel
        if ended_by := self.cell.drive.ended_by(self.limits):
            self.end_step(ended_by)
        elif channel.state != REST and (reason := self._temperature_reason()):
            self._tally.heat_pauses += 1 if reason == "too_hot" else 0
            if self._tally.heat_pauses >= _HEAT_PAUSES:
                channel.fail("overheated")
            else:
                channel.enter(PAUSED, reason)
        else:
            return False
        return True

    def _precharge(self, cell_uv: int) -> None:
        """NI-5: a fifth of the current until 1 V, for half an hour at most."""
        if cell_uv >= self.limits.precharge_uv:
            self.proceed()
        elif self._tally.precharge_ms >= PRECHARGE_MS:
            self._channel.fail("precharge_timeout")
        elif self._is_frozen():
            self.proceed()

    def _fast(self, cell_uv: int, elapsed_ms: int, charged: bool) -> None:
        """NI-6 and NI-7: the set current until the voltage falls or levels off."""
        tally, limits, cell = self._tally, self.limits, self.cell
        sequencer = self._channel.sequencer
        fast_ms = tally.charge_ms - tally.precharge_ms
        admission = cell.admission
        if admission.is_waiting:
            admission.wait(cell_uv, elapsed_ms, limits)
        is_too_high = not admission.is_low_enough and not self._may_measure_any_cell()
        if cell_uv < limits.precharge_uv - _RECOVERED_UV or self._is_frozen() or is_too_high:
            self.proceed()
        elif admission.has_leapt(cell_uv, tally.taken[0].uah, tally.charge_ms):
            self._channel.fail("not_rechargeable")
        elif sequencer.action == procedure.FORM:
            self._form(fast_ms)
        elif not sequencer.is_own and (spent := limits.allowance().spent(fast_ms, tally.taken[0].uah)):
            self._stop_at_limit(spent)
        elif cell.chooser.is_pausing:
            cell.chooser.paused(cell_uv, tally.taken[0].uah, elapsed_ms)
        elif charged:
            cell.chooser.charged(cell_uv, self.curve.steady_ma, tally.taken[0].uah, elapsed_ms, limits)
            if not cell.drive.is_slow(limits) and (reason := self.curve.feed(cell_uv, self._reading.coldest_dc)):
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
        self.cell.full_ms = self.cell.trickle_ms = self.cell.low_readings = 0
        self.cell.full_reason = reason
        if self._channel.sequencer.options & procedure.KEEP_FULL:
            self._channel.enter(FULL, reason)
        else:
            self.end_step(reason)

    def _form(self, fast_ms: int) -> None:
        if self._is_over_dc(HOTTEST_START_DC):
            self._channel.fail("overheated")
        elif fast_ms >= FORM_MS:
            self.end_step(TIME)

    def end_step(self, ended_by: str = VOLTAGE) -> None:
        channel, cell, limits = self._channel, self.cell, self.limits
        sequencer = channel.sequencer
        rests = sequencer.action == procedure.REST or sequencer.options & procedure.THEN_REST
        cell.rest_ms, cell.drive.owed_ma_ms = limits.rest_ms if rests else 0, 0
        is_measured = sequencer.kind == procedure.DISCHARGE and not sequencer.options & procedure.SHALLOW
        is_at_end = cell.drive.empty_uv(limits) == limits.discharged_uv + EARLY_UV
        is_empty = is_measured and is_at_end and (ended_by == VOLTAGE or ended_by == VOLTAGE_LIMIT)
        is_limit = sequencer.is_own and ended_by not in _NO_LIMITS
        if sequencer.is_own and sequencer.kind == procedure.CHARGE:
            self.curve.carry_over()
        if channel.end_step(ended_by, is_limit, only(0) if is_empty else NO_CELLS):
            self._prepare_step()
            channel.enter(REST, None)
        if is_empty or self._tally.given[0].uah >= (limits.capacity_mah or _USUAL_MAH) * _NO_LONGER_FULL_PERMILLE:
            cell.full_reason, self.curve.spans_steps = None, False

    def _is_over_dc(self, limit_dc: int) -> bool:
        """There is one cell, so it is the coldest too. Without a thermistor that is None."""
        return self._reading.coldest_dc is not None and self._reading.coldest_dc > limit_dc

    def _is_frozen(self) -> bool:
        return self.limits.guarded and self._reading.coldest_dc is not None and self._reading.coldest_dc < _FROZEN_DC
