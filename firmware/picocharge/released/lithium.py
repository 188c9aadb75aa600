"""The lithium classes as they were released, each on a channel of its own."""

from picocharge.channel.channel import Channel, each_cell, report_on
from picocharge.channel.counting.meter import Meter
from picocharge.channel.counting.result import TIME
from picocharge.channel.counting.tally import Tally
from picocharge.channel.demand import WAKE
from picocharge.channel.listing import step_names
from picocharge.channel.pack import NO_CELLS, Pack, includes
from picocharge.chargers.allowance import USUAL_MA
from picocharge.chargers.lithium.charge import Charge as TalliedCharge
from picocharge.chargers.lithium.judging.steepness import Steepness as LookedSteepness
from picocharge.chargers.lithium.limits import PROCEDURES, Limits
from picocharge.chargers.lithium.rules import Rules
from picocharge.chargers.lithium.settling import Settling as PlainSettling
from picocharge.chargers.lithium.steps import Discharge as UncountedDischarge
from picocharge.native import Table
from picocharge.released.forwarding import forwarded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def steps_of(program: str, cycles: int) -> tuple[str, ...]:
    return step_names(PROCEDURES[program], cycles)


class Charge(TalliedCharge):
    charge_ms = forwarded("_tally.charge_ms")
    precharge_ms = forwarded("_tally.precharge_ms")
    counts = forwarded("_tally.taken")

    def __init__(self, limits: Limits, tally: Tally | None = None) -> None:
        super().__init__(limits, tally or Tally())

    def zero_timers(self) -> None:
        self._tally.reset()


class Discharge(UncountedDischarge):
    """It counts what each cell gives."""

    charge = forwarded("_meter.moved")
    energy = forwarded("_meter.energy")

    def begin(self) -> None:
        super().begin()
        self._meter = Meter()

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        for cell in range(pack.cells):
            if includes(self.route, cell):
                self._meter.add(cell, -pack.current_ma * elapsed_ms, pack.cell_mv[cell])
        super().step(pack, elapsed_ms)


class Settling(PlainSettling):
    sagger = forwarded("sags_more")


class Steepness(LookedSteepness):
    """It takes voltages under a steady current, in place of looks."""

    def __init__(self, cell: int) -> None:
        super().__init__()
        self._cell = cell

    def skip(self, pack: Pack) -> None:
        self._mark(pack.cell_mv[self._cell])

    def is_iron_phosphate(self, pack: Pack, elapsed_ms: int = 80, capacity_mah: int = 0) -> bool:
        cell_mv = pack.cell_mv[self._cell]
        if not self._mark_mv:
            self.skip(pack)
        if self.takes(cell_mv, pack.current_ma, elapsed_ms):
            self.judge(cell_mv, 0, None, max(pack.current_ma, 1), capacity_mah)
        return self.is_suspect()


class Program:
    name = forwarded("channel.program")
    job = forwarded("rules.jobs.job")
    ohmmeter = forwarded("rules.ohmmeter")

    def __init__(self, limits: Limits, channel: "Any" = None) -> None:
        self.channel = channel or Channel(limits.cells, USUAL_MA)
        if channel is None:
            self.channel.hand_over(Rules(self.channel))
        self.rules: Any = self.channel.chemistry
        if channel is None:
            self.configure(limits)

    @property
    def steps(self) -> tuple[str, ...]:
        return step_names(self.channel.sequencer.procedure, self.channel.sequencer.cycles)

    def configure(self, limits: Limits) -> None:
        self.channel.cycles = limits.cycles
        self.channel.reading.resize(limits.cells)
        self.rules.use(limits)
        self.channel.use_program(limits.program)

    def choose(self, name: str) -> None:
        self.channel.program = name
        self.channel.begin_procedure(self.channel.chosen_procedure())

    def forget_pack(self) -> None:
        self.channel.forget_program()
        self.restart()

    def restart(self) -> None:
        self.channel.forget_cell()
        self.rules.start_over()

    def begin_step(self) -> None:
        self.rules.jobs.begin_step()
        self.rules.load_wanted()

    def advance(self) -> bool:
        has_next: bool = self.channel.end_step(TIME, False, self.job.emptied)
        if has_next:
            self.begin_step()
        return has_next

    def report(self) -> Table:
        return report_on(each_cell([self.channel]))


class LithiumCharger:
    """Call `step` for each decision, and `watch` in each tick. Then `route` and `current_ma` are the demand."""

    state = forwarded("channel.state")
    reason = forwarded("channel.reason")
    vacant = forwarded("channel.presence.vacant")
    interruptions = forwarded("channel.interruptions")
    route = property(lambda self: NO_CELLS if self.program.rules.is_judging() else self.channel.demand.route)
    current_ma = forwarded("channel.demand.current_ma")
    limits = forwarded("program.rules.limits")

    def __init__(self, limits: Limits, channel: "Channel | None" = None) -> None:
        self.program = Program(limits, channel)
        self.channel = self.program.channel
        self.charge = Charge(limits, self.channel.tally)  # for its timers and counts

    def configure(self, limits: Limits) -> None:
        self.program.configure(limits)

    def step(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        self.channel.reading.lowest_mv = pack.lowest_mv
        rules = self.program.rules
        rules.step(pack, elapsed_ms, allowed)
        if rules.must_load:
            rules.load_wanted()
            rules.step(pack, 0, allowed)

    def watch(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        self.program.rules.watch_pack(pack, elapsed_ms, allowed)

    def waking(self) -> bool:
        return bool(self.channel.demand.purpose == WAKE)

    def run(self, program: str) -> None:
        self.channel.change_to(program, True)

    def resume(self, state: str, reason: str | None) -> None:
        self.channel.resume(state, reason)
