"""Writes a run as a folder: a Battery Data Format CSV for each cell, and run.json for what they share."""

import csv
import io
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from picocharge_tools.image.atomic import write_atomically

FORMAT = 1
RUN_FILE = "run.json"
SUFFIX = ".bdf.csv"
STATE, GAP, STEP = "State", "Gap / s", "Step Count / 1"
COLUMNS = (
    "Test Time / s", "Voltage / V", "Current / A", "Unix Time / s", "Surface Temperature T1 / degC",
    "Net Capacity / Ah", STATE, "Reason", GAP, "Surface Temperature / degC",  # the format's newer name for T1
    STEP, "Cycle Count / 1",
)  # fmt: skip


@dataclass(frozen=True)
class Sample:
    time_s: float
    volts: float
    amps: float  # charging is positive
    unix_s: float
    celsius: float | None
    net_ah: float | None  # since the log began
    state: str
    reason: str | None
    gap_s: float  # how long before this sample nothing was recorded
    step: int | None = None  # protectors and older firmware count neither
    cycle: int | None = None


class RunWriter:
    """Every row is handed to the system at once. A write that raises OSError leaves no trace, and can be repeated."""

    def __init__(self, folder: Path, facts: dict[str, Any]) -> None:
        self.folder = folder
        self.facts: dict[str, Any] = {"format": FORMAT}
        self.note(facts)

    def note(self, facts: dict[str, Any], in_place_if_open: bool = False) -> None:
        if self.facts | facts == self.facts:
            return
        content = json.dumps(self.facts | facts, indent=2).encode() + b"\n"
        try:
            write_atomically(self.folder / RUN_FILE, content)
        except PermissionError:  # Windows does not replace a file that any program has open
            if not in_place_if_open:
                raise
            (self.folder / RUN_FILE).write_bytes(content)
        self.facts = self.facts | facts

    def add(self, cell: int, sample: Sample) -> None:
        self.add_all(cell, [sample])

    def add_all(self, cell: int, samples: Collection[Sample]) -> None:
        if not samples:
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"cell{cell}{SUFFIX}").open("ab", buffering=0) as file:
            size = file.seek(0, io.SEEK_END)
            csv.writer(text := io.StringIO()).writerows([*[COLUMNS] * (size == 0), *map(_row, samples)])
            content = text.getvalue().encode()
            try:
                while content:
                    content = content[file.write(content) :]
            except OSError:
                file.truncate(size)  # a full disk takes half a row
                raise

    def close(self) -> None:
        """No file stays open between writes."""


def _row(sample: Sample) -> tuple[str, ...]:
    celsius = "" if sample.celsius is None else f"{sample.celsius:.1f}"
    return (
        f"{sample.time_s:.3f}",
        f"{sample.volts:.3f}",
        f"{sample.amps:.4f}",
        f"{sample.unix_s:.3f}",
        celsius,
        "" if sample.net_ah is None else f"{sample.net_ah:.6f}",
        _word(sample.state),
        _word(sample.reason or ""),
        f"{sample.gap_s:.1f}" if sample.gap_s else "0",
        celsius,
        "" if sample.step is None else f"{sample.step:d}",
        "" if sample.cycle is None else f"{sample.cycle:d}",
    )


def _word(text: str) -> str:
    """A spreadsheet must not take it for a formula."""
    return re.sub(r"\W", "_", str(text))


def read_facts(folder: Path) -> dict[str, Any]:
    """What run.json says. The logs can be drawn without it."""
    try:
        with (folder / RUN_FILE).open("rb") as file:
            facts = json.loads(file.read(1_000_000))
    except (OSError, ValueError, RecursionError):
        return {}
    return facts if isinstance(facts, dict) and facts.get("format") == FORMAT else {}
