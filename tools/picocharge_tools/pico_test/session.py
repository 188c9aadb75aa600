"""Borrows a bare Pico: makes sure that it is in no circuit, and gives its files back as they were."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from picocharge_tools.connection import ports
from picocharge_tools.connection.filesystem import PicoFilesystem, fingerprint
from picocharge_tools.errors import Failure

FOLDER = "pico-test.tmp"
_MAIN, _MAIN_ASIDE = "main.py", "main.py.pico-test"
_RETURN_S = 30

# A pin with nothing on it follows its weak pull, and then keeps its level for a while without.
_CONNECTED_PINS = """
import time
def is_connected(number):
    follows = True
    for pull, level in ((machine.Pin.PULL_UP, 1), (machine.Pin.PULL_DOWN, 0)):
        pin = machine.Pin(number, machine.Pin.IN, pull)
        time.sleep_us(20)
        pin.init(machine.Pin.IN, None)
        time.sleep_us(20)
        follows = follows and pin.value() == level
    pin.init(machine.Pin.IN, machine.Pin.PULL_DOWN)
    return not follows
"""
_CLEAR = """
def clear(folder):
    for name, kind, *_ in list(os.ilistdir(folder)):
        clear(folder + '/' + name) if kind == 0x4000 else os.remove(folder + '/' + name)
    os.rmdir(folder)
"""


def _wait_for_reset() -> None:
    time.sleep(1)


class Session:
    """Probes run in a scratch folder, which also holds the firmware unless the Pico has this version installed."""

    def __init__(self, port: str) -> None:
        self._port = port
        self.pico = PicoFilesystem(port)
        self._is_prepared = False

    def connected_pins(self) -> list[int]:
        return list(self.pico.evaluate("list(filter(is_connected, list(range(23)) + [26, 27, 28]))", _CONNECTED_PINS))

    def move_in(self, firmware: Mapping[str, bytes]) -> None:
        """Without main.py, the reset that one check causes starts nothing that could write a file."""
        self.move_out()  # of a run that was cut short
        present = self.pico.fingerprints()
        if _MAIN in present:
            self.pico.rename(_MAIN, _MAIN_ASIDE)
        package = {path: content for path, content in firmware.items() if path.startswith("picocharge/")}
        is_installed = all(present.get(path) == fingerprint(content) for path, content in package.items())
        self.put({"probe": b""} | ({} if is_installed else package))

    def move_out(self) -> None:
        self.pico.evaluate("os.chdir('/')", _CLEAR)
        self._is_prepared = False
        names = self.pico.evaluate("os.listdir('/')")
        if FOLDER in names:
            self.pico.evaluate(f"clear('/{FOLDER}')")
        if _MAIN_ASIDE in names and _MAIN in names:  # it has been flashed since
            self.pico.remove(_MAIN_ASIDE)
        elif _MAIN_ASIDE in names:
            self.pico.rename(_MAIN_ASIDE, _MAIN)

    def put(self, files: Mapping[str, bytes]) -> None:
        for path, content in files.items():
            self.pico.write(f"/{FOLDER}/{path}", content)

    def start_afresh(self) -> None:
        """With an empty heap, and the pins and the PIO let go."""
        self.pico.soft_reset()
        self._is_prepared = False

    def evaluate(self, expression: str, before: str = "", unread_s: float = 0, extra_s: float = 0) -> Any:
        before = f"os.chdir('/{FOLDER}'); sys.path.append('/')\n{before}"
        return self.pico.evaluate(expression, before, unread_s, extra_s)

    def prepare(self) -> None:
        if not self._is_prepared:
            self.evaluate("None", "from picocharge.hal import rp2_probe\nhal = rp2_probe.Rp2Hal()")
            self._is_prepared = True

    def probe(self, call: str, unread_s: float = 0) -> Any:
        """Call a function of `rp2_probe`, with `hal` at hand."""
        self.prepare()
        return self.evaluate(f"rp2_probe.{call}", unread_s=unread_s)

    def probe_through_reset(self, call: str) -> None:
        self.prepare()
        serial = self.pico.serial
        self.pico.launch(f"rp2_probe.{call}")
        self.pico.await_reset()  # connecting any sooner would interrupt the probe
        self.pico.close()
        self._is_prepared = False
        deadline_s = time.monotonic() + _RETURN_S
        while True:
            _wait_for_reset()
            moved = [name for name, number in ports.pico_ports().items() if number == serial]
            try:
                self.pico = PicoFilesystem(moved[0] if moved else self._port)
                return
            except Failure:
                if time.monotonic() > deadline_s:
                    raise Failure("the Pico has not come back from a reset; replug it") from None


@contextmanager
def borrow(port: str, firmware: Mapping[str, bytes]) -> Iterator[Session]:
    session = Session(port)
    try:
        if connected := session.connected_pins():
            names = ", ".join(f"GP{pin}" for pin in connected)
            raise Failure(f"something is connected to {names}. This test drives pins: take the Pico out of its circuit")
        try:
            session.move_in(firmware)
            yield session
        finally:
            try:
                session.move_out()
                session.pico.forget()
            except Failure as error:
                raise Failure(f"{error}. Its main.py is set aside until you run pico-test again") from None
    finally:
        with suppress(Failure):
            session.pico.restart()
        session.pico.close()
