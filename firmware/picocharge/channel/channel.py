"""The owner of a cell's stay: whether it is there, its state, its place in a procedure, and its counts."""

from picocharge.channel import procedure
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.counting.meter import Meter
from picocharge.channel.counting.result import CUT_SHORT, STOPPED, Result
from picocharge.channel.counting.tally import Discharges, Tally
from picocharge.channel.demand import NOTHING, Demand
from picocharge.channel.pack import NO_CELLS
from picocharge.channel.presence import Presence
from picocharge.channel.procedure import CUSTOM, JUST_CHARGE, STORED, Custom, Sequencer
from picocharge.channel.reading import Reading
from picocharge.channel.states import DISCHARGE, DONE, FAULT, FULL, IDLE, OVER, PAUSED, REST, WORKING
from picocharge.native import Table, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

_FORGIVEN_MS = const(10_000)  # idle for this long, a channel forgets its interruptions
_SETTLED_S = const(2)  # after a shorter step the cell is still moving, which would spoil the 1 s resistance
_LONG_STEP_S = const(60)


class Channel:
    """Its stage fills `reading`, and meets `demand`. In periods, a `pulse` may come before the demand.

    `usual_ma` is what the stage gives an ordinary cell.
    """

    def __init__(self, cells: int, usual_ma: int) -> None:
        self.usual_ma = usual_ma
        self.reading = Reading(cells)
        self.demand, self.pulse = Demand(), Demand()
        self.chemistry = Chemistry(self.reading, self.demand)  # the one that is in charge
        self.first_chemistry = self.chemistry  # it takes the settings: the only one, or the picker of several
        self.sequencer = Sequencer()
        self.tally = Tally(cells)
        self.discharges = Discharges(cells)
        self.meter = Meter(cells)
        self.result = Result(cells)
        self.custom: Custom | None = None  # the table of the program CUSTOM
        self.stored: Custom | None = None  # and that of STORED
        self.state = IDLE
        self.reason: str | None = None
        self.presence = Presence()
        self.is_overruled = False  # the supervisor has a fault
        self.interruptions = self._idle_ms = 0  # SAFE-9: how often the cell has dropped out
        self.run = 0  # goes up when the cell leaves, or a program starts afresh on it
        self.usual_program = self.program = self.next_program = "charge"  # by the settings, this cell's, the next one's
        self.stand_in: Procedure | None = None  # done in place of the program's own procedure
        self.may_start = True  # false while a shared source flows the other way
        self.held = False  # stopped by itself, while other channels work
        self.cycles = 1
        self.has_own_settings = False
        self._lost_program: str | None = None  # it was discharging when its cell vanished
        self.was_cut_off = False  # by the cell's own protector, which a wake-up pulse has closed again

    def own_settings(self, values: Table, program: str | None) -> Table:
        """PROC-9: the board's, with those that came with the procedure in their place."""
        custom = self.custom_for(program)
        return dict(values, **custom.settings) if custom and custom.settings else values

    def configure(self, board_values: Table) -> None:
        values = self.own_settings(board_values, self.program)
        self.has_own_settings = values is not board_values
        self.cycles = values["cycles"]
        self.reading.resize(values.get("cells", self.reading.cells))
        self.first_chemistry.configure(values)
        self.use_program(values["program"])

    def use_program(self, program: str) -> None:
        """The settings name this one. If that is news, a cell that has not finished changes to it."""
        if program != self.usual_program:
            self.usual_program = self.next_program = program
            if self.state not in OVER:
                self.change_to(program, True)

    def hand_over(self, chemistry: Chemistry) -> None:
        """Put another chemistry in charge. Only a fault outlasts that."""
        self.chemistry = chemistry
        if self.state != FAULT:
            self.enter(IDLE, None)
        self.demand.set(NOTHING, NO_CELLS, 0)
        self.demand.is_withdrawn, self.demand.is_paused, self.demand.least_ma = True, False, 0
        self.forget_cell()
        self.begin_procedure(self.chosen_procedure())
        chemistry.take_over()

    # Presence and state

    def notice(self, cell_mv: int, present_mv: int, same_mv: int, elapsed_ms: int) -> None:
        """The chemistry says what it reads, and what that means: see `Presence`. The stage may know better."""
        presence, was_vacant = self.presence, self.presence.vacant
        cell_mv = present_mv if self.reading.is_reversed else 0 if self.reading.is_open else cell_mv
        if self.state != IDLE:
            self._lost_program = self.program if self.state == DISCHARGE else None
        presence.follow(cell_mv, present_mv, same_mv, self.state == FAULT or self.is_overruled, elapsed_ms)
        if presence.vacant and not was_vacant:
            self.end_result(CUT_SHORT, "disconnected")
            self.run += 1
            self.program = self.next_program
        self._idle_ms = min(self._idle_ms + elapsed_ms, _FORGIVEN_MS) if self.state == IDLE else 0
        if self._idle_ms == _FORGIVEN_MS:
            self.interruptions = 0

    def follow_wake_pulses(self, has_found: bool, has_missed: bool) -> None:
        """PROC-8: if the first one brings back a cell that vanished in a discharge, it is not a new cell."""
        if has_found and self._lost_program:
            self.end_result(CUT_SHORT, "disconnected")
            self.program, self.was_cut_off = self._lost_program, True
            self.presence.occupy()
        if has_found or has_missed:
            self._lost_program = None

    def forget_cell(self) -> None:
        self.tally.reset()
        self.result.is_stale = True
        self.held = False

    def enter(self, state: str, reason: str | None) -> None:
        """No demand outlasts its state."""
        self.state = state
        self.reason = reason
        self.demand.purpose, self.demand.route = NOTHING, NO_CELLS

    def fail(self, reason: str) -> None:
        self.enter(FAULT, reason)
        self.presence.occupy()

    def resume(self, state: str, reason: str | None) -> None:
        """Take up a state from before a reset."""
        self.enter(state, reason)
        self.presence.await_reading(reason == "dead_cell")

    # What the user asks for

    def start(self, program: str, may_start: bool) -> None:
        """Run a program afresh, as a run of its own. A fault stands."""
        if self.state != FAULT:
            self.end_result(STOPPED, None)
            self.run += 1
            self.change_to(program, may_start)

    def change_to(self, program: str, may_start: bool, stand_in: "Procedure | None" = None) -> None:
        self.program = program
        self.stand_in = stand_in
        self.may_start = may_start
        self.demand.is_withdrawn = True
        self.chemistry.start_over()

    def forget_program(self) -> None:
        """The board is empty, so a program that was started by a command is over."""
        self.program = self.next_program = self.usual_program

    def hold(self) -> None:
        """Stay stopped until `release`, or until the cell is taken out."""
        self.held = True
        if self.state in WORKING and self.state != REST:
            self.enter(PAUSED, "stopped")

    def release(self) -> None:
        if self.held and self.state == PAUSED:
            self.enter(REST, None)
        self.held = False

    # The procedure

    def custom_for(self, program: str | None) -> Custom | None:
        return self.custom if program == CUSTOM else self.stored if program == STORED else None

    def can_run(self, program: str) -> bool:
        """Until a chemistry is chosen, any program may suit."""
        name, custom = self.chemistry.NAME, self.custom_for(program)
        if custom:
            return name is None or name == custom.chemistry
        return name is None or program in self.chemistry.PROCEDURES

    def chosen_procedure(self) -> "Procedure":
        custom = self.custom_for(self.program)
        if custom and custom.chemistry == self.chemistry.NAME:
            return custom.rows
        return self.stand_in or self.chemistry.PROCEDURES.get(self.program, JUST_CHARGE)

    def begin_procedure(self, steps: "Procedure") -> None:
        self.sequencer.begin(steps, self.cycles)
        self.result.is_stale = True

    def restart_procedure(self, steps: "Procedure") -> None:
        """For a cell that is already in. Its allowance starts again only if it has finished, or with a discharge."""
        discharges = steps[0][0] == procedure.DISCHARGE or self.sequencer.action == procedure.DISCHARGE
        if self.state == FULL or self.state == DONE or discharges:
            self.tally.renew_allowance()
        self.tally.forget_discharge()
        self.begin_procedure(steps)

    def is_in_a_program(self) -> bool:
        """One that has begun, and could go on."""
        has_begun = self.result.program is not None and not self.result.is_stale
        return has_begun and self.state not in OVER and not self.is_overruled

    def is_ready(self) -> bool:
        """A new procedure waits until the last one's result has been saved."""
        return not (self.result.is_stale and self.result.is_due)

    def begin_step(self) -> None:
        """A step that has begun already keeps its counts."""
        result = self.result
        if result.is_stale:
            result.renew()
            self.discharges.count = 0
        if not result.is_in_a_step:
            result.is_in_a_step = True
            self.meter.begin(not result.count or self.meter.seconds >= _SETTLED_S)

    def end_step(self, ended_by: str, is_at_limit: bool = False, emptied: int = NO_CELLS) -> bool:
        """Keep what the step has measured, and go on to the next. False if there is none, and the state is DONE.

        `emptied` are the cells that it has taken to the end voltage.
        """
        self.begin_step()
        meter, sequencer, result = self.meter, self.sequencer, self.result
        self._keep_resistance()
        result.add_step(meter, sequencer, ended_by)
        self._count_step(emptied)
        if not sequencer.advance(self.discharges.has_grown(), is_at_limit):
            self.enter(DONE, None)
            return False
        is_long = meter.seconds >= _LONG_STEP_S and not 0 < sequencer.tenths < _LONG_STEP_S * 10
        result.is_due |= is_long and sequencer.kind != procedure.REST and result.may_save()
        self.begin_step()
        return True

    def _count_step(self, emptied: int) -> None:
        tally, sequencer = self.tally, self.sequencer
        has_charged = self.meter.net_uah() > 0
        tally.end_step(self.meter)
        if emptied:
            self.discharges.add(tally, emptied)
            tally.renew_allowance()
            tally.is_measured = True
        elif sequencer.action == procedure.CHARGE or (has_charged and (tally.is_measured or not sequencer.is_own)):
            tally.forget_discharge()

    def end_result(self, outcome: str, reason: str | None) -> None:
        """The channel's own end comes first."""
        if self.result.is_running() and not self.result.is_stale:
            self._keep_resistance()
            if self.state in OVER:
                outcome, reason = self.state, self.reason
            self.result.end(outcome, reason, self.meter, self.sequencer)

    def _keep_resistance(self) -> None:
        kept = self.result.resistance_mohm
        for cell in range(self.reading.cells):
            kept[cell] = self.chemistry.milliohms(cell) or kept[cell]

    def overlook(self, elapsed_ms: int, is_stopped: bool) -> None:
        """For this long the firmware saw nothing, and the power was off. Only a removal that is seen ends a stop."""
        if not (is_stopped or self.held or self.state == FAULT):
            self.presence.overlook(elapsed_ms)
        self.chemistry.overlook(elapsed_ms)
        if self.result.is_running():
            self.meter.count_time(self.sequencer.kind == procedure.REST and self.meter.has_started(), elapsed_ms)

    def step_uah(self, cell: int) -> int:
        """A charge keeps its count through a reset."""
        if self.program == "charge":
            return self.tally.taken[cell].uah
        return 0 if self.result.is_stale else self.meter.moved[cell].uah

    def step_count(self) -> int:
        """Of the steps that have begun."""
        return 0 if self.result.is_stale else self.result.count + (1 if self.result.is_in_a_step else 0)

    def is_on_a_step(self) -> bool:
        return (self.state in WORKING or self.state == PAUSED) and self.can_run(self.program)

    def describe_step(self) -> str | None:
        return self.sequencer.describe(self.custom_for(self.program) is not None) if self.is_on_a_step() else None


def each_cell(channels: list[Channel]) -> list[tuple[Channel, int]]:
    return [(channel, cell) for channel in channels for cell in range(channel.reading.cells)]


def report_on(cells: list[tuple[Channel, int]]) -> Table:
    """What has been measured, with a value for each cell."""
    report: Table = {}
    milliohms = [channel.chemistry.milliohms(cell) for channel, cell in cells]
    if any(each is not None for each in milliohms):
        report["resistance_mohm"] = milliohms
    milliohms = [None if channel.result.is_stale else channel.result.dc_mohm[cell] or None for channel, cell in cells]
    if any(milliohms):
        report["dc_resistance_mohm"] = milliohms
    cycles = [[] if channel.result.is_stale else channel.discharges.mah(cell) for channel, cell in cells]
    if any(cycles):
        report["cycles_mah"] = cycles
        report["capacity_mah"] = [each[-1] if each else None for each in cycles]
        report["energy_mwh"] = [each.discharges.mwh(cell) if mah else None for (each, cell), mah in zip(cells, cycles)]
    return report
