"""Follows a board and logs it, for `monitor` and `web`."""

import time
from contextlib import suppress
from datetime import datetime
from math import inf, nan
from pathlib import Path

from picocharge.kinds import stage_class
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Link, Message
from picocharge_tools.connection.virtual import PREFIX
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.follow.background import Background
from picocharge_tools.follow.folder import make_folder
from picocharge_tools.follow.forecaster import Forecaster
from picocharge_tools.follow.logbook import Entry, Logbook
from picocharge_tools.follow.recording import Recording
from picocharge_tools.follow.watch import Watch
from picocharge_tools.logs.bdf import RunWriter, Sample

KEPT_MEANWHILE = "The rows are kept in memory, and written as soon as that is possible."
_TRY_AGAIN_S = 1


def parse_speed(text: str | None, port: str | None) -> float:
    if text is None:
        return 1
    if not (port or "").startswith(PREFIX):
        raise BadInput("--speed: only a virtual board has one; give --port sim:BOARD")
    speed = inf if text.lower() == "max" else nan
    with suppress(ValueError):
        speed = float(text.replace(",", "."))
    if not speed >= 0.1:
        raise BadInput(f"--speed {text}: give a number from 0.1 up, or max")
    return speed


def open_log(out: Path, status: Message, simulated: bool) -> RunWriter:
    started = datetime.now().astimezone()
    facts = {key: status.get(key) for key in ("board", "serial", "version", "profile")}
    facts |= {"simulated": simulated, "started": started.isoformat(timespec="seconds")}
    try:
        return RunWriter(make_folder(out, status["board"], started), facts)
    except OSError as error:
        raise BadInput(f"--out {out}: cannot be used as a folder: {error.strerror}") from None


class Follower:
    """After a poll that returns telemetry, `samples` are its own rows, by cell number. The log also gets faster ones.

    `log` takes the first run, and later ones get folders beside it. With `in_background`, a poll never waits for the
    disk or fails by it, and `close` finishes the writing.
    """

    def __init__(self, link: Link, log: RunWriter, in_background: bool = False) -> None:
        self.watch = Watch(link)
        holders = stage_class(link.board.kind).CELLS if Abilities.of(link.status).runs_procedures else None
        self.recording = Recording(time.time(), holders)
        self.log = log
        self.logbook = Logbook(log)
        self.samples: dict[int, Sample] = {}
        self.is_lost = False  # until the first row after the link is back
        self._wire = link.wire
        self._forecaster = Forecaster()
        self._writing = Background(self.logbook.enter, _TRY_AGAIN_S) if in_background else None
        self._enter(link.status, {})

    def poll(self) -> Message | None:
        message = self.watch.poll()
        self.is_lost |= self.watch.trouble is not None
        if message and message["type"] == "telemetry":
            self.samples = self.recording.add(self.watch.status, self._wire.now_s(), self.is_lost)
            self.is_lost = False
            self._enter(message, self.recording.rows)
            if self.watch.settings:
                self._forecaster.add(self.watch.status, self.watch.settings)
        elif message and message["type"] in ("status", "report"):
            self._enter(message, {})
        return message

    def status(self) -> Message:
        """The board's, with the time left and the charge that older firmware does not count."""
        status = self.watch.status
        if self.watch.is_asleep():  # its last readings can be from before it let go of the gates
            status = status | {"charge_fet": False, "discharge_fet": False}
        left_s = None if self.watch.trouble else self._forecaster.left_s(status)
        return status | {"charged_uah": self.recording.own_counts_uah() or status["charged_uah"], "left_s": left_s}

    def log_trouble(self) -> str | None:
        if self._writing and self._writing.failure:
            return f"the log has failed, and lacks rows ({self._writing.failure!r})"
        return self.logbook.trouble

    def close(self) -> None:
        self._forecaster.close()
        if self._writing:
            self._writing.close()
        self.logbook.write(is_last_chance=True)

    def check_written(self) -> None:
        """After `close`."""
        rows = self.logbook.lost_rows()
        if rows or self.log_trouble():
            lost = f"{rows} row(s)" if rows else "the latest changes"
            raise Failure(f"{self.log_trouble() or 'the disk refused the log for over a day'}; {lost} are lost")

    def _enter(self, message: Message, rows: dict[int, list[Sample]]) -> None:
        watch = self.watch
        rated_mah = (watch.settings or {}).get("capacity_mah")
        entry = Entry(message, watch.status, rows, self.recording.time_s, watch.resets, rated_mah)
        if self._writing:
            self._writing.put(entry)
            return
        self.logbook.enter([entry])
        if self.logbook.trouble:
            raise Failure(f"{self.logbook.trouble}; the board carries on")
