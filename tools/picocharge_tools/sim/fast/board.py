"""A virtual charger whose ticks are as long as its stage can wait."""

from typing import Any, NoReturn

from picocharge.channel.procedure import REST
from picocharge.chargers.lithium.jobs.samples import is_brief
from picocharge.devices.charger import Charger
from picocharge.hal.contract import TICK_MS, Hal
from picocharge.kinds import stage_class
from picocharge.loop import Loop
from picocharge.native import ptr32
from picocharge.setting import Refused
from picocharge_tools.boards import Board
from picocharge_tools.sim.fake_hal import FakeHal
from picocharge_tools.sim.fast.circuit import IdealCircuit
from picocharge_tools.sim.fast.stages import STEADY_TICK_MS, SeriesStage, SharedStage
from picocharge_tools.sim.virtual_board import VirtualBoard

Table = dict[str, Any]

_HURRIED_MS, _HURRIED_REST_MS = 2000, 20_000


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

    def measure_holder(self, place: int) -> NoReturn:
        raise Refused("the fast simulator has no pins to calibrate")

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

    def next_tick_ms(self, is_hurried: bool) -> int:
        """A decision takes the mean of its ticks, so they must be of one length."""
        is_deciding = self._undecided_ms and not self._stage.channels[0].demand.duration_ms
        if self._job or self._had_job or is_deciding:
            return TICK_MS
        channel, tick_ms = self._stage.channels[0], self._stage.tick_ms
        if not is_hurried or not channel.sequencer.is_own or is_brief(channel.meter, channel.sequencer):
            return tick_ms
        # A period and its rest keep their time.
        is_steady = tick_ms == STEADY_TICK_MS and not channel.demand.duration_ms
        most_ms = _HURRIED_REST_MS if channel.sequencer.kind == REST else _HURRIED_MS if is_steady else tick_ms
        return max(min(most_ms, channel.meter.left_ms(channel.sequencer.tenths) // 2000 * 1000), tick_ms)


class FastBoard(VirtualBoard):
    """One that `is_hurried` takes long ticks in a user's own long steps, and so is late to see what is done to it."""

    circuit: IdealCircuit
    is_hurried = False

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
        return 1000 * (TICK_MS if self.chip.incoming else self._fast_loop.next_tick_ms(self.is_hurried))
