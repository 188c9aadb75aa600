"""The lithium board: its sensors, its charger and its outputs, joined under the supervisor."""

from picocharge.chargers.lithium.charger import LithiumCharger
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.pack import MeanPack, Pack, includes
from picocharge.chargers.states import DONE, FAULT, FULL, IDLE, WORKING
from picocharge.devices.charger import CURRENT_TARGET, ChargerDevice, describe_step
from picocharge.devices.li2s import leds
from picocharge.devices.li2s.checks import BoardChecks
from picocharge.devices.li2s.cut_off import CutOff
from picocharge.devices.li2s.selftest import SelfTest
from picocharge.devices.lithium_retained import recall_charge, remember_charge
from picocharge.drivers.analog import Analog
from picocharge.drivers.leds import LedBar
from picocharge.drivers.matrix import CELL1, CELL2, OFF, Matrix
from picocharge.hal.contract import Hal
from picocharge.native import Table
from picocharge.safety.faults import bit
from picocharge.storage import settings
from picocharge.storage.calibration import Target
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.devices.device import Checking

_CELLS = ("cell1", "cell2")


class LithiumDevice(ChargerDevice):
    TARGETS = {name: Target(name, "V", 1000, 2500, 4400, 5000) for name in _CELLS}
    TARGETS["current"] = CURRENT_TARGET

    def __init__(self, hal: Hal, board: Table) -> None:
        self._matrix = Matrix(hal, board)
        analog = Analog(
            hal,
            board,
            fast=("current", "cell1", "cell2", "bus", "supply", "check"),
            watched=("cell1", "current", "cell2"),
            others=("bus", "thermistor1", "supply", "thermistor2", "check", "tap", "ground"),
        )
        super().__init__(hal, board, analog, 1)
        self._cell_inputs = [analog.inputs[name] for name in _CELLS]
        self._leds = LedBar(hal, board["pins"]["leds"])
        self.charger = LithiumCharger(Limits(settings.defaults("lithium")))
        self._checks = BoardChecks(self, board, self.charger, self._matrix)
        self._cut_off = CutOff(board)
        self._temperatures = self._checks.temperatures
        self._was_vacant = True
        self._enabled = False

    def configure(self, store: Store) -> None:
        super().configure(store)
        limits = Limits(store.settings)
        self.charger.configure(limits)
        self._cut_off.configure(limits.charge_mv)
        self.limit_current(limits.highest_ma)
        self._pack, self._mean = Pack(limits.cells), MeanPack(limits.cells)
        self._read_pack()
        self.calibrated = all(name in store.fits() for name in _CELLS[: limits.cells])
        if not self.calibrated:
            self.standing_causes |= bit("not_calibrated")
        self._temperatures.use(limits.cells, self.has_thermistors)
        if not self.has_thermistors:
            self.retry_thermistors()

    def tick(self, elapsed_ms: int) -> None:
        causes = self.sense(elapsed_ms, self._matrix.settled_open)
        self._read_pack()
        if self.trusted:
            causes |= self._checks.find_causes(self._pack, self._bus_mv, elapsed_ms)
        self._pack.cut_off = self.pins & self._cut_off.tripped_mask != 0
        if self.pins & self._cut_off.causing_mask and self.charger.state != IDLE:
            causes |= self._cut_off.find_causes(self.pins)
        self.supervisor.update(causes, elapsed_ms, self.charger.vacant)
        self.charger.watch(self._pack, elapsed_ms, self.is_allowed())
        self._drive(self.charger.route)

    def decide(self, elapsed_ms: int) -> None:
        charger, pack = self.charger, self._mean
        self._temperatures.update()
        pack.close()
        pack.coldest_dc = self._temperatures.coldest_dc
        pack.long_timer = self.has_timer_jumper()
        charger.step(pack, elapsed_ms, self.is_allowed())
        if charger.vacant and not self._was_vacant:
            self.stopped = self.program_interrupted = False
            self.runs[0] += 1
        self._was_vacant = charger.vacant
        self.publish(0, charger.state, charger.reason)

    def _read_pack(self) -> None:
        pack = self._pack
        for cell in range(pack.cells):
            pack.cell_mv[cell] = self._cell_inputs[cell].value
        pack.current_ma = self.current_ma
        pack.update()
        self._mean.add(pack)
        self._sensed_route = route = self._matrix.route
        is_doubled = route == CELL1 or route == CELL2  # by SWC
        self._bus_mv = self.bus.value // 2 if is_doubled else self.bus.value

    def _drive(self, route: int) -> None:
        """LI-14: the route changes only with the converter and the load off."""
        charger, pack = self.charger, self._pack
        converter, load = self.converter, self.load
        permitted = self.supervisor.permits
        # A reversed pack drives current through the converter's diodes, so in a fault the enable drops first.
        may_flow = converter.running or load.running or (self._enabled and not permitted)
        if not self._matrix.steer(route, may_flow) or charger.program.ohmmeter.breaking:
            converter.stop()
            load.stop()
        elif charger.current_ma < 0:
            converter.stop()
            load.draw(-charger.current_ma, pack.current_ma)
        elif load.running:
            load.stop()
        else:
            converter.probing = charger.state == IDLE
            margin_mv = charger.limits.charge_mv - pack.highest_mv_in(route)
            converter.regulate(charger.current_ma, margin_mv, pack.current_ma, self._bus_mv, self.supply.value)
        self.is_off = self._matrix.route == OFF
        self._enabled = permitted and not self.is_off
        self.enable(self._enabled and not self.enable_withheld)

    def show(self, uptime_ms: int) -> None:
        self._leds.show(leds.lit(self.states[0], self.charger.charge.quarters, uptime_ms))

    def start(self, program: str | None) -> None:
        charger = self.charger
        if charger.state != FAULT and (program or charger.state in (FULL, DONE) or self.program_interrupted):
            charger.run(program or self.settings["program"])
            self.runs[0] += 1
        self.stopped = self.program_interrupted = False

    def program(self) -> tuple[str, list[str | None]]:
        program = self.charger.program
        return program.name, [describe_step(program.steps, program.place) if self.charger.state in WORKING else None]

    def charge_ma(self) -> int:
        return self.charger.limits.charge_ma

    def cell_ma(self) -> list[int]:
        return [self.current_ma if includes(self._sensed_route, cell) else 0 for cell in range(self._pack.cells)]

    def cell_reasons(self) -> list[str | None]:
        return [self.charger.reason]

    def resume_fault(self, channel: int, reason: str) -> None:
        self.charger.resume(FAULT, reason)

    def has_cells(self) -> bool:
        return not self.charger.vacant

    def report(self) -> Table:
        return self.charger.program.report()

    def test_outputs(self) -> "Checking":
        return SelfTest(self, self.charger, self._matrix, self._cut_off).run()

    def sample(self, target: str) -> int | None:
        return self.current_ma if target == "current" else self.analog.inputs[target].value

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        counts = self.charger.charge.counts[: self._pack.cells]
        return self._pack.cell_mv, self._temperatures.each_dc, [count.uah for count in counts]

    def channel_summary(self, channel: int) -> tuple[int, int]:
        return self.charger.charge.charge_ms // 1000, self.charger.charge.taken_uah() // 1000

    def remember(self, memory: bytearray) -> None:
        remember_charge(self.charger, memory)

    def recall(self, memory: bytearray) -> None:
        recall_charge(self.charger, memory)
