"""Fit the lithium cell models to measured logs, and score the models as they stand.

Usage: python tools/scripts/fit_lithium.py FOLDER    (the `lithium` folder under PICOCHARGE_LOGS)

The NiMH model's 1 s resistance is scored too, on the `nimh` folder beside it.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from picocharge_tools.sim.cells.base import Cell
from picocharge_tools.sim.cells.lithium import LFP, NCA, NMC, Chemistry, Curve, LithiumCell
from picocharge_tools.sim.cells.nimh import NimhCell

Array = NDArray[np.float64]

TIME, VOLTS, AMPS, CELSIUS = range(4)
PANASONIC_MAH = 2900
CURVE_TOLERANCE_V = 0.003
END_CURRENT_C = 0.15
EMPTY_S = 300  # of a 1 C charge, in which a cell leaves its high resistance behind
# Each charge's model, and the rated capacity to score it at; without one, the capacity that the log itself shows.
CHARGES = {
    "pan18650pf_cccv_25c_new": (NCA, PANASONIC_MAH),
    "pan18650pf_cccv_25c_aged": (NCA, None),
    "pan18650pf_cccv_cold_start": (NCA, None),
    "a123_lfp_cccv_1c": (LFP, None),
    "a123_lfp_cccv_2c": (LFP, None),
}
# Logs in which a current starts from rest: the nearest model, the rated capacity and the cells in series.
PULSES = {
    "pan18650pf_pulses_25c": (NCA, PANASONIC_MAH, 1),
    "pan18650pf_pulses_0c": (NCA, PANASONIC_MAH, 1),
    "a123_lfp_cccv_1c": (LFP, 2500, 1),
    "a123_lfp_cccv_2c": (LFP, 2500, 1),
    "pack4s_icharger_2c": (NMC, 2200, 4),
}
# The one NiMH log that both shows its pauses and runs from empty to full, which gives the size.
NIMH_LOG, NIMH_CELLS = "polaronpro-5s", 5


@dataclass(frozen=True)
class Pulse:
    """A change of current, and one cell's resistance 1 s into it."""

    soc: float
    celsius: float
    change_a: float
    measured_mohm: float
    model_mohm: float
    model_instant_mohm: float


def read(folder: Path, name: str) -> Array:
    return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)


def read_charge(folder: Path, name: str) -> Array:
    """A recorded charge, from its last row at rest."""
    log = read(folder, name)
    return log[np.argmax(log[:, AMPS] > 0) - 1 :]


def shorten(table: Array) -> Curve:
    """Keep adding the worst-fitting row until straight lines between the rows follow the whole table."""
    kept = [0, len(table) - 1]
    while (error := abs(np.interp(table[:, 0], *table[kept].T) - table[:, 1])).max() > CURVE_TOLERANCE_V:
        kept = sorted([*kept, int(error.argmax())])
    return tuple((soc, round(volts, 3)) for soc, volts in table[kept].tolist())


def cell_at_start(chemistry: Chemistry, capacity_mah: float | None, log: Array) -> LithiumCell:
    """A rested cell with the voltage and temperature of the log's first row, in the air of its last."""
    model: type[LithiumCell] = type("Candidate", (LithiumCell,), {"chemistry": chemistry})
    socs, volts = np.array(chemistry.ocv + chemistry.overcharge).T
    first_soc, last_soc = np.interp(log[[0, -1], VOLTS], volts, socs).tolist()
    if capacity_mah is None:
        capacity_mah = float(amps_between_rows(log) @ np.diff(log[:, TIME])) / 3.6 / (last_soc - first_soc)
    cell = model(capacity_mah, first_soc)
    cell.temperature_c, cell.ambient_c = log[0, CELSIUS], log[-1, CELSIUS]
    cell.step(0, 0)
    return cell


def amps_between_rows(log: Array) -> Array:
    """A discharge pulse is logged as it begins; a charge is first logged one interval after it begins."""
    before, after = log[:-1, AMPS], log[1:, AMPS]
    return before if before.min() < -1 else np.where(before * after > 0, (before + after) / 2, after)


def follow(cell: LithiumCell, log: Array) -> Array:
    """The model's errors in volts and in kelvin, a row for each of the log's, under the recorded current."""
    errors = [(cell.emf_v - log[0, VOLTS], 0.0)]
    steps = zip(amps_between_rows(log).tolist(), np.diff(log[:, TIME]).tolist(), strict=True)
    for (between_a, seconds), (_, volts, amps, celsius) in zip(steps, log[1:].tolist(), strict=True):
        cell.step(between_a, seconds)
        errors.append((cell.emf_v + amps * cell.ohms - volts, cell.temperature_c - celsius))
    return np.array(errors)


def seconds_to_end_current(cell: LithiumCell, log: Array) -> tuple[float, float]:
    """When the model, on an ideal source with the log's limits, and the recorded cell taper to 0.15 C."""
    end_a, limit_a = END_CURRENT_C * cell.capacity_mah / 1000, log[:, AMPS].max()
    limit_v = round(log[:, VOLTS].max(), 2)
    recorded_s = log[1 + np.argmax(log[1:, AMPS] <= end_a), TIME] - log[0, TIME]
    steps = 0
    while (amps := min(limit_a, (limit_v - cell.emf_v) / cell.ohms)) > end_a:
        cell.step(amps, 0.1)
        steps += 1
    return steps / 10, float(recorded_s)


def fit(build: Callable[..., Chemistry], guess: Sequence[float], errors: Callable[[Chemistry], Array]) -> Chemistry:
    """Least squares over the logarithms, which keeps every figure positive."""
    best = least_squares(lambda logs: errors(build(*np.exp(logs).tolist())), np.log(guess), ftol=1e-5)
    return build(*(float(f"{figure:.3g}") for figure in np.exp(best.x)))


def fit_heat(base: Chemistry, errors: Callable[[Chemistry], Array]) -> Chemistry:
    return fit(lambda joules, tau_s: replace(base, joules_per_k_ah=joules, cooling_tau_s=tau_s), (20, 400), errors)


def fit_nca(folder: Path) -> Chemistry:
    pulses = [read(folder, f"pan18650pf_pulses_{name}") for name in ("25c", "0c")]
    # Ten-second pulses cannot show diffusion, which takes minutes. The new cell's charge is kept back as the check.
    aged, cold = [read_charge(folder, f"pan18650pf_cccv_{name}") for name in ("25c_aged", "cold_start")]
    table = read(folder, "ocv_nca_pan18650pf_c20_discharge")

    def errors(chemistry: Chemistry, column: int, highest_c: float, *charges: Array) -> Array:
        cuts = [log[: np.argmax(log[:, AMPS] < -1.1 * highest_c * PANASONIC_MAH / 1000)] for log in pulses]
        runs = [follow(cell_at_start(chemistry, PANASONIC_MAH, log), log)[:, column] for log in cuts]
        runs += [follow(cell_at_start(chemistry, None, log), log)[:, column] for log in charges]
        return np.concatenate([run / np.sqrt(len(run)) for run in runs])  # each log counts once

    def electrical(ohm_ah: float, instant_k: float, pair_k: float, *pairs: float) -> Chemistry:
        unloaded = table + (0, ohm_ah * (1 + sum(pairs[:3])) / 20)  # add the drop under the C/20 load
        return replace(
            NCA,
            ocv=tuple(map(tuple, unloaded.tolist())),
            ohm_ah=ohm_ah,
            pair_ratios=pairs[:3],
            pair_taus_s=pairs[3:],
            instant_activation_k=instant_k,
            pair_activation_k=pair_k,
            joules_per_k_ah=20,
            cooling_tau_s=400,
        )

    # Above 2 C the cold cell is far from linear.
    nca = fit(
        electrical, (0.06, 2000, 4000, 0.5, 0.5, 0.8, 0.2, 20, 600), lambda trial: errors(trial, 0, 2, aged, cold)
    )
    # Only the 4 C pulse warms the cell measurably, and in the cold start the air itself is warming.
    return fit_heat(replace(nca, ocv=shorten(np.array(nca.ocv))), lambda trial: errors(trial, 1, 4, aged))


def fit_lfp(folder: Path, nca: Chemistry) -> Chemistry:
    slow, fast = (read_charge(folder, f"a123_lfp_cccv_{rate}") for rate in ("1c", "2c"))
    curve = shorten(read(folder, "ocv_lfp_a123_charge"))
    base = replace(nca, ocv=curve, overcharge=LFP.overcharge, limit_v=LFP.limit_v)
    # At the two steep ends a small error in capacity would swamp the resistance.
    plateau = (slow[:, VOLTS] > 3.3) & (slow[:, VOLTS] < 3.45)
    lfp = fit(
        lambda ohm_ah: replace(base, ohm_ah=ohm_ah),
        (0.03,),
        lambda trial: follow(cell_at_start(trial, None, slow), slow)[plateau, 0],
    )
    start = slow[:, TIME] < slow[0, TIME] + EMPTY_S
    lfp = fit(
        lambda empty_rise: replace(lfp, empty_rise=empty_rise),
        (1,),
        lambda trial: follow(cell_at_start(trial, None, slow), slow[start])[:, 0],
    )
    return fit_heat(lfp, lambda trial: follow(cell_at_start(trial, None, fast), fast)[:, 1])


def fit_all(folder: Path) -> dict[str, Chemistry]:
    nca = fit_nca(folder)
    nmc = replace(nca, ocv=shorten(read(folder, "ocv_nmc_lgm50")), overcharge=NMC.overcharge)
    return {"NCA": nca, "NMC": nmc, "LFP": fit_lfp(folder, nca)}


def score(folder: Path, name: str) -> dict[str, float]:
    """How the model in the simulator compares with one recorded charge."""
    log = read_charge(folder, name)
    errors = follow(cell_at_start(*CHARGES[name], log), log)
    rms_v, rms_k = np.sqrt(np.mean(errors**2, axis=0)).tolist()
    model_s, recorded_s = seconds_to_end_current(cell_at_start(*CHARGES[name], log), log)
    return {"rms_mv": rms_v * 1000, "rms_k": rms_k, "model_s": model_s, "recorded_s": recorded_s}


def compare(cell: Cell, before_a: float, after_a: float, measured_v: float) -> Pulse:
    """Give the model the change of current that moved the recorded cell by `measured_v` in 1 s."""
    soc, celsius, instant_ohm = cell.soc, cell.temperature_c, cell.ohms
    before_v = cell.emf_v + before_a * cell.ohms
    for _ in range(100):
        cell.step(after_a, 0.01)
    model_v = cell.emf_v + after_a * cell.ohms - before_v
    change_a = after_a - before_a
    return Pulse(soc, celsius, change_a, 1000 * measured_v / change_a, 1000 * model_v / change_a, 1000 * instant_ohm)


def lithium_pulses(folder: Path, name: str) -> list[Pulse]:
    """Every start of a current in a log, timed from the last row at rest."""
    chemistry, capacity_mah, cells = PULSES[name]
    log = read(folder, name)
    log[:, VOLTS] /= cells
    pulses = []
    for row in np.flatnonzero((log[:-1, AMPS] == 0) & (abs(log[1:, AMPS]) > 1)):
        volts, amps = (float(np.interp(log[row, TIME] + 1, log[:, TIME], log[:, column])) for column in (VOLTS, AMPS))
        cell = cell_at_start(chemistry, capacity_mah, log[[row]])
        pulses.append(compare(cell, 0, amps, volts - log[row, VOLTS]))
    return pulses


def nimh_pulse(folder: Path) -> Pulse:
    """The median of the pauses in the middle third of a charge. The pack's leads and joints count in it."""
    seconds, volts, amps = np.loadtxt(folder / f"{NIMH_LOG}.csv", delimiter=",", skiprows=1, usecols=range(3)).T
    pauses = np.flatnonzero(np.diff(amps) < -amps.max() / 2) + 1
    pauses = pauses[len(pauses) // 3 : 2 * len(pauses) // 3]
    charging = pauses - 3  # the current column trails the voltage by up to a row
    charge_a, pause_a = float(np.median(amps[charging])), float(np.median(amps[pauses]))
    cell = NimhCell(float(amps[1:] @ np.diff(seconds)) / 3.6, 0)
    while cell.soc < 0.5:
        cell.step(charge_a, 1)
    return compare(cell, charge_a, pause_a, float(np.median(volts[pauses] - volts[charging])) / NIMH_CELLS)


def print_pulse(name: str, pulse: Pulse) -> None:
    print(name, *(f"{field.name}={getattr(pulse, field.name):.2f}" for field in fields(pulse)))


def main(folder: Path) -> None:
    for name, chemistry in fit_all(folder).items():
        print(name, *(f"    {field.name}={getattr(chemistry, field.name)}," for field in fields(chemistry)), sep="\n")
    for name in CHARGES:
        print(name, *(f"{key}={value:.1f}" for key, value in score(folder, name).items()))
    for name in PULSES:
        for pulse in lithium_pulses(folder, name):
            print_pulse(name, pulse)
    print_pulse(NIMH_LOG, nimh_pulse(folder.resolve().parent / "nimh"))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
