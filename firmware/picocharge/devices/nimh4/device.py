"""The NiMH board: its sensors, its four slots and its outputs, joined under the supervisor."""

from picocharge.chargers.nimh.limits import Limits
from picocharge.chargers.nimh.slot import report_on
from picocharge.chargers.states import DONE, FAULT, FULL, IDLE, OVER, PAUSED, WORKING
from picocharge.devices.charger import CURRENT_TARGET, ChargerDevice, describe_step
from picocharge.devices.nimh4 import leds
from picocharge.devices.nimh4.cycle import Cycle
from picocharge.devices.nimh4.planner import NimhCharger
from picocharge.devices.nimh4.retained import recall_slots, remember_slots
from picocharge.devices.nimh4.selftest import check_slots
from picocharge.drivers.analog import Analog
from picocharge.drivers.leds import TwoColourLed
from picocharge.drivers.slots import SLOTS, Slots
from picocharge.drivers.thermistor import BROKEN
from picocharge.hal.contract import Hal
from picocharge.native import Table
from picocharge.safety.faults import bit
from picocharge.setting import Refused
from picocharge.storage import settings
from picocharge.storage.calibration import Target
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from picocharge.devices.device import Checking

_INPUT_STUCK = bit("input_stuck")
_SLOT_TARGET = Target("slot", "V", 1_000_000, 1_150_000, 1_750_000, 5000)
_PROBES = ("thermistor1", "thermistor2", "thermistor3", "thermistor4")
_BROKEN_MS = 500
_VACANT_MS = 1000


class NimhDevice(ChargerDevice):
    TARGETS = {"slot%d" % number: _SLOT_TARGET for number in range(1, SLOTS + 1)}
    TARGETS["current"] = CURRENT_TARGET

    def __init__(self, hal: Hal, board: Table) -> None:
        pins = board["pins"]
        slots = Slots(hal, board)
        analog = Analog(
            hal,
            board,
            fast=("current", "slot", "bus", "supply", "check"),
            watched=("current", "slot"),
            others=_PROBES + ("bus", "supply", "check", "ground"),
        )
        super().__init__(hal, board, analog, SLOTS)
        self.charger = NimhCharger(Limits(settings.defaults("nimh")))
        self._cycle = Cycle(self, self.charger, slots)
        self._probes = [analog.inputs[name] for name in _PROBES]
        for probe in self._probes:
            probe.may_rail = True
        self._broken_ms = [0] * SLOTS
        self._leds = [TwoColourLed(hal, pin) for pin in pins["leds"]]
        self._test_mask, self._button_mask = 1 << pins["test"], 1 << pins["button"]
        self._isolate_mask = 1 << pins["isolate"] if "isolate" in pins else 0
        hal.claim_outputs(self._isolate_mask)
        self._vacant_ms = _VACANT_MS  # or a board that starts empty would forget a stop
        self._occupied = [False] * SLOTS
        self._own_programs: list[str | None] = [None] * SLOTS  # of the slots that were started by themselves

    def configure(self, store: Store) -> None:
        super().configure(store)
        self.charger.configure(Limits(store.settings))
        self.limit_current(self.charger.limits.charge_ma)
        self._follow_jumper()
        if not self.has_thermistors:
            self.retry_thermistors()
        for place in range(SLOTS):
            self._read_probe(place, 0)

    def retry_thermistors(self) -> None:
        for place, slot in enumerate(self.charger.slots):
            if slot.reason == "thermistor" and not (self.has_thermistors and self._broken_ms[place]):
                slot.resume(IDLE, None)

    def tick(self, elapsed_ms: int) -> None:
        cycle = self._cycle
        causes = self.sense(elapsed_ms, cycle.unpowered) | cycle.causes
        if self.analog.failed:
            causes |= _INPUT_STUCK
            self.trusted = False
        self._follow_jumper()
        if self.charger.watch_button(self.pins & self._button_mask != 0, elapsed_ms):
            cycle.cut()
        self.supervisor.update(causes, elapsed_ms, not self.has_cells())
        allowed = self.is_allowed()
        cycle.step(elapsed_ms, allowed)
        self.enable(cycle.driving and not self.enable_withheld)
        self.is_off = cycle.between_readings or (cycle.unpowered and not allowed)

    def decide(self, elapsed_ms: int) -> None:
        """The slots' own state machines wait for a reading at rest, which the cycle brings them."""
        had_cells = self.has_cells()
        self._vacant_ms = min(self._vacant_ms + elapsed_ms, _VACANT_MS)
        for place in range(SLOTS):
            slot = self.charger.slots[place]
            self._read_probe(place, elapsed_ms)
            if slot.held and slot.state not in OVER:
                self.publish(place, IDLE, "stopped")
            else:
                self.publish(place, slot.state, slot.reason)
            is_occupied = slot.present or slot.leaving()
            if is_occupied:
                self._vacant_ms = 0
            elif self._occupied[place]:
                self._begin_run(place, None)
            self._occupied[place] = is_occupied
        if had_cells and not self.has_cells():
            self.stopped = self.program_interrupted = False
            self.charger.forget_program()

    def _follow_jumper(self) -> None:
        self.charger.limits.follow_jumper(self.has_timer_jumper(), self.pins & self._test_mask != 0)

    def _read_probe(self, place: int, elapsed_ms: int) -> None:
        """SAFE-19: a broken thermistor stops its own slot."""
        slot = self.charger.slots[place]
        tenths = self.thermistor.tenths_c(self._probes[place].value)
        if not self.has_thermistors:
            slot.temperature_dc = None
        elif tenths != BROKEN:
            slot.temperature_dc = tenths
            self._broken_ms[place] = 0
        elif self.trusted:
            slot.temperature_dc = None
            self._broken_ms[place] = min(self._broken_ms[place] + elapsed_ms, _BROKEN_MS)
            if self._broken_ms[place] == _BROKEN_MS and slot.present and slot.state != FAULT:
                slot.fail("thermistor")
                self._cycle.cut()

    def show(self, uptime_ms: int) -> None:
        for place in range(SLOTS):
            self._leds[place].show(leds.colour(self.states[place], uptime_ms))

    def start(self, program: str | None) -> None:
        afresh = bool(program) or self.program_interrupted
        for place, slot in enumerate(self.charger.slots):
            slot.release()
            if slot.state != FAULT and (afresh or slot.state in (FULL, DONE)):
                self._begin_run(place, None)
        self.charger.run(program or (self.settings["program"] if afresh else self.charger.program), afresh, True)
        self.stopped = self.program_interrupted = False
        if afresh:
            self._cycle.cut()

    def start_slot(self, number: int, program: str | None) -> None:
        if not 1 <= number <= SLOTS:
            raise Refused("the slots are 1 to %d" % SLOTS)
        slot = self.charger.slots[number - 1]
        if slot.state == FAULT:
            raise Refused("%s: %s" % (slot.reason, self.advice(slot.reason)))
        if slot.state == IDLE:
            raise Refused("no cell is seen in slot %d" % number)
        if self.stopped:
            for other in self.charger.slots:
                if other is not slot:
                    other.hold()
        slot.release()
        if program or self.program_interrupted or slot.state in OVER:
            program = program or self.settings["program"]
            self.charger.run_alone(slot, program)
            self._begin_run(number - 1, program)
            self._cycle.cut()
        self.stopped = self.program_interrupted = False

    def _begin_run(self, place: int, own_program: str | None) -> None:
        self.runs[place] += 1
        self._own_programs[place] = own_program

    def programs(self) -> list[str]:
        return [own or self.charger.program for own in self._own_programs]

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        return super().more_telemetry() + [("slot_program", self.programs())]

    def is_read(self, cell: int) -> bool:
        return self._cycle.has_read(cell)

    def program(self) -> tuple[str, list[str | None]]:
        return self.charger.program, [
            describe_step(slot.course.steps, slot.course.place)
            if slot.state in WORKING or slot.state == PAUSED
            else None
            for slot in self.charger.slots
        ]

    def charge_ma(self) -> int:
        return self.charger.fast_ma

    def cell_ma(self) -> list[int]:
        return [slot.mean_ma for slot in self.charger.slots]

    def cell_reasons(self) -> list[str | None]:
        return [slot.reason for slot in self.charger.slots]

    def resume_fault(self, channel: int, reason: str) -> None:
        self.charger.slots[channel].resume(FAULT, reason)

    def has_cells(self) -> bool:
        return self._vacant_ms < _VACANT_MS

    def report(self) -> Table:
        return report_on(self.charger.slots)

    def test_outputs(self) -> "Checking":
        return check_slots(self, self.charger, self._cycle, self._isolate_mask)

    def sample(self, target: str) -> int | None:
        if target == "current":
            return self.current_ma if self._cycle.steady else None
        return self.charger.slots[int(target[-1]) - 1].cell_uv

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        slots = self.charger.slots
        temperatures_dc = [BROKEN if slot.temperature_dc is None else slot.temperature_dc for slot in slots]
        return [(slot.cell_uv + 500) // 1000 for slot in slots], temperatures_dc, [slot.count.uah for slot in slots]

    def channel_summary(self, channel: int) -> tuple[int, int]:
        slot = self.charger.slots[channel]
        return (slot.precharge_ms + slot.fast_ms) // 1000, slot.count.uah // 1000

    def remember(self, memory: bytearray) -> None:
        remember_slots(self.charger, memory)

    def recall(self, memory: bytearray) -> None:
        if recall_slots(self.charger, memory):
            self.charger.ignore_button()
            self._vacant_ms = 0
