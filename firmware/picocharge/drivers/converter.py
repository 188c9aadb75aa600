"""The buck converter's current and voltage regulator.

One integrator holds the drive: the switch node's mean voltage, in sixteenths of a mV. Dividing it by the
supply gives the duty, so a supply step needs no settling. Under one drive, the *knee*, the inductor runs dry in each
cycle and the current grows gently, with the square of the drive. Above it a few mV make tens of mA. Each side has
its own gains, and no step crosses the knee upwards.
"""

from picocharge.drivers.analog import FLOWING_MA
from picocharge.hal.contract import PWM_COUNTS, Hal
from picocharge.native import Table, const

NO_VOLTAGE_LIMIT = 2000  # the largest margin that counts
_HALF_PERIOD_NS = PWM_COUNTS * 4
_SUPPLY_STEP_MV = const(100)
_BUS_STEP_MV = const(30)
_EVIDENT_MA = const(12)
_OVER_KNEE_MV = const(200)
_FINE = const(16)  # parts of a mV in the drive, and of a count in the duty
_MOST_DRIVE = const(15)  # sixteenths of the supply: 94% duty
_LIMIT_PERCENT = const(130)  # the comparator's threshold
_LIMIT_MARGIN_MA = const(150)
_SURGE_MA = const(60)
_OVERSHOOT_MV = const(3)  # further over the voltage, it backs off harder
_OVERSHOOT_GAIN = const(4)
_VOLTAGE_GAIN = const(10)
_GENTLE_DRIVE = const(16_000)  # under the knee, the voltage's gain grows with the drive
_GENTLE_DIVISOR = const(2048)
_START_TICKS = const(64)
_START_GAIN = const(256)
_HELD_MV = const(8)
_HELD_TICKS = const(10)  # longer than it takes to find a dead cell input


class Converter:
    def __init__(self, hal: Hal, board: Table) -> None:
        spec = board["converter"]
        self._hal = hal
        self._pin = board["pins"]["converter"]
        self._limit_pin = board["pins"]["limit"]
        self._limit_full_ma = spec["limit_full_ma"]
        self._diode_mv = spec["diode_mv"]
        self._least_drop_mv = spec["diode_mv"] * 25 // 16  # both diodes, warm and lightly loaded
        self._gain = spec["series_mohm"] * _FINE // 1000  # under the whole loop's resistance: no overshoot
        self._ma_per_v = _HALF_PERIOD_NS // spec["inductor_uh"]
        self._bleed_ohms = spec["bleed_ohms"]
        hal.claim_pwm(self._pin)
        hal.claim_pwm(self._limit_pin)
        self.running = False
        self.probing = False  # the output may be open, and should rise until something takes current
        self.counts = 0  # the latest duty
        self.most_counts = PWM_COUNTS  # the self-test lowers it, to raise an open output gently
        self.starved = False  # the drive should make current, and none is seen
        self._target_ma = 0
        self._gentleness = 400
        self._drive = self._knee = self._residue = 0
        self._bus_mv = self._supply_mv = 0
        self._held_ticks = -1

    def stop(self) -> None:
        self._hal.pwm(self._pin, 0)
        self.running = self.starved = False

    def regulate(self, target_ma: int, margin_mv: int, current_ma: int, bus_mv: int, supply_mv: int) -> None:
        """One step towards `target_ma`. `margin_mv` is how far the cell may still rise, and holds the step back."""
        if current_ma >= FLOWING_MA or self.probing or not self.running:
            self._knee = (max(bus_mv - bus_mv // 64, 0) + self._least_drop_mv) * _FINE  # low, for the bus's error
        if not self.running:
            self.running = True
            self._drive = self._residue = self._target_ma = 0
            self._bus_mv = bus_mv
            self._supply_mv = supply_mv
            self._held_ticks = -1
        if target_ma != self._target_ma:
            self._target_ma = target_ma
            self._gentleness = 4 * min(max(target_ma, 50), 100)  # a small current would take too long to start
            limit_ma = target_ma * _LIMIT_PERCENT // 100 + _LIMIT_MARGIN_MA
            self._hal.pwm(self._limit_pin, limit_ma * PWM_COUNTS // self._limit_full_ma)

        drive = self._drive
        knee = self._knee
        error_ma = target_ma - current_ma
        self.starved = current_ma < FLOWING_MA and self._expected_ma(supply_mv) >= _EVIDENT_MA
        if self.starved:
            drive = min(drive, knee)  # so that whatever closes the circuit again gets little
        elif -_SUPPLY_STEP_MV < supply_mv - self._supply_mv < _SUPPLY_STEP_MV or margin_mv < 0:
            if error_ma < 0 and self._bus_mv - bus_mv > _BUS_STEP_MV:
                drive -= (self._bus_mv - bus_mv) * _FINE  # the comparator hides the size of such a surge
            if -error_ma > _SURGE_MA + target_ma // 8 and drive > knee:
                drive = knee
            else:
                drive = self._integrate(drive, knee, error_ma, margin_mv)
        self._bus_mv = bus_mv
        self._supply_mv = supply_mv

        swing_mv = supply_mv + self._diode_mv
        self._drive = drive = min(max(drive, 0), swing_mv * _MOST_DRIVE)
        # One count moves the current by tens of mA, so the fraction carries over to the next tick.
        sixteenths = drive * PWM_COUNTS // swing_mv + self._residue
        self._residue = sixteenths % _FINE
        counts = sixteenths // _FINE
        self.counts = counts = counts if counts < self.most_counts else self.most_counts
        self._hal.pwm(self._pin, counts)

    def _expected_ma(self, supply_mv: int) -> int:
        """What this drive should push past the bleed resistor, with the inductor running dry."""
        drive_mv = self._drive // _FINE
        knee_mv = self._knee // _FINE
        if drive_mv >= knee_mv + _OVER_KNEE_MV:
            return _EVIDENT_MA
        swing_mv = supply_mv + self._diode_mv
        ramp_mv = drive_mv * drive_mv // swing_mv * (swing_mv - knee_mv) // knee_mv
        return int(ramp_mv * self._ma_per_v // 1000 - knee_mv // self._bleed_ohms)

    def _integrate(self, drive: int, knee: int, error_ma: int, margin_mv: int) -> int:
        if margin_mv <= 0:
            self._held_ticks = _HELD_TICKS
            if margin_mv < -_OVERSHOOT_MV - 1:
                margin_mv = max((margin_mv + _OVERSHOOT_MV) * _OVERSHOOT_GAIN, -NO_VOLTAGE_LIMIT)
        elif self._held_ticks > 0:
            self._held_ticks -= 1
            if margin_mv > _HELD_MV:
                margin_mv = 0  # a held cell that seems to drop is more likely a broken lead: add nothing yet
        elif margin_mv > NO_VOLTAGE_LIMIT:
            margin_mv = NO_VOLTAGE_LIMIT

        if drive >= knee:
            return drive + min(error_ma * self._gain, margin_mv * _VOLTAGE_GAIN)
        by_voltage = (drive + _GENTLE_DRIVE) * margin_mv // _GENTLE_DIVISOR
        if self._held_ticks < 0:  # it has not been held yet, and a nearly full cell would start slowly
            by_voltage = max(by_voltage, min(knee // _START_TICKS, margin_mv * _START_GAIN))
        return min(drive + min(error_ma * (knee // self._gentleness), by_voltage), knee)
