"""Fits cell models to a pack's history."""

from dataclasses import dataclass, replace
from math import exp, expm1

import numpy as np

from picocharge_tools.forecast.inference import Array, Belief, draw, infer, wander
from picocharge_tools.forecast.lithium_history import HEAT_S, MIDDLE_S, SLOW_S, CellHistory, PackHistory
from picocharge_tools.sim.cells.lithium import LFP, NCA, NMC, Chemistry, Curve

# The usual table of resting voltages for a lithium-polymer pack, which is much flatter than a round cell.
_POLYMER: Curve = (
    *((0, 3.27), (0.05, 3.61), (0.1, 3.69), (0.2, 3.73), (0.3, 3.77), (0.4, 3.80), (0.5, 3.84)),
    *((0.6, 3.87), (0.7, 3.95), (0.8, 4.02), (0.9, 4.11), (1, 4.19)),
)
_POLYMER_PAIRS = (0.6, 0.6, 0.4)  # a pouch cell also relaxes less
_READINGS = 44
_WANDER_SOC = 0.2
_NOISE_V = 0.002
_TRUST = 0.25  # in the evidence for a curve: both cells share its errors, and no curve is exact
_MISMATCH = 0.1  # between the capacities in one pack


@dataclass(frozen=True)
class _Kind:
    """One explanation of the readings: a curve, and how closely the cell keeps to the model."""

    socs: Array
    volts: Array
    chemistry: Chemistry
    wander_v: float
    resistance_spread: float
    is_close: bool = False


def _kinds(chemistry: Chemistry, curve: Curve | None = None) -> list[_Kind]:
    socs, volts = np.array(((-0.02, 1.8), *(curve or chemistry.ocv), *chemistry.overcharge)).T
    loose = _Kind(socs, volts, chemistry, 0.018, 0.5)
    return [loose] if curve else [_Kind(socs, volts, chemistry, 0.002, 0.1, is_close=True), loose]


_LITHIUM_ION = [*_kinds(NCA), *_kinds(NMC), *_kinds(replace(NCA, pair_ratios=_POLYMER_PAIRS), _POLYMER)]
_IRON_PHOSPHATE = _kinds(LFP)


@dataclass
class FittedCell:
    """Runs forward in steps of any length. `offset_v` is how far it now is from its curve."""

    socs: Array
    curve_v: Array
    ah: float
    soc: float
    ohms: float
    middle_ohms: float
    slow_ohms: float
    middle_a: float
    slow_a: float
    offset_v: float
    is_close: bool

    def resting_v(self) -> float:
        return float(np.interp(self.soc, self.socs, self.curve_v)) + self.offset_v

    def ah_to(self, resting_v: float) -> float:
        return (float(np.interp(resting_v - self.offset_v, self.curve_v, self.socs)) - self.soc) * self.ah

    def emf_v(self) -> float:
        return self.resting_v() + self.middle_ohms * self.middle_a + self.slow_ohms * self.slow_a

    def amps_to_hold(self, volts: float, amps: float, seconds: float) -> float:
        """The current, from 0 to `amps`, that brings the cell to that voltage at the end of a step."""
        middle, slow = -expm1(-seconds / MIDDLE_S), -expm1(-seconds / SLOW_S)
        here_v, there_v = np.interp((self.soc, self.soc + amps * seconds / 3600 / self.ah), self.socs, self.curve_v)
        idle_v = here_v + self.offset_v
        idle_v += self.middle_ohms * self.middle_a * (1 - middle) + self.slow_ohms * self.slow_a * (1 - slow)
        lift_v = there_v - here_v + amps * (self.ohms + self.middle_ohms * middle + self.slow_ohms * slow)
        return amps * min(max(float((volts - idle_v) / lift_v), 0), 1)

    def step(self, amps: float, seconds: float) -> None:
        moved = amps * seconds / 3600 / self.ah
        self.soc += moved
        self.offset_v *= exp(-abs(moved) / _WANDER_SOC)
        self.middle_a -= (amps - self.middle_a) * expm1(-seconds / MIDDLE_S)
        self.slow_a -= (amps - self.slow_a) * expm1(-seconds / SLOW_S)


class _Fit:
    """Voltage is the curve's, plus each drive times a resistance. Those are linear, so need no grid."""

    def __init__(self, cell: CellHistory, summary: Array, kind: _Kind, belief: Belief, other_ohm: float) -> None:
        self._cell, self._kind, self._belief = cell, kind, belief
        self._ohms = cell.ohms or other_ohm
        self._time_s, charge_ah, self._volts = summary[:3]
        self._from_now_ah = charge_ah - cell.ah
        self._drives = summary[3:].T
        self.posterior = infer(self._residuals, self._covariance, self._log_prior, belief.ah)

    def cell_at(self, quantile: float) -> FittedCell:
        ah, soc = self.posterior.at(quantile)
        residuals = self._residuals(np.array([ah]), np.array([soc]))[0, 0]
        pull = np.linalg.solve(self._covariance(ah), residuals)
        usual = self._usual(np.array([ah]))[0]
        instant, fast, middle, slow, warming = usual + self._spreads(ah) ** 2 * (self._drives.T @ pull)
        cell, kind = self._cell, self._kind
        ohms = instant * cell.instant_scale + fast * cell.pair_scale + (0 if cell.has_probe else warming * cell.heat_a2)
        return FittedCell(
            kind.socs,
            kind.volts,
            ah,
            soc,
            max(ohms, usual[0] / 4),
            max(middle, 0) * cell.pair_scale,
            max(slow, 0) * cell.pair_scale,
            cell.middle_a / cell.pair_scale,
            cell.slow_a / cell.pair_scale,
            float(self._unexplained(ah)[-1] @ pull),
            kind.is_close,
        )

    def _usual(self, ah: Array) -> Array:
        """The model's resistances, by capacity and drive. The last is their fall as the current warms the cell."""
        chemistry = self._kind.chemistry
        new_ohm = chemistry.ohm_ah / ah
        instant = np.full_like(ah, self._ohms) if self._ohms else new_ohm
        fast, middle, slow = (np.minimum(instant, new_ohm) * ratio for ratio in chemistry.pair_ratios)
        kelvin_per_a2 = (instant + fast + middle + slow / 3) * HEAT_S / (chemistry.joules_per_k_ah * ah)
        warming = -kelvin_per_a2 * (0.02 * instant + 0.008 * (fast + middle))
        return np.stack([instant, fast, middle, slow, warming], axis=1)

    def _spreads(self, ah: float) -> Array:
        spread = self._kind.resistance_spread if self._cell.ohms else 0.6
        return np.asarray(np.abs(self._usual(np.array([ah]))[0]) * (spread, spread, spread, spread, 0.5))

    def _resting_v(self, ah: float) -> Array:
        return np.asarray(self._volts - self._drives @ self._usual(np.array([ah]))[0])

    def _residuals(self, ah: Array, socs: Array) -> Array:
        then = socs[None, :, None] + (self._from_now_ah / ah[:, None])[:, None, :]
        resting_v = self._volts - self._usual(ah) @ self._drives.T
        return np.asarray(resting_v[:, None, :] - np.interp(then, self._kind.socs, self._kind.volts))

    def _unexplained(self, ah: float) -> Array:
        """The curve's own error, and what is left of whatever came before the first reading."""
        cell, kind = self._cell, self._kind
        _, _, middle, slow, _ = self._usual(np.array([ah]))[0]
        covariance = wander(self._from_now_ah / ah, kind.wander_v, _WANDER_SOC)
        if not kind.is_close:
            # Real cells differ most when nearly empty, where their resistance also rises.
            emptiness = np.exp(-np.maximum(np.interp(self._resting_v(ah), kind.volts, kind.socs), 0) / 0.15)
            covariance += np.outer(emptiness, emptiness) * wander(self._from_now_ah / ah, 0.08, _WANDER_SOC / 2)
            covariance += np.diag((0.1 * emptiness**4) ** 2) + wander(self._from_now_ah / ah, 0.005, _WANDER_SOC / 4)
        for ohms, tau_s in ((middle, MIDDLE_S), (slow, SLOW_S)):
            unknown_v = kind.wander_v - ohms * abs(cell.first_a) * expm1(-cell.age_s / tau_s) / 2
            fading_v = unknown_v * np.exp(-self._time_s / tau_s)
            covariance += np.outer(fading_v, fading_v)
        return covariance

    def _covariance(self, ah: float, capacity_step: float = 0, soc_step: float = 0) -> Array:
        scaled = self._drives * self._spreads(ah)
        # At its ends a curve is too steep to be trusted to a few millivolts. That error is smooth: taken as noise,
        # it would count against every fit on a steep part, and a wrong one on a flat part would win.
        kind, places = self._kind, self._from_now_ah / ah
        slopes = np.interp(self._resting_v(ah), kind.volts, np.gradient(kind.volts, kind.socs))
        blur = np.hypot(soc_step, capacity_step * places) / 3
        steep_v = np.maximum(slopes - 1, 0) * blur + slopes * (0.001 if kind.is_close else 0.002)
        steepness = np.outer(steep_v, steep_v) * wander(places, 1, _WANDER_SOC / 10)
        return np.asarray(scaled @ scaled.T + self._unexplained(ah) + steepness + _NOISE_V**2 * np.eye(len(places)))

    def _log_prior(self, ah: Array, socs: Array) -> Array:
        """The charge that the board counted before the first reading must also have fitted in."""
        first_soc = socs - (self._cell.ah + self._cell.unseen_ah) / ah
        return self._belief.log_density(ah) - (np.minimum(first_soc, 0) / 0.02) ** 2 / 2


def fit_pack(pack: PackHistory, flat: bool, belief: Belief) -> list[list[FittedCell]]:
    """Several packs that would explain the history, from small to large."""
    lead = int(pack.cells[-1].travel_ah > pack.cells[0].travel_ah)
    cells = pack.cells[lead], pack.cells[-1 - lead]  # a single cell is taken twice
    summaries = [cell.readings.summary(_READINGS) for cell in cells]
    rivals = []
    for kind in _IRON_PHOSPHATE if flat else _LITHIUM_ION:
        first = _Fit(cells[0], summaries[0], kind, belief, cells[1].ohms)
        second = _Fit(cells[1], summaries[1], kind, first.posterior.belief(_MISMATCH), cells[0].ohms)
        rivals.append((second, first) if lead else (first, second))
    drawn = draw([_TRUST * sum(fit.posterior.log_evidence for fit in fits) for fits in rivals])
    return [[fit.cell_at(quantile) for fit in rivals[rival][: len(pack.cells)]] for rival, quantile in drawn]
