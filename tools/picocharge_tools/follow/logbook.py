"""Gives each run its folder, and keeps trying to write what the disk refuses."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from picocharge_tools.connection.link import Message
from picocharge_tools.follow.folder import RunFolder
from picocharge_tools.follow.run import Run, Seen
from picocharge_tools.logs.bdf import RunWriter, Sample

_OF_THE_BOARD = ("board", "serial", "version", "simulated")


@dataclass(frozen=True)
class Entry:
    """One message, and how things stood after it."""

    message: Message
    status: Message
    rows: dict[int, list[Sample]]  # by cell number
    time_s: float
    resets: int
    rated_mah: int | None


class Logbook:
    """One thread at a time may use it. Any may read `trouble` and `paths`.

    A folder after the first joins `folders`, and is written, only once a run in it has begun.
    """

    def __init__(self, first: RunWriter) -> None:
        self.folders = [RunFolder(first.folder.parent, dict(first.facts), 0, first)]
        self.trouble: str | None = None
        self._first = first
        self._current: dict[int, RunFolder] = {}  # by channel
        self._unwritten: list[RunFolder] = []

    def paths(self) -> list[Path]:
        return [folder.path for folder in list(self.folders) if folder.path]

    def enter(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._enter(entry)
        self.write()

    def write(self, is_last_chance: bool = False) -> None:
        refused, trouble = [], None
        for folder in self._unwritten:
            try:
                folder.write(is_last_chance)
            except OSError as error:
                refused.append(folder)
                trouble = f"cannot write to {folder.path or self._first.folder.parent} ({error.strerror or error})"
        self._unwritten, self.trouble = refused, trouble

    def lost_rows(self) -> int:
        return sum(folder.dropped_rows + folder.waiting_rows() for folder in self.folders)

    def _enter(self, entry: Entry) -> None:
        seens = [Seen.of(entry.status, channel, entry.resets) for channel in range(len(entry.status["state"]))]
        if entry.message["type"] != "report":
            # Every end comes first, so that slots which start again together share the next folder.
            for channel, seen in enumerate(seens):
                self._end_if_over(channel, seen)
            for channel, seen in enumerate(seens):
                if not seen.is_empty and (seen.shows_a_cell or channel in self._current):
                    self._record(channel, seen, entry)
        for channel, folder in self._current.items():
            run, numbers = folder.runs[channel], entry.message.get("run")
            is_its_own = not numbers or numbers[channel] == run.number or run.program is None
            if is_its_own and not seens[channel].is_empty:
                run.take_report(entry.message.get("report") or {})
                if entry.message["type"] == "status":
                    run.take_result(seens[channel])
            self._mark_unwritten(folder)

    def _end_if_over(self, channel: int, seen: Seen) -> None:
        if not (folder := self._current.get(channel)):
            return
        run = folder.runs[channel]
        if seen.is_empty:
            run.see_empty(seen)
            is_over = run.has_left(seen)
        else:
            is_over = not run.goes_on_in(seen) or (seen.is_under_way and not run.has_begun and not folder.suits(seen))
        if is_over:
            run.end()
            self._mark_unwritten(self._current.pop(channel))

    def _record(self, channel: int, seen: Seen, entry: Entry) -> None:
        if channel not in self._current:
            began_s = min((rows[0].time_s for rows in entry.rows.values()), default=entry.time_s)
            self._current[channel] = self._folder_for(channel, seen, began_s)
            self._current[channel].admit(channel, Run(seen), len(entry.status["state"]))
        folder = self._current[channel]
        folder.runs[channel].see(seen, entry.rated_mah)
        for cell in seen.cells if seen.has_rows else ():
            for row in entry.rows.get(cell + 1, ()):
                folder.add(cell + 1, row, folder.runs[channel].has_begun)

    def _folder_for(self, channel: int, seen: Seen, time_s: float) -> RunFolder:
        for folder in reversed([*self.folders, *self._only_waiting()]):
            is_open = not folder.runs or folder in self._current.values()
            if is_open and channel not in folder.runs and folder.suits(seen):
                return folder
        facts = {key: self._first.facts.get(key) for key in _OF_THE_BOARD}
        facts["started"] = datetime.now().astimezone().isoformat(timespec="seconds")
        return RunFolder(self._first.folder.parent, facts, time_s)

    def _only_waiting(self) -> list[RunFolder]:
        return [folder for folder in self._current.values() if folder not in self.folders]

    def _mark_unwritten(self, folder: RunFolder) -> None:
        if folder.has_begun() and folder not in self.folders:
            self.folders.append(folder)
        if folder in self.folders and folder not in self._unwritten:
            self._unwritten.append(folder)
