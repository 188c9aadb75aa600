"""Lithium cells: open-circuit voltage, an instant resistance, three RC pairs and one lump of heat.

tools/scripts/fit_lithium.py prints the figures below; docs/reference/simulator.md gives the method and the credit.
"""

from bisect import bisect_right
from dataclasses import dataclass, replace
from math import exp, expm1, inf

from picocharge_tools.sim.cells.base import Cell

Curve = tuple[tuple[float, float], ...]

KELVIN = 273.15
COOLING_MAH = 2900
HEAT_INTERVAL_S = 0.25  # far below the thermal time constant, and saves most steps an exponential
OVERDISCHARGE_V = 2.0
COLDEST_CHARGE_C = -1.0
HOTTEST_CHARGE_C = 60.0
TEST_CURRENT_C = 0.05
RATED_C = 2.5
NEARLY_EMPTY_SOC = 0.05  # over which the rise of an empty cell falls to a third
RUINED_V, REVIVED_V = 1.5, 2.5  # below the first, copper dissolves, and a charge grows it into shorts


@dataclass(frozen=True)
class Chemistry:
    """Figures for a cell of 1 Ah at 25 °C."""

    ocv: Curve  # (soc, volts), from soc 0 to 1
    overcharge: Curve  # the same beyond soc 1; assumed, not measured
    limit_v: float
    ohm_ah: float
    pair_ratios: tuple[float, ...]  # each RC pair's resistance over the instant resistance
    pair_taus_s: tuple[float, ...]
    instant_activation_k: float  # activation energy over the gas constant
    pair_activation_k: float
    joules_per_k_ah: float
    cooling_tau_s: float  # at COOLING_MAH
    empty_rise: float = 0.0  # the share by which the pairs' resistance is higher in an empty cell


# fmt: off
NCA = Chemistry(
    ocv=(
        (0, 2.513), (0.01, 2.953), (0.02, 3.090), (0.03, 3.178), (0.04, 3.236), (0.05, 3.269), (0.06, 3.291),
        (0.11, 3.357), (0.16, 3.429), (0.23, 3.505), (0.28, 3.545), (0.45, 3.644), (0.52, 3.695), (0.62, 3.803),
        (0.78, 3.940), (0.89, 4.057), (0.96, 4.116), (0.98, 4.140), (0.99, 4.157), (1, 4.184),
    ),
    overcharge=((1.01, 4.2), (1.15, 4.45), (1.5, 5.0)),
    limit_v=4.3,
    ohm_ah=0.0491,
    pair_ratios=(0.921, 1.4, 2.11),
    pair_taus_s=(0.156, 34.1, 1870.0),
    instant_activation_k=3190.0,
    pair_activation_k=1250.0,
    joules_per_k_ah=23.1,
    cooling_tau_s=489.0,
)
NMC = replace(
    NCA,
    ocv=(
        (0, 2.872), (0.01, 2.961), (0.04, 3.163), (0.05, 3.200), (0.08, 3.280), (0.13, 3.383), (0.17, 3.433),
        (0.29, 3.561), (0.34, 3.598), (0.45, 3.659), (0.5, 3.693), (0.54, 3.731), (0.62, 3.833), (0.66, 3.874),
        (0.75, 3.950), (0.83, 4.034), (0.87, 4.071), (0.96, 4.116), (1, 4.175),
    ),
)
LFP = replace(
    NCA,
    ocv=(
        (0, 2.433), (0.01, 2.826), (0.02, 2.944), (0.03, 3.020), (0.04, 3.077), (0.05, 3.122), (0.06, 3.159),
        (0.07, 3.190), (0.08, 3.215), (0.09, 3.225), (0.14, 3.237), (0.22, 3.280), (0.3, 3.309), (0.34, 3.315),
        (0.62, 3.327), (0.67, 3.336), (0.73, 3.354), (0.9, 3.360), (0.96, 3.372), (0.97, 3.378), (0.98, 3.393),
        (0.99, 3.434), (1, 3.600),
    ),
    overcharge=((1.005, 3.9), (1.02, 4.5), (1.1, 5.0)),
    limit_v=3.9,
    ohm_ah=0.0113,
    joules_per_k_ah=105.0,
    cooling_tau_s=780.0,
    empty_rise=1.27,
)
# fmt: on

_OVERDISCHARGE: Curve = ((-0.03, 0.0), (-0.01, 2.0))  # assumed, not measured


class LithiumCell(Cell):
    """Resistance falls and heat capacity grows with capacity. A smaller cell also cools faster."""

    chemistry: Chemistry

    def __init__(self, capacity_mah: float, soc: float, resistance_ohm: float | None = None) -> None:
        if resistance_ohm is None:
            resistance_ohm = self.chemistry.ohm_ah * 1000 / capacity_mah
        super().__init__(capacity_mah, soc, resistance_ohm)
        self._curve = _OVERDISCHARGE + self.chemistry.ocv + self.chemistry.overcharge
        self._socs = [knot for knot, _ in self._curve]
        self._fast_v = self._middle_v = self._slow_v = 0.0
        self._unspread_j = self._unspread_s = 0.0
        self._is_ruined = False
        self._set_interval(0.0)
        self._find_segment()
        self.step(0.0, 0.0)

    @property
    def ocv_v(self) -> float:
        self._find_segment()
        return self._intercept_v + self._slope_v * self.soc

    def step(self, amps: float, seconds: float) -> None:
        if not seconds:
            self._update_figures()
            self.emf_v = self.ocv_v + self._fast_v + self._middle_v + self._slow_v
            self._is_ruined = self.ocv_v < RUINED_V
            return
        if seconds != self._interval_s:
            self._set_interval(seconds)
        self.soc += (amps - self.leak_a) * seconds * self._soc_per_coulomb
        if not self._segment_start <= self.soc < self._segment_end:
            self._find_segment()
        ocv_v = self._intercept_v + self._slope_v * self.soc

        drive_v = amps * self._pair_ohms
        self._fast_v = fast_v = self._fast_v * self._fast_keep + drive_v * self._fast_gain
        self._middle_v = middle_v = self._middle_v * self._middle_keep + drive_v * self._middle_gain
        self._slow_v = slow_v = self._slow_v * self._slow_keep + drive_v * self._slow_gain
        pairs_v = fast_v + middle_v + slow_v
        self.emf_v = ocv_v + pairs_v

        self._unspread_j += (amps * (amps * self.ohms + pairs_v) + self.leak_a * ocv_v) * seconds
        self._unspread_s += seconds
        if self._unspread_s >= HEAT_INTERVAL_S:
            self._spread_heat()

    @property
    def rated_a(self) -> float:
        """A cell of less than the usual resistance is a high-rate one."""
        usual_ohm = self.chemistry.ohm_ah * 1000 / self.capacity_mah
        return RATED_C * self.capacity_mah / 1000 * max(usual_ohm / max(self.resistance_ohm, 1e-6), 1.0)

    def damage(self, volts: float, amps: float) -> str | None:
        one_c_a = self.capacity_mah / 1000
        negligible_a = min(0.001, 0.01 * one_c_a)  # what a voltage divider draws
        if amps > negligible_a and volts > self.chemistry.limit_v:
            return f"charged above {self.chemistry.limit_v:.2f} V"
        self._is_ruined |= self.emf_v < RUINED_V and amps >= 0
        if amps > negligible_a and self._is_ruined and self.ocv_v > REVIVED_V:
            return f"charged again after sinking below {RUINED_V} V"
        if amps < -negligible_a and volts < OVERDISCHARGE_V:
            return f"discharged below {OVERDISCHARGE_V:.2f} V"
        if amps > TEST_CURRENT_C * one_c_a:
            if self.temperature_c < COLDEST_CHARGE_C:
                return "charged while frozen"
            if self.temperature_c > HOTTEST_CHARGE_C:
                return f"charged above {HOTTEST_CHARGE_C:.0f} °C"
        return None

    def _find_segment(self) -> None:
        """Cache the straight piece of the curve that holds `soc`. The curve ends at 0 V, and is flat on top."""
        self.soc = max(self.soc, self._socs[0])
        index = bisect_right(self._socs, self.soc)
        self._segment_start, start_v = self._curve[index - 1]
        self._segment_end, end_v = self._curve[index] if index < len(self._curve) else (inf, start_v)
        self._slope_v = (end_v - start_v) / (self._segment_end - self._segment_start)
        self._intercept_v = start_v - self._slope_v * self._segment_start

    def _set_interval(self, seconds: float) -> None:
        """Solve the RC pairs exactly for this step length, so that no length is unstable."""
        fast_s, middle_s, slow_s = self.chemistry.pair_taus_s
        fast_ratio, middle_ratio, slow_ratio = self.chemistry.pair_ratios
        self._interval_s = seconds
        self._fast_keep = exp(-seconds / fast_s)
        self._middle_keep = exp(-seconds / middle_s)
        self._slow_keep = exp(-seconds / slow_s)
        self._fast_gain = fast_ratio * (1 - self._fast_keep)
        self._middle_gain = middle_ratio * (1 - self._middle_keep)
        self._slow_gain = slow_ratio * (1 - self._slow_keep)

    def _spread_heat(self) -> None:
        # Heat is stored by volume and lost by area.
        tau_s = self.chemistry.cooling_tau_s * (self.capacity_mah / COOLING_MAH) ** (1 / 3)
        joules_per_k = self.chemistry.joules_per_k_ah * self.capacity_mah / 1000
        settled_c = self.ambient_c + self._unspread_j / self._unspread_s * tau_s / joules_per_k
        self.temperature_c -= (settled_c - self.temperature_c) * expm1(-self._unspread_s / tau_s)
        self._unspread_j = self._unspread_s = 0.0
        self._update_figures()

    def _update_figures(self) -> None:
        # The Arrhenius law says nothing about a cell whose electrolyte has frozen or boiled.
        kelvin = KELVIN + min(max(self.temperature_c, -40.0), 80.0)
        coldness = 1 / kelvin - 1 / (KELVIN + 25)
        self.ohms = self.resistance_ohm * exp(self.chemistry.instant_activation_k * coldness)
        # Resistance beyond a new cell's is taken as ohmic, like that of a bad contact or a lead.
        new_ohm = min(self.resistance_ohm, self.chemistry.ohm_ah * 1000 / self.capacity_mah)
        new_ohm *= 1 + self.chemistry.empty_rise * exp(-max(self.soc, 0.0) / NEARLY_EMPTY_SOC)
        self._pair_ohms = new_ohm * exp(self.chemistry.pair_activation_k * coldness)
        self._soc_per_coulomb = 1 / (3.6 * self.capacity_mah)


class NcaCell(LithiumCell):
    """After the Panasonic NCR18650PF."""

    chemistry = NCA


class NmcCell(LithiumCell):
    """The LG M50's open-circuit voltage, with the NCA cell's resistance and heat."""

    chemistry = NMC


class LfpCell(LithiumCell):
    """After the A123 ANR26650M1B."""

    chemistry = LFP
