"""The one-cell board's figures, against the simulated cell's true values. The seed also picks the cell."""

from itertools import product
from random import Random
from typing import Any

from picocharge_tools.bench.running import in_parallel, span
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

Table = dict[str, Any]
_NIMH_SIZES_MAH = (800, 2800, 2000)


def _run(seed: int, cell: Table, ends: str, calibrated: bool = True, supply_v: float = 5.0, **settings: Any) -> Table:
    table = {"board": "solo", "seed": seed, "until_done": True, "duration_s": 50_000, "calibrated": calibrated}
    table |= {"settings": settings, "cell": [cell], "at": [{"t_s": 0, "supply_v": supply_v}]}
    result = Run(parse_scenario(table)).finish()
    if result["violations"] or result["events"][-1]["state"] != ends:
        raise AssertionError(f"{table}: {result['events'][-1]}, {result['violations']}")
    return result


def lithium_errors(seed: int) -> tuple[float, float]:
    """The peak's, in mV, and the current's, as a share."""
    random = Random(seed)
    charge_ma = random.choice((100, 250, 400))
    cell = {"model": random.choice(("nca", "nmc")), "capacity_mah": charge_ma, "soc": 0.6}
    cell["resistance_mohm"] = random.uniform(20, 200)
    figures = _run(seed, cell, "full", supply_v=random.choice((4.75, 5, 5.25)), charge_ma=charge_ma)["cells"][0]
    return (figures["peak_v"] - 4.2) * 1000, figures["peak_a"] * 1000 / charge_ma - 1


def capacity_error(seed: int) -> float:
    random = Random(seed)
    discharge_ma = random.choice((100, 250, 400, 600))
    cell = {"model": ("nmc", "nimh")[seed % 2], "capacity_mah": discharge_ma, "soc": 0.25}
    result = _run(seed, cell, "done", program="discharge", discharge_ma=discharge_ma)
    return float(result["report"]["capacity_mah"][0] / -result["cells"][0]["charged_mah"] - 1)


def resistance_error_mohm(seed: int) -> float:
    random = Random(seed)
    cell = {"model": ("nmc", "nimh")[seed % 2], "soc": 0.5, "resistance_mohm": (true := random.uniform(20, 200))}
    return float(_run(seed, cell, "done", program="resistance")["report"]["resistance_mohm"][0] - true)


def nimh_charge(seed: int) -> tuple[float, float]:
    """From empty, uncalibrated, with nothing set: how full it ends, and the excess as a share of its capacity."""
    capacity_mah = _NIMH_SIZES_MAH[seed % len(_NIMH_SIZES_MAH)]
    figures = _run(seed, {"model": "nimh", "capacity_mah": capacity_mah, "soc": 0.0}, "full", False)["cells"][0]
    return figures["soc"], figures["charged_mah"] / capacity_mah - 1


def section(thorough: bool) -> None:
    seeds, nimh_seeds = (12, 3) if thorough else (4, 1)
    print("solo, simulated. The goals: ±15 mV, ±3%, 3%; NiMH at 95% or more with at most 40% excess.")
    peaks_mv, currents = zip(*in_parallel(lithium_errors, product(range(seeds))), strict=True)
    print(f"  {seeds} seeds: lithium peak {span(peaks_mv, '+.1f')} mV, current {span(currents, '+.1%')}")
    print(f"  capacity {span(in_parallel(capacity_error, product(range(seeds))), '+.1%')}")
    print(f"  resistance {span(in_parallel(resistance_error_mohm, product(range(seeds))), '+.0f')} mΩ")
    socs, excesses = zip(*in_parallel(nimh_charge, product(range(nimh_seeds))), strict=True)
    print(f"  NiMH, {nimh_seeds} seeds: charge {span(socs, '.1%')}, excess {span(excesses, '.0%')}")
