"""ADC bursts into calibrated readings, and a running test that every input is alive."""

from picocharge.drivers.adc_correction import BIAS
from picocharge.hal.contract import BURST, COARSE, NUDGE, Hal
from picocharge.modules import load
from picocharge.native import Table, const, micropython, ptr8, ptr32, words

FULL_SCALE = 4096 * BURST
FLOWING_MA = 4  # a smaller current may be only noise
PPM = 1_000_000
_GAIN_LIMIT = const(15_000)  # FULL_SCALE times this, and a calibration on top, is still a small integer
_LOW_RAIL = 2 * BURST  # 0 V reads about 15 codes
_HIGH_RAIL = 4020 * BURST  # leaves room for the nudge
_GROUND_LIMIT = 48 * BURST
_RAIL_VISITS = const(2)
_COARSE = ("bus", "supply", "check", "tap", "extc")
_GROUND_SCANS = const(16)  # that the ground's level is averaged over
_BURST_BITS = const(4)
_HALF_BURST = const(7)
_BLOCK_BITS = const(6)

# `scales` starts with the ground's level. Then each input has three words: a gain, an offset and a shift.
_GROUND = const(0)
_LEVEL = const(1)  # the first scale, which leaves a corrected sum as it is
_SCALE = const(3)
_OFFSET = const(1)
_SHIFT = const(2)


@micropython.viper
def _convert(sums: ptr32, scale_at: ptr8, count: int, scales: ptr32, table: ptr8, values: ptr32) -> int:
    """Correct each sum for the ADC's fixed error and its offset, and scale it."""
    zero = int(BIAS) + scales[_GROUND]
    for index in range(count):
        total = sums[index]
        code = (total + _HALF_BURST) >> _BURST_BITS
        entry = (code >> _BLOCK_BITS) + ((code + 1) >> _BLOCK_BITS)  # a block's last code has an entry of its own
        at = scale_at[index]
        values[index] = ((total + table[entry] - zero) * scales[at] + scales[at + _OFFSET]) >> scales[at + _SHIFT]
    return count


class Input:
    """One analog input. `value` is its latest reading, in the unit of the board file."""

    def __init__(self, spec: "dict[str, int]", reference_mv: int, place: int, coarse: bool, scales: ptr32) -> None:
        self.address = spec["adc"] << 4 | spec["select"] | (COARSE if coarse else 0)
        self.plan = bytes((self.address,))
        self.bit = 1 << place
        self.scale_at = bytes((_LEVEL + _SCALE * (place + 1),))
        self._scales = scales
        self.value = 0
        self.may_rail = False  # whether a rail means something that another check reports
        self.rail_visits = 0
        self._per_volt = spec["per_volt"]
        self._bias_mv = spec["bias_mv"]
        self._reference_mv = reference_mv
        self.calibrate(PPM, 0)

    def calibrate(self, gain_ppm: int, offset: int) -> None:
        """From now on read `nominal * gain_ppm / PPM + offset`."""
        shift = 0
        while (self._per_volt * self._reference_mv << shift + 1) // (1000 * FULL_SCALE) < _GAIN_LIMIT:
            shift += 1
        span = 1000 * FULL_SCALE * PPM
        gain = ((self._per_volt * gain_ppm << shift) * self._reference_mv + span // 2) // span
        bias = gain * FULL_SCALE * self._bias_mv // self._reference_mv
        scales, at = self._scales, self.scale_at[0]
        rounding = (1 << shift) // 2
        scales[at], scales[at + _OFFSET], scales[at + _SHIFT] = gain, (offset << shift) - bias + rounding, shift
        self.gain_ppm = gain_ppm
        self.offset_units = offset


class Analog:
    """Each scan reads the fast inputs, and one input a second time with the *nudge*, a line that lifts it by 40 mV.

    The watched inputs take turns at the nudge. After each round of them comes one of the other inputs, so
    the slow ones are read only then. `failed` has the bit of each input that did not follow its last nudge.
    """

    def __init__(
        self,
        hal: Hal,
        board: Table,
        fast: tuple[str, ...],
        watched: tuple[str, ...],
        others: tuple[str, ...],
    ) -> None:
        self._hal = hal
        hal.claim_adc(board["pins"]["selects"])
        reference_mv = board["adc"]["reference_mv"]
        self.inputs: dict[str, Input] = {}
        self._scales = scales = words(_LEVEL + _SCALE * (len(board["inputs"]) + 1))
        scales[_LEVEL] = 1
        for place, name in enumerate(sorted(board["inputs"])):
            self.inputs[name] = Input(board["inputs"][name], reference_mv, place, name in _COARSE, scales)
        self.failed = 0
        self.collapsed = 0  # the failed inputs that the nudge pulled down instead
        self._table = load("drivers.adc_correction").correction_table()
        self._nudge = board["adc"]["nudge_mv"] * FULL_SCALE // reference_mv
        self._sums = words(len(fast) + 2)
        self._values = words(len(fast) + 2)
        self._ground = self.inputs["ground"]
        self.tested = self._ground  # the input whose turn the last scan was
        self._ground.scale_at = bytes((_LEVEL,))
        steps = {name: self._step(fast, name) for name in watched + others}
        self._steps = [steps[name] for other in others for name in watched + (other,)]
        self._steps.reverse()
        self._turns = len(self._steps)
        self._next = 0
        self._ground_sum = self.read(self._ground) * _GROUND_SCANS
        self._track_ground(self._sums[0])
        for name in sorted(self.inputs):
            self.read(self.inputs[name])

    def _step(self, fast: tuple[str, ...], tested: str) -> tuple[bytes, bytes, int, list[Input], Input, int]:
        names = fast if tested in fast else fast + (tested,)
        inputs = [self.inputs[name] for name in names]
        addresses = [each.address for each in inputs]
        if tested != "ground":
            addresses.append(self.inputs[tested].address | NUDGE | COARSE)
        scale_at = b"".join(each.scale_at for each in inputs)
        return bytes(addresses), scale_at, len(inputs), inputs, self.inputs[tested], names.index(tested)

    def scan(self) -> None:
        self._next = turn = (self._next or self._turns) - 1
        plan, scale_at, count, inputs, tested, position = self._steps[turn]
        self.tested = tested
        sums = self._sums
        values = self._values
        self._hal.scan(plan, sums)
        _convert(sums, scale_at, count, self._scales, self._table, values)
        for index in range(count):
            inputs[index].value = values[index]
        if tested is self._ground:
            self._track_ground(sums[position])
        else:
            self._judge(tested, sums[position], sums[count])

    def expect_check(self, check_mv: int, tolerance_ppm: int) -> None:
        tolerance_mv = check_mv * tolerance_ppm // PPM
        self._check_min_mv, self._check_max_mv = check_mv - tolerance_mv, check_mv + tolerance_mv

    def references_agree(self, check_mv: int) -> bool:
        """SAFE-18: the second reference reads as it did at calibration."""
        return self._check_min_mv <= check_mv <= self._check_max_mv

    def tested_names(self) -> list[str]:
        return sorted(name for name, each in self.inputs.items() if any(step[4] is each for step in self._steps))

    def read(self, which: Input) -> int:
        """Read one input now, outside the scan."""
        self._hal.scan(which.plan, self._sums)
        _convert(self._sums, which.scale_at, 1, self._scales, self._table, self._values)
        which.value = value = self._values[0]
        return value

    def zero(self) -> None:
        """Take the ground's level now. For a board whose ground input is at ground only some of the time."""
        self.read(self._ground)
        self._track_ground(self._sums[0])

    def convert(self, sums: ptr32, scale_at: bytes, count: int) -> None:
        """Turn bursts that were taken outside the scan into readings, each by its input's `scale_at`."""
        _convert(sums, scale_at, count, self._scales, self._table, sums)

    def _track_ground(self, total: int) -> None:
        """The ground's `value` is how far it lies from the level that every reading has had taken off."""
        if _LOW_RAIL < total < _GROUND_LIMIT:
            self.failed &= ~self._ground.bit
            self._ground_sum += self._ground.value + self._scales[_GROUND] - self._mean_ground()
        else:
            self.failed |= self._ground.bit
        self._scales[_GROUND] = min(self._mean_ground(), _GROUND_LIMIT)

    def _mean_ground(self) -> int:
        return (self._ground_sum + _GROUND_SCANS // 2) // _GROUND_SCANS

    def _judge(self, tested: Input, plain: int, nudged: int) -> None:
        rise = nudged - plain
        if _LOW_RAIL < plain < _HIGH_RAIL:
            tested.rail_visits = 0
            alive = self._nudge // 2 < rise < self._nudge * 2
        else:
            tested.rail_visits = min(tested.rail_visits + 1, _RAIL_VISITS)
            alive = tested.may_rail or tested.rail_visits < _RAIL_VISITS
        if not alive:
            self.failed |= tested.bit
            if rise < -self._nudge:
                self.collapsed |= tested.bit
        elif self.failed:
            self.failed &= ~tested.bit
            self.collapsed &= ~tested.bit
