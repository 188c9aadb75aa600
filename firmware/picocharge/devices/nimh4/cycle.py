"""The four-slot stage's rhythm: rest and read each slot, perhaps pulse one, then pass current through the loop.

Switches move only with the converter and the load off. Each cell is read alone, with the others bypassed,
so that it stands on ground and needs no divider.
"""

from picocharge.channel.demand import MEASURE, Demand
from picocharge.channel.pack import NO_CELLS, includes, only
from picocharge.channel.reading import MET, OPEN, PASSING
from picocharge.devices.buck import BuckStage
from picocharge.devices.nimh4.arbiter import NO_SLOT, Arbiter
from picocharge.devices.period import Period
from picocharge.drivers.analog import FLOWING_MA
from picocharge.drivers.converter import NO_VOLTAGE_LIMIT
from picocharge.drivers.slots import SLOT_SAMPLES, SLOTS, RestReading, Slots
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
_GIVEN_WAY_MV = const(600)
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
        self._period = Period()
        self._place = self._expected_mv = self._zero_uv = 0
        self._starved = NO_CELLS  # the slots of the last period, if it found no current
        self._has_given_way = False  # the loop's voltage, in the last period
        self.causes = 0  # what the last rest found wrong
        self.driving = self.unpowered = self.steady = False
        self.between_readings = True  # a stall now would spoil none

    def step(self, elapsed_ms: int, allowed: bool) -> None:
        allowed = not self._arbiter.take_withdrawal() and allowed
        phase = self._phase
        if phase == _DRIVING:
            self._drive(elapsed_ms, allowed)
        elif phase == _READING:
            self._read()
        elif phase == _BYPASSING:
            self._slots.select(NO_CELLS)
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
        else:
            self._period.follow(0, False, False, True, elapsed_ms)
            self._phase = _WAITING if self._period.ending == PASSING else _BYPASSING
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
        if channel.presence.absent_ms or not reading.steady:
            self._starved = 0 if includes(self._starved, place) else self._starved  # that explains it
        self._read_next(place + 1)
        if place + 1 == SLOTS:
            if self._starved:
                self._period.strike(self._has_given_way)
            self._starved = NO_CELLS
            if self._period.has_struck_out():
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
        retrying = self._period.is_in_doubt() and arbiter.main.route  # the loop found no current: check that first
        self._arm(arbiter.pulse if arbiter.pulse.route and not retrying else arbiter.main)

    def _arm(self, demand: Demand) -> None:
        self._period.begin(demand)
        self._expected_mv = 0
        self._slots.select(demand.route)
        self._phase = _ARMING if demand.route else _WAITING
        if not (demand.route or self._arbiter.trickling):
            demand.duration_ms = 0
        for place in range(SLOTS):
            if includes(demand.route, place):
                self._expected_mv += self._channels[place].reading.rest_uv // 1000

    def _start(self) -> None:
        """The loop must still read as its cells did, or one has come or gone since."""
        if abs(self._stage.bus.value - self._expected_mv) > _BUS_ERROR_MV:
            self._phase = _BYPASSING
            return
        self._slots.connect()
        self._phase = _DRIVING
        self._drive(0, True)

    def _drive(self, elapsed_ms: int, allowed: bool) -> None:
        stage, period = self._stage, self._period
        demand, current_ma, bus_mv = period.demand, stage.current_ma, stage.bus.value
        sagged = bus_mv < self._expected_mv - (DISCHARGE_SAG_MV if demand.current_ma < 0 else _BUS_ERROR_MV)
        is_starved = stage.converter.starved or stage.load.starved
        allowed = allowed and not self._arbiter.is_too_high(demand, bus_mv, current_ma)
        period.follow(current_ma, is_starved, sagged, allowed, elapsed_ms)
        self.steady = demand is self._arbiter.main and period.is_settled()
        if self.steady:
            period.forgive()
        elif demand is self._arbiter.pulse:
            self._watch_pulse(current_ma, bus_mv)
        if period.ending != PASSING:
            self._stop()
        elif demand.current_ma < 0:
            stage.load.draw(-demand.current_ma, current_ma)
        else:
            stage.converter.regulate(demand.current_ma, NO_VOLTAGE_LIMIT, current_ma, bus_mv, stage.supply_mv)

    def _watch_pulse(self, current_ma: int, bus_mv: int) -> None:
        stage, pulse = self._stage, self._arbiter.pulse
        if pulse.purpose == MEASURE:
            rest_uv = self._zero_uv if pulse.route == NO_SLOT else self._channels[self._arbiter.pulsed].reading.rest_uv
            self._period.measure(self._input.value - rest_uv, current_ma)
        elif bus_mv > stage.supply_mv * 3 // 4 and not stage.analog.failed:
            stage.supervisor.impose(_CONVERTER_SHORT)

    def _stop(self) -> None:
        period, demand = self._period, self._period.demand
        self._stage.converter.stop()
        self._stage.load.stop()
        self.steady = False
        self._has_given_way = abs(self._stage.bus.value - self._expected_mv) > _GIVEN_WAY_MV
        if demand is self._arbiter.main:
            self._phase = _BYPASSING
            self._starved = demand.route if period.ending == OPEN else self._starved
            self._arbiter.end_period(period)
            return
        self._phase = _AFTER_PULSE
        self._starved = demand.route if period.ending == OPEN and demand.purpose == MEASURE else NO_CELLS
        if period.ending == MET and period.resistance_mohm() is None and period.ma_ms < FLOWING_MA * period.phase_ms:
            period.ending = OPEN
        self._arbiter.end_pulse(period)
