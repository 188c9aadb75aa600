"""What stops a lithium cell in any step: its temperature and its voltage."""

from picocharge.channel.counting.tally import Tally
from picocharge.channel.demand import Demand
from picocharge.channel.pack import NO_CELLS, Pack
from picocharge.channel.reading import Reading
from picocharge.chargers.lithium.limits import Limits
from picocharge.native import const
from picocharge.safety.causes import bit

_OVER_VOLTAGE = bit("over_voltage")
_OVER_DISCHARGE = bit("over_discharge")
_TOO_HOT = bit("too_hot")
_TOO_COLD = bit("too_cold")

_COLDEST_DC = const(0)
_HOTTEST_DC = const(450)
_RESUME_INSIDE_DC = const(50)
_OVERHEATED_DC = const(600)
_HEAT_PAUSES = const(3)
_UNDER_DISCHARGE_MV = const(100)
_UNDER_DISCHARGE_MS = const(100)


def is_drawn_too_low(pack: Pack, route: int, current_ma: int, limits: Limits) -> bool:
    if current_ma >= 0 or route == NO_CELLS:
        return False
    return limits.present_mv < pack.cell_mv[pack.lowest_cell_in(route)] < limits.discharge_mv - _UNDER_DISCHARGE_MV


class Guard:
    def __init__(self) -> None:
        self._temperature_causes = self._too_low_ms = 0

    def find_causes(self, reading: Reading, demand: Demand, limits: Limits, elapsed_ms: int) -> int:
        causes = self._temperature_causes | (_OVER_VOLTAGE if reading.highest_mv >= limits.over_mv else 0)
        is_too_low = is_drawn_too_low(reading, demand.route, demand.current_ma, limits)
        self._too_low_ms = self._too_low_ms + elapsed_ms if is_too_low else 0
        return causes | _OVER_DISCHARGE if self._too_low_ms >= _UNDER_DISCHARGE_MS else causes

    def finds_overheating(self, reading: Reading, tally: Tally, is_working: bool) -> bool:
        """SAFE-20: a pause, until the cells are well inside the range again. True if that will no longer do."""
        before = self._temperature_causes
        if reading.coldest_dc is None:
            self._temperature_causes = 0
            return False
        if reading.hottest_dc > _HOTTEST_DC - (_RESUME_INSIDE_DC if before == _TOO_HOT else 0):
            self._temperature_causes = _TOO_HOT
            tally.heat_pauses += 1 if is_working and before != _TOO_HOT else 0
        elif reading.coldest_dc < _COLDEST_DC + (_RESUME_INSIDE_DC if before == _TOO_COLD else 0):
            self._temperature_causes = _TOO_COLD
        else:
            self._temperature_causes = 0
        return reading.hottest_dc >= _OVERHEATED_DC or tally.heat_pauses >= _HEAT_PAUSES
