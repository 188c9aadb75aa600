"""Tries a table on the fast simulator, on a cell like the one that the settings describe."""

from dataclasses import dataclass
from typing import Any

from picocharge.channel.states import OVER
from picocharge.kinds import stage_class
from picocharge_tools.boards import Board
from picocharge_tools.procedures.table import Table
from picocharge_tools.results.decode import Result, results_in
from picocharge_tools.sim.fast.board import FastBoard
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import Scenario
from picocharge_tools.sim.trace import Trace

LONGEST_S = 40 * 86_400
_MOST_TICKS = 1_000_000  # a few minutes of work
_USUAL_MAH = {"lithium": 2500, "nimh": 2000}
_HALF_FULL = 0.5


@dataclass(frozen=True)
class DryRun:
    cell: str  # in words
    seconds: float
    has_ended: bool
    result: Result | None
    trace: Trace


def dry_run(table: Table, board: Board, cell_mv: int | None = None) -> DryRun:
    """It starts at `cell_mv`, if that is a voltage which such a cell can have, and otherwise half full."""
    cell, words = _cell_like(table, cell_mv)
    values: dict[str, Any] = {**table.values, "program": "charge"}
    cells = [cell] * values.get("cells", 1) if stage_class(board.kind).CELLS > 1 else [cell]
    run = Run(Scenario(board, values, cells, duration_s=LONGEST_S, fast=True, table=table))
    virtual, trace = run.board, Trace()
    assert isinstance(virtual, FastBoard)
    virtual.is_hurried = True
    virtual.type_line("telemetry off")
    has_ended = False
    for _ in range(_MOST_TICKS):
        virtual.run_one_tick()
        trace.record(virtual)
        has_ended = virtual.latest.get(1, {}).get("state") in OVER
        if has_ended or virtual.now_s >= LONGEST_S:
            break
    seconds = virtual.now_s
    virtual.ask("stop")
    return DryRun(words, seconds, has_ended, next(iter(results_in(virtual.chip.files)), None), trace)


def _cell_like(table: Table, cell_mv: int | None) -> tuple[dict[str, Any], str]:
    is_iron = table.values["profile"] == "lifepo4"
    model, kind, (lowest_mv, highest_mv) = (
        ("nimh", "NiMH", (1000, 1420)) if table.chemistry == "nimh" else
        ("lfp", "LiFePO4", (2500, 3600)) if is_iron else ("nca", "lithium-ion", (2600, 4200))
    )  # fmt: skip
    capacity_mah = table.values["capacity_mah"] or _USUAL_MAH[table.chemistry]
    cell: dict[str, Any] = {"model": model, "capacity_mah": capacity_mah}
    if cell_mv and lowest_mv <= cell_mv <= highest_mv:
        return cell | {"volts": cell_mv / 1000}, f"a {capacity_mah} mAh {kind} cell at {cell_mv / 1000:.2f} V"
    return cell | {"soc": _HALF_FULL}, f"a half-full {capacity_mah} mAh {kind} cell"
