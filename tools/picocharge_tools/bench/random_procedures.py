"""PROC-4: any procedure that a board accepts, on any cell, judged by what the cell truly is."""

from random import Random
from typing import Any

from picocharge.channel.states import OVER
from picocharge_tools.bench.people import story
from picocharge_tools.bench.witness import harms_to
from picocharge_tools.errors import BadInput
from picocharge_tools.sim.cells.nimh import NimhCell
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

Table = dict[str, Any]

_SLICE_US = 5_000_000
_ON_THE_PINS_EVERY = 50
_MOST_NIMH_EXCESS = 1.7  # of its capacity: sixteen hours at a tenth, into a full cell


def draw(number: int) -> Table:
    """A scenario: one of the people's cells and settings, with a procedure in place of their doings."""
    random = Random(number)
    table: Table = story(number).scenario | {"at": [], "fast": number % _ON_THE_PINS_EVERY != 0}
    table["duration_s"] = random.choice((60, 60, 200, 200, 200, 1500)) if table["fast"] else 40
    if random.random() < 0.5:  # the settings are right, so that the steps run their course
        first = table["cell"][0]
        table["cell"] = [first] * len(table["cell"])
        table["settings"] = table["settings"] | {"capacity_mah": round(first.get("capacity_mah", 0))}
    while True:
        table["procedure"] = "\n".join(_lines(random, random.random() < 0.5, 0))
        try:
            parse_scenario(table).procedure_table()
        except BadInput:
            continue
        return table


def _lines(random: Random, is_lithium: bool, depth: int) -> list[str]:
    lines = []
    for _ in range(random.randint(1, 3)):
        if depth < 2 and random.random() < 0.3:
            lines.append(f"Repeat {random.choice((2, 10, 100_000))} times:")
            lines += [f"  {line}" for line in _lines(random, is_lithium, depth + 1)]
        else:
            lines.append(_step(random, is_lithium))
    return lines


def _step(random: Random, is_lithium: bool) -> str:
    current = random.choice((f"{random.choice((20, 100, 300, 500, 830, 1000, 2000))} mA", "1 C", "1.5 C", "C/10"))
    volts = random.choice((3.0, 3.3, 3.6, 3.85, 4.1, 4.2) if is_lithium else (1.0, 1.2, 1.4, 1.7))
    time = f"for {random.choice((0.1, 0.3, 1, 3, 10, 70, 1000, 2_000_000))} s"
    ends = random.choice((time, time, f"until {volts} V", f"{time} or until {volts} V", ""))
    return random.choice(
        (
            f"Charge at {current} {ends}",
            f"Charge at {current} {ends}",
            f"Discharge at {current} {ends}",
            f"Hold at {volts} V {random.choice((time, 'until 50 mA'))}",
            f"Rest for {random.choice((0.1, 1, 3, 10))} s",
            random.choice(("Charge", "Discharge", "Storage", "Resistance", "Cycle")),
        )
    )


def try_procedure(number: int) -> list[str]:
    """What went wrong, if anything did."""
    table = draw(number)
    run = Run(parse_scenario(table))
    board = run.board
    for now_us in range(_SLICE_US, round(table["duration_s"] * 1e6) + 1, _SLICE_US):
        run.advance_to(now_us)
        is_ruined = any(cell.get("soc", 0) < 0 for cell in table["cell"])  # it passes for NiMH
        wrong = [what for what in board.circuit.violations if not (is_ruined and "discharged below" in what)]
        wrong += [f"it crashed: {board.loop.crash}"] if board.loop and board.loop.crash else []
        for holder in board.circuit.holders:
            if cell := holder.cell:
                wrong += harms_to(holder, cell, holder.coulombs / 3.6)
                is_overfilled = holder.coulombs / 3.6 > _MOST_NIMH_EXCESS * cell.capacity_mah
                wrong += ["overcharged"] * (isinstance(cell, NimhCell) and is_overfilled)
        if wrong:
            return [f"{what} by {board.now_s:.0f} s in procedure {number}: {table}" for what in wrong]
        if all(board.latest.get(n + 1, board.latest[1])["state"] in OVER for n in range(len(table["cell"]))):
            break
    return []
