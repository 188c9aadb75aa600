"""Seeded programs on a simulated board, recorded as `monitor` would hear them."""

from dataclasses import dataclass
from math import exp, expm1
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from picocharge.storage.settings import defaults
from picocharge_tools.connection.link import Message
from picocharge_tools.sim.cells.lithium import LFP, NCA
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import Table, parse_scenario
from picocharge_tools.sim.virtual_board import VirtualBoard

_TWO_DAYS_S = 2 * 86_400
# By size: the range of capacities in mAh, and of currents in C.
_LITHIUM_SIZES = {"tiny": ((250, 330), (2, 3)), "small": ((250, 500), (0.7, 2))}
_NIMH_SIZES = {"tiny": ((350, 450), (1.8, 2.2)), "small": ((600, 900), (0.7, 1.4))}
_RECORDED = (
    ("pan18650pf_cccv_*.csv", "li-ion", 2900),
    ("a123_lfp_cccv_*.csv", "lifepo4", 2500),
    ("pack[24]s_*.csv", "li-ion", 2200),
    ("pack5s_*.csv", "li-ion", 0),
)


@dataclass(frozen=True)
class Trial:
    kind: str
    settings: Table
    heard: list[Message]


def record(table: Table) -> Trial:
    scenario = parse_scenario({"until_done": True, "duration_s": _TWO_DAYS_S} | table)
    heard: list[Message] = []

    def listen(board: VirtualBoard) -> None:
        if board.telemetry and not (heard and heard[-1]["t_ms"] == board.telemetry["t_ms"]):
            heard.append(board.telemetry | {"report": board.report})

    run = Run(scenario)
    run.finish(listen)
    run.board.run(1)
    listen(run.board)
    return Trial(scenario.board.kind, scenario.settings, heard)


def lithium_scenario(program: str, seed: int, size: str) -> Table:
    """Unequal cells of any model, new or worn, warm or cool. `capacity_mah` is left unset."""
    sizes_mah, rates = _LITHIUM_SIZES[size]
    random = Random(f"{program} {seed}")
    model = ("nca", "nmc", "nca", "nmc", "lfp")[seed % 5]
    mah, rate = random.uniform(*sizes_mah), random.uniform(*rates)
    soc = random.uniform(
        *{"discharge": (0.5, 0.9), "storage": (0.1, 0.9), "balance": (0.3, 0.7)}.get(program, (0.1, 0.5))
    )
    apart = random.uniform(0.1, 0.2) if program == "balance" else random.choice((0.01, 0.05, 0.09))
    air_c = random.uniform(15, 30)
    cells: list[dict[str, Any]] = []
    for sign in random.sample((-1, 1), 2):
        own_mah = mah * random.uniform(0.93, 1.07)
        mohm = (LFP if model == "lfp" else NCA).ohm_ah * 1e6 / own_mah * exp(random.uniform(-0.5, 0.5))
        cells.append({"model": model, "capacity_mah": own_mah, "soc": soc + sign * apart, "resistance_mohm": mohm})
        cells[-1]["temperature_c"] = air_c
    settings = {
        "program": program,
        "profile": "lifepo4" if model == "lfp" else random.choice(("li-ion", "li-ion", "li-ion-long-life")),
        "charge_ma": min(round(mah * rate), 2000),
        "discharge_ma": min(round(mah * random.uniform(*rates)), 1000),
        "cycles": 2,
    }
    return {"board": "li2s", "seed": seed, "settings": settings, "cell": cells}


def nimh_scenario(program: str, seed: int, size: str) -> Table:
    """Four unlike cells. Odd seeds set `capacity_mah`, to a label that is up to 25% too high."""
    random = Random(f"{program} {seed}")
    sizes_mah, rates = _NIMH_SIZES[size]
    mah = random.uniform(*sizes_mah)
    socs = (0.4, 1.0) if program == "discharge" else (0.0, 0.6)
    cells = [
        {
            "capacity_mah": mah * random.uniform(0.8, 1.05),
            "soc": random.uniform(*socs),
            "temperature_c": random.uniform(18, 28),
        }
        for _ in range(4)
    ]
    settings = {
        "program": program,
        "charge_ma": round(mah * random.uniform(*rates)),
        "discharge_ma": min(round(mah * random.uniform(*rates)), 1000),
        "capacity_mah": round(mah) if seed % 2 or program == "form" else 0,
        "thermistors": random.choice(("on", "off")),
    }
    return {"board": "nimh4", "seed": seed, "settings": settings, "cell": cells}


def step_mohm(path: Path, column: str = "voltage_v") -> float | None:
    """What the board's ohmmeter would find, from the first step in a log's current. None if that is blurred."""
    log = np.genfromtxt(path, delimiter=",", names=True)
    amps = np.abs(log["current_a"])
    after = int(np.argmax(amps > 0.5))
    before = int(np.flatnonzero(amps[:after] < 0.01)[-1])
    seconds = log["time_s"][after] - log["time_s"][before]
    if seconds > 30:
        return None
    pairs = sum(-ratio * expm1(-seconds / tau_s) for ratio, tau_s in zip(NCA.pair_ratios, NCA.pair_taus_s, strict=True))
    return float(abs(log[column][after] - log[column][before]) / amps[after] * 1000 / (1 + pairs))


def recorded_charge(path: Path, profile: str, capacity_mah: int = 0, mohm: float | None = None) -> Trial:
    """Another charger's CC/CV log, as this one would report it, up to where this one would end it.

    One cell stands for both. Of a pack, the one that reaches the charge voltage first does.
    """
    log = np.genfromtxt(path, delimiter=",", names=True)
    names = [name for name in log.dtype.names or () if name.startswith("cell")] or ["voltage_v"]
    amps, time_s = log["current_a"], log["time_s"]
    set_a = float(np.percentile(amps[amps > amps.max() / 2], 75))
    first, last = np.flatnonzero(amps > 0.9 * set_a)[[0, -1]]
    name = max(names, key=lambda name: log[name][last])
    volts, mohm = log[name], mohm or step_mohm(path, name)
    end_a = max(0.15 * set_a, amps[last:][amps[last:] > 0].min())
    end = last + int(np.argmax(amps[last:] <= end_a))
    settings = defaults("lithium") | {
        "profile": profile,
        "capacity_mah": capacity_mah,
        "charge_ma": round(set_a * 1000),
    }
    settings |= {"charge_mv": round(np.median(volts[last : end + 1]) * 1000), "end_percent": round(100 * end_a / set_a)}
    seconds = np.arange(time_s[first], time_s[end])
    each_a, each_v, each_c = (np.interp(seconds, time_s, column) for column in (amps, volts, log["temperature_c"]))
    counts_uah = np.cumsum(each_a) / 0.0036
    heard = [
        {
            "t_ms": second * 1000,
            "state": ["fast"],
            "cell_mv": [round(each_v[second] * 1000)] * 2,
            "current_ma": round(each_a[second] * 1000),
            "temperature_dc": [None if np.isnan(each_c[second]) else round(each_c[second] * 10)] * 2,
            "charged_uah": [round(counts_uah[second])] * 2,
            "program": "charge",
            "step": ["charge"],
            "report": {"resistance_mohm": [mohm] * 2},
        }
        for second in range(len(seconds))
    ]
    return Trial("lithium", settings, heard)


def recorded_charges(folder: Path, labelled: bool) -> dict[str, Trial]:
    """With `labelled`, `capacity_mah` is set to the cell's rating, where that is known."""
    pulsed_mohm = step_mohm(folder / "pan18650pf_pulses_25c.csv")  # that cell's charges are logged too slowly
    return {
        path.stem: recorded_charge(path, profile, mah * labelled, pulsed_mohm if path.name.startswith("pan") else None)
        for pattern, profile, mah in _RECORDED
        for path in sorted(folder.glob(pattern))
    }
