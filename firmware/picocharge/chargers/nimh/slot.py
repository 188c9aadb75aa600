"""One nickel cell's state machine. It steps once per reading at rest.

The board passes current as `state` says, and gives a cell that `wants_test` a short pulse to measure its resistance.
"""

from picocharge.chargers.allowance import fault_for
from picocharge.chargers.charge_count import ChargeCount
from picocharge.chargers.nimh.current import CurrentChooser
from picocharge.chargers.nimh.end import EndOfCharge
from picocharge.chargers.nimh.limits import (
    COLDEST_START_DC,
    FORM_MS,
    HOTTEST_START_DC,
    PERIOD_MS,
    PRECHARGE_MS,
    TRICKLE_MS,
    Limits,
)
from picocharge.chargers.nimh.program import CHARGE, FORM, REFRESH, RESISTANCE, Course
from picocharge.chargers.nimh.wake import Revival
from picocharge.chargers.states import DISCHARGE, DONE, FAST, FAULT, FULL, IDLE, PAUSED, PRECHARGE, REST
from picocharge.chargers.units import DAY_MS
from picocharge.native import Table, const

RESTARTS = 2
_LOW_READINGS = const(2)  # before a restart
_REMOVED_MS = const(800)  # a contact that bounces earns no fresh timers
_EMPTY_UV = const(50_000)
_REVERSED_UV = const(-150_000)
_RECOVERED_UV = const(100_000)
_FROZEN_DC = const(-20)
_SWAP_UV, _SWAP_READINGS = 80_000, 3
_EARLY_UV = const(15_000)  # an empty cell falls this far between two readings
_NEARLY_EMPTY_UV, _CAUTIOUS_PERIOD_MS = 70_000, 150
_CHARGE = (CHARGE,)
_RESTING_MS = const(6000)  # without charge for this long, the voltage has moved


class Slot:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._end = EndOfCharge(limits.guarded, limits.delta_uv)
        self._revival = Revival()
        self.chooser = CurrentChooser()
        self.count = ChargeCount()
        self.state = IDLE
        self.reason: str | None = None
        self.cell_uv = 0
        self.mean_ma = self._ma_ms = 0  # between the last two readings, and since
        self.present = False  # in the last reading
        self.temperature_dc: int | None = None
        self.course = Course()
        self.next_steps = self.course.steps  # for the next cell
        self.may_start = True
        self.rest_ms = 0  # still to wait
        self._absent_ms = _REMOVED_MS
        self._dead_uv = self._level_uv = self._uncharged_ms = self._low_readings = self._steady_ma = 0
        self._forget_cell()

    def configure(self, limits: Limits) -> None:
        if limits.guarded != self.limits.guarded or limits.delta_uv != self.limits.delta_uv:
            self._end = EndOfCharge(limits.guarded, limits.delta_uv)
        elif limits.charge_ma != self.limits.charge_ma:
            self._end.disturb()
        self.limits = limits

    def current_ma(self) -> int:
        """The most that the cell should get in a fast charge or a test."""
        return self.chooser.current_ma(self.limits)

    def use_current(self, current_ma: int) -> None:
        """NI-8: say what the fast charge runs at, since the voltage steps when that changes."""
        if self._steady_ma and current_ma != self._steady_ma:
            self._end.disturb()
        self._steady_ma = current_ma

    def is_unsized(self) -> bool:
        """It must have its first test before any fast charge."""
        return self.limits.judges_size and not self.chooser.has_judged()

    def wants_test(self) -> bool:
        """NI-17: until it has passed, and throughout the resistance program."""
        asked = self.course.step == RESISTANCE or (self.limits.guarded and not self.tested)
        return self.state == FAST and self.present and (asked or self.is_unsized())

    def may_trickle(self) -> bool:
        """NI-10: for ever on the chips, and two hours under our own rules; never when hot."""
        timed_out = self.limits.guarded and self.trickle_ms >= TRICKLE_MS
        return self.state == FULL and not (timed_out or self.held or self._is_over_dc(HOTTEST_START_DC))

    def longest_period_ms(self) -> int:
        """A cell that is nearly empty falls quickly, so it is read more often."""
        nearly_empty = self.cell_uv < self.discharge_end_uv() + _NEARLY_EMPTY_UV
        cautious = self.state == DISCHARGE and self.course.steps is not REFRESH and nearly_empty
        return _CAUTIOUS_PERIOD_MS if cautious else PERIOD_MS

    def took(self, ma_ms: int) -> None:
        """Count the charge of a period. Negative is a discharge."""
        self.count.add(ma_ms)
        self._ma_ms += ma_ms
        if self.state == DISCHARGE:
            loaded_mv = (self.cell_uv - self.limits.discharge_ma * self.resistance_mohm) // 1000
            self.course.energy.add(ma_ms // 10 * loaded_mv // 100)

    def leaving(self) -> bool:
        """The cell seems to have gone, and another reading will tell."""
        return not self.present and self._absent_ms < _REMOVED_MS

    def read(self, cell_uv: int, elapsed_ms: int, counted_ms: int, charged: bool) -> None:
        """`counted_ms` leaves out pauses. `charged`: a period at the set current has just ended."""
        self.mean_ma = self._ma_ms // max(elapsed_ms, 1)
        self._ma_ms = 0
        was_present = self.present
        self.cell_uv = cell_uv
        self.present = cell_uv >= self.limits.present_uv
        state = self.state
        if state == FAULT and self.reason == "dead_cell":
            # A short reads like an empty slot, so only a good cell shows that it has gone.
            if cell_uv >= self.limits.precharge_uv or (cell_uv < _EMPTY_UV and self._dead_uv > 2 * _EMPTY_UV):
                self._vacate(None)
            return
        if not self.present:
            self._absent_ms = 0 if was_present else min(self._absent_ms + elapsed_ms, _REMOVED_MS)
            self._without_cell(counted_ms)
        elif state == FAULT or state == DONE:
            pass
        elif cell_uv >= self.limits.over_uv:
            self.fail("over_voltage")  # NI-12
        elif state == IDLE:
            self._insert()
        elif state == FULL:
            self._full(counted_ms)
        elif state != PAUSED and self._is_over_dc(self.limits.hottest_dc - 1):
            self.fail("overheated")
        elif state == PRECHARGE:
            self._precharge(counted_ms)
        elif state == FAST:
            self._fast(elapsed_ms, counted_ms, charged)
        elif state == PAUSED:
            self.begin()
        elif state == REST:
            self.rest_ms = max(self.rest_ms - counted_ms, 0)
        elif cell_uv <= self.discharge_end_uv():
            self.end_discharge()

    def begin(self) -> None:
        """NI-16: start the present step, or wait for the temperature to allow it."""
        temperature_dc = self.temperature_dc if self.limits.guarded else None
        if self.held:
            self._enter(PAUSED, "stopped")
        elif temperature_dc is not None and temperature_dc > HOTTEST_START_DC:
            self._enter(PAUSED, "too_hot")
        elif temperature_dc is not None and temperature_dc < COLDEST_START_DC:
            self._enter(PAUSED, "too_cold")
        elif self.course.step == DISCHARGE:
            self.state, self.reason = DISCHARGE, None
            if self.cell_uv <= self.discharge_end_uv():
                self.end_discharge()
        else:
            self._end.reset()
            self._level_uv = self._uncharged_ms = self._steady_ma = 0
            self._enter(PRECHARGE if self.cell_uv < self.limits.precharge_uv else FAST, None)

    def run(self, course: tuple[str, ...]) -> None:
        """Start a program. If `may_start` is false the loop flows the other way, so it waits."""
        self.course.begin(course)
        self.rest_ms = 0
        if self.course.step == RESISTANCE:
            self.tested = False
            self._worn_results = 0
        if self.may_start:
            self.begin()
        else:
            self._enter(REST, None)

    def start_over(self, course: tuple[str, ...]) -> None:
        """The same, for a cell that is already in. Timers start again only if it has finished or is to discharge."""
        if self.state == FULL or self.state == DONE or course[0] == DISCHARGE:
            self._zero_allowance()
        self.run(course)

    def hold(self) -> None:
        """Stay stopped while the other slots work, until `release` or until the cell is taken out."""
        self.held = True
        if self.state in (PRECHARGE, FAST, DISCHARGE):
            self.begin()

    def release(self) -> None:
        if self.held and self.state == PAUSED:
            self._enter(REST, None)
        self.held = False

    def discharge_end_uv(self) -> int:
        return self.limits.button_uv if self.course.steps is REFRESH else self.limits.discharged_uv + _EARLY_UV

    def end_discharge(self) -> None:
        self.course.discharged(-self.count.uah)
        self._end_step()

    def resume(self, state: str, reason: str | None) -> None:
        """Take up a state from before a reset."""
        self._enter(state, reason)
        self.present = True

    def fail(self, reason: str) -> None:
        self._enter(FAULT, reason)

    def woken(self, ma_ms: int) -> None:
        """A wake-up pulse has put in this much."""
        if ma_ms:
            self._revival.took(ma_ms)
            self.reason = "waking"
        elif self.reason == "waking":
            self._vacate(None)

    def measured(self, resistance_mohm: int) -> None:
        """NI-17: two bad results in a row reject the cell. An empty one can seem worn for its first moments."""
        if self.is_unsized():
            self.chooser.judge(resistance_mohm)
            return
        self.resistance_mohm = resistance_mohm
        self.tested = resistance_mohm <= self.limits.worn_mohm or not self.limits.guarded
        self._worn_results += 1
        if not self.tested and self._worn_results > 1:
            self.fail("high_resistance")
        elif self.course.step == RESISTANCE and self._worn_results > 1:
            self._end_step()

    def _without_cell(self, counted_ms: int) -> None:
        """NI-3: an empty slot gets wake-up pulses, and a reversed cell nothing."""
        if self._absent_ms < _REMOVED_MS:
            return
        if self.cell_uv <= _REVERSED_UV:
            self._vacate("reversed")
        elif self.state == PRECHARGE and self.cell_uv > _EMPTY_UV:
            self._enter(IDLE, "waking")  # it has sagged, and keeps its timers
        elif self.reason != "waking":
            if self.state != FAULT or self.cell_uv < _EMPTY_UV:
                self._vacate(None)
        elif self._revival.hopeless(self.cell_uv, counted_ms):
            self._dead_uv = self.cell_uv
            self.fail("dead_cell")

    def _insert(self) -> None:
        """NI-17: a cell that goes in too high is not rechargeable."""
        if self.cell_uv > self.limits.primary_uv:
            self.fail("not_rechargeable")
        else:
            self.run(self.next_steps)

    def _precharge(self, counted_ms: int) -> None:
        """NI-5: a fifth of the current until 1 V, for half an hour at most."""
        self.precharge_ms += counted_ms
        if self.cell_uv >= self.limits.precharge_uv:
            self.begin()
        elif self.precharge_ms >= PRECHARGE_MS:
            self.fail("precharge_timeout")
        elif self._is_frozen():
            self.begin()

    def _fast(self, elapsed_ms: int, counted_ms: int, charged: bool) -> None:
        """NI-6 and NI-7: the set current until the voltage falls or levels off."""
        self.fast_ms += counted_ms
        limits = self.limits
        if self.cell_uv < self.limits.precharge_uv - _RECOVERED_UV or self._is_frozen():
            self.begin()
        elif self.course.step == FORM:
            self._form()
        elif self.count.uah >= limits.capacity_uah:
            self._stop_at_limit("capacity")
        elif self.fast_ms >= limits.fast_ms:
            self._stop_at_limit("timer")
        elif charged:
            self.chooser.grow(self.count.uah, self.cell_uv)
            self._watch_peak()
        elif self._uncharged_ms < _RESTING_MS:
            self._uncharged_ms += elapsed_ms

    def _stop_at_limit(self, spent: str) -> None:
        """NI-9 and NI-18: the chips call the cell full. We do so only if it shows a sign of that."""
        if not self.limits.guarded or self.limits.testing or self._end.seems_full():
            self._fill(spent)
        else:
            self.fail(fault_for(spent))

    def _watch_peak(self) -> None:
        if self._uncharged_ms >= _RESTING_MS:
            self._end.disturb()
        self._uncharged_ms = 0
        # No peak falls this fast. Another cell has gone in unseen, so its curve starts afresh; the timers do not.
        self._low_readings = self._low_readings + 1 if self.cell_uv < self._level_uv - _SWAP_UV else 0
        if self._low_readings >= _SWAP_READINGS:
            self._end.reset()
            self._low_readings = 0
        if not self._low_readings:
            self._level_uv = self.cell_uv
        reason = self._end.feed(self.cell_uv, self.temperature_dc)
        if reason:
            self._fill(reason)

    def _fill(self, reason: str) -> None:
        self.full_ms = self.trickle_ms = self._low_readings = 0
        if len(self.course.steps) == 1 or self.course.steps is REFRESH:
            self._enter(FULL, reason)
        else:
            self._end_step()

    def _form(self) -> None:
        if self._is_over_dc(HOTTEST_START_DC):
            self.fail("overheated")
        elif self.fast_ms >= FORM_MS:
            self._end_step()

    def _end_step(self) -> None:
        if self.course.advance():
            self._zero_allowance()
            self.rest_ms = 0 if self.course.steps is REFRESH else self.limits.rest_ms
            self._enter(REST, None)
        else:
            self._enter(DONE, None)

    def _full(self, counted_ms: int) -> None:
        """NI-11: a cell that falls is charged again, but a shorted or worn one not for ever."""
        if self.full_ms < DAY_MS:
            self.full_ms += counted_ms
        else:
            self.restarts = 0  # a cell that held its charge for a day is neither shorted nor worn
        has_fallen = self.cell_uv <= self.limits.restart_uv and self.reason != "capacity"
        self._low_readings = self._low_readings + 1 if has_fallen else 0
        if self._low_readings < _LOW_READINGS:
            return
        if self.restarts >= RESTARTS:
            self.fail("recharge_limit")
        else:
            self.restarts += 1
            self.start_over(_CHARGE)

    def _is_over_dc(self, limit_dc: int) -> bool:
        return self.temperature_dc is not None and self.temperature_dc > limit_dc

    def _is_frozen(self) -> bool:
        return self.limits.guarded and self.temperature_dc is not None and self.temperature_dc < _FROZEN_DC

    def _vacate(self, reason: str | None) -> None:
        self._forget_cell()
        self._enter(IDLE, reason)

    def _forget_cell(self) -> None:
        self._zero_allowance()
        self._revival.restart()
        self.chooser.restart()
        self.restarts = self.full_ms = self.trickle_ms = self._worn_results = self.resistance_mohm = 0
        self.course.discharges = 0
        self.tested = self.held = False

    def _zero_allowance(self) -> None:
        self.precharge_ms = self.fast_ms = 0
        self.count.reset()
        self.course.energy.reset()

    def _enter(self, state: str, reason: str | None) -> None:
        self.state = state
        self.reason = reason


def report_on(slots: list[Slot]) -> Table:
    """What has been measured, with a value for each slot."""
    report: Table = {}
    if any(slot.resistance_mohm for slot in slots):
        report["resistance_mohm"] = [slot.resistance_mohm or None for slot in slots]
    courses = [slot.course for slot in slots]
    if any(course.discharges for course in courses):
        cycles = [[uah // 10 / 100 for uah in course.measured_uah[: course.discharges]] for course in courses]
        report["cycles_mah"] = cycles
        report["capacity_mah"] = [each[-1] if each else None for each in cycles]
        report["energy_mwh"] = [course.measured_uwh // 100 / 10 if course.discharges else None for course in courses]
    return report
