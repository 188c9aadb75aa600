"""Stages with no pins. They read the cell models exactly, and give exactly what is demanded."""

from collections.abc import Generator
from random import Random
from typing import Any

from picocharge.channel.demand import MEASURE, NOTHING, Demand
from picocharge.channel.pack import NO_CELLS, includes
from picocharge.channel.reading import PASSING, REVERSED_MV
from picocharge.channel.states import IDLE
from picocharge.chargers.lithium.jobs.samples import is_brief
from picocharge.devices.li2s.checks import EXTRA_CELL_MV
from picocharge.devices.nimh4.arbiter import NO_SLOT, Arbiter
from picocharge.devices.nimh4.cycle import DISCHARGE_SAG_MV
from picocharge.devices.period import Period
from picocharge.devices.rhythm import REST_MS, Rhythm
from picocharge.devices.stage import Stage
from picocharge.drivers.analog import Analog
from picocharge.hal.contract import TICK_MS, Hal
from picocharge.kinds import stage_class
from picocharge.loop import DECISION_MS
from picocharge.safety.causes import bit
from picocharge_tools.sim.fast.circuit import IdealCircuit

Table = dict[str, Any]

_REVERSED, _EXTRA_CELL, _NO_CURRENT = bit("reversed"), bit("extra_cell"), bit("no_current")
_LONGEST_TICK_MS = 500  # within a period, where nothing is decided
STEADY_TICK_MS = 2 * DECISION_MS  # while a standing demand is met and does not change
_NOISE_UV = 60  # of a reading at rest on the pins; the end-of-charge rule follows it


class IdealStage(Stage):
    """It stands in for a board's own stage. `tick_ms` is how long it can wait for the next tick."""

    def __init__(self, hal: Hal, board: Table, circuit: IdealCircuit) -> None:
        own = stage_class(board["kind"])
        self.CHANNELS, self.CELLS, self.USUAL_MA, self.TARGETS = own.CHANNELS, own.CELLS, own.USUAL_MA, own.TARGETS
        super().__init__(Analog(hal, board, (), (), ()))
        self._circuit = circuit
        self._has_jumper = "timer" in board["pins"]
        self._noise = Random(int(circuit.rng.integers(1 << 32))).gauss
        self.supply_mv = 12_000 if "converter" in board else 5000
        self.is_trusted = True
        self.tick_ms = TICK_MS

    def configure(self, values: Table, fitted: Table) -> None:
        self._has_thermistors = values["thermistors"] == "on"
        self.sense_slowly(0)

    def sense_slowly(self, elapsed_ms: int) -> None:
        jumper = self._circuit.outside.get("jumper_timer")
        each_dc = [round(holder.probe_c * 10) for holder in self._circuit.holders]
        for place, channel in enumerate(self.channels):
            reading = channel.reading
            reading.temperatures_dc = own_dc = each_dc[place : place + reading.cells]
            reading.coldest_dc, reading.hottest_dc = min(own_dc) if self._has_thermistors else None, max(own_dc)
            reading.long_timer, reading.test_timer = jumper is True or jumper == "high", jumper == "test"

    def settle(self, allowed: bool) -> None:
        """After the tick and its decision. The next tick is far off, so a new demand is met at once."""

    def more_telemetry(self) -> list[tuple[str, Any]]:
        return [("jumper_timer", self.channels[0].reading.long_timer)] if self._has_jumper else []

    def _volts(self, place: int) -> float:
        holder = self._circuit.holders[place]
        return holder.volts if self._circuit.is_connected() and not holder.contact.is_open else 0.0

    def _noisy_uv(self, place: int) -> int:
        return round(self._volts(place) * 1e6 + self._noise(0, _NOISE_UV))


class SeriesStage(IdealStage):
    """One channel, of one cell or two."""

    def __init__(self, hal: Hal, board: Table, circuit: IdealCircuit) -> None:
        super().__init__(hal, board, circuit)
        self._channel = self.channels[0]
        self._rhythm = Rhythm(self._channel)
        self._given = (NO_CELLS, 0)

    def sense(self, elapsed_ms: int) -> int:
        reading = self._channel.reading
        each_mv = [round(self._volts(place) * 1000) for place in range(self.CELLS)]
        reading.cell_mv = each_mv[: reading.cells]
        reading.update()
        reading.current_ma = self.current_ma = round(self._circuit.amps * 1000)
        reading.route, self.fresh_ms = self._circuit.route, elapsed_ms
        reading.is_reversed = reading.lowest_mv <= REVERSED_MV
        causes = _REVERSED if reading.is_reversed else 0
        if reading.cells < self.CELLS and each_mv[-1] >= EXTRA_CELL_MV:
            causes |= _EXTRA_CELL
        return causes | _NO_CURRENT if self._rhythm.period.has_struck_out() else causes

    def drive(self, elapsed_ms: int, allowed: bool) -> bool:
        if self._channel.demand.duration_ms:
            self._rhythm.follow(self._noisy_uv(0), not self.current_ma, elapsed_ms, allowed)
        return False

    def settle(self, allowed: bool) -> None:
        demand, circuit = self._rhythm.follow(0, False, 0, allowed), self._circuit
        route = demand.route if allowed and demand.current_ma else NO_CELLS
        current_ma = 0 if demand.is_paused or not route else demand.current_ma
        circuit.give(route, current_ma / 1000, None if demand.duration_ms else demand.limit_mv / 1000)
        given, self._given, self.is_off = self._given, (route, current_ma), not route
        if demand.duration_ms:
            left_ms = min(demand.duration_ms - self._rhythm.period.phase_ms, _LONGEST_TICK_MS)
            self.tick_ms = TICK_MS if route and not circuit.amps else left_ms
        elif demand.is_paused or route != given[0] or current_ma > max(given[1], 0):
            self.tick_ms = TICK_MS  # the ohmmeter counts in ticks, and a cell's voltage moves quickly at first
        elif is_brief(self._channel.meter, self._channel.sequencer):
            self.tick_ms = DECISION_MS
        elif self._given == given and circuit.amps == current_ma / 1000 and self._channel.state != IDLE:
            self.tick_ms = STEADY_TICK_MS
        else:
            self.tick_ms = DECISION_MS


class SharedStage(IdealStage):
    """A channel for each slot, in one series loop."""

    def __init__(self, hal: Hal, board: Table, circuit: IdealCircuit) -> None:
        super().__init__(hal, board, circuit)
        for channel in self.channels:
            channel.presence.vacate()
        self._arbiter = Arbiter(self.channels)
        self._period = Period()
        self._elapsed_ms, self._allowed = 0, False
        self._steps = self._run()
        next(self._steps)

    def configure(self, values: Table, fitted: Table) -> None:
        super().configure(values, fitted)
        self._arbiter.configure()

    def sense(self, elapsed_ms: int) -> int:
        self.fresh_ms, self.current_ma = elapsed_ms, round(self._circuit.amps * 1000)
        self._arbiter.button.watch(bool(self._circuit.outside.get("button")), elapsed_ms)
        return 0

    def drive(self, elapsed_ms: int, allowed: bool) -> bool:
        self._elapsed_ms, self._allowed = elapsed_ms, not self._arbiter.take_withdrawal() and allowed
        next(self._steps)
        self.is_off = not self._circuit.route
        return False

    def _run(self) -> Generator[None]:
        """It yields to let a tick pass."""
        arbiter, rest = self._arbiter, Demand()
        rest.set(NOTHING, NO_CELLS, 0, REST_MS)
        while True:
            yield from self._pass(rest)
            for place, channel in enumerate(self.channels):
                channel.reading.rest_uv = self._noisy_uv(place)
                channel.chemistry.take_rest()
            if not self._allowed:
                continue
            arbiter.plan()
            arbiter.plan_pulse()
            if arbiter.pulse.route:
                yield from self._pass(arbiter.pulse)
                arbiter.end_pulse(self._period)
            if self._allowed and (arbiter.main.route or arbiter.trickling):
                yield from self._pass(arbiter.main)
                arbiter.end_period(self._period)

    def _pass(self, demand: Demand) -> Generator[None]:
        circuit, period = self._circuit, self._period
        places = [place for place in range(self.CHANNELS) if includes(demand.route, place)]
        resting_mv = sum(self.channels[place].reading.rest_uv for place in places) / 1000
        circuit.give(demand.route, demand.current_ma / 1000, None)
        period.begin(demand)
        while period.ending == PASSING:
            is_open = demand.route and not circuit.amps
            self.tick_ms = TICK_MS if is_open else min(demand.duration_ms - period.phase_ms, _LONGEST_TICK_MS)
            yield
            loop_mv = round(sum(map(self._volts, places)) * 1000)
            sagged = self.current_ma < 0 and loop_mv < resting_mv - DISCHARGE_SAG_MV
            allowed = self._allowed and not self._arbiter.is_too_high(demand, loop_mv, self.current_ma)
            is_starved = bool(demand.route) and not self.current_ma
            period.follow(self.current_ma, is_starved, sagged, allowed or not demand.current_ma, self._elapsed_ms)
            if demand.purpose == MEASURE:
                period.measure(self._loop_lift_uv(), self.current_ma)

    def _loop_lift_uv(self) -> int:
        """The switches have no resistance, so what the arbiter has taken them to have is added."""
        arbiter = self._arbiter
        if arbiter.pulse.route == NO_SLOT:
            return 0
        lift_uv = self._noisy_uv(arbiter.pulsed) - self.channels[arbiter.pulsed].reading.rest_uv
        return lift_uv + arbiter.path_mohm * self.current_ma

    def carry_on(self) -> None:
        self._arbiter.button.ignore()

    def cell_mv(self) -> list[int]:
        return [(channel.reading.rest_uv + 500) // 1000 for channel in self.channels]

    def charge_ma(self) -> int:
        return self._arbiter.steady_ma
