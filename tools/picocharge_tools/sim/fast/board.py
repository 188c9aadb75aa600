"""A virtual charger whose ticks are as long as its stage can wait."""

from typing import Any, NoReturn

from picocharge.devices.charger import Charger
from picocharge.hal.contract import TICK_MS, Hal
from picocharge.kinds import stage_class
from picocharge.loop import Loop
from picocharge.native import ptr32
from picocharge.setting import Refused
from picocharge_tools.boards import Board
from picocharge_tools.sim.fake_hal import FakeHal
from picocharge_tools.sim.fast.circuit import IdealCircuit
from picocharge_tools.sim.fast.stages import SeriesStage, SharedStage
from picocharge_tools.sim.virtual_board import VirtualBoard

Table = dict[str, Any]


class _HalWithoutPins(FakeHal):
    def scan(self, plan: bytes, sums: ptr32) -> None:
        pass

    def all_off(self) -> None:
        self._circuit.release_all()

    def send(self, data: bytes, start: int) -> int:
        if not self._chip.pc_reads:
            return super().send(data, start)
        self._chip.outgoing += data[start:]
        return len(data)


class _ChargerWithoutPins(Charger):
    def enable(self, on: bool) -> None:
        pass

    def test_outputs(self) -> NoReturn:
        raise Refused("the fast simulator has no pins to test")

    def sample(self, target: str) -> NoReturn:
        raise Refused("the fast simulator has no pins to calibrate")


class _FastLoop(Loop):
    """No time passes in a tick here, so every chore that is due follows."""

    def __init__(self, hal: FakeHal, board: Table, circuit: IdealCircuit) -> None:
        self._fake_hal = hal
        self._stage = (SharedStage if stage_class(board["kind"]).CHANNELS > 1 else SeriesStage)(hal, board, circuit)
        super().__init__(hal, board, self._make_charger)

    def _make_charger(self, hal: Hal, board: Table) -> Charger:
        return _ChargerWithoutPins(hal, board, self._stage)

    def tick(self) -> None:
        self._fake_hal.raise_failure()
        super().tick()
        self.late_ticks = 0
        if self.crash is None:
            self._stage.settle(self.device.is_allowed())
            self.device.is_off = self._stage.is_off

    def chores(self) -> None:
        self._had_job = self._job is not None
        while self.chore() and not self._job:
            pass
        while self.console.queue and self.console.flush():
            pass

    def next_tick_ms(self) -> int:
        """A decision takes the mean of its ticks, so they must be of one length."""
        is_deciding = self._undecided_ms and not self._stage.channels[0].demand.duration_ms
        return TICK_MS if self._job or self._had_job or is_deciding else self._stage.tick_ms


class FastBoard(VirtualBoard):
    circuit: IdealCircuit

    def __init__(self, board: Board, seed: int, files: dict[str, bytes], settings: Table | None = None) -> None:
        super().__init__(board, seed, files, settings)
        self.make_hal = _HalWithoutPins
        self._period_us = self._next_tick_us

    def _make_circuit(self, seed: int, settings: Table | None) -> IdealCircuit:
        stage = stage_class(self.board.kind)
        return IdealCircuit(self.board.spec, seed, stage.CHANNELS * stage.CELLS)

    def _make_loop(self, hal: FakeHal) -> Loop:
        self._fast_loop = _FastLoop(hal, self.board.spec, self.circuit)
        return self._fast_loop

    def _next_tick_us(self) -> int:
        return 1000 * (TICK_MS if self.chip.incoming else self._fast_loop.next_tick_ms())
