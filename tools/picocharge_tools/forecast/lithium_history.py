"""What each lithium cell has been through, from the pack's telemetry."""

from collections import deque
from collections.abc import Sequence
from math import exp, expm1

from picocharge_tools.connection.link import Message
from picocharge_tools.forecast.readings import Readings
from picocharge_tools.forecast.route import LAG, Route
from picocharge_tools.operate.view import of_cell
from picocharge_tools.sim.cells.lithium import KELVIN, NCA

_, MIDDLE_S, SLOW_S = NCA.pair_taus_s
HEAT_S = 400.0
_FLOWING_A = 0.008
_UNSEEN_S = 600.0  # how long a current of unknown age is taken to have flowed


class CellHistory:
    """`middle_a` and `slow_a` are the current as the cell's two slower relaxations feel it."""

    def __init__(self, amps: float, age_s: float, counted_ah: float) -> None:
        self.readings = Readings()
        self.ah = self.travel_ah = self.volts = self.ohms = 0.0
        self.amps = self.first_a = amps
        self.age_s = age_s
        self.unseen_ah = counted_ah
        self.middle_a = -amps * expm1(-age_s / MIDDLE_S)
        self.slow_a = -amps * expm1(-age_s / SLOW_S)
        self.heat_a2 = -(amps**2) * expm1(-age_s / HEAT_S)
        self.instant_scale = self.pair_scale = 1.0  # of the resistances, for the temperature
        self.has_probe = False
        self._measured_mohm: float | None = None
        self._recent: deque[tuple[float, tuple[float, ...]]] = deque(maxlen=4)

    def sense(self, tenths_c: int | None, mohm: float | None) -> None:
        self.has_probe = tenths_c is not None
        if tenths_c is not None:
            coldness = 1 / (KELVIN + min(max(tenths_c / 10, -40), 80)) - 1 / (KELVIN + 25)
            self.instant_scale = exp(NCA.instant_activation_k * coldness)
            self.pair_scale = exp(NCA.pair_activation_k * coldness)
        if mohm and mohm > 0 and mohm != self._measured_mohm:
            self._measured_mohm = mohm
            self.ohms = mohm / 1000 / self.instant_scale

    def add(self, time_s: float, seconds: float, volts: float, amps: float) -> None:
        mean_a = (amps + self.amps) / 2
        self.volts, self.amps = volts, amps
        self.ah += mean_a * seconds / 3600
        self.travel_ah += abs(mean_a) * seconds / 3600
        self.middle_a -= (mean_a * self.pair_scale - self.middle_a) * expm1(-seconds / MIDDLE_S)
        self.slow_a -= (mean_a * self.pair_scale - self.slow_a) * expm1(-seconds / SLOW_S)
        self.heat_a2 -= (mean_a**2 - self.heat_a2) * expm1(-seconds / HEAT_S)
        warmed = 0.0 if self.has_probe else amps * self.heat_a2
        drives = (amps * self.instant_scale, amps * self.pair_scale, self.middle_a, self.slow_a, warmed)
        self._recent.append((amps, (time_s, self.ah, volts, *drives)))
        # Around a switch, the voltage and the current may be from different sides of it.
        currents = [each for each, _ in self._recent]
        if len(currents) > 2 and max(currents) - min(currents) <= 0.4 * abs(amps):
            self.readings.add(self._recent[-3][1])


class PackHistory:
    """Older firmware does not report each cell's current, and for that the route is worked out."""

    def __init__(self, status: Message) -> None:
        amps = _amps(status)
        counts_ah = [max(uah, 0) / 1e6 for uah in status["charged_uah"]]
        self._route = Route(amps, status["charged_uah"], status["state"][0] == "balance") if _is_old(status) else None
        self.time_s = 0.0
        self.cells = []
        for counted_ah, routed in zip(counts_ah, self._routed(status), strict=True):
            age_s = counted_ah * 3600 / amps if amps > 0 and any(counts_ah) else min(status["t_ms"] / 1000, _UNSEEN_S)
            self.cells.append(CellHistory(amps * routed, age_s, counted_ah))
        self.add(status, 0)

    def add(self, status: Message, seconds: float) -> None:
        self.time_s += seconds
        resistances = (status.get("report") or {}).get("resistance_mohm") or (None, None)
        if self._route:
            self._follow(self._route, status, [max(mohm or 0, 0) / 1000 for mohm in resistances], seconds)
        for place, (cell, routed) in enumerate(zip(self.cells, self._routed(status), strict=False)):
            cell.sense(of_cell(status, "temperature_dc", place), resistances[place])
            cell.add(self.time_s, seconds, status["cell_mv"][place] / 1000, _amps(status) * routed)

    def _routed(self, status: Message) -> Sequence[bool]:
        return self._route.cells if self._route else [bool(ma) for ma in status["cell_ma"]]

    def _follow(self, route: Route, status: Message, ohms: list[float], seconds: float) -> None:
        was_routed = route.cells
        first_mv, second_mv = status["cell_mv"]
        idle = route.follow((first_mv / 1000, second_mv / 1000, _amps(status)), status["charged_uah"], ohms)
        if idle is not None:
            self.cells[idle] = CellHistory(0, 0, 0)
        for cell, before, now in zip(self.cells, was_routed, route.cells, strict=True):
            if before != now:
                cell.readings.forget_after(self.time_s - (LAG + 2) * seconds)


def _is_old(status: Message) -> bool:
    return "cell_ma" not in status


def _amps(status: Message) -> float:
    amps: float = status["current_ma"] / 1000
    return amps if abs(amps) >= _FLOWING_A and status["state"][0] not in ("rest", "paused", "idle") else 0.0
