"""The lithium chemistry: it wakes or admits a pack, gives each step to its job, and keeps the pack full."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.demand import NOTHING, STEADY, WAKE
from picocharge.channel.pack import NO_CELLS, MeanPack, Pack
from picocharge.channel.reading import REVERSED_MV
from picocharge.channel.states import CV, DONE, FAULT, FULL, IDLE, OVER, WORKING
from picocharge.chargers.lithium.charge import Charge
from picocharge.chargers.lithium.guard import Guard, is_drawn_too_low
from picocharge.chargers.lithium.judging.judge import Judge
from picocharge.chargers.lithium.level import Level
from picocharge.chargers.lithium.limits import MARK, NEEDS_CALIBRATION, PROCEDURES, REMOVED_MV, Limits, limits_for
from picocharge.chargers.lithium.retained import Recharges, pack_charge, unpack_charge
from picocharge.chargers.lithium.steps import Discharge, Resistance, Rest, Step
from picocharge.chargers.lithium.wake import FIRST_WAKE_MS, Breaks, Waker
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.native import Table, const

_INSERTED_MS = const(400)
_INSPECT_MS = const(200)  # longer than a decision, so that the last one's readings are all at rest
_RECHARGE_MS = const(1000)
_WAKE_AFTER_MS = const(2000)
_INTERRUPTIONS = const(3)
_SAME_PACK_MV, _POOR_CONTACT_MOHM = 100, 700  # how far from its last reading a pack can be when it comes back


class Rules(Chemistry):
    """Its demand stands from one decision to the next. `job` does the step that is under way."""

    NAME = "lithium"
    PROCEDURES = PROCEDURES
    NEEDS_CALIBRATION = NEEDS_CALIBRATION
    MARK = MARK

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel = channel
        self.limits = limits = limits_for({}, channel.reading.cells, channel.usual_ma)
        self._recharges = Recharges()
        self.ohmmeter = Ohmmeter()
        self._mean = MeanPack(limits.cells)
        self._waker = Waker()
        self._breaks = Breaks()
        self.judge = Judge()
        self._sizing = self.judge.chooser.sizing
        self._sizing.configure(limits.capacity_mah, limits.own_ma, limits.highest_ma)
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
        self._had_pack = self._resuming = self._inspecting = False
        self._waiting_ms = 0

    def configure(self, values: Table) -> None:
        self.use(limits_for(values, self._reading.cells, self._channel.usual_ma))

    def use(self, limits: Limits) -> None:
        channel, before = self._channel, self.limits
        if limits.highest_ma != before.highest_ma:
            self._current_changed()
        else:
            limits.use_current(before.charge_ma)
        self._sizing.configure(limits.capacity_mah, limits.own_ma, limits.highest_ma)
        if limits.flat != before.flat:
            self.judge.forget_cells()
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
        self._inspecting = False
        self._waiting_ms = 0
        self._waker.restart(FIRST_WAKE_MS)
        self._mean.close(self._reading)
        self._declare_limits()

    def start_over(self) -> None:
        self._channel.restart_procedure(self._channel.chosen_procedure())
        self.ohmmeter.forget()
        self._inspecting = self._resuming = False
        self.judge.interrupt()
        self._enter(IDLE, None)

    def guard(self, elapsed_ms: int) -> int:
        return self._guard.find_causes(self._reading, self._demand, self.limits, elapsed_ms)

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        self._mean.add(self._reading)
        self.watch_pack(self._reading, elapsed_ms, allowed)

    def watch_pack(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """What cannot wait for the next decision. The ohmmeter breaks the current a few times in any step."""
        demand, is_idle = self._demand, self._channel.state == IDLE
        self._breaks.watch(pack.lowest_mv < self.limits.present_mv)
        if demand.route != NO_CELLS and (not allowed if is_idle else self._must_stop(pack, allowed)):
            demand.route = NO_CELLS
        is_test = self._channel.sequencer.action == procedure.RESISTANCE
        self.ohmmeter.watch(pack, NO_CELLS if is_idle else demand.route, elapsed_ms, is_test, self.job.state != CV)
        demand.is_paused = self.ohmmeter.breaking != 0 or self.is_judging()

    def is_judging(self) -> bool:
        """The step waits, with its route closed and no current."""
        return self.judge.needs_break and self._demand.purpose == STEADY

    def decide(self, elapsed_ms: int, allowed: bool) -> None:
        channel = self._channel
        is_overheated = self._guard.finds_overheating(self._reading, channel.tally, channel.state in WORKING)
        if is_overheated and channel.state != FAULT and channel.state != IDLE:
            self._enter(FAULT, "overheated")
        self._mean.close(self._reading)
        self.step(self._mean, elapsed_ms, allowed)

    def step(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """`pack` is the mean of the ticks since the last decision."""
        channel, demand = self._channel, self._demand
        state, has_waited = channel.state, self.is_judging() or self.judge.is_drawing
        self._follow_cells(pack, allowed, elapsed_ms)
        self._recharges.age(elapsed_ms)
        demand.purpose, demand.route, demand.limit_mv = NOTHING, NO_CELLS, self.limits.charge_mv
        if state == IDLE:
            self._idle(pack, elapsed_ms, allowed)
        elif state == FULL:
            self._full(pack, elapsed_ms)
        elif state == DONE or state == FAULT:
            self._wait_for_removal()
        elif self._inspecting:
            self._inspect(pack, elapsed_ms)
        elif not self._must_stop(pack, allowed):
            self._work(pack, has_waited, elapsed_ms)
        demand.is_paused = self.ohmmeter.breaking != 0 or self.is_judging()

    def _follow_cells(self, pack: Pack, allowed: bool, elapsed_ms: int) -> None:
        """Whether they are there, and the current that suits them."""
        channel, demand, limits = self._channel, self._demand, self.limits
        is_flowing = demand.route != NO_CELLS and demand.purpose == STEADY and not self.is_judging()
        is_discharging = is_flowing and demand.current_ma < 0 and not self.judge.is_drawing
        if is_discharging:
            self._forget_curve()
        self.judge.follow(pack, demand.route if is_flowing and not is_discharging else NO_CELLS, limits, elapsed_ms)
        if self.judge.has_risen:
            self._forget_progress()
        self._sizing.has_taken(channel.tally.taken_uah())
        before_ma = limits.charge_ma
        self.judge.chooser.choose(pack, limits)
        if limits.charge_ma != before_ma:
            self._declare_limits()
            self._current_changed()
        self._breaks.follow(pack.lowest_mv < limits.present_mv, is_flowing, pack.current_ma, elapsed_ms)
        lifted_ma = abs(self.job.current_ma) if allowed and channel.state not in OVER else 0
        cell_mv = max(pack.highest_mv, REMOVED_MV) if pack.lowest_mv <= REVERSED_MV else pack.highest_mv
        channel.notice(cell_mv, REMOVED_MV, _SAME_PACK_MV + lifted_ma * _POOR_CONTACT_MOHM // 1000, elapsed_ms)

    def _idle(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """LI-3: a pack that goes in starts a charge, with both timers at zero."""
        if self._channel.presence.vacant and self._had_pack:
            self._forget_pack()
        if pack.lowest_mv < self.limits.present_mv or self._waker.pulsing:
            self._waiting_ms = 0
            self._wake(pack, elapsed_ms, allowed)
        elif self._has_waited(elapsed_ms, _INSERTED_MS) and not self._channel.presence.absent_ms:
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
            self._channel.fail("missing_cell" if one_is_healthy and not waker.conducted else "dead_cell")
            self._note_pack()
        elif waker.pulsing:
            self._demand.set(WAKE, pack.all_cells, self.limits.wake_ma)

    def _begin(self, pack: Pack) -> None:
        """SAFE-9: a pack that keeps disconnecting is a fault. After a real opening it may also be another pack."""
        if self._breaks.take_opening():
            self._channel.interruptions += 1
            self.judge.forget_cells()
        if self._channel.interruptions >= _INTERRUPTIONS:
            self._enter(FAULT, "interrupted")
            return
        self._note_pack()
        if not self._resuming:
            self.begin_step()
        self._resuming = False
        self._work(pack, False, 0)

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
        job, limits = self.job, self.limits
        lifted = (pack.highest_mv >= limits.over_mv or pack.cut_off) and job.route != NO_CELLS
        if lifted or pack.lowest_mv < limits.present_mv or is_drawn_too_low(pack, job.route, job.current_ma, limits):
            self._inspecting = True
            self._breaks.begin(allowed or job.route != NO_CELLS)
            self._waiting_ms = 0
        elif allowed:
            return False
        job.interrupt()
        self.judge.interrupt()
        return True

    def _work(self, pack: Pack, has_waited: bool, elapsed_ms: int) -> None:
        """Take on the state and the demand of the step's job, or of the next one if that is over."""
        channel, judge = self._channel, self.judge
        if judge.finds_iron_phosphate() or self._breaks.is_starved():
            self._enter(FAULT, "wrong_chemistry" if judge.finds_iron_phosphate() else "interrupted")
            return
        if not has_waited:
            self.job.step(pack, elapsed_ms)
        elif self.job is self._charge:
            self._charge.wait(elapsed_ms)
        if self.job.state == DONE or (self.job.state == FULL and not channel.sequencer.options & procedure.KEEP_FULL):
            if not channel.end_step():
                return
            self.begin_step()
            self.job.step(pack, 0)
        job = self.job
        if job.state != channel.state:
            self._enter(job.state, job.reason)
        self._demand.set(STEADY, job.route, job.current_ma)
        judge.restrain(self._demand, pack, self.limits)

    def _inspect(self, pack: Pack, elapsed_ms: int) -> None:
        """The current is off. Has the pack gone?"""
        if not self._has_waited(elapsed_ms, _INSPECT_MS):
            return
        self._inspecting = False
        if pack.lowest_mv < self.limits.present_mv:
            self._resuming = self.job is not self._charge  # after a bounce, the step keeps its counts and timers
            self._enter(IDLE, None)
        elif pack.highest_mv < self.limits.over_mv and self._breaks.keep_coming():  # above, it is LI-11's
            self._enter(FAULT, "interrupted")

    def _full(self, pack: Pack, elapsed_ms: int) -> None:
        """LI-9: no current. A cell under the recharge voltage starts a new charge; the third in a day is a fault."""
        self._channel.interruptions = 0
        if pack.lowest_mv < self.limits.present_mv:
            if self._channel.presence.vacant or pack.highest_mv >= self.limits.present_mv:
                self._enter(IDLE, None)
        elif pack.lowest_mv >= self.limits.recharge_mv:
            self._waiting_ms = 0
        elif not self._has_waited(elapsed_ms, _RECHARGE_MS):
            pass
        elif self._recharges.grant():
            self._channel.tally.reset()
            self.judge.forget_cells()  # a cell that went in full showed nothing of its size
            self._begin(pack)
        else:
            self._enter(FAULT, "recharge_limit")

    def _wait_for_removal(self) -> None:
        """LI-12: a fault holds until the pack is removed."""
        if self._channel.presence.vacant:
            self._channel.interruptions = 0
            self._enter(IDLE, None)

    def _forget_pack(self) -> None:
        self._had_pack = self._resuming = False
        self._recharges.forget()
        self._channel.forget_cell()
        self.ohmmeter.forget()
        self._charge.contact.restart()
        self.judge.forget_cells()

    def _forget_curve(self) -> None:
        """A discharge empties the cells, which then show their size better. A stored size stays borne out."""
        self.judge.forget_curve()
        if not (self._sizing.stored_mah and self._sizing.is_sure):
            self._sizing.restart()

    def _declare_limits(self) -> None:
        demand, limits = self._demand, self.limits
        demand.limit_mv, demand.most_ma, demand.least_ma = limits.charge_mv, limits.highest_ma, limits.end_ma
        demand.most_drawn_ma = limits.judging_ma

    def _current_changed(self) -> None:
        self.judge.forget_lift()
        self._forget_progress()

    def _forget_progress(self) -> None:
        self._charge.forget_progress()
        self._level.forget_progress()

    def _has_waited(self, elapsed_ms: int, wait_ms: int) -> bool:
        self._waiting_ms += elapsed_ms
        return self._waiting_ms >= wait_ms

    def _enter(self, state: str, reason: str | None) -> None:
        self._channel.enter(state, reason)
        self._waiting_ms = 0
        self._waker.restart(_WAKE_AFTER_MS)
        self._breaks.forget_trouble()

    def charge_ma(self) -> int:
        return self.limits.charge_ma

    def milliohms(self, cell: int) -> int | None:
        return self.ohmmeter.milliohms()[cell]

    def doubt(self) -> str | None:
        return self._sizing.doubt

    def quarters(self) -> int:
        return self._charge.quarters

    def remember(self, memory: bytearray, at: int) -> None:
        pack_charge(self._channel, self._recharges, memory, at)

    def recall(self, memory: bytearray, at: int) -> bool:
        unpack_charge(self._channel, self._recharges, memory, at)
        return True
