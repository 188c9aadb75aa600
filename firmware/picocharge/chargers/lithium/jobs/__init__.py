"""Gives each step of a procedure to the job that does it on lithium, and tells the channel what has flowed."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import CAPACITY_LIMIT, TIME, TIME_LIMIT, VOLTAGE_LIMIT
from picocharge.channel.pack import NO_CELLS, Pack, includes
from picocharge.channel.states import CV, DONE, FULL
from picocharge.chargers.lithium.jobs.samples import Samples, is_brief
from picocharge.chargers.lithium.jobs.step import Step
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.chargers.sizing import Sizing
from picocharge.modules import load, unload
from picocharge.native import collect_now, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LIMITS = (VOLTAGE_LIMIT, CAPACITY_LIMIT, TIME_LIMIT)
_UNBROKEN_MS = const(2000)
_CHARGE, _STEPS, _LEVEL, _DRIVE = ["chargers.lithium." + name for name in ("charge", "steps", "level", "jobs.drive")]
_MODULES = (_CHARGE, _STEPS, _STEPS, _LEVEL, _LEVEL, _STEPS, _STEPS, _DRIVE, _DRIVE)  # by action
_SETTLING = "chargers.lithium.settling"  # which only the charge needs


class Jobs:
    """`job` does the step that is under way. `is_running` from its demand until the power is taken away.

    The heap has room for the jobs of only one module. When another is `wanted`, a chore must call `bring_in`.
    """

    def __init__(self, limits: Limits, channel: Channel, ohmmeter: Ohmmeter, sizing: Sizing) -> None:
        self._limits, self._channel, self._ohmmeter, self._sizing = limits, channel, ohmmeter, sizing
        self.samples = Samples(channel.meter.cells)
        self._waiting = Step(limits)
        self.wanted: str | None = None
        self._load(_CHARGE)
        self.job: Any = self._by_action[procedure.CHARGE]
        self.is_running = False
        self.route = NO_CELLS  # of the last demand

    def _load(self, module: str) -> None:
        self._module = module
        self._by_action: dict[int, Any] = load(module).make_jobs(self._limits, self._channel, self._ohmmeter)

    def bring_in(self) -> None:
        """It outlasts a tick."""
        if self.wanted:
            self._by_action = {}
            unload(self._module, _SETTLING)
            collect_now()
            self._load(self.wanted)
            self.begin_step()

    def use(self, limits: Limits) -> None:
        self._limits = limits
        for job in self._by_action.values():
            job.limits = limits

    def is_charging(self) -> bool:
        """In the built-in way."""
        return self._module == _CHARGE and self.job is not self._waiting

    def is_driving(self) -> bool:
        return self._module == _DRIVE and self.job is not self._waiting

    def forget_progress(self) -> None:
        self.job.forget_progress()

    def forget_cells(self) -> None:
        self.wanted = None
        if self._module == _CHARGE:
            self._by_action[procedure.CHARGE].contact.restart()

    def quarters(self) -> int:
        return int(self.job.quarters) if self.is_charging() else 0

    def begin_step(self) -> None:
        channel, action = self._channel, self._channel.sequencer.action
        self.wanted = None if action in self._by_action else _MODULES[action]
        channel.begin_step()
        self._sizing.begin_step(channel)
        self.job = self._by_action.get(action, self._waiting)
        if self._module == _LEVEL and not self.wanted:
            self.job.target_mv = self._limits.storage_mv if action == procedure.STORAGE else 0
        self.job.begin()

    def measure(self, pack: Pack, is_seen: bool, is_judging: bool, elapsed_ms: int) -> None:
        """In each decision, for the time since the last. A user's own step makes up for the judge's breaks."""
        channel, route, self.route = self._channel, self.route, NO_CELLS
        meter, sequencer = channel.meter, channel.sequencer
        self.samples.pass_time(elapsed_ms)
        meter.see(pack, route, is_seen)
        if channel.result.is_stale or not channel.result.is_in_a_step:
            return
        is_resting = sequencer.kind == procedure.REST and meter.has_started()
        meter.follow(pack.cells, is_resting or (self.is_running and not (is_judging and sequencer.is_own)), elapsed_ms)
        if pack.coldest_dc is not None:
            meter.hottest_dc = max(meter.hottest_dc, channel.reading.hottest_dc)
        for cell in range(0 if self.is_charging() else pack.cells):
            if includes(route, cell):
                channel.tally.taken[cell].add(pack.current_ma * elapsed_ms)
        if is_brief(meter, sequencer) and channel.result.is_running():
            self.samples.add(meter, channel.result.count + 1, sequencer.cycle)

    def step(self, pack: Pack, has_waited: bool, elapsed_ms: int) -> bool:
        """True if `job` has a state and a demand, though it may be the next step's."""
        if self.wanted:
            return False
        if self._is_over():
            pass
        elif not has_waited:
            self.job.step(pack, elapsed_ms)
        elif self.is_charging():
            self.job.wait(elapsed_ms)
        if not self._is_over():
            return True
        job, channel, was_driving = self.job, self._channel, self.is_driving()
        if was_driving and channel.sequencer.is_last() and self._measures_as_it_ends():
            return False
        if not channel.end_step(job.reason or TIME, job.reason in _LIMITS, job.emptied):
            return False
        if was_driving and channel.sequencer.kind == procedure.REST:
            self._measures_as_it_ends()
        self.begin_step()
        self.job.step(pack, 0)
        return not (self.wanted or self._is_over())

    def _measures_as_it_ends(self) -> bool:
        """The end of a current shows the instant resistance, with no break in the step."""
        reading = self._channel.reading
        if self.is_running and not self._ohmmeter.breaking:
            self._ohmmeter.start(reading, reading.route, True)
        return self._ohmmeter.breaking != 0

    def may_break(self) -> bool:
        """For the ohmmeter. A break would spoil the end of a charge, or the reading that a step ends on."""
        return self.job.state != CV and self._channel.meter.left_ms(self._channel.sequencer.tenths) > _UNBROKEN_MS

    def _is_over(self) -> bool:
        keeps_full = self._channel.sequencer.options & procedure.KEEP_FULL
        return self.job.state == DONE or (self.job.state == FULL and not keeps_full)
