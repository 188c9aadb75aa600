"""A simulated run's true values over time, for its CSV log and its plot."""

import csv
from dataclasses import dataclass
from pathlib import Path

from picocharge_tools.sim.virtual_board import VirtualBoard

_MOST_ROWS = 40_000


@dataclass(frozen=True)
class Row:
    time_s: float
    states: list[str]  # per channel
    volts: list[float | None]  # per cell, as are the rest
    mah: list[float]
    celsius: list[float]


class Trace:
    """A long run is thinned, by halves, to at most _MOST_ROWS."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.step_starts_s: list[float] = []  # on a board with one channel
        self.is_pulsed = False
        self._stride, self._step_count = 1, 0
        self._calls = 0

    def record(self, board: VirtualBoard) -> None:
        self._follow_steps(board)
        self._calls += 1
        if self._calls % self._stride:
            return
        holders = board.circuit.holders
        channels = range(1, len(holders) + 1 if board.board.kind == "nimh" else 2)
        self.rows.append(
            Row(
                board.now_s,
                [board.latest[channel]["state"] if channel in board.latest else "idle" for channel in channels],
                [holder.volts if holder.cell else None for holder in holders],
                [holder.coulombs / 3.6 for holder in holders],
                [holder.temperature_c for holder in holders],
            )
        )
        if len(self.rows) >= _MOST_ROWS:
            del self.rows[::2]
            self._stride *= 2

    def _follow_steps(self, board: VirtualBoard) -> None:
        channels = getattr(board.loop and board.loop.device, "channels", [])
        self.is_pulsed |= any(channel.demand.duration_ms for channel in channels)
        count = channels[0].step_count() if len(channels) == 1 else 0
        if count and count != self._step_count:
            self.step_starts_s.append(board.now_s)
        self._step_count = count

    def amps(self, cell: int, span: int = 1) -> list[float]:
        """The mean current over the `span` rows before each row. A new cell starts its count again."""
        earlier = [self.rows[max(index - span, 0)] for index in range(len(self.rows))]
        return [
            (row.mah[cell] - before.mah[cell]) * 3.6 / (row.time_s - before.time_s)
            if row.time_s > before.time_s and None not in (row.volts[cell], before.volts[cell]) and row.mah[cell]
            else 0.0
            for before, row in zip(earlier, self.rows, strict=True)
        ]

    def write_csv(self, path: Path) -> None:
        cells = range(len(self.rows[0].volts))
        channels = len(self.rows[0].states)
        amps = [self.amps(cell) for cell in cells]
        header = ["time_s", *(["state"] if channels == 1 else [f"state{n + 1}" for n in range(channels)])]
        header += [f"cell{cell + 1}_{unit}" for cell in cells for unit in ("v", "a", "mah", "c")]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(header)
            for index, row in enumerate(self.rows):
                fields = [f"{row.time_s:.3f}", *row.states]
                for cell in cells:
                    volts = "" if row.volts[cell] is None else f"{row.volts[cell]:.4f}"
                    fields += [volts, f"{amps[cell][index]:.4f}", f"{row.mah[cell]:.3f}", f"{row.celsius[cell]:.2f}"]
                writer.writerow(fields)
