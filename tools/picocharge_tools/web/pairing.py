"""Finds the logged run that each result belongs to."""

import csv
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import inf
from os import SEEK_END
from pathlib import Path
from typing import Any

from picocharge_tools.logs.bdf import SUFFIX
from picocharge_tools.web.result_files import Kept

_NET_AH = "Net Capacity / Ah"
_TAIL_BYTES = 2000
_SAME_SHARE, _SAME_MAH = 0.05, 1.0


@dataclass(eq=False)
class Logged:
    """One cell's or pack's run in a folder of logs. `facts` are its run.json, and may hold anything."""

    folder: Path
    facts: dict[str, Any]
    slot: int | None

    def own(self, key: str) -> Any:
        """A list has a value for each channel, and any other value holds for all."""
        value, place = self.facts.get(key), (self.slot or 1) - 1
        return next(iter(value[place:]), None) if isinstance(value, list) else value

    @cached_property
    def started(self) -> datetime | None:
        try:
            return datetime.fromisoformat(self.facts["started"]).astimezone()
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    @cached_property
    def net_mah(self) -> float | None:
        """From the last row of its first cell's log."""
        try:
            with (self.folder / f"cell{self.slot or 1}{SUFFIX}").open("rb") as file:
                heading = file.readline()
                file.seek(max(file.seek(0, SEEK_END) - _TAIL_BYTES, 0))
                last = file.read().splitlines()[-1]
            return 1000 * float(next(csv.DictReader([heading.decode(), last.decode()]))[_NET_AH])
        except (OSError, LookupError, TypeError, ValueError, StopIteration, csv.Error):
            return None


def pair(runs: list[Logged], results: list[Kept]) -> dict[Logged, Kept]:
    """`runs` are newest first. A result whose run was logged in several parts goes to the last."""
    pairs: dict[Logged, Kept] = {}
    named = [(run, run.own("result")) for run in runs]
    left = []
    for kept in results:
        key = [kept.result["id"], kept.result["began_ms"]]
        owners = (run for run, entry in named if entry == key and run not in pairs and _may_own(run, kept))
        if owner := next(owners, None):
            pairs[owner] = kept
        else:
            left.append(kept)
    # A plain charge gets its id only as it ends. If the cell was pulled out, its log had ended by then.
    unnamed = [run for run, entry in named if not entry and run.own("outcome")]
    guesses = [(gap, run, kept) for run in unnamed for kept in left if (gap := _gap_mah(run, kept)) < inf]
    taken: set[Path] = set()
    for _, run, kept in sorted(guesses, key=lambda guess: (not guess[2].watched_since, guess[0])):
        if run not in pairs and kept.path not in taken:
            pairs[run] = kept
            taken.add(kept.path)
    return pairs


def _may_own(run: Logged, kept: Kept) -> bool:
    is_same_board = (run.facts.get("serial"), run.facts.get("board")) == (kept.serial, kept.result["board"])
    return is_same_board and (not kept.forgets or _began_in_time(run, kept))


def _began_in_time(run: Logged, kept: Kept) -> bool:
    return run.started is not None and (kept.watched_since or run.started) <= run.started <= kept.collected


def _gap_mah(run: Logged, kept: Kept) -> float:
    """How far the two counts of charge are apart, or infinity if these cannot be taken for the same run."""
    result = kept.result
    is_alike = (run.slot or 1, run.own("program")) == (result["channel"], result["program"])
    if not (is_alike and _may_own(run, kept) and _began_in_time(run, kept)) or run.net_mah is None:
        return inf
    unlogged_mah = sum(sum(step["mah"][:1]) for step in result["steps"]) - run.net_mah
    slack_mah = _SAME_MAH + _SAME_SHARE * abs(run.net_mah)
    # The log of an end that the page saw may have begun late. Otherwise the charge is the only evidence.
    return abs(unlogged_mah) if -slack_mah <= unlogged_mah <= (inf if kept.watched_since else slack_mah) else inf
