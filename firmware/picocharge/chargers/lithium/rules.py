"""The lithium chemistry: it wakes or admits a pack, lets its jobs work on it, and keeps the pack full."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.chemistry import Chemistry
from picocharge.channel.demand import NOTHING, STEADY, WAKE
from picocharge.channel.pack import NO_CELLS, Pack
from picocharge.channel.reading import REVERSED_MV
from picocharge.channel.states import DONE, FAULT, FULL, IDLE, OVER, WORKING
from picocharge.chargers.lithium.guard import Guard, is_drawn_too_low
from picocharge.chargers.lithium.jobs import Jobs
from picocharge.chargers.lithium.jobs.mean import MeanPack
from picocharge.chargers.lithium.judging.judge import Judge
from picocharge.chargers.lithium.limits import MARK, NEEDS_CALIBRATION, PROCEDURES, REMOVED_MV, Limits
from picocharge.chargers.lithium.retained import Recharges, pack_charge, unpack_charge
from picocharge.chargers.lithium.wake import FIRST_WAKE_MS, Breaks, Waker
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.modules import settings_of
from picocharge.native import Table, const

_INSERTED_MS = const(400)
_INSPECT_MS = const(200)  # longer than a decision, so that the last one's readings are all at rest
_RECHARGE_MS = const(1000)
_WAKE_AFTER_MS = const(2000)
_INTERRUPTIONS = const(3)
_SAME_PACK_MV = const(100)  # how far from its last reading a pack can be when it comes back
_POOR_CONTACT_MOHM = const(700)


class Rules(Chemistry):
    """Its demand stands from one decision to the next."""

    NAME = "lithium"
    PROCEDURES = PROCEDURES
    NEEDS_CALIBRATION = NEEDS_CALIBRATION
    MARK = MARK

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel.reading, channel.demand)
        self._channel = channel
        self.limits = limits = self._limits_for({})
        self._values: Table | None = None
        self._recharges = Recharges()
        self.ohmmeter = Ohmmeter()
        self._mean = MeanPack(limits.cells)
        self._waker = Waker()
        self._breaks = Breaks()
        self.judge = Judge()
        self._sizing = self.judge.chooser.sizing
        self._sizing.configure(limits.capacity_mah, limits.own_ma, limits.highest_ma)
        self._guard = Guard()
        self.jobs = Jobs(limits, channel, self.ohmmeter, self._sizing)
        self._had_pack = self._resuming = self._inspecting = self._may_break = False
        self._waiting_ms = 0

    def configure(self, values: Table) -> None:
        is_same, self._values = values == self._values, values  # after most saves, which then import nothing
        self.use(self.limits if is_same else self._limits_for(values))

    def _limits_for(self, values: Table) -> Limits:
        limits: Limits = settings_of(self.NAME).limits_for(values, self._reading.cells, self._channel.usual_ma)
        return limits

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
        self.jobs.use(limits)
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
        self.jobs.is_running, self.jobs.wanted = False, None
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
        if not allowed:
            self.jobs.is_running = False
        is_test = self._channel.sequencer.action == procedure.RESISTANCE
        self.ohmmeter.watch(pack, NO_CELLS if is_idle else demand.route, elapsed_ms, is_test, self._may_break)
        demand.is_paused = self.ohmmeter.breaking != 0 or self.is_judging()

    def load_wanted(self) -> None:
        self.must_load = False
        self.jobs.bring_in()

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
        is_seen = not self._inspecting and min(self._reading.lowest_mv, pack.lowest_mv) >= self.limits.present_mv
        self.jobs.measure(pack, is_seen, has_waited, elapsed_ms)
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
        self._may_break, self.must_load = self.jobs.may_break(), self.jobs.wanted is not None
        demand.is_paused = self.ohmmeter.breaking != 0 or self.is_judging()

    def _follow_cells(self, pack: Pack, allowed: bool, elapsed_ms: int) -> None:
        """Whether they are there, and the current that suits them."""
        channel, demand, limits = self._channel, self._demand, self.limits
        is_flowing = demand.route != NO_CELLS and demand.purpose == STEADY and not self.is_judging()
        is_discharging = is_flowing and demand.current_ma < 0 and not self.judge.is_drawing
        if is_discharging:
            self.judge.follow_discharge(channel.sequencer.is_own)
        self.judge.follow(pack, demand.route if is_flowing and not is_discharging else NO_CELLS, limits, elapsed_ms)
        if self.judge.has_risen:
            self.jobs.forget_progress()
        self._sizing.has_taken(channel.tally.taken_uah())
        self._suit_current(pack)
        self._breaks.follow(pack.lowest_mv < limits.present_mv, is_flowing, pack.current_ma, elapsed_ms)
        lifted_ma = abs(self.jobs.job.current_ma) if allowed and channel.state not in OVER else 0
        cell_mv = max(pack.highest_mv, REMOVED_MV) if pack.lowest_mv <= REVERSED_MV else pack.highest_mv
        if channel.is_in_a_program() and pack.lowest_mv > REVERSED_MV:
            cell_mv = pack.lowest_mv  # with one cell changed, it is another pack
        # A cell that has lost its load rises by its own resistance too.
        meter = channel.meter
        mohm = _POOR_CONTACT_MOHM + (meter.dc_mohm[0] + meter.holder_mohm if self.jobs.job.current_ma < 0 else 0)
        channel.notice(cell_mv, REMOVED_MV, _SAME_PACK_MV + lifted_ma * mohm // 1000, elapsed_ms)

    def _suit_current(self, pack: Pack) -> None:
        before_ma = self.limits.charge_ma
        self.judge.chooser.choose(pack, self.limits)
        if self.limits.charge_ma != before_ma:
            self._declare_limits()
            self._current_changed()

    def _idle(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """LI-3: a pack that goes in starts a charge, with both timers at zero."""
        channel = self._channel
        if channel.presence.vacant and self._had_pack:
            self._forget_pack()
        if pack.lowest_mv < self.limits.present_mv or self._waker.pulsing:
            self._waiting_ms = 0
            self._wake(pack, elapsed_ms, allowed)
        elif self._has_waited(elapsed_ms, _INSERTED_MS) and not channel.presence.absent_ms and channel.is_ready():
            self._begin(pack)

    def _wake(self, pack: Pack, elapsed_ms: int, allowed: bool) -> None:
        """LI-2: pulses for a pack that is not seen, but no nursing of a dead cell."""
        waker = self._waker
        if not allowed:
            waker.pulsing = False
            return
        waker.step(pack, self.limits, elapsed_ms)
        self._channel.follow_wake_pulses(waker.has_found, waker.has_missed)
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
            self.jobs.begin_step()
        self._resuming = False
        self._work(pack, False, 0)

    def _note_pack(self) -> None:
        if not self._had_pack:
            self._channel.begin_procedure(self._channel.chosen_procedure())
        self._had_pack = True

    def _must_stop(self, pack: Pack, allowed: bool) -> bool:
        """SAFE-7: with the pack gone, the current lifts the open terminals. Only with it off can we tell."""
        job, limits = self.jobs.job, self.limits
        lifted = (pack.highest_mv >= limits.over_mv or pack.cut_off) and job.route != NO_CELLS
        is_too_low = is_drawn_too_low(pack, job.route, job.current_ma, limits)
        if lifted or pack.lowest_mv < limits.present_mv or is_too_low:
            if is_too_low and self.jobs.is_driving():
                job.has_given_way = True
            self._inspecting = True
            self._breaks.begin(allowed or job.route != NO_CELLS)
            self._waiting_ms = 0
        elif allowed:
            return False
        job.interrupt()
        self.jobs.is_running = False
        self.judge.interrupt()
        return True

    def _work(self, pack: Pack, has_waited: bool, elapsed_ms: int) -> None:
        """Take on the state and the demand of the step's job, or of the next one if that is over."""
        channel, judge, jobs = self._channel, self.judge, self.jobs
        if judge.finds_iron_phosphate() or self._breaks.is_starved():
            self._enter(FAULT, "wrong_chemistry" if judge.finds_iron_phosphate() else "interrupted")
            return
        if not jobs.step(pack, has_waited, elapsed_ms):
            jobs.is_running = False
            return
        job, demand = jobs.job, self._demand
        if job.state != channel.state:
            self._enter(job.state, job.reason)
        if jobs.is_driving() and not channel.meter.has_started():  # the step may have changed what is asked of the cell
            self._suit_current(pack)
            job.current_ma = min(job.current_ma, self.limits.charge_ma)
        demand.set(STEADY, job.route, job.current_ma)
        demand.limit_mv = job.limit_mv if jobs.is_driving() else demand.limit_mv
        judge.restrain(demand, pack, self.limits)
        jobs.is_running, jobs.route = True, demand.route

    def _inspect(self, pack: Pack, elapsed_ms: int) -> None:
        """The current is off. Has the pack gone?"""
        if not self._has_waited(elapsed_ms, _INSPECT_MS):
            return
        self._inspecting = False
        if pack.lowest_mv < self.limits.present_mv:
            self._resuming = not self.jobs.is_charging()  # after a bounce, the step goes on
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
            self._channel.begin_procedure(self._channel.chosen_procedure())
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
        self.jobs.forget_cells()
        self.judge.forget_cells()

    def _declare_limits(self) -> None:
        demand, limits = self._demand, self.limits
        custom = self._channel.custom_for(self._channel.program)
        demand.limit_mv, demand.least_ma = limits.charge_mv, limits.end_ma
        demand.most_ma = max(limits.highest_ma, custom.most_ma if custom else 0)
        demand.most_drawn_ma = max(limits.judging_ma, custom.most_drawn_ma if custom else 0)

    def _current_changed(self) -> None:
        self.judge.forget_lift()
        self.jobs.forget_progress()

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
        mohm = self.ohmmeter.of_cell(cell)
        return None if mohm is None else self._channel.meter.without_holder(mohm)

    def doubt(self) -> str | None:
        return self._sizing.doubt

    def overlook(self, elapsed_ms: int) -> None:
        self.jobs.samples.pass_time(elapsed_ms)

    def take_samples(self, undecided_ms: int) -> list[int]:
        return self.jobs.samples.take(undecided_ms)

    def quarters(self) -> int:
        return self.jobs.quarters()

    def remember(self, memory: bytearray, at: int) -> None:
        pack_charge(self._channel, self._recharges, memory, at)

    def recall(self, memory: bytearray, at: int) -> bool:
        unpack_charge(self._channel, self._recharges, memory, at)
        return True
