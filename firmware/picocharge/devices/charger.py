"""The one charger: it joins any power stage to its channels, under the supervisor."""

from picocharge.channel.channel import each_cell, report_on
from picocharge.channel.counting.result import STOPPED
from picocharge.channel.procedure import CUSTOM
from picocharge.channel.states import FAULT, IDLE, OVER
from picocharge.devices import notes
from picocharge.devices.device import ADVICE, Device
from picocharge.devices.runs import Runs
from picocharge.devices.stage import Stage
from picocharge.hal.contract import Hal
from picocharge.modules import limits_of, load, rules_of
from picocharge.native import Table, const
from picocharge.safety.causes import bit
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from picocharge.chargers.picker import Picker
    from picocharge.devices.required import Checking

STARTING = "devices.starting"
_RESUMING = "devices.notes.resuming"
_BETWEEN_DECISIONS_MS = const(90)  # shortly before a decision, in a tick with time to spare
_NOT_CALIBRATED = bit("not_calibrated")
_NO_CEILING = bit("no_ceiling")


class Charger(Device):
    NEEDED_TO_START = (STARTING,)
    is_short_of_memory = True

    def __init__(self, hal: Hal, board: Table, stage: Stage) -> None:
        super().__init__(hal, board, stage.analog, len(stage.channels))
        self.stage, self.channels, self.supervisor = stage, stage.channels, stage.supervisor
        self.TARGETS, self.self_test_module, self.holder_module = stage.TARGETS, stage.SELF_TEST, stage.HOLDER_TEST
        self.board_name: str = board["name"]
        self.chemistries = names = load("abilities").ABILITIES[board["kind"]]["charges"]
        self._needs_calibration = any(limits_of(name).NEEDS_CALIBRATION for name in names)
        self.pickers: list[Picker] = []
        if len(names) > 1:  # other boards keep that module's memory
            self.pickers = [load("chargers.picker").Picker(channel, names) for channel in self.channels]
        for place, channel in enumerate(self.channels):
            channel.first_chemistry = self.pickers[place] if self.pickers else rules_of(names[0])(channel)
            channel.hand_over(channel.first_chemistry)
        stored = load(_RESUMING).stored_procedure(self, 0)
        for channel in self.channels:
            channel.stored = stored
        self._profile: str | None = None
        self.had_cells = self._is_unsuited = False
        self.runner = Runs(hal, board, self.channels)
        self._undecided_ms = self._unsensed_ms = 0

    def configure(self, store: Store) -> None:
        super().configure(store)
        fitted = store.fits()
        for channel, holder_mohm in zip(self.channels, store.holders_mohm(len(self.channels))):
            channel.configure(store.settings)
            channel.chemistry.share_with(self.channels[0].chemistry)
            channel.meter.holder_mohm = holder_mohm
        if self._profile is None:
            load(_RESUMING).take_up_notes(self, store.failures, store.settings)
        self._cells = each_cell(self.channels)
        self.stage.configure(store.settings, fitted)
        if not self.has_thermistors:
            self.retry_thermistors()
        if self._needs_calibration:
            volts = sorted(target.input_name for target in self.TARGETS.values() if target.unit == "V")
            self.calibrated = all(name in fitted for name in volts[: len(self._cells)])
        if self._profile is not None and self._profile != store.settings["profile"]:
            self.supervisor.withdraw(bit("unknown_cell"))
        self._profile = store.settings["profile"]

    def tick(self, elapsed_ms: int) -> None:
        stage = self.stage
        self._undecided_ms += elapsed_ms
        causes = stage.sense(elapsed_ms) | self.standing_causes
        self.supervisor.update(causes | self._guard(elapsed_ms), elapsed_ms, not self.has_cells())
        allowed = self.is_allowed()
        if stage.fresh_ms and not stage.is_testing:
            for channel in self.channels:
                channel.chemistry.watch(stage.fresh_ms, allowed and not channel.held)
        self.enable(stage.drive(elapsed_ms, allowed) and not stage.enable_withheld)
        self.current_ma, self.is_off = stage.current_ma, stage.is_off
        self._unsensed_ms += elapsed_ms
        if self._undecided_ms - elapsed_ms < _BETWEEN_DECISIONS_MS <= self._undecided_ms:
            stage.sense_slowly(self._unsensed_ms)
            self._unsensed_ms = 0

    def _guard(self, elapsed_ms: int) -> int:
        causes = 0
        if not self.stage.is_testing:
            for channel in self.channels:
                if self.stage.is_trusted:
                    causes |= channel.chemistry.guard(elapsed_ms)
                if channel.chemistry.NEEDS_CALIBRATION:
                    causes |= _NO_CEILING if self.stage.lacks_ceiling else 0 if self.calibrated else _NOT_CALIBRATED
        return causes

    def decide(self, elapsed_ms: int) -> None:
        if not self.stage.is_testing:
            allowed = self.is_allowed()
            for channel in self.channels:
                channel.chemistry.decide(elapsed_ms, allowed and not channel.held)
            first = self.channels[0]
            self.must_load = first.chemistry.must_load and self.is_off and not first.demand.route
            for picker in self.pickers:
                picker.choose()
                self.must_load |= picker.wanted is not None
        self._follow_cells()
        self._undecided_ms = 0
        self._is_unsuited = self.must_save = False
        for place in range(len(self.channels)):
            self._publish(place)

    def overlook(self, elapsed_ms: int) -> None:
        for channel in self.channels:
            channel.overlook(elapsed_ms, self.stopped)

    def each_second(self) -> None:
        self.runner.each_second()

    def save_results(self, store: Store, uptime_ms: int) -> None:
        try:
            self.runner.save_next(store.settings, uptime_ms)
        finally:
            self.must_save = self.runner.is_due()

    def load_wanted(self) -> None:
        self.must_load = False
        self.channels[0].chemistry.load_wanted()
        for picker in self.pickers:
            if picker.wanted:
                picker.bring_in(picker.wanted)

    def unused_modules(self) -> list[str]:
        return self.pickers[0].unused_limits() if self.pickers else []

    def _follow_cells(self) -> None:
        """Once the board has seen its cells taken out, a stop and a program that was asked for are over."""
        if self._sees_a_cell():
            self.has_unnoted_change |= not self.had_cells
            self.had_cells = True
        elif self.had_cells and not self.has_cells():
            self.had_cells = self.stopped = self.program_interrupted = False
            for channel in self.channels:
                channel.forget_program()

    def _sees_a_cell(self) -> bool:
        for channel in self.channels:
            if channel.presence.has_cell():
                return True
        return False

    def _publish(self, place: int) -> None:
        channel, supervisor = self.channels[place], self.supervisor
        self.has_unnoted_change |= self.runs[place] != channel.run
        self.runs[place] = channel.run
        channel.is_overruled = supervisor.state == FAULT
        is_fault_over = channel.is_overruled and supervisor.only_awaits_removal() and not self._sees_a_cell()
        if channel.was_cut_off:
            channel.was_cut_off, self.stopped = False, True
            self.program_interrupted = self.had_cells = self.has_unnoted_change = True
        is_suited = channel.can_run(channel.program)
        may_work = is_suited and not (self.stopped or channel.held or channel.is_overruled)
        is_opening = self.runner.follow(channel, may_work, supervisor.reason if channel.is_overruled else None)
        self._is_unsuited |= not is_suited
        self.must_save |= channel.result.is_due or (channel.has_own_settings and channel.program != CUSTOM)
        if is_opening:
            pass  # its first step has not started
        elif channel.presence.is_leaving() and (is_fault_over or not channel.is_overruled):
            self.show_state(place, IDLE, "stopped" if self.stopped and self._sees_a_cell() else None)
        elif not is_suited:
            self.publish(place, IDLE, "unsuited_program")
        elif channel.held and channel.state not in OVER:
            self.publish(place, IDLE, "stopped")
        else:
            self.publish(place, channel.state, channel.reason)

    def is_allowed(self) -> bool:
        return self.supervisor.permits and not (self.stopped or self.quiet or self.must_save or self._is_unsuited)

    def has_cells(self) -> bool:
        for channel in self.channels:
            if not channel.presence.vacant:
                return True
        return False

    # What the user asks for

    def start(self, program: str | None) -> None:
        load(STARTING).start(self, program)

    def start_slot(self, number: int, program: str | None) -> None:
        load(STARTING).start_slot(self, number, program)

    def go(self) -> None:
        self.stopped = self.program_interrupted = False
        self.had_cells = self._sees_a_cell()
        self.runs = [channel.run for channel in self.channels]
        self.must_save = self.runner.is_due()

    def stop(self) -> None:
        super().stop()
        self.end_results(STOPPED, None)
        self.had_cells = self._sees_a_cell()

    def end_results(self, outcome: str, reason: str | None) -> None:
        for channel in self.channels:
            channel.end_result(outcome, reason)
        self.must_save = self.runner.is_due()

    def stop_if_finished(self) -> None:
        if self.has_cells() and any(state != IDLE for state in self.states):
            self.stopped = True

    def retry_thermistors(self) -> None:
        super().retry_thermistors()
        self.stage.retry_thermistors()

    def test_outputs(self) -> "Checking":
        checking: Checking = load(self.self_test_module).run(self, self.stage)
        return checking

    def measure_holder(self, place: int) -> "Generator[None, None, int]":
        measuring: Generator[None, None, int] = load(str(self.holder_module)).measure(self, self.stage, place)
        return measuring

    def sample(self, target: str) -> int | None:
        return self.stage.sample(target)

    # What the user is told

    def show(self, uptime_ms: int) -> None:
        self.stage.show(self.states, uptime_ms)

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        cells = self._cells
        temperatures_dc = [channel.reading.temperatures_dc[cell] for channel, cell in cells]
        return self.stage.cell_mv(), temperatures_dc, [channel.step_uah(cell) for channel, cell in cells]

    def cell_ma(self) -> list[int]:
        """A board at fault may take no more readings, and so keep an old mean."""
        is_stale = self.supervisor.state == FAULT and self.is_off
        return [0 if is_stale else channel.chemistry.cell_ma(cell) for channel, cell in self._cells]

    def is_read(self, cell: int) -> bool:
        return self.stage.is_read(cell)

    def program(self) -> tuple[str, list[str | None]]:
        """Its name, and each channel's step if it is on one."""
        first = self.channels[0]
        name = first.program if len(self.channels) == 1 else first.next_program
        return name, [channel.describe_step() for channel in self.channels]

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        stage = self.stage
        name, steps = self.program()
        fields = [("supply_mv", stage.supply_mv), ("program", name), ("step", steps), ("charge_ma", stage.charge_ma())]
        fields += [("doubt", self.doubts())] + stage.more_telemetry()
        fields.append(("step_count", [channel.step_count() for channel in self.channels]))
        fields.append(("cycle_count", [channel.sequencer.cycle for channel in self.channels]))
        if self.pickers:
            fields.append(("chemistry", self.channels[0].chemistry.NAME))
        if len(self.channels) > 1:
            fields.append(("slot_program", [channel.program for channel in self.channels]))
        return fields

    def more_status(self) -> "list[tuple[str, Any]]":
        return [("result", self.runner.describe())]

    def take_samples(self) -> list[int]:
        return self.channels[0].chemistry.take_samples(self._undecided_ms)

    def chemistry(self) -> str | None:
        return self.channels[0].chemistry.NAME

    def doubts(self) -> list[str | None]:
        return [channel.chemistry.doubt() for channel in self.channels]

    def warning(self) -> str | None:
        if not any(self.doubts()):
            return None
        settings = [channel.own_settings(self.settings, channel.program) for channel in self.channels]
        return str(load(ADVICE).warning(self.doubts(), settings))

    def report(self) -> Table:
        return report_on(self._cells)

    def channel_summary(self, channel: int) -> tuple[int, int]:
        tally, cells = self.channels[channel].tally, self.channels[channel].reading.cells
        return tally.charge_ms // 1000, max(count.uah for count in tally.taken[:cells]) // 1000

    # What outlasts a power loss, or a reset

    def failures(self) -> list[str]:
        stop = [notes.STOPPED] + [notes.CELLS_IN] * self.had_cells if self.stopped else []
        circuit = [notes.NO_CEILING] * self.stage.lacks_ceiling
        return stop + circuit + notes.notes_on(self.channels, self.program_interrupted)

    def clear_failures(self) -> None:
        self.program_interrupted = False

    def resume_fault(self, channel: int, reason: str) -> None:
        self.channels[channel].resume(FAULT, reason)
        if self.pickers:
            self.channels[channel].hand_over(self.pickers[channel])

    def remember(self, memory: bytearray) -> None:
        notes.remember(self.channels, memory)

    def recall(self, memory: bytearray) -> None:
        load(_RESUMING).recall(self, memory)


def charger_on(stage_class: "Any") -> type[Charger]:
    """The device for one circuit."""

    class BoardCharger(Charger):
        TARGETS = stage_class.TARGETS

        def __init__(self, hal: Hal, board: Table) -> None:
            super().__init__(hal, board, stage_class(hal, board))

    return BoardCharger
