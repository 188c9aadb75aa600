"""The one-cell board: its sensors, the rules for the cell that is in, and its regulator, under the supervisor."""

import picocharge.chargers.lithium.limits as lithium_limits
import picocharge.chargers.nimh.limits as nickel_limits
from picocharge.chargers.states import DONE, FAULT, FULL, IDLE, PAUSED
from picocharge.devices.cell_charger import CellCharger
from picocharge.devices.solo.checks import BoardChecks
from picocharge.devices.solo.holder import LITHIUM, UNKNOWN, Holder
from picocharge.devices.solo.lithium import LithiumCell
from picocharge.devices.solo.nickel import RETAINED_MARK, NickelCell
from picocharge.devices.solo.selftest import SelfTest
from picocharge.devices.solo.sensing import Sensing
from picocharge.devices.solo.settings import AUTO, USUAL_MA
from picocharge.drivers.leds import blink
from picocharge.drivers.regulator import Regulator
from picocharge.drivers.thermistor import Thermistor
from picocharge.hal.contract import Hal
from picocharge.native import Table, const
from picocharge.safety.faults import bit
from picocharge.safety.temperature import LithiumTemperatures
from picocharge.setting import Refused
from picocharge.storage import retained
from picocharge.storage.calibration import Target
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from picocharge.devices.device import Checking

_REFERENCE = bit("reference")
_NOT_CALIBRATED = bit("not_calibrated")
_UNKNOWN_CELL = bit("unknown_cell")

_NUDGE_MS = const(300)
_NEAR_CEILING_MV = const(4150)  # from here the nudge could trip the circuit's ceiling, so the current waits for it
_NEAR_ZERO_MV = const(100)


class SoloDevice(CellCharger):
    """`_cell` runs the rules. Under the profile `auto` there is none until the holder has told the cell's kind."""

    TARGETS = {
        "cell1": Target("cell1", "V", 1_000_000, 2_500_000, 4_400_000, 12_000),
        "current": Target("current", "A", 1000, 90, 700, 60_000),  # a breadboard's contacts add to the shunt
        "load": Target("load", "A", 1000, 90, 700, 60_000),
    }

    def __init__(self, hal: Hal, board: Table) -> None:
        self._sensing = sensing = Sensing(hal, board)
        super().__init__(hal, board, sensing.analog, 1)
        self._spec = board["regulator"]
        self._regulator = regulator = Regulator(hal, board)
        self._temperatures = LithiumTemperatures(Thermistor(board), [sensing.probe])
        self._checks = BoardChecks(board, sensing, regulator)
        self._self_test = SelfTest(sensing, regulator)
        self._holder = Holder()
        self._led_mask = 1 << board["pins"]["led"]
        hal.claim_outputs(self._led_mask)
        self._cell: LithiumCell | NickelCell | None = None
        self._profile = self._program = self._usual_program = ""
        self._earlier_fault: str | None = None  # from before a power loss or a change of profile
        self._unnudged_ms = _NUDGE_MS
        self._unseen_ms = 0

    def configure(self, store: Store) -> None:
        super().configure(store)
        values = store.settings
        self._sensing.calibrate("load" in store.fits())
        self.calibrated = "cell1" in store.fits()
        self._temperatures.use(1, self.has_thermistors)
        if not self.has_thermistors:
            self.retry_thermistors()
        if values["program"] != self._usual_program:
            self._program = self._usual_program = values["program"]
        if values["profile"] != self._profile:
            self._change_profile(values)
        self._lithium.configure(values)
        self._nickel.configure(values)

    def _change_profile(self, values: Table) -> None:
        if self._cell and self._cell.state() == FAULT:
            self._earlier_fault = self._cell.reason()
        self._profile = profile = values["profile"]
        self.runs[0] += 1
        self._lithium = LithiumCell(values, self._temperatures)
        self._nickel = NickelCell(values, self._temperatures)
        self._cell = None
        if profile in lithium_limits.PROFILES:
            self._cell = self._lithium
        elif profile in nickel_limits.PROFILES:
            self._cell = self._nickel
        self._program = values["program"]
        self.supervisor.withdraw(_UNKNOWN_CELL)

    def tick(self, elapsed_ms: int) -> None:
        sensing, regulator, cell = self._sensing, self._regulator, self._cell
        sensing.read(regulator.charging, regulator.discharging)
        if regulator.is_exceeded(sensing.current_ma) or not self.references_agree(sensing.check_mv):
            sensing.read(regulator.charging, regulator.discharging)  # a contact may have moved in mid-scan
        if self._self_test.running:
            regulator.lift_guard()
            self.enable(self._self_test.enabled)
            return
        was_held = self._nudge_is_due() and (regulator.charging or regulator.discharging) and not regulator.flowing
        self._unnudged_ms += elapsed_ms
        if self._nudge_is_due() and not (regulator.flowing and sensing.cell_mv > _NEAR_CEILING_MV):
            self._unnudged_ms = 0
            sensing.read_slow_inputs()
            sensing.nudge_inputs()
        self._holder.watch(sensing, regulator.flowing, elapsed_ms)
        self.supervisor.update(self._find_causes(elapsed_ms), elapsed_ms, self._holder.vacant)
        self._unseen_ms += elapsed_ms
        if not was_held:  # the rules need not know of that break
            self.current_ma = sensing.current_ma
            if cell:
                cell.tick(sensing, regulator.is_starved(sensing.current_ma), self._unseen_ms, self._may_work())
            self._unseen_ms = 0
        self._drive()

    def _nudge_is_due(self) -> bool:
        return self._unnudged_ms >= _NUDGE_MS

    def _find_causes(self, elapsed_ms: int) -> int:
        cell = self._cell
        causes = self._checks.find_sensing_causes(self.references_agree(self._sensing.check_mv))
        if causes:
            return causes | self.standing_causes
        causes = self.standing_causes
        causes |= self._checks.find_causes(cell.least_useful_ma() if cell else 0, self.supervisor.active, elapsed_ms)
        if cell is self._lithium and not self.calibrated:
            causes |= _NOT_CALIBRATED
        return causes | cell.find_causes(self._sensing, elapsed_ms) if cell else causes

    def _may_work(self) -> bool:
        return self.is_allowed() and self._earlier_fault is None and self._program_suits()

    def _program_suits(self) -> bool:
        return self._cell is None or self._cell.can_run(self._program)

    def _drive(self) -> None:
        sensing, regulator, cell = self._sensing, self._regulator, self._cell
        self.is_off = not (cell and cell.current_ma and self._may_work())
        if cell is None or self.is_off:
            if regulator.charging or regulator.discharging:
                regulator.stop()
        elif cell.breaking or self._nudge_is_due():
            regulator.pause()
        else:
            regulator.drive(cell.current_ma, cell.margin_mv, sensing.current_ma)
            if cell.current_ma > 0 and sensing.cell_mv < _NEAR_ZERO_MV:
                regulator.lift_guard()
        self.enable(not self.is_off)

    def decide(self, elapsed_ms: int) -> None:
        self._temperatures.update()
        if self._self_test.running:
            return
        if self._cell:
            self._cell.decide(elapsed_ms, self._may_work())
        if self._holder.take_removal():
            self._forget_cell()
        if self._profile == AUTO:
            self._choose_rules()
        cell = self._cell
        if self._earlier_fault:
            self.publish(0, FAULT, self._earlier_fault)
        elif cell and not self._program_suits():
            self.publish(0, IDLE, "unsuited_program")
        else:
            self.publish(0, cell.state() if cell else IDLE, cell.reason() if cell else None)

    def _choose_rules(self) -> None:
        """Rules stay in charge until the cell is out and they have let go of it."""
        kind = self._holder.kind
        if self._cell is not None:
            if self._holder.is_long_vacant() and self._cell.is_idle():
                self._cell = None
        elif kind == UNKNOWN:
            self.supervisor.impose(_UNKNOWN_CELL)
        elif kind and self.supervisor.active & (_UNKNOWN_CELL | _REFERENCE) == 0:
            cell = self._lithium if kind == LITHIUM else self._nickel
            self._cell = cell if self._has_program(cell) else None

    def _has_program(self, cell: "LithiumCell | NickelCell") -> bool:
        return cell.program_name() == self._program or not cell.can_run(self._program)

    def each_second(self) -> None:
        """Rules that are not in charge are kept ready with the program, since choosing one allocates."""
        for cell in (self._lithium, self._nickel):
            if cell is not self._cell and not self._has_program(cell):
                cell.run_program(self._program)

    def _forget_cell(self) -> None:
        self.stopped = self.program_interrupted = False
        self.runs[0] += 1
        self._earlier_fault = None
        self._program = self._usual_program
        self._checks.forget_cell()

    def show(self, uptime_ms: int) -> None:
        """The Pico's LED: dark when idle, 1 Hz at work, a short flash when paused, 2 Hz for a fault, lit at the end."""
        state = self.states[0]
        if state == FAULT:
            lit = blink(uptime_ms, 250, 250)
        elif state == PAUSED:
            lit = blink(uptime_ms, 100, 900)
        else:
            lit = state == FULL or state == DONE or (state != IDLE and blink(uptime_ms, 500, 500))
        self.hal.write(self._led_mask, self._led_mask if lit else 0)

    def start(self, program: str | None) -> None:
        cell = self._cell
        if program and cell and not cell.can_run(program):
            raise Refused("%s is not a program for a %s cell" % (program, cell.NAME))
        if program or self.program_interrupted or self.states[0] in (FULL, DONE):
            self._program = program or self._usual_program
            if cell and cell.can_run(self._program):
                cell.run_program(self._program)
                self.runs[0] += 1
        self.stopped = self.program_interrupted = False

    def program(self) -> tuple[str, list[str | None]]:
        cell = self._cell
        return (cell.program_name(), [cell.step_name()]) if cell and self._program_suits() else (self._program, [None])

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        name, steps = self.program()
        cell = self._cell
        return [
            ("supply_mv", self._sensing.supply_mv),
            ("program", name),
            ("step", steps),
            ("charge_ma", cell.charge_ma() if cell else self.settings["charge_ma"] or USUAL_MA),
            ("chemistry", cell.NAME if cell else None),
        ]

    def cell_ma(self) -> list[int]:
        return [self._nickel.mean_ma() if self._cell is self._nickel else self.current_ma]

    def cell_reasons(self) -> list[str | None]:
        return [self._earlier_fault or (self._cell.reason() if self._cell else None)]

    def resume_fault(self, channel: int, reason: str) -> None:
        self._earlier_fault = reason

    def has_cells(self) -> bool:
        return not self._holder.vacant

    def report(self) -> Table:
        return self._cell.report() if self._cell else {}

    def test_outputs(self) -> "Checking":
        if not self._holder.is_empty():
            raise Refused("remove the cell first")
        return self._self_test.run(self._spec["supply_min_mv"], self._spec["supply_max_mv"])

    def sample(self, target: str) -> int | None:
        regulator, sensing = self._regulator, self._sensing
        if target == "cell1":
            return sensing.cell_uv
        is_steady = regulator.is_steady(sensing.current_ma) and regulator.charging == (target == "current")
        return abs(sensing.current_ma) if is_steady else None

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        return [self._holder.shown_mv], self._temperatures.each_dc, [self._cell.taken()[1] if self._cell else 0]

    def channel_summary(self, channel: int) -> tuple[int, int]:
        ms, uah = self._cell.taken() if self._cell else (0, 0)
        return ms // 1000, uah // 1000

    def remember(self, memory: bytearray) -> None:
        memory[retained.DEVICE] = 0
        if self._cell:
            self._cell.remember(memory)

    def recall(self, memory: bytearray) -> None:
        if memory[retained.DEVICE]:
            cell = self._nickel if memory[retained.DEVICE] == RETAINED_MARK else self._lithium
            if self._profile == AUTO or cell is self._cell:
                self._cell = cell
                cell.recall(memory)
