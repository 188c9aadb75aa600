"""One folder of logs: a run, or runs that share a program on different slots. What cannot be written waits."""

from collections import deque
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from picocharge_tools.follow.run import Run, Seen
from picocharge_tools.logs.bdf import RunWriter, Sample
from picocharge_tools.operate.view import is_procedure

_MOST_WAITING = 100_000  # rows of one cell: over a day, at one a second
_GAP_S = 5


def make_folder(out: Path, board: str, started: datetime) -> Path:
    out.mkdir(parents=True, exist_ok=True)
    name = f"{board}-{started:%Y%m%d-%H%M%S}"
    for number in count(1):
        folder = out / (f"{name}-{number}" if number > 1 else name)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


@dataclass
class _Count:
    """The board's own starts again with a reset, but a log's must never fall."""

    logged: int
    on_the_board: int

    def follow(self, count: int) -> int:
        self.logged += max(count - self.on_the_board, 0)
        self.on_the_board = count
        return self.logged


class RunFolder:
    """`runs` is by channel. `path` is None until the folder could be made."""

    def __init__(self, out: Path, facts: dict[str, Any], began_s: float, writer: RunWriter | None = None) -> None:
        self.runs: dict[int, Run] = {}
        self.path = writer.folder if writer else None
        self.dropped_rows = 0
        self._out, self._facts, self._began_s, self._writer = out, facts, began_s, writer
        self._channels = 1
        self._waiting: dict[int, deque[Sample]] = {}
        self._first_ah: dict[int, float] = {}
        self._last_s: dict[int, float] = {}
        self._counts: dict[int, tuple[_Count, _Count]] = {}  # of steps, and of cycles

    def admit(self, channel: int, run: Run, channels: int) -> None:
        self.runs[channel], self._channels = run, channels

    def has_begun(self) -> bool:
        return any(run.has_begun for run in self.runs.values())

    def suits(self, seen: Seen) -> bool:
        begun = [run for run in self.runs.values() if run.has_begun]
        return all((run.program, run.name, run.profile) == (seen.program, seen.name, seen.profile) for run in begun)

    def add(self, cell: int, sample: Sample, has_begun: bool = True) -> None:
        first_ah = self._first_ah.setdefault(cell, sample.net_ah or 0)
        unseen_s = sample.time_s - self._last_s.get(cell, sample.time_s)
        self._last_s[cell] = sample.time_s
        row = replace(
            self._with_rising_counts(cell, sample, has_begun),
            time_s=sample.time_s - self._began_s,
            net_ah=(sample.net_ah or 0) - first_ah,
            gap_s=unseen_s if sample.gap_s or unseen_s > _GAP_S else 0,
        )
        rows = self._waiting.setdefault(cell, deque())
        rows.append(row)
        if len(rows) > _MOST_WAITING:
            dropped = rows.popleft()
            rows[0] = replace(rows[0], gap_s=rows[0].time_s - dropped.time_s + (dropped.gap_s or 1))
            self.dropped_rows += bool(self.path) or self.has_begun()  # a long wait for a start is no loss

    def _with_rising_counts(self, cell: int, sample: Sample, has_begun: bool) -> Sample:
        if sample.step is None or sample.cycle is None:
            return sample
        steps, cycles = self._counts.setdefault(cell, (_Count(0, 0), _Count(1, 1)))
        # Until a step has begun, the board may still show an earlier run's counts.
        step, cycle = (sample.step, sample.cycle) if has_begun and sample.step else (0, 1)
        return replace(sample, step=steps.follow(step), cycle=cycles.follow(cycle))

    def waiting_rows(self) -> int:
        return sum(map(len, self._waiting.values()))

    def write(self, is_last_chance: bool = False) -> None:
        """Raises the first OSError, after it has tried every file. The result goes first: it is worth the most."""
        facts = self._facts | self._results()
        if not self._writer:
            self.path = self.path or make_folder(self._out, facts["board"], datetime.fromisoformat(facts["started"]))
            self._writer = RunWriter(self.path, facts)
        errors = []
        try:
            self._writer.note(facts, in_place_if_open=is_last_chance)
        except OSError as error:
            errors.append(error)
        for cell, rows in self._waiting.items():
            try:
                self._writer.add_all(cell, rows)
                rows.clear()
            except OSError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def report(self) -> dict[str, list[Any]]:
        """As the board gives it, with a value for each cell or slot."""
        report: dict[str, list[Any]] = {}
        for run in self.runs.values():
            cells = max(self._channels, run.last.cells.stop)
            for key, values in run.report.items():
                whole = report.setdefault(key, [[] if isinstance(values[0], list) else None] * cells)
                whole[run.last.cells.start : run.last.cells.start + len(values)] = values
        return report

    def _results(self) -> dict[str, Any]:
        if not self.runs:
            return {}
        leading = max(self.runs.values(), key=lambda run: run.has_begun)
        facts: dict[str, Any] = {"profile": leading.profile, "program": leading.title, "report": self.report()}
        if leading.program:
            for key in ("outcome", "reason", "rated_mah", "result", "label"):
                facts[key] = [getattr(self.runs.get(channel), key, None) or None for channel in range(self._channels)]
            facts["begun"] = [
                channel in self.runs and self.runs[channel].has_begun for channel in range(self._channels)
            ]
        known = {key: value for key, value in facts.items() if value}
        return known | {"is_procedure": is_procedure(leading.program)} if leading.program else known
