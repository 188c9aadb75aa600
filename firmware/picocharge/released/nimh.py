"""The nickel classes as they were released, on channels. A program is a tuple of step names here."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import MEASURED
from picocharge.channel.demand import MEASURE, NOTHING, Demand
from picocharge.channel.listing import step_names
from picocharge.channel.reading import MET
from picocharge.channel.states import DONE, FAULT, FULL
from picocharge.chargers.allowance import USUAL_MA
from picocharge.chargers.nimh.limits import PROCEDURES, TEST_MS, Limits
from picocharge.chargers.nimh.limits import REFRESH as REFRESH_TABLE
from picocharge.chargers.nimh.periods import discharge_end_uv, may_trickle
from picocharge.chargers.nimh.rules import Rules
from picocharge.devices.nimh4.arbiter import Arbiter
from picocharge.drivers.slots import SLOTS
from picocharge.released.forwarding import forwarded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from picocharge.channel.procedure import Procedure

MOST_CYCLES = procedure.MOST_CYCLES
CHARGE, DISCHARGE, FORM, RESISTANCE = "charge", "discharge", "form", "resistance"
REFRESH = (DISCHARGE, CHARGE)


def steps_of(program: str, cycles: int) -> tuple[str, ...]:
    return step_names(PROCEDURES[program], cycles)


def _table(channel: Channel, course: tuple[str, ...]) -> "Procedure":
    """The procedure with these steps. A repeated one sets the channel's cycles."""
    if course == REFRESH:
        return REFRESH_TABLE
    if len(course) > 1 and course == steps_of("cycle", len(course) // 2):
        channel.cycles = len(course) // 2
        return PROCEDURES["cycle"]
    if len(course) == 1:
        return PROCEDURES[course[0]]
    return tuple(procedure.step(PROCEDURES[name][0][0], procedure.THEN_REST) for name in course)


class Course:
    discharges = forwarded("channel.discharges.count")
    place = forwarded("channel.sequencer.steps_before")

    def __init__(self, channel: Channel | None = None) -> None:
        self.channel = channel or Channel(1, USUAL_MA)

    steps = property(lambda self: step_names(self.channel.sequencer.procedure, self.channel.sequencer.cycles))
    step = property(lambda self: self.steps[self.place])
    measured_uah = property(lambda self: self.channel.discharges.uah[0])
    measured_uwh = property(lambda self: self.channel.discharges.uwh[0])

    def begin(self, steps: tuple[str, ...]) -> None:
        self.channel.begin_procedure(_table(self.channel, steps))
        self.channel.discharges.count = 0

    def discharged(self, uah: int) -> None:
        self.channel.tally.given[0].uah = uah
        self.channel.discharges.add(self.channel.tally)

    def advance(self) -> bool:
        return self.channel.sequencer.advance(self.channel.discharges.has_grown())


class Slot:
    """One nickel cell's state machine. It steps once per reading at rest."""

    state = forwarded("channel.state")
    reason = forwarded("channel.reason")
    may_start = forwarded("channel.may_start")
    cell_uv = forwarded("channel.reading.rest_uv")
    temperature_dc = forwarded("channel.reading.coldest_dc")
    precharge_ms = forwarded("channel.tally.precharge_ms")
    limits = forwarded("rules.limits")
    present = forwarded("rules.cell.present")
    tested = forwarded("rules.cell.admission.is_tested")
    resistance_mohm = forwarded("rules.cell.resistance_mohm")
    restarts = forwarded("rules.cell.restarts")
    rest_ms = forwarded("rules.cell.rest_ms")
    trickle_ms = forwarded("rules.cell.trickle_ms")
    fast_ms = property(lambda self: self.channel.tally.charge_ms - self.precharge_ms)
    mean_ma = property(lambda self: self.rules.cell_ma(0))

    def __init__(self, limits: Limits, channel: Channel | None = None) -> None:
        self.channel = channel or Channel(1, USUAL_MA)
        if channel is None:
            rules = Rules(self.channel)
            rules.cell.admission.is_tested_first = False  # the caller gives the pulses, and may give none
            self.channel.hand_over(rules)
            self.channel.presence.vacate()
        self.rules: Any = self.channel.chemistry
        self.course = Course(self.channel)
        self.count = self.channel.tally.taken[0]
        self.configure(limits)

    @property
    def next_steps(self) -> tuple[str, ...]:
        return step_names(self.channel.chosen_procedure(), self.channel.cycles)

    @next_steps.setter
    def next_steps(self, course: tuple[str, ...]) -> None:
        self.channel.stand_in = _table(self.channel, course)

    def configure(self, limits: Limits) -> None:
        self.rules.use(limits)

    def current_ma(self) -> int:
        return self.channel.chemistry.charge_ma()

    def use_current(self, current_ma: int) -> None:
        self.rules.curve.use_current(current_ma)

    def is_unsized(self) -> bool:
        return bool(self.rules.cell.chooser.must_judge(self.limits))

    def wants_test(self) -> bool:
        self.rules.plan()
        return self.channel.pulse.purpose == MEASURE

    def may_trickle(self) -> bool:
        return may_trickle(self.channel, self.rules.cell, self.limits)

    def longest_period_ms(self) -> int:
        self.rules.plan()
        return self.channel.demand.duration_ms

    def took(self, ma_ms: int) -> None:
        self.rules.took(ma_ms)

    def leaving(self) -> bool:
        return not (self.present or self.channel.presence.vacant)

    def read(self, cell_uv: int, elapsed_ms: int, counted_ms: int, charged: bool) -> None:
        self.cell_uv = cell_uv
        self.rules.step(elapsed_ms, counted_ms, charged)

    def begin(self) -> None:
        self.rules.proceed()

    def run(self, course: tuple[str, ...]) -> None:
        self.course.begin(course)
        self.rules.launch()

    def start_over(self, course: tuple[str, ...]) -> None:
        self.rules.restart(_table(self.channel, course))

    def discharge_end_uv(self) -> int:
        return discharge_end_uv(self.channel, self.limits)

    def end_discharge(self) -> None:
        self.rules.end_step()

    def resume(self, state: str, reason: str | None) -> None:
        self.channel.resume(state, reason)
        self.present = True

    def fail(self, reason: str) -> None:
        self.channel.fail(reason)

    def woken(self, ma_ms: int) -> None:
        self.rules.end_period(MET, ma_ms, None)

    def measured(self, resistance_mohm: int) -> None:
        self.rules.end_period(MET, 0, resistance_mohm)
        if self.wants_test() and self.channel.pulse.duration_ms > TEST_MS:  # it knew no long pulse
            self.rules.end_step(MEASURED)


class Period:
    slots = forwarded("demand.route")
    current_ma = forwarded("demand.current_ma")
    duration_ms = forwarded("demand.duration_ms")

    def __init__(self, demand: Demand | None = None) -> None:
        self.demand = demand or Demand()

    def set(self, slots: int, current_ma: int, duration_ms: int) -> None:
        self.demand.set(NOTHING, slots, current_ma, duration_ms)


class NimhCharger:
    """`pulse` goes through `pulsed` alone, to wake it or to measure its resistance. `main` follows."""

    fast_ma = forwarded("arbiter.steady_ma")
    path_mohm = forwarded("arbiter.path_mohm")
    trickling = forwarded("arbiter.trickling")
    discharge_singly = forwarded("arbiter.discharge_singly")
    limits = property(lambda self: self.slots[0].limits)
    program = property(lambda self: self.slots[0].channel.next_program)
    pulsed = property(lambda self: self.slots[self.arbiter.pulsed])

    def __init__(self, limits: Limits, arbiter: Arbiter | None = None) -> None:
        self.slots = [Slot(limits, arbiter.channels[place] if arbiter else None) for place in range(SLOTS)]
        self.arbiter = arbiter or Arbiter([slot.channel for slot in self.slots])
        self.pulse, self.main = Period(self.arbiter.pulse), Period(self.arbiter.main)
        self.configure(limits)

    def configure(self, limits: Limits) -> None:
        for slot in self.slots:
            slot.channel.cycles = limits.cycles
            slot.configure(limits)
            slot.channel.use_program(limits.program)
        self.arbiter.configure()

    def run(self, program: str, working: bool, finished: bool) -> None:
        for slot in self.slots:
            slot.channel.next_program = program
            if slot.state != FAULT and (not slot.present or (finished if slot.state in (FULL, DONE) else working)):
                slot.channel.change_to(program, working)

    def forget_program(self) -> None:
        for slot in self.slots:
            slot.channel.forget_program()

    def watch_button(self, down: bool, elapsed_ms: int) -> bool:
        return self.arbiter.button.watch(down, elapsed_ms)

    def ignore_button(self) -> None:
        self.arbiter.button.ignore()

    def plan(self) -> None:
        self.arbiter.plan()

    def plan_pulse(self) -> None:
        self.arbiter.plan_pulse()
