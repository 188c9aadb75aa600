"""How well `monitor` tells the time left. docs/internals/forecast.md has the method."""

import os
from itertools import groupby
from pathlib import Path

from picocharge_tools.bench.running import in_parallel
from picocharge_tools.forecast.scoring import Check, score, sum_up
from picocharge_tools.forecast.trials import lithium_scenario, nimh_scenario, record, recorded_charges

_SCENARIOS = {"li2s": lithium_scenario, "nimh4": nimh_scenario}
_FIRST_SEED = 100  # lower ones were used in tuning
_ATTACH_SHARE = 0.4
_SEEDS = {
    "li2s": {"charge": 5, "discharge": 5, "storage": 5, "balance": 5, "capacity": 2, "cycle": 1},
    "nimh4": {"charge": 3, "discharge": 3, "capacity": 1, "cycle": 1},
}
_LONG_PROGRAMS = ("capacity", "cycle")  # hours each

Runs = list[list[Check]]


def _score_program(board: str, program: str, seed: int) -> tuple[Runs, Runs]:
    """Watched from the start, and attached late."""
    trial = record(_SCENARIOS[board](program, seed, "small") | {"fast": True})
    return score(trial), score(trial, _ATTACH_SHARE)


def _print_recorded() -> None:
    if not (logs := os.environ.get("PICOCHARGE_LOGS")):
        print("  Set PICOCHARGE_LOGS for the errors on recorded charges.")
        return
    for labelled in (False, True):
        runs = [run for trial in recorded_charges(Path(logs) / "lithium", labelled).values() for run in score(trial)]
        print(f"  recorded lithium charges, capacity_mah {'set' if labelled else 'unset'}: {sum_up(runs)}")


def section(thorough: bool) -> None:
    print("Time left, fast simulator. Errors from a quarter of the way in. The goal: 15%.")
    trials = [
        (board, program, _FIRST_SEED + seed)
        for board, programs in _SEEDS.items()
        for program, seeds in programs.items()
        for seed in range(seeds if thorough else 1)
        if thorough or program not in _LONG_PROGRAMS
    ]
    results = zip(trials, in_parallel(_score_program, trials), strict=True)
    for (board, program), group in groupby(results, key=lambda result: result[0][:2]):
        whole, late = zip(*(runs for _, runs in group), strict=True)
        print(f"  {board} {program}: {sum_up(sum(whole, []))}")
        print(f"    attached at {_ATTACH_SHARE:.0%}: {sum_up(sum(late, []))}")
    _print_recorded()
