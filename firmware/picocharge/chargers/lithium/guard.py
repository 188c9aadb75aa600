"""What stops a lithium cell in any step: its temperature, its voltage, and a climb that shows the wrong chemistry."""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.demand import Demand
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes
from picocharge.channel.reading import Reading
from picocharge.chargers.lithium.limits import Limits
from picocharge.chargers.lithium.progress import takes_full_current
from picocharge.native import const
from picocharge.safety.causes import bit

_OVER_VOLTAGE = bit("over_voltage")
_OVER_DISCHARGE = bit("over_discharge")
_TOO_HOT = bit("too_hot")
_TOO_COLD = bit("too_cold")

_COLDEST_DC, _HOTTEST_DC, _RESUME_INSIDE_DC = 0, 450, 50
_UNDER_DISCHARGE_MV, _UNDER_DISCHARGE_MS = 100, 100
_CURRENT_SETTLES_MS = const(400)

_STEP_MV = const(40)
_FLAT_BELOW_MV = const(3800)
_JUDGED_BELOW_MV = const(4000)
_STEEPER = const(8)  # times

_FULL_RESTS_FROM_MV, _FULL_RESTS_BELOW_MV = 3380, 3650  # LiFePO4 with no flat part left
_KNEE_MV = const(3670)  # an empty lithium-polymer cell is steep up to here
_SHORT_STEP_UAH = const(5000)  # when the capacity is not known
_SHORT_STEP_UAH_MOHM = const(110_000)  # ordinary lithium-ion gives 3,000,000, and LiFePO4 15,000
_USUAL_CALL_MS = const(80)


class Guard:
    def __init__(self) -> None:
        self._steepness = [Steepness(cell) for cell in range(MOST_CELLS)]
        self._temperature_causes = self._too_low_ms = 0
        self.steady_ms = 0  # since the current last changed

    def find_causes(self, reading: Reading, demand: Demand, limits: Limits, elapsed_ms: int) -> int:
        causes = self._temperature_causes | (_OVER_VOLTAGE if reading.highest_mv >= limits.over_mv else 0)
        if demand.current_ma >= 0 or demand.route == NO_CELLS:
            self._too_low_ms = 0
            return causes
        lowest_mv = reading.cell_mv[reading.lowest_cell_in(demand.route)]
        is_too_low = limits.present_mv < lowest_mv < limits.discharge_mv - _UNDER_DISCHARGE_MV
        self._too_low_ms = self._too_low_ms + elapsed_ms if is_too_low else 0
        return causes | _OVER_DISCHARGE if self._too_low_ms >= _UNDER_DISCHARGE_MS else causes

    def judge_temperature(self, reading: Reading) -> None:
        """SAFE-20: a pause, until the cells are well inside the range again."""
        before = self._temperature_causes
        if reading.coldest_dc is None:
            self._temperature_causes = 0
        elif reading.hottest_dc > _HOTTEST_DC - (_RESUME_INSIDE_DC if before == _TOO_HOT else 0):
            self._temperature_causes = _TOO_HOT
        elif reading.coldest_dc < _COLDEST_DC + (_RESUME_INSIDE_DC if before == _TOO_COLD else 0):
            self._temperature_causes = _TOO_COLD
        else:
            self._temperature_causes = 0

    def finds_iron_phosphate(self, pack: Pack, charged: int, limits: Limits, elapsed_ms: int) -> bool:
        self.steady_ms = min(self.steady_ms + elapsed_ms, _CURRENT_SETTLES_MS)
        for cell in range(pack.cells):
            steepness = self._steepness[cell]
            if not includes(charged, cell):
                steepness.rest_mv = pack.cell_mv[cell]
            elif limits.flat or self.steady_ms < _CURRENT_SETTLES_MS:
                steepness.skip(pack)
            elif takes_full_current(pack.current_ma, limits.charge_ma):  # noqa: SIM102
                if steepness.is_iron_phosphate(pack, elapsed_ms, limits.capacity_mah):
                    return True
        return False

    def forget_curve(self) -> None:
        for steepness in self._steepness:
            steepness.restart()


class Steepness:
    """SAFE-14: recognises LiFePO4 on a lithium-ion profile by one cell's final climb. Keep `rest_mv` up to date.

    It measures the charge that each 40 mV step of the voltage takes. Lithium-ion is steep only at the very start, and
    under 4 V never grows more than about twice as steep as it has been. LiFePO4 is flat, and then climbs at once.

    A cell that goes in full shows no flat part to compare with. Lithium-ion needs 3% of its capacity for a step, so a
    step is too short for it if the charge is small for any cell, and also for one of that resistance.
    """

    def __init__(self, cell: int) -> None:
        self._cell = cell
        self._step = ChargeCount()
        self.rest_mv = 0
        self.restart()

    def restart(self) -> None:
        self._mark_mv = self._longest_uah = self._mohm = 0
        self._was_steep = False
        self._step.reset()

    def skip(self, pack: Pack) -> None:
        """The current has just changed, so a rise now is no climb."""
        if 0 < self._mark_mv < pack.cell_mv[self._cell]:
            self._end_step(pack.cell_mv[self._cell])

    def is_iron_phosphate(self, pack: Pack, elapsed_ms: int = _USUAL_CALL_MS, capacity_mah: int = 0) -> bool:
        """Call while the cell takes its full current. True after two steep steps in a row."""
        cell_mv = pack.cell_mv[self._cell]
        self._step.add(pack.current_ma * elapsed_ms)
        if cell_mv < self._mark_mv + _STEP_MV:
            return False
        if not self._mark_mv and _FULL_RESTS_FROM_MV <= self.rest_mv < _FULL_RESTS_BELOW_MV:
            self._mohm = max((cell_mv - self.rest_mv) * 1000 // max(pack.current_ma, 1), 1)
        steep = self._step.uah * _STEEPER < self._longest_uah or self._is_too_short(pack.current_ma, capacity_mah)
        steep = steep and cell_mv < _JUDGED_BELOW_MV
        twice = steep and self._was_steep
        self._was_steep = steep
        self._end_step(cell_mv)
        return twice

    def _is_too_short(self, current_ma: int, capacity_mah: int) -> bool:
        lift_mv = self._mohm * current_ma // 1000
        if not self._mohm or self._mark_mv < _KNEE_MV + 2 * lift_mv:  # polarisation adds as much again
            return False
        one_percent_uah = capacity_mah * 10
        return self._step.uah < min(one_percent_uah or _SHORT_STEP_UAH, _SHORT_STEP_UAH_MOHM // self._mohm)

    def _end_step(self, cell_mv: int) -> None:
        if self._mark_mv < _FLAT_BELOW_MV:
            self._longest_uah = max(self._longest_uah, self._step.uah)
        self._mark_mv = cell_mv
        self._step.reset()
