"""The stage for two cells in series: one converter and one load, which a matrix routes through either cell or both."""

from picocharge.channel.demand import WAKE
from picocharge.channel.states import IDLE
from picocharge.devices.buck import CURRENT_TARGET, BuckStage
from picocharge.devices.li2s import leds
from picocharge.devices.li2s.checks import BoardChecks
from picocharge.devices.li2s.cut_off import CutOff
from picocharge.devices.probes import Probes
from picocharge.drivers.analog import Analog
from picocharge.drivers.leds import LedBar
from picocharge.drivers.matrix import CELL1, CELL2, OFF, Matrix
from picocharge.hal.contract import Hal
from picocharge.native import Table
from picocharge.safety.causes import bit
from picocharge.storage.calibration import Target

_CELLS = ("cell1", "cell2")
_THERMISTOR = bit("thermistor")


class MatrixStage(BuckStage):
    """`demand` is the channel's, or the self-test's own."""

    CELLS = 2
    TARGETS = {name: Target(name, "V", 1000, 2500, 4400, 5000) for name in _CELLS}
    TARGETS["current"] = CURRENT_TARGET
    SELF_TEST = "devices.li2s.selftest"

    def __init__(self, hal: Hal, board: Table) -> None:
        self.matrix = Matrix(hal, board)
        analog = Analog(
            hal,
            board,
            fast=("current", "cell1", "cell2", "bus", "supply", "check"),
            watched=("cell1", "current", "cell2"),
            others=("bus", "thermistor1", "supply", "thermistor2", "check", "tap", "ground"),
        )
        super().__init__(hal, board, analog)
        self._channel = channel = self.channels[0]
        self._reading, self.demand = channel.reading, channel.demand
        self.cell_inputs = [analog.inputs[name] for name in _CELLS]
        self.cut_off = CutOff(board)
        self._probes = Probes(self.thermistor, [analog.inputs["thermistor%d" % n] for n in (1, 2)], channel.reading)
        self._leds = LedBar(hal, board["pins"]["leds"])
        self._checks = BoardChecks(self, board, self.matrix)
        self._enabled = False

    def configure(self, values: Table, fitted: Table) -> None:
        self.cut_off.configure(self._channel.demand.limit_mv)
        self.limit_current(self._channel.demand.most_ma)
        self._checks.limit_load(self._channel.demand.most_drawn_ma)
        self._probes.configure(values["thermistors"] == "on")
        self._read_cells()

    def sense(self, elapsed_ms: int) -> int:
        causes = self.scan(elapsed_ms, self.matrix.settled_open)
        self._read_cells()
        self.note_open_terminals(self._channel, self.converter.running, elapsed_ms)
        has_pack = self._channel.state != IDLE
        if self.is_trusted:
            causes |= self._checks.find_causes(
                self._reading, self._bus_mv, has_pack, self.demand.purpose == WAKE, elapsed_ms
            )
            causes |= _THERMISTOR if self._probes.is_broken else 0
        self._reading.cut_off = self.pins & self.cut_off.tripped_mask != 0
        if has_pack and self.pins & self.cut_off.causing_mask:
            causes |= self.cut_off.find_causes(self.pins)
        return causes

    def _read_cells(self) -> None:
        reading = self._reading
        for cell in range(reading.cells):
            reading.cell_mv[cell] = self.cell_inputs[cell].value
        reading.update()
        reading.current_ma = self.current_ma
        reading.route = route = self.matrix.route
        is_doubled = route == CELL1 or route == CELL2  # SWC then doubles the bus input's gain
        self._bus_mv = self.bus.value // 2 if is_doubled else self.bus.value

    def sense_slowly(self, elapsed_ms: int) -> None:
        self._probes.update()
        self._reading.long_timer = self.has_timer_jumper()

    def drive(self, elapsed_ms: int, allowed: bool) -> bool:
        """LI-14: the route changes only with the converter and the load off."""
        demand, converter, load = self.demand, self.converter, self.load
        permitted = self.supervisor.permits
        route = demand.route if allowed or (self.is_testing and permitted) else OFF
        # A reversed pack drives current through the converter's diodes, so in a fault the enable drops first.
        may_flow = converter.running or load.running or (self._enabled and not permitted)
        if not self.matrix.steer(route, may_flow) or demand.is_paused:
            converter.stop()
            load.stop()
        elif demand.current_ma < 0:
            converter.stop()
            load.draw(-demand.current_ma, self.current_ma)
        elif load.running:
            load.stop()
        else:
            converter.probing = demand.purpose == WAKE
            margin_mv = demand.limit_mv - self._reading.highest_mv_in(route)
            converter.regulate(demand.current_ma, margin_mv, self.current_ma, self._bus_mv, self.supply_mv)
        self.is_off = self.matrix.route == OFF
        self._enabled = permitted and not self.is_off
        return self._enabled

    def show(self, states: list[str], uptime_ms: int) -> None:
        self._leds.show(leds.lit(states[0], self._channel.chemistry.quarters(), uptime_ms))

    def sample(self, target: str) -> int | None:
        return self.current_ma if target == "current" else self.analog.inputs[target].value
