"""Shares one series loop between four slots: after each rest, it plans who gets which current.

A set of slots is written as a route is: `only(place)`, joined with `|`.
"""

from picocharge.chargers.nimh.current import MID_CHARGE_UV
from picocharge.chargers.nimh.limits import LEAST_MA, PERIOD_MS, TEST_MS, WAKE_MS, Limits
from picocharge.chargers.nimh.program import CHARGE, FORM, REFRESH, RESISTANCE, steps_of
from picocharge.chargers.nimh.slot import Slot
from picocharge.chargers.pack import NO_CELLS, includes, only
from picocharge.chargers.states import DISCHARGE, DONE, FAST, FAULT, FULL, IDLE, PRECHARGE, REST
from picocharge.drivers.slots import SLOTS
from picocharge.native import const

NO_SLOT = only(SLOTS)  # a pulse through the bypasses alone
SHORT_PERIOD_MS = 800  # while a cell seems to be leaving
_RESTS_PER_PROBE = const(4)
_BUTTON_MS = const(10_000)
_HELD_FROM_MS = const(500)


class Period:
    """A stretch of current through some slots. Negative current discharges."""

    def __init__(self) -> None:
        self.set(NO_CELLS, 0, 0)

    def set(self, slots: int, current_ma: int, duration_ms: int) -> None:
        self.slots = slots
        self.current_ma = current_ma
        self.duration_ms = duration_ms


class NimhCharger:
    """`pulse` goes through `pulsed` alone, to wake it or to measure its resistance. `main` follows."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.slots = [Slot(limits) for _ in range(SLOTS)]
        self.pulse = Period()
        self.pulsed = self.slots[0]
        self.main = Period()
        self.fast_ma = limits.charge_ma  # what the fast charge runs at
        self.program = CHARGE
        self._usual = self._course = steps_of(self.program, 1)
        self.path_mohm = 0  # measured once, with every slot bypassed
        self.trickling = self.discharge_singly = False
        self._owed_ma = [0] * SLOTS  # times one period
        self._pulsed_place = self._rests = self._uptime_ms = 0
        self._pressed = self._held = False
        self._charging = self._discharging = NO_CELLS

    def configure(self, limits: Limits) -> None:
        chosen_anew = limits.program != self.limits.program
        if limits.charge_ma != self.limits.charge_ma or not limits.judges_size:
            self.fast_ma = limits.charge_ma
        self.limits = limits
        for slot in self.slots:
            slot.configure(limits)
        self._usual = steps_of(limits.program, limits.cycles)
        if chosen_anew:
            self.run(limits.program, working=True, finished=False)

    def run(self, program: str, working: bool, finished: bool) -> None:
        """Start it on new cells, and on those that are at work or have finished."""
        self.program = program
        self._course = steps_of(program, self.limits.cycles)
        for slot in self.slots:
            slot.next_steps = self._course
            if slot.state != IDLE and slot.state != FAULT and (finished if slot.state in (FULL, DONE) else working):
                slot.may_start = working
                slot.start_over(self._course)

    def run_alone(self, slot: Slot, program: str) -> None:
        """It begins once the loop suits it."""
        slot.may_start = False
        slot.start_over(steps_of(program, self.limits.cycles))

    def forget_program(self) -> None:
        self.program = self.limits.program
        self._course = self._usual
        for slot in self.slots:
            slot.next_steps = self._course

    def watch_button(self, down: bool, elapsed_ms: int) -> bool:
        """NI-13: it counts only in the first ten seconds. True when a press starts the discharge."""
        if self._uptime_ms >= _BUTTON_MS:
            self._held = self._held and down
            return False
        self._held = down and (self._held or self._uptime_ms < _HELD_FROM_MS)
        self._uptime_ms += elapsed_ms
        if self._pressed or not (down and self.limits.discharges and self.program == CHARGE):
            return False
        self._pressed = True
        for slot in self.slots:
            slot.next_steps = REFRESH
            if slot.state == FAST or slot.state == PRECHARGE:
                slot.start_over(REFRESH)
        return True

    def ignore_button(self) -> None:
        """This start was no power-on."""
        self._uptime_ms = _BUTTON_MS

    def plan(self) -> None:
        fast, precharging = self._slots_in(FAST), self._slots_in(PRECHARGE)
        self._charging = fast | precharging
        self._discharging = self._slots_in(DISCHARGE)
        testing = fast & self._slots_on(RESISTANCE)  # they get only their pulses
        fast &= ~testing
        self.trickling = False
        limits = self.limits
        duration_ms = self._duration_ms()
        if self._start_one_that_waits() or (testing and not (fast or precharging or self._discharging)):
            self.main.set(NO_CELLS, 0, 0)
        elif self._discharging:
            chosen = _first_of(self._discharging) if self.discharge_singly else self._discharging
            self.main.set(chosen, -limits.discharge_ma, duration_ms)
        elif fast and not self._is_forming():
            self._plan_fast_charge(fast, precharging, duration_ms)
        elif precharging:
            self.main.set(precharging, limits.precharge_ma, duration_ms)
        elif self._is_forming():
            self.main.set(fast, limits.form_ma, duration_ms)
        else:
            self._plan_trickle(duration_ms)

    def plan_pulse(self) -> None:
        """The slots take turns. While the loop is busy, an empty one is tried only now and then (NI-3)."""
        self._prepare_slots()
        self._rests = (self._rests + 1) % _RESTS_PER_PROBE
        may_probe = self._rests == 0 or not (self._charging or self._discharging or self.trickling)
        for _ in range(SLOTS):
            self._pulsed_place = place = (self._pulsed_place + 1) % SLOTS
            slot = self.pulsed = self.slots[place]
            if slot.wants_test():
                if self.path_mohm:
                    self.pulse.set(only(place), slot.current_ma(), TEST_MS)
                else:
                    self.pulse.set(NO_SLOT, self.limits.charge_ma, TEST_MS)
                return
            is_unseen = slot.state == IDLE and not (slot.present or slot.held)
            if is_unseen and (slot.reason == "waking" or (may_probe and not slot.reason)):
                self.pulse.set(only(place), self.limits.precharge_ma, WAKE_MS)
                return
        self.pulse.set(NO_CELLS, 0, 0)

    def _plan_fast_charge(self, fast: int, precharging: int, duration_ms: int) -> None:
        """The smallest cell sets the current. NI-4: one that may yet be refused lowers it only for the moment."""
        steady_ma = now_ma = self.limits.charge_ma
        may_rise = True
        for slot in self.slots:
            if slot.state == FAST and slot.present and slot.is_unsized():
                self.main.set(NO_CELLS, 0, 0)
                return
            if slot.state == FAST and slot.tested:
                steady_ma = min(steady_ma, slot.current_ma())
                may_rise = may_rise and slot.cell_uv < MID_CHARGE_UV
            elif slot.state == FAST:
                now_ma = min(now_ma, slot.current_ma())
        self.fast_ma = steady_ma if may_rise else min(steady_ma, self.fast_ma)
        for slot in self.slots:
            if slot.state == FAST:
                slot.use_current(self.fast_ma)
        now_ma = min(now_ma, self.fast_ma)
        self.main.set(fast | self._share(precharging, self.limits.precharge_ma, now_ma), now_ma, duration_ms)

    def _plan_trickle(self, duration_ms: int) -> None:
        """NI-10: only once no slot is charging."""
        full, wanted_ma = NO_CELLS, self.limits.trickle_ma
        for place in range(SLOTS):
            slot = self.slots[place]
            if slot.present and slot.may_trickle():
                full |= only(place)
                wanted_ma = min(wanted_ma, self.limits.trickle_after(slot.current_ma()))
        self.trickling = full != NO_CELLS
        self.fast_ma = self.limits.charge_ma
        current_ma = max(wanted_ma, LEAST_MA)
        self.main.set(self._share(full, wanted_ma, current_ma), current_ma, duration_ms)

    def _slots_in(self, state: str) -> int:
        found = NO_CELLS
        for place in range(SLOTS):
            if self.slots[place].state == state and self.slots[place].present:
                found |= only(place)
        return found

    def _slots_on(self, step: str) -> int:
        found = NO_CELLS
        for place in range(SLOTS):
            if self.slots[place].course.step == step:
                found |= only(place)
        return found

    def _duration_ms(self) -> int:
        duration_ms = SHORT_PERIOD_MS if self.limits.testing else PERIOD_MS
        for slot in self.slots:
            if slot.leaving():
                duration_ms = min(duration_ms, SHORT_PERIOD_MS)
            else:
                duration_ms = min(duration_ms, slot.longest_period_ms())
        return duration_ms

    def _is_forming(self) -> bool:
        """Nothing but its 16 hours ends a forming charge, so that cell must never get the fast current."""
        return self._charging & self._slots_on(FORM) != NO_CELLS

    def _prepare_slots(self) -> None:
        """A cell that goes in joins the button's discharge. The jumper starts one, unless that would halt a charge."""
        course = self._course
        if self._pressed and self.program == CHARGE:
            armed = (self._held or self._uptime_ms < _BUTTON_MS) and not self._charging
            course = REFRESH if self._discharging or armed else course
        for slot in self.slots:
            slot.next_steps = course
            slot.may_start = self._loop_suits(course[0])
        if not self._discharging:
            self.discharge_singly = False

    def _start_one_that_waits(self) -> bool:
        for slot in self.slots:
            if slot.state == REST and slot.present and not slot.rest_ms and self._loop_suits(slot.course.step):
                slot.begin()
                return True
        return False

    def _loop_suits(self, step: str) -> bool:
        """It carries a discharge, a forming charge or a fast one, and never two of them at once."""
        if step == DISCHARGE:
            return not self._charging
        return not self._discharging and (not self._charging or (step == FORM) == self._is_forming())

    def _share(self, slots: int, wanted_ma: int, loop_ma: int) -> int:
        """NI-5: those of the slots whose turn it is, if each is to average `wanted_ma`."""
        chosen = NO_CELLS
        owed_ma = self._owed_ma
        for place in range(SLOTS):
            if includes(slots, place):
                owed_ma[place] += wanted_ma
                if owed_ma[place] >= loop_ma:
                    owed_ma[place] = min(owed_ma[place] - loop_ma, loop_ma)
                    chosen |= only(place)
        return chosen


def _first_of(slots: int) -> int:
    for place in range(SLOTS):
        if includes(slots, place):
            return only(place)
    return NO_CELLS
