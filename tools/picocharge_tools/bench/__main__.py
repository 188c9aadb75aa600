"""Prints the figures that the docs claim. docs/internals/figures.md has the methods."""

import argparse
import os
import subprocess
import sys
import time
from itertools import groupby, product
from pathlib import Path

from picocharge_tools.bench import (
    cell_sweep,
    conformance,
    drain,
    forecast,
    heap,
    lithium,
    matching,
    nimh,
    plugin,
    programs,
    solo,
    speed,
)
from picocharge_tools.bench.protector_windows import CASES
from picocharge_tools.bench.running import in_parallel, span
from picocharge_tools.boards import load_board
from picocharge_tools.errors import Failure
from picocharge_tools.image.files import firmware_files
from picocharge_tools.image.merge import make_uf2
from picocharge_tools.image.stock import find_stock

_SCRIPTS = Path(__file__).parents[2] / "scripts"
_LITHIUM_PACKS = ((1000, 500, 8), (2900, 2000, 4), (500, 500, 4), (300, 500, 4))  # mAh, mA and seeds
_BUSIEST = ["solo procedure", "li2s"]  # one for each core; each takes minutes


def lithium_section(thorough: bool) -> None:
    print("Lithium, simulated: cells 35% apart and 10% unequal. LS3960: ±30 mV, ±10%. BQ25887: ±21 mV.")
    trials = [(seed, mah, ma) for mah, ma, seeds in _LITHIUM_PACKS for seed in range(seeds if thorough else 1)]
    results = zip(trials, in_parallel(lithium.charge_mismatched, trials), strict=True)
    for (capacity_mah, charge_ma), group in groupby(results, key=lambda result: result[0][1:]):
        runs = [figures for _, figures in group]
        print(
            f"  {capacity_mah} mAh at {charge_ma} mA, seeds 0 to {len(runs) - 1}:"
            f" peak {span((run.voltage_error_mv for run in runs), '+.1f')} mV,"
            f" current {span((run.current_error for run in runs), '+.1%')},"
            f" surge {max(run.peak_ratio for run in runs):.1%},"
            f" apart {span((run.apart_mv for run in runs), '.1f')} mV,"
            f" time {span((run.time_ratio for run in runs), '.3f')} x ideal,"
            f" {min(run.speed for run in runs):.0f} x real time"
        )


def nimh_section(thorough: bool) -> None:
    print("NiMH, simulated.")
    seeds = 2 if thorough else 1
    socs, excesses, peaks = zip(*in_parallel(nimh.charge_unlike, product(range(seeds), ("on", "off"))), strict=True)
    print(
        f"  {seeds} seeds, with and without thermistors:"
        f" charge {min(socs):.1%}, excess {max(excesses):.1%}, surge {max(peaks):.1%}"
    )
    errors, falls = zip(*in_parallel(nimh.sweep_slot, product(range(24), ("source", "none"))), strict=True)
    print(f"  24 seeds, 1.39 to 1.70 V: error {max(errors):.2f} mV, fall {max(falls):.2f} mV")


def logs_section(thorough: bool) -> None:
    print("Measured logs: the NiMH end of charge beside cheali-charger's rule, and the lithium models' fits.")
    logs = os.environ.get("PICOCHARGE_LOGS")
    if not (logs and _SCRIPTS.exists()):
        print("  Not run: it needs PICOCHARGE_LOGS and a clone of the project.")
        return
    sys.stdout.flush()
    subprocess.run([sys.executable, _SCRIPTS / "score_nimh.py", *["--margins"] * thorough, logs], check=True)
    subprocess.run([sys.executable, _SCRIPTS / "fit_lithium.py", Path(logs) / "lithium"], check=True)


def programs_section(thorough: bool) -> None:
    print("Programs, simulated: measured less true. The goals: 2%, 10% or 5 mΩ, and 15 mV.")
    seeds, storage_seeds = (20, 12) if thorough else (6, 2)
    for board in ("li2s", "nimh4"):
        charges = in_parallel(programs.discharge_errors, product([board], range(seeds)))
        ohms = in_parallel(programs.resistance_errors, product([board], range(seeds)))
        print(
            f"  {board}, {seeds} seeds: charge {span(sum(charges, []), '+.2%')},"
            f" resistance {span(sum(ohms, []), '+.0%')} of what is allowed (10% or 5 mΩ)"
        )
    errors_mv: list[float] = sum(in_parallel(programs.storage_errors, product(range(storage_seeds))), [])
    print(f"  li2s storage, {storage_seeds} seeds: {span(errors_mv, '+.1f')} mV")


def protectors_section(thorough: bool) -> None:
    seeds = 20 if thorough else 2
    print(f"Protectors, simulated, {seeds} seeds: measured (datasheet). mV or °C, then seconds.")
    trials = list(product(CASES, range(seeds)))
    results = zip(trials, in_parallel(conformance.measure, trials), strict=True)
    for case, group in groupby(results, key=lambda result: result[0][0]):
        runs = [measured for _, measured in group]
        figures = [
            f"{name} {span((getattr(run, name) for run in runs), '.5g')} ({span(window, '.5g')})"
            for name in ("trips", "delay_s", "releases", "release_delay_s")
            if (window := getattr(case, name))
        ]
        wrong = {miss for run in runs for miss in conformance.misses(case, run)}
        print(f"  {case.profile} {case.rule}:", ", ".join(figures), *(f"MISS: {miss}" for miss in sorted(wrong)))


def emulator_section(thorough: bool) -> None:
    print("Emulated RP2040. The goals: 7000 µs for a tick and its decision or chore, 50 kB free, off in 50 ms.")
    try:
        from picocharge_tools.bench.timing import WORKOUTS, measure_board

        stock = find_stock()
    except (ImportError, Failure) as error:
        print(f"  Not run: {error}")
        return
    files = firmware_files(load_board("li2s"))
    firmware_bytes, image_bytes = sum(map(len, files.values())), len(make_uf2(stock, files))
    print(f"  {len(files)} files of {firmware_bytes / 1000:.0f} kB in all, in a UF2 of {image_bytes / 1e6:.1f} MB")
    workouts = list(WORKOUTS) if thorough else _BUSIEST
    for board, figures in zip(workouts, in_parallel(measure_board, product([stock], workouts)), strict=True):
        print(f"  {board}:", ", ".join(f"{name} {value}" for name, value in sorted(figures.items())))


SECTIONS = {
    "lithium": lithium_section,
    "nimh": nimh_section,
    "solo": solo.section,
    "breadboard": solo.breadboard_section,
    "cells": cell_sweep.section,
    "logs": logs_section,
    "programs": programs_section,
    "time-left": forecast.section,
    "protectors": protectors_section,
    "drain": drain.section,
    "emulator": emulator_section,
    "heap": heap.section,
    "speed": speed.section,
    "matching": matching.section,
    "plugin": plugin.section,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m picocharge_tools.bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--thorough", action="store_true", help="use every seed and workout that the docs report")
    options = parser.parse_args()
    if set(options.sections) - set(SECTIONS):
        parser.error(f"the sections are {', '.join(SECTIONS)}")
    for name in options.sections or SECTIONS:
        started_s = time.monotonic()
        SECTIONS[name](options.thorough)
        print(f"  ({time.monotonic() - started_s:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
