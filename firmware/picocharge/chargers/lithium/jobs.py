"""Gives each step of a procedure to the job that does it on lithium, and tells the channel what has flowed."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.pack import NO_CELLS, Pack, includes
from picocharge.channel.result import CAPACITY_LIMIT, TIME, TIME_LIMIT, VOLTAGE_LIMIT
from picocharge.channel.samples import is_brief
from picocharge.channel.states import CV, DONE, FULL
from picocharge.chargers.lithium.charge import Charge
from picocharge.chargers.lithium.drive import Drive
from picocharge.chargers.lithium.level import Level
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.lithium.steps import Discharge, Resistance, Rest, Step
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.chargers.sizing import Sizing

_LIMITS = (VOLTAGE_LIMIT, CAPACITY_LIMIT, TIME_LIMIT, "capacity", "timer")
_UNBROKEN_MS = 2000


class Jobs:
    """`job` does the step that is under way. `is_running` from its demand until the power is taken away."""

    def __init__(self, limits: Limits, channel: Channel, ohmmeter: Ohmmeter, sizing: Sizing) -> None:
        self._channel, self._ohmmeter, self._sizing = channel, ohmmeter, sizing
        self.charge = Charge(limits, channel.tally)
        self.drive = Drive(limits, channel)
        self._level = Level(limits)
        self._by_action: dict[int, Charge | Step] = {
            procedure.CHARGE: self.charge,
            procedure.DISCHARGE: Discharge(limits),
            procedure.REST: Rest(limits),
            procedure.STORAGE: self._level,
            procedure.BALANCE: self._level,
            procedure.RESISTANCE: Resistance(limits, ohmmeter),
            procedure.HOLD: self.drive,
            procedure.CURRENT: self.drive,
        }
        self.job: Charge | Step = self.charge
        self.is_running = False
        self.route = NO_CELLS  # of the last demand

    def use(self, limits: Limits) -> None:
        for job in self._by_action.values():
            job.limits = limits

    def forget_progress(self) -> None:
        self.charge.forget_progress()
        self.drive.forget_progress()
        self._level.forget_progress()

    def begin_step(self) -> None:
        channel, sequencer = self._channel, self._channel.sequencer
        channel.begin_step()
        self._sizing.begin_step(channel)
        self._level.target_mv = self._level.limits.storage_mv if sequencer.action == procedure.STORAGE else 0
        self.job = self._by_action[sequencer.action]
        self.job.begin()

    def measure(self, pack: Pack, is_seen: bool, is_judging: bool, elapsed_ms: int) -> None:
        """In each decision, for the time since the last. A user's own step makes up for the judge's breaks."""
        channel, route, self.route = self._channel, self.route, NO_CELLS
        meter, sequencer = channel.meter, channel.sequencer
        channel.samples.pass_time(elapsed_ms)
        meter.see(pack, route, is_seen)
        if channel.result.is_stale or not channel.result.is_in_a_step:
            return
        is_resting = sequencer.kind == procedure.REST and meter.has_started()
        meter.follow(pack.cells, is_resting or (self.is_running and not (is_judging and sequencer.is_own)), elapsed_ms)
        if pack.coldest_dc is not None:
            meter.hottest_dc = max(meter.hottest_dc, channel.reading.hottest_dc)
        for cell in range(0 if self.job is self.charge else pack.cells):
            if includes(route, cell):
                channel.tally.taken[cell].add(pack.current_ma * elapsed_ms)
        if is_brief(meter, sequencer) and channel.result.is_running():
            channel.samples.add(meter, channel.result.count + 1, sequencer.cycle)

    def step(self, pack: Pack, has_waited: bool, elapsed_ms: int) -> bool:
        """True if `job` has a state and a demand, though it may be the next step's."""
        if self._is_over():
            pass
        elif not has_waited:
            self.job.step(pack, elapsed_ms)
        elif self.job is self.charge:
            self.charge.wait(elapsed_ms)
        if not self._is_over():
            return True
        job, route = self.job, self._channel.reading.route
        has_next = self._channel.end_step(job.reason or TIME, job.reason in _LIMITS, job.emptied)
        is_last_current = not has_next or self._channel.sequencer.kind == procedure.REST
        if job is self.drive and is_last_current and not self._ohmmeter.breaking:
            self._ohmmeter.start(self._channel.reading, route, True)
        if not has_next:
            return False
        self.begin_step()
        self.job.step(pack, 0)
        return not self._is_over()

    def may_break(self) -> bool:
        """For the ohmmeter. A break would spoil the end of a charge, or the reading that a step ends on."""
        return self.job.state != CV and self._channel.meter.left_ms(self._channel.sequencer.tenths) > _UNBROKEN_MS

    def _is_over(self) -> bool:
        keeps_full = self._channel.sequencer.options & procedure.KEEP_FULL
        return self.job.state == DONE or (self.job.state == FULL and not keeps_full)
