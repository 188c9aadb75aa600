"""The lithium chemistry: it wakes or admits a pack, gives each step to its job, and keeps the pack full."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.demand import NOTHING, STEADY, WAKE
from picocharge.channel.pack import NO_CELLS, MeanPack, Pack
from picocharge.channel.reading import REVERSED_MV
from picocharge.channel.states import CV, DONE, FAULT, FULL, IDLE, OVER
from picocharge.chargers.lithium.charge import Charge
from picocharge.chargers.lithium.current import CurrentChooser
from picocharge.chargers.lithium.guard import Guard
from picocharge.chargers.lithium.level import Level
from picocharge.chargers.lithium.limits import PROCEDURES, PROFILES, REMOVED_MV, Limits, limits_for
from picocharge.chargers.lithium.retained import Recharges, pack_charge, unpack_charge
from picocharge.chargers.lithium.steps import Discharge, Resistance, Rest, Step
from picocharge.chargers.lithium.wake import FIRST_WAKE_MS, Waker
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.native import Table, const

_INSERTED_MS = const(400)
_INSPECT_MS = const(200)  # longer than a decision, so that the last one's readings are all at rest
_RECHARGE_MS = const(1000)
_WAKE_AFTER_MS = const(2000)
_INTERRUPTIONS = const(3)


class Rules(Chemistry):
    """Its demand stands from one decision to the next. `job` does the step that is under way."""

    NAME = "lithium"
    PROFILES = PROFILES
    PROCEDURES = PROCEDURES
    RESTING_MV = (2500, 10_000)  # under this, a cell is too deeply discharged to be sure of
    NEEDS_CALIBRATION = True
    MARK = 1

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel = channel
        self.limits = limits = limits_for({}, channel.reading.cells, channel.usual_ma)
        self._recharges = Recharges()
        self.ohmmeter = Ohmmeter()
        self._mean = MeanPack(limits.cells)
        self._waker = Waker()
        self._chooser = CurrentChooser()
        self._guard = Guard()
        self._charge = Charge(limits, channel.tally)
        self._level = Level(limits)
        self._jobs: dict[int, Charge | Step] = {
            procedure.CHARGE: self._charge,
            procedure.DISCHARGE: Discharge(limits, channel.tally),
            procedure.REST: Rest(limits),
            procedure.STORAGE: self._level,
            procedure.BALANCE: self._level,
            procedure.RESISTANCE: Resistance(limits, self.ohmmeter),
        }
        self.job: Charge | Step = self._charge
        self._had_pack = self._resuming = self._shorted = self._inspecting = self._was_at_work = False
        self._waiting_ms = 0

    def configure(self, values: Table) -> None:
        self.use(limits_for(values, self._reading.cells, self._channel.usual_ma))

    def use(self, limits: Limits) -> None:
        channel, before = self._channel, self.limits
        if limits.highest_ma != before.highest_ma:
            self._current_changed()
        else:
            limits.use_current(before.charge_ma)
        self.limits = limits
        for job in self._jobs.values():
            job.limits = limits
        if channel.chemistry is self:
            self._declare_limits()
        if limits.cells != before.cells:
            self._mean = MeanPack(limits.cells)
            if channel.state not in OVER or channel.reason == "missing_cell":
                channel.change_to(limits.program, True)

    def take_over(self) -> None:
        self._forget_pack()
        self._had_pack = True
        self._shorted = self._inspecting = self._was_at_work = False
        self._waiting_ms = 0
        self._waker.restart(FIRST_WAKE_MS)
        self._mean.close(self._reading)
        self._declare_limits()

    def start_over(self) -> None:
        self._channel.restart_procedure(self._channel.chosen_procedure())
        self.ohmmeter.forget()
        self._inspecting = self._resuming = False
        self._enter(IDLE, None)

    def guard(self, elapsed_ms: int) -> int:
        return self._guard.find_causes(self._reading, self._demand, self.limits, elapsed_ms)

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        self._mean.add(self._reading)
        self.watch_pack(self._reading, elapsed_ms, allowed)

    def watch_pack(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """What cannot wait for the next decision. The ohmmeter breaks the current a few times in any step."""
        demand, is_idle = self._demand, self._channel.state == IDLE
        if demand.route != NO_CELLS and (not allowed if is_idle else self._must_stop(pack, allowed)):
            demand.route = NO_CELLS
        is_test = self._channel.sequencer.action == procedure.RESISTANCE
        self.ohmmeter.watch(pack, NO_CELLS if is_idle else demand.route, elapsed_ms, is_test, self.job.state != CV)
        demand.is_paused = self.ohmmeter.breaking != 0

    def decide(self, elapsed_ms: int, allowed: bool) -> None:
        self._guard.judge_temperature(self._reading)
        self._mean.close(self._reading)
        self.step(self._mean, elapsed_ms, allowed)

    def step(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """`pack` is the mean of the ticks since the last decision."""
        channel, demand = self._channel, self._demand
        state = channel.state
        charged_route = demand.route if demand.current_ma > 0 and state != IDLE else NO_CELLS
        self._choose_current(pack, charged_route, elapsed_ms)
        channel.notice(pack.highest_mv >= REMOVED_MV or pack.lowest_mv <= REVERSED_MV or self._shorted, elapsed_ms)
        self._recharges.age(elapsed_ms)
        demand.purpose, demand.route = NOTHING, NO_CELLS
        if state == IDLE:
            self._idle(pack, elapsed_ms, allowed)
        elif state == FULL:
            self._full(pack, elapsed_ms)
        elif state == DONE or state == FAULT:
            self._wait_for_removal(pack)
        elif self._inspecting:
            self._inspect(pack, elapsed_ms)
        elif not self._must_stop(pack, allowed):
            self._work(pack, charged_route, elapsed_ms)

    def _idle(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """LI-3: a pack that goes in starts a charge, with both timers at zero."""
        if self._channel.vacant and self._had_pack:
            self._forget_pack()
        if pack.lowest_mv < self.limits.present_mv or self._waker.pulsing:
            self._waiting_ms = 0
            self._wake(pack, elapsed_ms, allowed)
        elif self._has_waited(elapsed_ms, _INSERTED_MS):
            self._begin(pack)

    def _wake(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """LI-2: pulses for a pack that is not seen, but no nursing of a dead cell."""
        waker = self._waker
        if not allowed:
            waker.pulsing = False
            return
        waker.step(pack, self.limits, elapsed_ms)
        if waker.dead:
            one_is_healthy = pack.highest_mv >= self.limits.present_mv and pack.lowest_mv < REMOVED_MV
            self._enter(FAULT, "missing_cell" if one_is_healthy and not waker.conducted else "dead_cell")
            self._note_pack()
            self._shorted = pack.highest_mv < REMOVED_MV  # it reads like a removed pack, but must stay off
        elif waker.pulsing:
            self._demand.set(WAKE, pack.all_cells, self.limits.wake_ma)

    def _begin(self, pack: Pack) -> None:
        if self._channel.interruptions >= _INTERRUPTIONS:
            self._enter(FAULT, "interrupted")
            return
        self._note_pack()
        if not self._resuming:
            self.begin_step()
        self._resuming = False
        self._work(pack, NO_CELLS, 0)

    def _note_pack(self) -> None:
        if not self._had_pack:
            self._channel.begin_procedure(self._channel.chosen_procedure())
        self._had_pack = True

    def begin_step(self) -> None:
        action = self._channel.sequencer.action
        self._level.target_mv = self.limits.storage_mv if action == procedure.STORAGE else 0
        self.job = self._jobs[action]
        self.job.begin()

    def _must_stop(self, pack: Pack, allowed: bool) -> bool:
        """SAFE-7: with the pack gone, the current lifts the open terminals. Only with it off can we tell."""
        lifted = (pack.highest_mv >= self.limits.over_mv or pack.cut_off) and self.job.route != NO_CELLS
        if lifted or pack.lowest_mv < self.limits.present_mv:
            self._inspecting = True
            self._was_at_work = allowed or self.job.route != NO_CELLS  # a stopped pack may be taken out freely
            self._waiting_ms = 0
        elif allowed:
            return False
        self.job.interrupt()
        return True

    def _work(self, pack: Pack, charged_route: int, elapsed_ms: int) -> None:
        """Take on the state and the demand of the step's job, or of the next one if that is over."""
        channel = self._channel
        if self._guard.finds_iron_phosphate(pack, charged_route, self.limits, elapsed_ms):
            self._enter(FAULT, "wrong_chemistry")
            return
        self.job.step(pack, elapsed_ms)
        if self.job.state == DONE or (self.job.state == FULL and not channel.sequencer.options & procedure.KEEP_FULL):
            if not channel.end_step():
                return
            self.begin_step()
            self.job.step(pack, 0)
        job = self.job
        if job.state != channel.state:
            self._enter(job.state, job.reason)
        self._demand.set(STEADY, job.route, job.current_ma)

    def _inspect(self, pack: Pack, elapsed_ms: int) -> None:
        """SAFE-9: a pack that keeps disconnecting is a fault."""
        if not self._has_waited(elapsed_ms, _INSPECT_MS):
            return
        self._inspecting = False
        if pack.highest_mv >= self.limits.over_mv and pack.lowest_mv >= self.limits.present_mv:
            return  # a real over-voltage, which is the supervisor's (LI-11)
        self._channel.interruptions += 1 if self._was_at_work else 0
        if pack.lowest_mv < self.limits.present_mv:
            self._resuming = self.job is not self._charge  # after a bounce, the step keeps its counts and timers
            self._enter(IDLE, None)
        elif self._channel.interruptions >= _INTERRUPTIONS:
            self._enter(FAULT, "interrupted")

    def _full(self, pack: Pack, elapsed_ms: int) -> None:
        """LI-9: no current. A cell under the recharge voltage starts a new charge; the third in a day is a fault."""
        self._channel.interruptions = 0
        if pack.lowest_mv < self.limits.present_mv:
            self._enter(IDLE, None)
        elif pack.lowest_mv >= self.limits.recharge_mv:
            self._waiting_ms = 0
        elif not self._has_waited(elapsed_ms, _RECHARGE_MS):
            pass
        elif self._recharges.grant():
            self._channel.tally.reset()
            self._chooser.restart()  # a cell that went in full showed nothing of its size
            self._begin(pack)
        else:
            self._enter(FAULT, "recharge_limit")

    def _wait_for_removal(self, pack: Pack) -> None:
        """LI-12: a fault holds until the pack is removed."""
        if self._channel.vacant or (self._shorted and pack.lowest_mv >= self.limits.present_mv):
            self._shorted = False
            self._channel.interruptions = 0
            self._enter(IDLE, None)

    def _forget_pack(self) -> None:
        self._had_pack = self._resuming = False
        self._recharges.forget()
        self._channel.forget_cell()
        self.ohmmeter.forget()
        self._forget_curve()

    def _forget_curve(self) -> None:
        self._chooser.restart()
        self._guard.forget_curve()

    def _choose_current(self, pack: Pack, charged_route: int, elapsed_ms: int) -> None:
        if self._demand.route != NO_CELLS and self._demand.current_ma < 0:
            self._forget_curve()
        charge_ma = self._chooser.choose(pack, charged_route, self.limits, elapsed_ms)
        if charge_ma != self.limits.charge_ma:
            self.limits.use_current(charge_ma)
            self._declare_limits()
            self._current_changed()

    def _declare_limits(self) -> None:
        demand, limits = self._demand, self.limits
        demand.limit_mv, demand.most_ma, demand.least_ma = limits.charge_mv, limits.highest_ma, limits.end_ma

    def _current_changed(self) -> None:
        self._guard.steady_ms = 0
        self._charge.forget_progress()
        self._level.forget_progress()

    def _has_waited(self, elapsed_ms: int, wait_ms: int) -> bool:
        self._waiting_ms += elapsed_ms
        return self._waiting_ms >= wait_ms

    def _enter(self, state: str, reason: str | None) -> None:
        self._channel.enter(state, reason)
        self._waiting_ms = 0
        self._waker.restart(_WAKE_AFTER_MS)

    def charge_ma(self) -> int:
        return self.limits.charge_ma

    def milliohms(self, cell: int) -> int | None:
        return self.ohmmeter.milliohms()[cell]

    def quarters(self) -> int:
        return self._charge.quarters

    def remember(self, memory: bytearray, at: int) -> None:
        pack_charge(self._channel, self._recharges, memory, at)

    def recall(self, memory: bytearray, at: int) -> bool:
        unpack_charge(self._channel, self._recharges, memory, at)
        return True
