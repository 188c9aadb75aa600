"""The local socket through which the holder of a port serves other commands. Only the same user can open it."""

import getpass
import os
import secrets
import stat
import sys
import tempfile
import time
from ast import literal_eval
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager, suppress
from hashlib import sha256
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from threading import Event, Thread
from typing import Any

import psutil

from picocharge_tools.boards import known_name
from picocharge_tools.connection.guests import GuestWire, Service, guest_wire
from picocharge_tools.connection.hub import Hub
from picocharge_tools.connection.ports import HolderGone, Lost, SerialWire, Wire, port_of
from picocharge_tools.connection.virtual import PREFIX, Simulated
from picocharge_tools.errors import Failure

_PATIENCE_S = 40
_LOOK_S = 0.25
_LAST_LINES_S = 1
_LOST = "lost"  # in place of a result, it marks a failure as that kind
_SUSPENDED = (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)


class CannotShare(Failure):
    """The socket cannot be made."""


def join(name: str) -> GuestWire | None:
    """A wire through the program that holds this port, if one does. A killed one's socket just refuses."""
    try:
        address, key_file = _places(name)
        holder = _Holder(name, key_file.with_suffix(".pid"))
        connection = holder.connect(address, key_file.read_bytes())
    except (OSError, EOFError, AuthenticationError):
        return None
    is_answer_owed = False

    def ask(*request: Any) -> Any:
        nonlocal is_answer_owed
        if request == ("close",):
            return connection.close()
        try:
            if is_answer_owed:  # by a holder that was suspended
                holder.wait_for(connection.poll)
                connection.recv_bytes()
            connection.send_bytes(repr(request).encode())
            is_answer_owed = True
            holder.wait_for(connection.poll)
            failure, result = literal_eval(connection.recv_bytes().decode())
            is_answer_owed = False
        except (OSError, EOFError):
            raise HolderGone(f"the program that held {name} has closed; run this command again") from None
        if failure:
            raise Lost(failure) if result == _LOST else Failure(failure)
        return result

    return guest_wire(name, ask)


class _Holder:
    """The process at the other end. One that is suspended keeps its socket open, and never answers."""

    def __init__(self, port: str, pid_file: Path) -> None:
        self._port = port
        self._process: psutil.Process | None = None
        with suppress(OSError, ValueError, psutil.Error):
            self._process = psutil.Process(int(pid_file.read_text()))

    def connect(self, address: str, key: bytes) -> "Connection[Any, Any]":
        """The handshake has no timeout, and so gets a thread."""
        connected: Future[Connection[Any, Any]] = Future()

        def shake_hands() -> None:
            try:
                connected.set_result(Client(address, authkey=key))
            except Exception as error:
                connected.set_exception(error)

        Thread(target=shake_hands, daemon=True).start()
        self.wait_for(lambda seconds: bool(wait([connected], seconds).done))
        return connected.result()

    def wait_for(self, has_answered: Callable[[float], bool]) -> None:
        who = f"picocharge process {self._process.pid}" if self._process else "another picocharge command"
        for _ in range(round(_PATIENCE_S / _LOOK_S)):
            if has_answered(_LOOK_S):
                return
            if self._is_suspended():
                raise Lost(f"{who} holds {self._port} and is suspended; resume it, as with `fg`, or kill it")
        raise Lost(f"{who} holds {self._port} and does not answer; close it")

    def _is_suspended(self) -> bool:
        try:
            return self._process is not None and self._process.status() in _SUSPENDED
        except psutil.Error:
            return False


@contextmanager
def hold(wire: Wire) -> Iterator[Hub]:
    """Serve the others. A wire that goes through a holder does so once that has left it the port."""
    hub = Hub(wire)
    doors: dict[str, _Door] = {}

    def open_door() -> None:
        if hub.wire.name not in doors:
            doors[hub.wire.name] = _Door(hub)

    if not isinstance(wire, GuestWire):
        open_door()
    elif not isinstance(wire, Simulated):
        hub.wire = _Heir(wire, open_door)
    hub.on_move = lambda: open_door() if doors else None
    try:
        yield hub
    finally:
        for door in doors.values():
            door.close()
        if hub.wire is not wire:
            hub.wire.close()


@contextmanager
def serve_meanwhile(wire: Wire, serial_number: str | None) -> Iterator[Wire]:
    """For a command that does not keep reading: a thread serves the port, and the command is a guest like any other."""
    is_done = Event()

    def serve() -> None:
        while not is_done.is_set():
            with suppress(Failure):
                hub.reopen(serial_number) if hub.trouble else hub.read()

    with hold(wire) as hub:
        server = Thread(target=serve, daemon=True)
        server.start()
        try:
            yield guest_wire(hub.name, Service(hub).ask)
        finally:
            is_done.set()
            server.join()


class _Heir:
    """A guest's wire to a real port. When the holder ends, it joins the next one or takes the port itself."""

    def __init__(self, wire: Wire, on_taking_over: Callable[[], None]) -> None:
        self._wire = wire
        self._on_taking_over = on_taking_over
        self.name = wire.name

    def read(self) -> bytes:
        return self._wire.read()

    def write(self, data: bytes) -> None:
        self._wire.write(data)

    def now_s(self) -> float:
        return self._wire.now_s()

    def reopen(self, serial_number: str | None) -> None:
        try:
            self._wire.reopen(serial_number)
        except HolderGone:
            name = port_of(serial_number) or self.name
            self._wire.close()
            self._wire = join(name) or SerialWire(name)
        self.name = self._wire.name
        if isinstance(self._wire, SerialWire):
            self._on_taking_over()

    def close(self) -> None:
        self._wire.close()


class _Door:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._is_open = True
        try:
            address, self._key_file = _places(hub.wire.name)
            self._key_file.with_suffix(".pid").write_text(str(os.getpid()))
            self._key_file.write_bytes(key := secrets.token_bytes(32))
            if sys.platform != "win32":
                Path(address).unlink(missing_ok=True)
            self._listener = Listener(address, authkey=key, backlog=16)
        except OSError as error:
            raise CannotShare(f"cannot share {hub.wire.name} with other commands: {error}") from None
        Thread(target=self._admit, daemon=True).start()

    def close(self) -> None:
        deadline_s = time.monotonic() + _LAST_LINES_S
        while self._owes_lines() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        self._is_open = False
        with suppress(OSError):
            self._key_file.unlink()
            self._key_file.with_suffix(".pid").unlink()
            self._listener.close()

    def _owes_lines(self) -> bool:
        """A second `monitor` must hear how the run ended."""
        return any(seat.only_watches and seat.has_unread_lines() for seat in list(self._hub.seats))

    def _admit(self) -> None:
        while self._is_open:
            with suppress(OSError, EOFError, AuthenticationError):
                Thread(target=self._serve, args=(self._listener.accept(),), daemon=True).start()

    def _serve(self, connection: "Connection[Any, Any]") -> None:
        with connection, closing(Service(self._hub)) as service, suppress(OSError, EOFError):
            while self._is_open:
                request = literal_eval(connection.recv_bytes().decode())
                try:
                    answer = repr((None, service.ask(*request)))
                except Failure as error:
                    answer = repr((str(error), _LOST if isinstance(error, Lost) else None))
                connection.send_bytes(answer.encode())


def _places(name: str) -> tuple[str, Path]:
    """The socket's address, and the file with its key. A virtual board belongs to the folder that it was started in."""
    if name.startswith(PREFIX):
        scenario = name.removeprefix(PREFIX)
        identity = f"{Path.cwd()} {known_name(scenario) or os.path.realpath(scenario)}"
    else:
        identity = name.upper() if sys.platform == "win32" else os.path.realpath(name)
    folder = _private_folder()
    stem = sha256(os.fsencode(f"{folder} {identity}")).hexdigest()[:16]
    address = rf"\\.\pipe\picocharge-{stem}" if sys.platform == "win32" else str(folder / stem)
    return address, folder / f"{stem}.key"


def _private_folder() -> Path:
    """On Windows the temporary folder is the user's own already."""
    folder = Path(tempfile.gettempdir()) / f"picocharge-{getpass.getuser() if sys.platform == 'win32' else os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if sys.platform != "win32":
        found = folder.lstat()
        if found.st_uid != os.getuid() or found.st_mode != stat.S_IFDIR | 0o700:
            raise PermissionError(f"{folder} is open to other users; delete it")
    return folder
