"""The four-slot stage's rhythm: rest and read each slot, perhaps pulse one, then pass current through the loop.

Switches move only with the converter and the load off. Each cell is read alone, with the others bypassed,
so that it stands on ground and needs no divider.
"""

from picocharge.channel.demand import MEASURE, Demand
from picocharge.channel.pack import NO_CELLS, includes, only
from picocharge.channel.reading import COLLAPSED, CUT_SHORT, MET, OPEN
from picocharge.devices.buck import BuckStage
from picocharge.devices.nimh4.arbiter import NO_SLOT, Arbiter
from picocharge.drivers.analog import FLOWING_MA
from picocharge.drivers.converter import NO_VOLTAGE_LIMIT
from picocharge.drivers.slots import SETTLED_MS, SLOT_SAMPLES, SLOTS, STRIKES, RestReading, Slots
from picocharge.native import const
from picocharge.safety.causes import bit

# The phases, in their order. A pulse comes before the main period, and goes through the same ones.
_BYPASSING = "bypassing"
_BYPASSED = "bypassed"
_READING = "reading"
_PLANNING = "planning"
_ARMING = "arming"
_DRIVING = "driving"
_AFTER_PULSE = "after the pulse"
_WAITING = "waiting"
_UNPOWERED = (_BYPASSED, _READING, _PLANNING, _WAITING)

_SWITCH_STUCK = bit("switch_stuck")
_BUS_MISMATCH = bit("bus_mismatch")
_NO_CURRENT = bit("no_current")
_CONVERTER_SHORT = bit("converter_short")

_BUS_ERROR_MV = const(200)
_LIVE_SLOT_UV = const(100_000)
_SLOT_RANGE_MV = const(2700)
_SLOT_RANGE_UV = const(2_700_000)
DISCHARGE_SAG_MV = const(800)  # of the whole loop, whose cells are not read singly under load. No cell can reverse


class Cycle:
    def __init__(self, stage: BuckStage, arbiter: Arbiter, slots: Slots) -> None:
        self._stage, self._channels = stage, arbiter.channels
        self._arbiter = arbiter
        self._slots = slots
        self._input = stage.analog.inputs["slot"]
        self._reading = RestReading()
        self._phase = _BYPASSING
        self._period = arbiter.main
        self._place = self._phase_ms = self._ma_ms = self._expected_mv = self._starved_ticks = 0
        self._loaded_uv = self._loaded_ma = self._loaded_samples = 0
        self._starved = NO_CELLS  # the slots of the last period, if it found no current
        self._strikes = 0  # periods in a row that found no current
        self._zero_uv = 0
        self.causes = 0  # what the last rest found wrong
        self.driving = self.unpowered = self.steady = False
        self.between_readings = True  # a stall now would spoil none

    def step(self, elapsed_ms: int, allowed: bool) -> None:
        self._phase_ms += elapsed_ms
        allowed = not self._arbiter.take_withdrawal() and allowed
        phase = self._phase
        if phase == _DRIVING:
            self._drive(elapsed_ms, allowed)
        elif phase == _READING:
            self._read()
        elif phase == _BYPASSING:
            self._slots.select(NO_CELLS)
            self._phase_ms = 0
            self._phase = _BYPASSED
        elif phase == _BYPASSED:
            self._check_bypass()
        elif not allowed:
            self._phase = _BYPASSING
        elif phase == _PLANNING:
            self._plan()
        elif phase == _ARMING:
            self._start()
        elif phase == _AFTER_PULSE:
            self._arm(self._arbiter.main)
        elif self._phase_ms >= self._period.duration_ms:
            self._phase = _BYPASSING
        phase = self._phase
        self.driving = phase == _DRIVING
        self.unpowered = phase in _UNPOWERED or (self.unpowered and phase == _BYPASSING)
        self.between_readings = phase == _PLANNING or phase == _WAITING
        bus_mv = self._stage.bus.value
        self._input.may_rail = self._input.value > _SLOT_RANGE_UV if bus_mv >= _SLOT_RANGE_MV else bus_mv <= 0

    def _check_bypass(self) -> None:
        self._zero_uv = self._input.value
        bus_mv = self._stage.bus.value
        live = bus_mv < -_BUS_ERROR_MV or (bus_mv > _BUS_ERROR_MV and self._input.value > _LIVE_SLOT_UV)
        self.causes = _SWITCH_STUCK if live and self._stage.is_trusted else 0
        if not self.causes:
            self._read_next(0)

    def _read_next(self, place: int) -> None:
        self._place = place
        self._reading.restart()
        self._slots.select(only(place))
        self._phase = _READING if place < SLOTS else _PLANNING

    def _read(self) -> None:
        reading = self._reading
        reading.add(self._input.value)
        if reading.samples < SLOT_SAMPLES:
            return
        place = self._place
        if reading.steady and self._stage.is_trusted:
            self._take(place, reading.mean_uv(), self._stage.bus.value)
        channel = self._channels[place]
        channel.reading.steady_ma = 0
        if channel.absent_ms or not reading.steady:
            self._starved = 0 if includes(self._starved, place) else self._starved  # that explains it
        self._read_next(place + 1)
        if place + 1 == SLOTS:
            self._strikes += 1 if self._starved else 0
            self._starved = NO_CELLS
            if self._strikes >= STRIKES:
                self._strikes = 0
                self._stage.supervisor.impose(_NO_CURRENT)

    def _take(self, place: int, cell_uv: int, bus_mv: int) -> None:
        if cell_uv < 0 and bus_mv < 0:
            cell_uv = bus_mv * 1000  # only the bus input reads below zero
        elif abs(min(bus_mv, _SLOT_RANGE_MV) - min(cell_uv // 1000, _SLOT_RANGE_MV)) > _BUS_ERROR_MV:
            self.causes = _BUS_MISMATCH
            return
        channel = self._channels[place]
        channel.reading.rest_uv = cell_uv
        channel.chemistry.take_rest()

    def _plan(self) -> None:
        arbiter = self._arbiter
        arbiter.plan()
        arbiter.plan_pulse()
        retrying = self._strikes and arbiter.main.route  # the loop found no current, and that is checked first
        self._arm(arbiter.pulse if arbiter.pulse.route and not retrying else arbiter.main)

    def _arm(self, period: Demand) -> None:
        self._period = period
        self._phase_ms = self._expected_mv = 0
        self._slots.select(period.route)
        self._phase = _ARMING if period.route else _WAITING
        if not (period.route or self._arbiter.trickling):
            period.duration_ms = 0
        for place in range(SLOTS):
            if includes(period.route, place):
                self._expected_mv += self._channels[place].reading.rest_uv // 1000

    def _start(self) -> None:
        """The loop must still read as its cells did, or one has come or gone since."""
        if abs(self._stage.bus.value - self._expected_mv) > _BUS_ERROR_MV:
            self._phase = _BYPASSING
            return
        self._slots.connect()
        self._phase = _DRIVING
        self._phase_ms = self._ma_ms = self._starved_ticks = 0
        self._loaded_uv = self._loaded_ma = self._loaded_samples = 0
        self._drive(0, True)

    def _drive(self, elapsed_ms: int, allowed: bool) -> None:
        stage = self._stage
        period = self._period
        current_ma = stage.current_ma
        bus_mv = stage.bus.value
        self._ma_ms += current_ma * elapsed_ms
        self._starved_ticks = self._starved_ticks + 1 if stage.converter.starved or stage.load.starved else 0
        settled = self._phase_ms > SETTLED_MS
        if period is self._arbiter.pulse:
            self._watch_pulse(settled, current_ma, bus_mv)
        elif settled and not self._starved_ticks:
            self._strikes = 0
        self.steady = settled and period is self._arbiter.main
        sagged = bus_mv < self._expected_mv - (DISCHARGE_SAG_MV if period.current_ma < 0 else _BUS_ERROR_MV)
        if self._starved_ticks > 1:
            self._stop(OPEN)
        elif sagged and current_ma < -FLOWING_MA:
            self._stop(COLLAPSED)
        elif sagged or not allowed:
            self._stop(CUT_SHORT)
        elif self._phase_ms >= period.duration_ms:
            self._stop(MET)
        elif period.current_ma < 0:
            stage.load.draw(-period.current_ma, current_ma)
        else:
            stage.converter.regulate(period.current_ma, NO_VOLTAGE_LIMIT, current_ma, bus_mv, stage.supply_mv)

    def _watch_pulse(self, settled: bool, current_ma: int, bus_mv: int) -> None:
        stage = self._stage
        if self._period.purpose != MEASURE:
            if bus_mv > stage.supply_mv * 3 // 4 and not stage.analog.failed:
                stage.supervisor.impose(_CONVERTER_SHORT)
        elif settled:
            is_bypassed = self._period.route == NO_SLOT
            rest_uv = self._zero_uv if is_bypassed else self._channels[self._arbiter.pulsed].reading.rest_uv
            self._loaded_uv += self._input.value - rest_uv
            self._loaded_ma += current_ma
            self._loaded_samples += 1

    def _stop(self, ending: int) -> None:
        period = self._period
        self._stage.converter.stop()
        self._stage.load.stop()
        self.steady = False
        if period is self._arbiter.main:
            self._phase = _BYPASSING
            self._starved = period.route if ending == OPEN else self._starved
            self._arbiter.end_period(period, ending, self._ma_ms, self._phase_ms)
            return
        self._phase = _AFTER_PULSE
        self._starved = period.route if ending == OPEN and period.purpose == MEASURE else NO_CELLS
        mohm = None
        if ending == MET and self._loaded_ma >= FLOWING_MA * self._loaded_samples > 0:
            mohm = (self._loaded_uv + self._loaded_ma // 2) // self._loaded_ma
        elif ending == MET and self._ma_ms < FLOWING_MA * self._phase_ms:
            ending = OPEN
        self._arbiter.end_pulse(ending, self._ma_ms, mohm)
