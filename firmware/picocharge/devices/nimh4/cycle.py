"""The NiMH board's rhythm: rest and read each slot, perhaps pulse one, then pass current through the loop.

Switches move only with the converter and the load off. Each cell is read alone, with the others bypassed,
so that it stands on ground and needs no divider.
"""

from picocharge.chargers.pack import NO_CELLS, includes, only
from picocharge.chargers.states import DISCHARGE, FAST, FULL, IDLE
from picocharge.devices.charger import ChargerDevice
from picocharge.devices.nimh4.planner import NO_SLOT, SHORT_PERIOD_MS, NimhCharger, Period
from picocharge.drivers.converter import FLOWING_MA, NO_VOLTAGE_LIMIT
from picocharge.drivers.slots import SLOT_SAMPLES, SLOTS, RestReading, Slots
from picocharge.native import const
from picocharge.safety.faults import bit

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
_DISCHARGE_SAG_MV = const(800)  # less than one discharged cell, so none can reverse
_STRIKES = const(3)
_MOST_PATH_MOHM = const(200)  # more would hide a worn cell
_SETTLED_MS = const(80)
_OLD_READING_MS = const(5000)  # two periods have passed without one
_CLOCK_MASK = const(0xFFFFFFF)  # a sum of two is still a small integer


class Cycle:
    def __init__(self, device: ChargerDevice, charger: NimhCharger, slots: Slots) -> None:
        self._device = device
        self._charger = charger
        self._slots = slots
        self._input = device.analog.inputs["slot"]
        self._reading = RestReading()
        self._phase = _BYPASSING
        self._period = charger.main
        self._place = self._phase_ms = self._ma_ms = self._expected_mv = self._starved_ticks = 0
        self._loaded_uv = self._loaded_ma = self._loaded_samples = 0
        self._charged = self._starved = 0  # slots of the last period, if it ran its course, or found no current
        self._strikes = 0  # periods in a row that found no current
        self._zero_uv = 0
        self._clock_ms = self._counted_ms = 0
        self._read_at_ms = [0] * SLOTS
        self._counted_at_ms = [0] * SLOTS
        self.causes = 0  # what the last rest found wrong
        self._cut = self.driving = self.unpowered = self.steady = False
        self.between_readings = True  # a stall now would spoil none

    def step(self, elapsed_ms: int, allowed: bool) -> None:
        self._clock_ms = (self._clock_ms + elapsed_ms) & _CLOCK_MASK
        if allowed:
            self._counted_ms = (self._counted_ms + elapsed_ms) & _CLOCK_MASK
        self._phase_ms += elapsed_ms
        if self._cut:
            self._cut = allowed = False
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
            self._arm(self._charger.main)
        elif self._phase_ms >= self._period.duration_ms:
            self._phase = _BYPASSING
        phase = self._phase
        self.driving = phase == _DRIVING
        self.unpowered = phase in _UNPOWERED or (self.unpowered and phase == _BYPASSING)
        self.between_readings = phase == _PLANNING or phase == _WAITING
        bus_mv = self._device.bus.value
        self._input.may_rail = self._input.value > _SLOT_RANGE_UV if bus_mv >= _SLOT_RANGE_MV else bus_mv <= 0

    def has_read(self, place: int) -> bool:
        return (self._clock_ms - self._read_at_ms[place]) & _CLOCK_MASK < _OLD_READING_MS

    def _check_bypass(self) -> None:
        self._zero_uv = self._input.value
        bus_mv = self._device.bus.value
        live = bus_mv < -_BUS_ERROR_MV or (bus_mv > _BUS_ERROR_MV and self._input.value > _LIVE_SLOT_UV)
        self.causes = _SWITCH_STUCK if live and self._device.trusted else 0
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
        if reading.steady and self._device.trusted:
            self._take(place, reading.mean_uv(), self._device.bus.value)
        if not (reading.steady and self._charger.slots[place].present):
            self._starved = 0 if includes(self._starved, place) else self._starved  # that explains it
        self._read_next(place + 1)
        if place + 1 == SLOTS:
            self._strikes += 1 if self._starved else 0
            self._charged = self._starved = 0
            if self._strikes >= _STRIKES:
                self._strikes = 0
                self._device.supervisor.impose(_NO_CURRENT)

    def _take(self, place: int, cell_uv: int, bus_mv: int) -> None:
        if cell_uv < 0 and bus_mv < 0:
            cell_uv = bus_mv * 1000  # only the bus input reads below zero
        elif abs(min(bus_mv, _SLOT_RANGE_MV) - min(cell_uv // 1000, _SLOT_RANGE_MV)) > _BUS_ERROR_MV:
            self.causes = _BUS_MISMATCH
            return
        elapsed_ms = (self._clock_ms - self._read_at_ms[place]) & _CLOCK_MASK
        counted_ms = (self._counted_ms - self._counted_at_ms[place]) & _CLOCK_MASK
        self._read_at_ms[place] = self._clock_ms
        self._counted_at_ms[place] = self._counted_ms
        slot = self._charger.slots[place]
        if self._charger.trickling and slot.state == FULL and slot.trickle_ms < _CLOCK_MASK:
            slot.trickle_ms += counted_ms
        slot.read(cell_uv, elapsed_ms, counted_ms, includes(self._charged, place))

    def _plan(self) -> None:
        charger = self._charger
        charger.plan()
        charger.plan_pulse()
        retrying = self._strikes and charger.main.slots  # the loop found no current, and that is checked first
        self._arm(charger.pulse if charger.pulse.slots and not retrying else charger.main)

    def _arm(self, period: Period) -> None:
        self._period = period
        self._phase_ms = self._expected_mv = 0
        self._slots.select(period.slots)
        self._phase = _ARMING if period.slots else _WAITING
        if not (period.slots or self._charger.trickling):
            period.duration_ms = 0
        for place in range(SLOTS):
            if includes(period.slots, place):
                self._expected_mv += self._charger.slots[place].cell_uv // 1000

    def _start(self) -> None:
        """The loop must still read as its cells did, or one has come or gone since."""
        if abs(self._device.bus.value - self._expected_mv) > _BUS_ERROR_MV:
            self._phase = _BYPASSING
            return
        self._slots.connect()
        self._phase = _DRIVING
        self._phase_ms = self._ma_ms = self._starved_ticks = 0
        self._loaded_uv = self._loaded_ma = self._loaded_samples = 0
        self._drive(0, True)

    def _drive(self, elapsed_ms: int, allowed: bool) -> None:
        device = self._device
        period = self._period
        current_ma = device.current_ma
        bus_mv = device.bus.value
        self._ma_ms += current_ma * elapsed_ms
        self._starved_ticks = self._starved_ticks + 1 if device.converter.starved or device.load.starved else 0
        settled = self._phase_ms > _SETTLED_MS
        if period is self._charger.pulse:
            self._watch_pulse(settled, current_ma, bus_mv)
        elif settled and not self._starved_ticks:
            self._strikes = 0
        self.steady = settled and period is self._charger.main
        sagged = bus_mv < self._expected_mv - (_DISCHARGE_SAG_MV if period.current_ma < 0 else _BUS_ERROR_MV)
        if sagged or self._starved_ticks > 1 or not allowed or self._phase_ms >= period.duration_ms:
            self._stop(sagged and current_ma < -FLOWING_MA, self._starved_ticks > 1 or sagged or not allowed)
        elif period.current_ma < 0:
            device.load.draw(-period.current_ma, current_ma)
        else:
            device.converter.regulate(period.current_ma, NO_VOLTAGE_LIMIT, current_ma, bus_mv, device.supply.value)

    def _watch_pulse(self, settled: bool, current_ma: int, bus_mv: int) -> None:
        if self._charger.pulsed.state == IDLE:
            if bus_mv > self._device.supply.value * 3 // 4 and not self._device.analog.failed:
                self._device.supervisor.impose(_CONVERTER_SHORT)
        elif settled:
            self._loaded_uv += self._input.value - (
                self._zero_uv if self._period.slots == NO_SLOT else self._charger.pulsed.cell_uv
            )
            self._loaded_ma += current_ma
            self._loaded_samples += 1

    def cut(self) -> None:
        """End the present period now: one of its slots may take no more."""
        self._cut = True

    def _stop(self, collapsed: bool, cut_short: bool) -> None:
        charger = self._charger
        period = self._period
        self._device.converter.stop()
        self._device.load.stop()
        self.steady = False
        self._phase = _BYPASSING
        if period is charger.pulse:
            self._starved = period.slots if self._starved_ticks > 1 and charger.pulsed.state == FAST else 0
            self._end_pulse(cut_short)
        elif self._starved_ticks > 1:
            self._starved = period.slots
        elif period.current_ma == charger.fast_ma and self._phase_ms >= SHORT_PERIOD_MS:
            self._charged = period.slots
        for place in range(SLOTS):
            slot = charger.slots[place]
            if includes(period.slots, place) and slot.state != IDLE:
                slot.took(self._ma_ms)
                if collapsed and slot.state == DISCHARGE:
                    if period.slots == only(place):
                        slot.end_discharge()
                    charger.discharge_singly = True  # to find which cell it is

    def _end_pulse(self, cut_short: bool) -> None:
        slot = self._charger.pulsed
        if slot.state == IDLE:
            if self._starved_ticks > 1 or not cut_short:
                slot.woken(0 if cut_short or self._ma_ms < FLOWING_MA * self._phase_ms else self._ma_ms)
        elif slot.state == FAST and not cut_short and self._loaded_ma >= FLOWING_MA * self._loaded_samples > 0:
            mohm = (self._loaded_uv + self._loaded_ma // 2) // self._loaded_ma
            if self._period.slots == NO_SLOT:
                self._charger.path_mohm = min(max(mohm, 1), _MOST_PATH_MOHM)
            else:
                slot.measured(mohm - self._charger.path_mohm)
        self._phase = _AFTER_PULSE
        if slot.state != FAST:
            self._charger.main.slots &= ~self._period.slots
