"""The one charger: it joins any power stage to its channels, under the supervisor."""

from picocharge.abilities import ABILITIES
from picocharge.channel.channel import each_cell, report_on
from picocharge.channel.states import DONE, FAULT, FULL, IDLE, OVER
from picocharge.chargers.picker import Picker
from picocharge.devices.device import Device
from picocharge.devices.stage import Stage
from picocharge.hal.contract import RETAINED_BYTES, Hal
from picocharge.kinds import limits_of, load, rules_of
from picocharge.native import Table
from picocharge.safety.causes import bit
from picocharge.setting import Refused
from picocharge.storage.retained import DEVICE, FIRST_DEVICE_FLAG, FLAGS
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from picocharge.devices.device import Checking

_NOT_CALIBRATED = bit("not_calibrated")
_INTERRUPTED, _STOPPED, _CELLS_IN = "program_interrupted", "stopped", "cells_in"
# What is wrong with the cell itself outlasts a power loss.
_CELL_FAULTS = (
    "precharge_timeout", "charge_timeout", "recharge_limit", "no_progress", "balance_stalled", "overheated",
    "wrong_chemistry", "capacity_limit", "over_voltage", "high_resistance", "dead_cell", "not_rechargeable",
)  # fmt: skip


class Charger(Device):
    def __init__(self, hal: Hal, board: Table, stage: Stage) -> None:
        super().__init__(hal, board, stage.analog, len(stage.channels))
        self.stage, self.channels, self.supervisor = stage, stage.channels, stage.supervisor
        self.TARGETS, self.self_test_module = stage.TARGETS, stage.SELF_TEST
        names = ABILITIES[board["kind"]]["charges"]
        self._chemistries = [limits_of(name) for name in names]
        self._pickers = [Picker(channel, names) for channel in self.channels] if len(names) > 1 else []
        for place, channel in enumerate(self.channels):
            channel.first_chemistry = self._pickers[place] if self._pickers else rules_of(names[0])(channel)
            channel.hand_over(channel.first_chemistry)
        self._profile: str | None = None
        self._had_cells = False

    def configure(self, store: Store) -> None:
        super().configure(store)
        fitted = store.fits()
        for channel in self.channels:
            channel.configure(store.settings)
        self._cells = each_cell(self.channels)
        self.stage.configure(store.settings, fitted)
        if not self.has_thermistors:
            self.retry_thermistors()
        if any(chemistry.NEEDS_CALIBRATION for chemistry in self._chemistries):
            volts = sorted(target.input_name for target in self.TARGETS.values() if target.unit == "V")
            self.calibrated = all(name in fitted for name in volts[: len(self._cells)])
        if self._profile is None:
            self._resume_failures(store.failures)
        elif self._profile != store.settings["profile"]:
            self.supervisor.withdraw(bit("unknown_cell"))
        self._profile = store.settings["profile"]

    def tick(self, elapsed_ms: int) -> None:
        stage = self.stage
        causes = stage.sense(elapsed_ms) | self.standing_causes
        self.supervisor.update(causes | self._guard(elapsed_ms), elapsed_ms, not self.has_cells())
        allowed = self.is_allowed()
        if stage.fresh_ms and not stage.is_testing:
            for channel in self.channels:
                channel.chemistry.watch(stage.fresh_ms, allowed and not channel.held)
        self.enable(stage.drive(elapsed_ms, allowed) and not stage.enable_withheld)
        self.current_ma, self.is_off = stage.current_ma, stage.is_off

    def _guard(self, elapsed_ms: int) -> int:
        causes = 0
        if not self.stage.is_testing:
            for channel in self.channels:
                if self.stage.is_trusted:
                    causes |= channel.chemistry.guard(elapsed_ms)
                if channel.chemistry.NEEDS_CALIBRATION and not self.calibrated:
                    causes |= _NOT_CALIBRATED
        return causes

    def decide(self, elapsed_ms: int) -> None:
        self.stage.sense_slowly(elapsed_ms)
        if not self.stage.is_testing:
            allowed = self.is_allowed()
            for channel in self.channels:
                channel.chemistry.decide(elapsed_ms, allowed and not channel.held)
            for picker in self._pickers:
                picker.choose()
                self.must_load = picker.wanted is not None
        self._follow_cells()
        for place in range(len(self.channels)):
            self._publish(place)

    def load_wanted(self) -> None:
        self.must_load = False
        for picker in self._pickers:
            if picker.wanted:
                picker.bring_in(picker.wanted)

    def _follow_cells(self) -> None:
        """Once the board has seen its cells taken out, a stop and a program that was asked for are over."""
        if self._sees_a_cell():
            self.has_unnoted_change |= not self._had_cells
            self._had_cells = True
        elif self._had_cells and not self.has_cells():
            self._had_cells = self.stopped = self.program_interrupted = False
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
        if channel.presence.is_leaving() and (is_fault_over or not channel.is_overruled):
            self.show_state(place, IDLE, "stopped" if self.stopped and self._sees_a_cell() else None)
        elif not channel.can_run(channel.program):
            self.publish(place, IDLE, "unsuited_program")
        elif channel.held and channel.state not in OVER:
            self.publish(place, IDLE, "stopped")
        else:
            self.publish(place, channel.state, channel.reason)

    def is_allowed(self) -> bool:
        for channel in self.channels if self._pickers else ():
            if not channel.can_run(channel.program):
                return False
        return super().is_allowed()

    def has_cells(self) -> bool:
        for channel in self.channels:
            if not channel.presence.vacant:
                return True
        return False

    # What the user asks for

    def start(self, program: str | None) -> None:
        first, is_alone = self.channels[0], len(self.channels) == 1
        if program and not first.can_run(program):
            raise Refused("%s is not a program for a %s cell" % (program, first.chemistry.NAME))
        for channel in self.channels:
            channel.release()
            if program:
                channel.next_program = program
                channel.start(program, True)
            elif self.program_interrupted:  # SAFE-31
                channel.start(channel.program, is_alone)
            elif channel.state in (FULL, DONE):  # slots go back to the program that the board is on
                channel.next_program = first.usual_program if is_alone else first.next_program
                channel.start(channel.next_program, is_alone)
        self._go()

    def start_slot(self, number: int, program: str | None) -> None:
        if len(self.channels) == 1:
            return super().start_slot(number, program)
        if not 1 <= number <= len(self.channels):
            raise Refused("the slots are 1 to %d" % len(self.channels))
        channel = self.channels[number - 1]
        if channel.state == FAULT:
            raise Refused("%s: %s" % (channel.reason, self.advice(channel.reason)))
        if channel.state == IDLE:
            raise Refused("no cell is seen in slot %d" % number)
        for other in self.channels:
            if self.stopped and other is not channel:
                other.hold()
        channel.release()
        if program or self.program_interrupted or channel.state in OVER:
            channel.start(program or (channel.usual_program if channel.state in OVER else channel.program), False)
        return self._go()

    def _go(self) -> None:
        self.stopped = self.program_interrupted = False
        self._had_cells = self._sees_a_cell()
        self.runs = [channel.run for channel in self.channels]

    def stop(self) -> None:
        super().stop()
        self._had_cells = self._sees_a_cell()

    def stop_if_finished(self) -> None:
        if self.has_cells() and any(state != IDLE for state in self.states):
            self.stopped = True

    def retry_thermistors(self) -> None:
        super().retry_thermistors()
        self.stage.retry_thermistors()

    def test_outputs(self) -> "Checking":
        checking: Checking = load(self.self_test_module).run(self, self.stage)
        return checking

    def sample(self, target: str) -> int | None:
        return self.stage.sample(target)

    # What the user is told

    def show(self, uptime_ms: int) -> None:
        self.stage.show(self.states, uptime_ms)

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        cells = self._cells
        temperatures_dc = [channel.reading.temperatures_dc[cell] for channel, cell in cells]
        return self.stage.cell_mv(), temperatures_dc, [channel.tally.taken[cell].uah for channel, cell in cells]

    def cell_ma(self) -> list[int]:
        return [channel.chemistry.cell_ma(cell) for channel, cell in self._cells]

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
        if self._pickers:
            fields.append(("chemistry", self.channels[0].chemistry.NAME))
        if len(self.channels) > 1:
            fields.append(("slot_program", [channel.program for channel in self.channels]))
        return fields

    def chemistry(self) -> str | None:
        return self.channels[0].chemistry.NAME

    def doubts(self) -> list[str | None]:
        return [channel.chemistry.doubt() for channel in self.channels]

    def report(self) -> Table:
        return report_on(self._cells)

    def channel_summary(self, channel: int) -> tuple[int, int]:
        tally, cells = self.channels[channel].tally, self.channels[channel].reading.cells
        return tally.charge_ms // 1000, max(count.uah for count in tally.taken[:cells]) // 1000

    # What outlasts a power loss

    def failures(self) -> list[str]:
        """A program is noted for as long as it runs, so that a power loss leaves the note behind."""
        failures = [_STOPPED] + [_CELLS_IN] * self._had_cells if self.stopped else []
        is_running = False
        for number, channel in enumerate(self.channels, 1):
            if channel.program != "charge" and (self.program_interrupted or channel.describe_step()):
                failures.append("%s %d" % (channel.program, number))
                is_running = True
            if channel.held:
                failures.append("%s %d" % (_STOPPED, number))
            if channel.reason in _CELL_FAULTS:
                failures.append("%s %d" % (channel.reason, number))
        return failures + [_INTERRUPTED] * (is_running or self.program_interrupted)

    def clear_failures(self) -> None:
        self.program_interrupted = False

    def _resume_failures(self, failures: list[str]) -> None:
        self.program_interrupted = _INTERRUPTED in failures
        self.stopped = self.program_interrupted or _STOPPED in failures
        self._had_cells = self.program_interrupted or _CELLS_IN in failures
        for place, channel in enumerate(self.channels):
            if self._had_cells:
                channel.presence.await_reading()
            if self.program_interrupted:
                channel.program = "charge"
            for name, _, number in (str(each).partition(" ") for each in failures):
                if number != str(place + 1):
                    pass
                elif name in _CELL_FAULTS:
                    self.resume_fault(place, name)
                elif name == _STOPPED:
                    channel.presence.await_reading()
                    channel.hold()
                elif any(name in chemistry.PROCEDURES for chemistry in self._chemistries):
                    channel.program = name

    def resume_fault(self, channel: int, reason: str) -> None:
        self.channels[channel].resume(FAULT, reason)
        if self._pickers:
            self.channels[channel].hand_over(self._pickers[channel])

    # What outlasts a reset. The channels share the bytes. One that is alone has room to mark them with its chemistry.

    def remember(self, memory: bytearray) -> None:
        for place, channel in enumerate(self.channels):
            memory[FLAGS] |= FIRST_DEVICE_FLAG << place if channel.held else 0
            if len(self.channels) == 1:
                memory[DEVICE] = channel.chemistry.MARK
            channel.chemistry.remember(memory, self._bytes_of(place))

    def recall(self, memory: bytearray) -> None:
        for picker in self._pickers:
            picker.restore(memory[DEVICE])
        for place, channel in enumerate(self.channels):
            is_its_own = len(self.channels) > 1 or memory[DEVICE] == channel.chemistry.MARK
            if is_its_own and channel.chemistry.recall(memory, self._bytes_of(place)):
                self.stage.carry_on()
            if memory[FLAGS] & FIRST_DEVICE_FLAG << place:
                channel.hold()

    def _bytes_of(self, place: int) -> int:
        count = len(self.channels)
        return DEVICE + 1 if count == 1 else DEVICE + place * (RETAINED_BYTES - DEVICE) // count


def charger_on(stage_class: "Any") -> type[Charger]:
    """The device for one circuit."""

    class BoardCharger(Charger):
        TARGETS = stage_class.TARGETS

        def __init__(self, hal: Hal, board: Table) -> None:
            super().__init__(hal, board, stage_class(hal, board))

    return BoardCharger
