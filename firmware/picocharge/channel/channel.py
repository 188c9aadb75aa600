"""The owner of a cell's stay: whether it is there, its state, its place in a procedure, and its counts."""

from picocharge.channel import procedure
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.demand import NOTHING, Demand
from picocharge.channel.pack import NO_CELLS
from picocharge.channel.presence import Presence
from picocharge.channel.procedure import JUST_CHARGE, Sequencer
from picocharge.channel.reading import Reading
from picocharge.channel.states import DONE, FAULT, FULL, IDLE, OVER, PAUSED, REST, WORKING
from picocharge.channel.tally import Discharges, Tally
from picocharge.native import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure

_FORGIVEN_MS = 10_000  # idle for this long, a channel forgets its interruptions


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
        self.tally = Tally()
        self.discharges = Discharges()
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

    def configure(self, values: Table) -> None:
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
        presence.follow(cell_mv, present_mv, same_mv, self.state == FAULT or self.is_overruled, elapsed_ms)
        if presence.vacant and not was_vacant:
            self.run += 1
            self.program = self.next_program
        self._idle_ms = min(self._idle_ms + elapsed_ms, _FORGIVEN_MS) if self.state == IDLE else 0
        if self._idle_ms == _FORGIVEN_MS:
            self.interruptions = 0

    def forget_cell(self) -> None:
        self.tally.reset()
        self.discharges.count = 0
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

    def can_run(self, program: str) -> bool:
        """Until a chemistry is chosen, any program may suit."""
        return program in self.chemistry.PROCEDURES or not self.chemistry.PROCEDURES

    def chosen_procedure(self) -> "Procedure":
        return self.stand_in or self.chemistry.PROCEDURES.get(self.program, JUST_CHARGE)

    def begin_procedure(self, steps: "Procedure") -> None:
        self.sequencer.begin(steps, self.cycles)
        self.discharges.count = 0

    def restart_procedure(self, steps: "Procedure") -> None:
        """For a cell that is already in. Its allowance starts again only if it has finished, or with a discharge."""
        discharges = steps[0][0] == procedure.DISCHARGE or self.sequencer.action == procedure.DISCHARGE
        if self.state == FULL or self.state == DONE or discharges:
            self.tally.reset()
        self.begin_procedure(steps)

    def end_step(self) -> bool:
        """Keep what the step has measured, and go on to the next. False if there is none, and the state is DONE."""
        if self.sequencer.action == procedure.DISCHARGE:
            self.discharges.add(self.tally)
        if not self.sequencer.advance(self.discharges.has_grown()):
            self.enter(DONE, None)
            return False
        self.tally.reset()
        return True

    def describe_step(self) -> str | None:
        is_on_one = (self.state in WORKING or self.state == PAUSED) and self.can_run(self.program)
        return self.sequencer.describe() if is_on_one else None


def each_cell(channels: list[Channel]) -> list[tuple[Channel, int]]:
    return [(channel, cell) for channel in channels for cell in range(channel.reading.cells)]


def report_on(cells: list[tuple[Channel, int]]) -> Table:
    """What has been measured, with a value for each cell."""
    report: Table = {}
    milliohms = [channel.chemistry.milliohms(cell) for channel, cell in cells]
    if any(each is not None for each in milliohms):
        report["resistance_mohm"] = milliohms
    cycles = [channel.discharges.mah(cell) for channel, cell in cells]
    if any(cycles):
        report["cycles_mah"] = cycles
        report["capacity_mah"] = [each[-1] if each else None for each in cycles]
        report["energy_mwh"] = [channel.discharges.mwh(cell) for channel, cell in cells]
    return report
