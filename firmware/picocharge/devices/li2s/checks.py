"""The supervisor's view of the two-cell stage: its inputs, and whether the outputs did what they were told."""

from picocharge.channel.pack import Pack, includes
from picocharge.channel.reading import REVERSED_MV
from picocharge.devices.buck import BuckStage
from picocharge.drivers.matrix import Matrix
from picocharge.native import Table, const
from picocharge.safety.causes import bit

_CONVERTER_SHORT = bit("converter_short")
_SWITCH_STUCK = bit("switch_stuck")
_INPUT_STUCK = bit("input_stuck")
_TAP_OPEN = bit("tap_open")
_REVERSED = bit("reversed")
_BUS_MISMATCH = bit("bus_mismatch")
_NO_CURRENT = bit("no_current")
_OVER_DISCHARGE = bit("over_discharge")
_EXTRA_CELL = bit("extra_cell")

_DRAINED_BUS_MV = const(1500)
_BUS_ERROR_MV = const(200)
_TAP_SUPPLY_MV = const(9000)  # below this, a floating tap cannot be told from a switched one
_TAP_PERCENT = const(56)  # of the supply. A free pack floats with its tap at 70
EXTRA_CELL_MV = const(500)
_OVER_DISCHARGE_PERCENT = const(125)
_OVER_DISCHARGE_MA = const(20)
_MISMATCH_MS = const(100)
_STARVED_MS = const(300)


class BoardChecks:
    def __init__(self, stage: BuckStage, board: Table, matrix: Matrix) -> None:
        self._stage, self._matrix = stage, matrix
        self._analog, self._converter, self._load = stage.analog, stage.converter, stage.load
        self._supply = stage.supply
        inputs = stage.analog.inputs
        self._tap, self._cell2 = inputs["tap"], inputs["cell2"]
        inputs["cell1"].may_rail = inputs["cell2"].may_rail = True
        self._cell_bits = inputs["cell1"].bit | inputs["cell2"].bit
        self._path_mohm = board["converter"]["path_mohm"]
        self._mismatch_ms = self._starved_ms = 0

    def limit_load(self, discharge_ma: int) -> None:
        self._load_limit_ma = discharge_ma * _OVER_DISCHARGE_PERCENT // 100 + _OVER_DISCHARGE_MA

    def find_causes(self, pack: Pack, bus_mv: int, has_pack: bool, is_waking: bool, elapsed_ms: int) -> int:
        """`bus_mv` is as the routed cells should see it."""
        causes = self._judge_inputs(is_waking)
        # With no pack, the self-test's pulse into one cell's terminals pulls the other's below zero.
        if pack.lowest_mv <= REVERSED_MV and (self._matrix.settled_open or not self._stage.is_testing):
            causes |= _REVERSED
        if pack.cells == 1 and self._cell2.value >= EXTRA_CELL_MV:
            causes |= _EXTRA_CELL
        if self._converter.running and has_pack:
            return causes | self._check_converter(pack, bus_mv, elapsed_ms)
        if self._load.running:
            return causes | self._check_load(pack, elapsed_ms)
        self._starved_ms = self._mismatch_ms = 0
        return causes | self._check_open_matrix(bus_mv) if self._matrix.settled_open else causes

    def _judge_inputs(self, is_waking: bool) -> int:
        """SAFE-8 and SAFE-17: an input that does not follow the nudge is stuck, and an open tap collapses."""
        analog = self._analog
        failed = analog.failed
        if failed and is_waking:  # a pulse into open terminals leaves the tap floating too
            if analog.tested is self._tap:
                analog.failed &= ~self._tap.bit
            failed = analog.failed & ~self._cell_bits
        return 0 if not failed else _TAP_OPEN if analog.collapsed & self._cell_bits else _INPUT_STUCK

    def _check_open_matrix(self, bus_mv: int) -> int:
        """SAFE-16: with every switch open, the bus drains and the pack floats."""
        if self._analog.failed:
            return 0
        supply_mv = self._supply.value
        if bus_mv > _DRAINED_BUS_MV:
            return _CONVERTER_SHORT if bus_mv > supply_mv - _DRAINED_BUS_MV else _SWITCH_STUCK
        is_held_down = supply_mv > _TAP_SUPPLY_MV and self._analog.read(self._tap) < supply_mv * _TAP_PERCENT // 100
        return _SWITCH_STUCK if is_held_down else 0

    def _check_converter(self, pack: Pack, bus_mv: int, elapsed_ms: int) -> int:
        """SAFE-16 and SAFE-17: current flows, and the bus reads as the routed cells do."""
        self._starved_ms = self._starved_ms + elapsed_ms if self._converter.starved else 0
        if self._starved_ms >= _STARVED_MS:
            return _NO_CURRENT
        drop_mv = pack.current_ma * self._path_mohm // 1000
        error_mv = bus_mv - drop_mv
        for cell in range(pack.cells):
            if includes(self._matrix.route, cell):
                error_mv -= pack.cell_mv[cell]
        agrees = -_BUS_ERROR_MV < error_mv < _BUS_ERROR_MV + drop_mv or self._converter.starved
        self._mismatch_ms = 0 if agrees else self._mismatch_ms + elapsed_ms
        return _BUS_MISMATCH if self._mismatch_ms >= _MISMATCH_MS else 0

    def _check_load(self, pack: Pack, elapsed_ms: int) -> int:
        """The load draws its current and no more."""
        self._starved_ms = self._starved_ms + elapsed_ms if self._load.starved else 0
        if -pack.current_ma > self._load_limit_ma:
            return _OVER_DISCHARGE
        return _NO_CURRENT if self._starved_ms >= _STARVED_MS else 0
