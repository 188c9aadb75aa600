"""What every open page shares: the board's latest status, the run so far, and a way to work the board."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from picocharge_tools.boards import load_board
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.guests import Service, guest_wire
from picocharge_tools.connection.hub import Hub
from picocharge_tools.connection.link import Link
from picocharge_tools.connection.virtual import Simulated
from picocharge_tools.errors import Failure
from picocharge_tools.follow.follower import Follower
from picocharge_tools.web.history import History

T = TypeVar("T")
_STATUS_S = 0.2


class Bench:
    """One thread calls `poll`. The pages read `status`, which is replaced and never changed."""

    def __init__(self, follower: Follower, hub: Hub, out: Path) -> None:
        self._follower, self._hub = follower, hub
        self.status = follower.status()
        self.board = load_board(self.status["board"])
        self.abilities = Abilities.of(self.status)
        self.is_simulated = isinstance(hub.wire, Simulated)
        self.out, self.folder = out, follower.log.folder
        self.history = History()
        self.resets = 0  # as of `status`
        self.stops = 0  # goes up with each Stop, from any page
        self.end_calibration: Callable[[], None] = lambda: None  # set by one that is open
        self._status_s = time.monotonic()

    @property
    def settings(self) -> dict[str, object] | None:
        return self._follower.watch.settings

    def trouble(self) -> str | None:
        """Why `status` is old, if it is."""
        watch = self._follower.watch
        if watch.is_asleep():
            return "the protector is asleep"
        return watch.trouble or ("the board has stopped answering" if watch.is_quiet() else None)

    def is_asleep(self) -> bool:
        return self._follower.watch.is_asleep()

    def log_trouble(self) -> str | None:
        return self._follower.log_trouble()

    def poll(self) -> None:
        if not (message := self._follower.poll()):
            if self.is_asleep():
                self.status = self._follower.status()
            return
        if message["type"] == "telemetry":
            self.history.add(self._follower.samples)
        if message["type"] != "telemetry" or time.monotonic() - self._status_s > _STATUS_S:
            self.status, self._status_s = self._follower.status(), time.monotonic()
            self.resets = self._follower.watch.resets

    def interrupt(self) -> None:
        """Send `stop`, from any thread and without waiting. It overrules every job that has a link by now."""
        with closing(self._hub.seat()) as seat:
            seat.write(b"stop\n")
        self.stops += 1
        self.end_calibration()

    def open_link(self) -> Link:
        """For any other thread. The caller closes its wire."""
        if self._follower.watch.trouble or self.is_asleep():
            raise Failure(f"nothing was sent, because {self.trouble()}")
        link = Link(guest_wire(self._hub.name, Service(self._hub).ask))
        link.status = dict(self.status)
        return link

    def work(self, job: Callable[[Link], T]) -> T:
        link = self.open_link()
        with closing(link.wire):
            return job(link)
