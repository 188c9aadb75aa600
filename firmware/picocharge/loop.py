"""The two rates, and the chores that fill the time between ticks.

Every 10 ms the device senses, supervises, regulates and renews its outputs. Every 100 ms its state machines decide.
Neither allocates. Whatever does is a chore, and only one follows each tick, so that none makes the next tick late.
"""

from picocharge.channel.states import FAULT
from picocharge.console.commands import Commands
from picocharge.console.reporter import Reporter
from picocharge.console.station import STARVED_S, Station
from picocharge.devices.device import ADVICE
from picocharge.hal.contract import TICK_MS, Hal
from picocharge.native import Table, const
from picocharge.safety import crash
from picocharge.safety.causes import bit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from picocharge.console.commands import Job
    from picocharge.devices.device import Device

DECISION_MS = 100
_HANGS_FORGIVEN_S = const(86_400)  # a protector never finishes a charge
_BACKLOG_LINES = const(4)
_LONG_TICK_US = const(4500)  # well over an ordinary tick, and a chore still fits
_MOST_PUT_OFF = const(4)
_LATEST_DECISION_MS = const(30)
_LED_MS = const(50)
_LED_GREETING_S = const(10)
_LED_WRAP_S = const(3000)


class Loop(Station):
    def __init__(self, hal: Hal, board: Table, make_device: "Callable[[Hal, Table], Device] | None" = None) -> None:
        super().__init__(hal, board, make_device)
        self._commands = Commands(self)
        self._reporter = Reporter(self)
        self._job: Job | None = None
        self._undecided_ms = self._led_ms = self._put_off = 0
        hal.collect(None)
        self._then = hal.now_ms()

    def run(self) -> None:
        try:
            while True:
                self.hal.wait_tick()
                self.step()
        except BaseException:
            self.halt()
            raise

    def step(self) -> None:
        try:
            self.tick()
            self.chores()
        except Exception as error:
            self._fail(error)

    def halt(self) -> None:
        """Leave the board safe for the REPL, where nothing feeds the watchdog."""
        self.hal.all_off()
        self.hal.stop_watchdog()
        self.carryover.keep_interruption()

    def tick(self) -> None:
        self.hal.lock_heap()
        try:
            self._tick()
        finally:
            self.hal.unlock_heap()

    def _tick(self) -> None:
        """An interrupt calls this directly. Its heap is locked anyway, and its stack has few calls to spare."""
        elapsed_ms = self._advance_clock()
        if elapsed_ms > TICK_MS + 1:
            self.late_ticks += 1
        if self.is_feigning_hang:
            self.charger().stage.sense(elapsed_ms)
            if 0 < self.reset_at_s <= self.seconds + STARVED_S:  # the reply has gone out by then
                return
        elif self.crash is None:
            self.device.tick(elapsed_ms)
            self._undecided_ms += elapsed_ms
            if self._is_decision_due():
                self.device.decide(self._undecided_ms)
                self._undecided_ms = 0
        self.hal.feed_watchdog()

    def _is_decision_due(self) -> bool:
        """Like a chore, it waits for a short tick, though not for long."""
        late_ms = self._undecided_ms - (DECISION_MS - TICK_MS // 2)
        return late_ms > _LATEST_DECISION_MS or (late_ms > 0 and self.hal.since_tick_us() < _LONG_TICK_US)

    def chores(self) -> None:
        if self._has_room():
            self._show_leds()
        has_decided = not self._undecided_ms and self.crash is None
        if self._has_room() and not has_decided:
            self._put_off = 0
            self.chore()
        else:
            self._put_off += 1

    def _has_room(self) -> bool:
        """A long tick and a chore could make the next tick late. But a `stop` must not wait for ever."""
        return self.hal.since_tick_us() < _LONG_TICK_US or self._put_off >= _MOST_PUT_OFF

    def chore(self) -> bool:
        """Do the most urgent one. False if there was only the port to serve."""
        if self.collection_due():
            self.garbage_kb = 0
            self.hal.collect(self._tick)  # sound only while a tick keeps to the rule in `Hal.collect`
        elif self.console.posted or self.carryover.is_due:
            if self.carryover.is_due:
                self.carryover.keep()
            if self.console.posted:
                self.hal.with_ticks(self.console.write_posted, self._tick)  # a long line's JSON can outlast a tick
        elif self.device.news:
            self._reporter.send_events()
        elif self.device.must_load:
            self.let_go([ADVICE])
            self.stall_for(self.device.load_wanted)
        elif self._ms >= 1000:
            self._each_second()
        elif self._reporter.report_due:
            self._reporter.send_report()
        elif self.side_work:
            work, self.side_work = self.side_work, None
            self.side_outcome = self.hal.with_ticks(work, self._tick)
        elif self._job:
            self._advance_job(self._job)
        elif self.device.has_unnoted_change:
            self.note_failures()
        elif self.store.failures_unsaved or self.device.must_save:
            self._job = self._save()
        elif self.is_untidy:
            self.tidy()
        elif self._reporter.history_is_due():
            self._reporter.save_history()
        else:
            self._serve_port()
            return False
        return True

    def _show_leds(self) -> None:
        if not 0 <= self._ms - self._led_ms < _LED_MS:
            self._led_ms = self._ms - self._ms % _LED_MS
            seconds = self.seconds if self.seconds < _LED_GREETING_S else _LED_GREETING_S + self.seconds % _LED_WRAP_S
            self.device.show(seconds * 1000 + self._ms)

    def _serve_port(self) -> None:
        console = self.console
        if len(console.queue) >= _BACKLOG_LINES and console.flush():
            return  # a PC that reads loses nothing
        line = console.read_line()
        if line is not None:
            self.garbage_kb += 2
            self._job = self._commands.run(line)
        elif console.queue:
            console.flush()

    def _each_second(self) -> None:
        self.seconds += self._ms // 1000
        self._ms %= 1000
        self.garbage_kb += 3
        self.device.each_second()
        if self.seconds == _HANGS_FORGIVEN_S:
            self.carryover.forgive_hangs()
        self.carryover.is_due = True
        if 0 < self.reset_at_s <= self.seconds and not (self.device.must_save or self._job):
            self.hal.all_off()
            self.carryover.keep()
            self.carryover.clear_latches()
            self.hal.reset()
        self._reporter.each_second()

    def _advance_job(self, job: "Job") -> None:
        self.garbage_kb += 1
        self._job = None
        try:
            next(job)
            while self.stalling_steps:
                self.do_stalling_steps()
                next(job)
            self._job = job
        except StopIteration as finished:
            if finished.value:
                self.console.posted.append(finished.value)

    def _save(self) -> "Job":
        yield from self.save_all()
        return {}

    def _fail(self, error: Exception) -> None:
        self.hal.all_off()
        if self.crash is not None:
            return  # the first cause stands. If this keeps happening in the tick, the watchdog resets the board
        self.crash = ""  # no more ticks, even if there is no memory left to describe it
        device = self.device
        device.supervisor.impose(bit("exception"))
        device.is_off = device.has_crashed = True
        device.end_results(FAULT, "exception")
        for channel in range(len(device.states)):
            device.publish(channel, FAULT, "exception")
        self.crash = crash.describe(error)
