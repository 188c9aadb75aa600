"""A halted board's files: through mpremote on a Pico, or directly on a virtual board."""

import io
import struct
import time
from ast import literal_eval
from binascii import b2a_base64, crc32
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from posixpath import dirname
from typing import Any, Protocol

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from picocharge.hal.contract import RETAINED_BYTES
from picocharge_tools.connection.virtual import VirtualWire
from picocharge_tools.errors import Failure
from picocharge_tools.image import releases

Fingerprint = tuple[int, int]  # size and CRC-32

_CHUNK_BYTES = 3072
_TIMEOUT_S = 60
_SCRATCH = 0x4005800C

_HELPERS = """
import binascii, machine, os, sys
def mark(path):
    size = crc = 0
    with open(path, 'rb') as file:
        while chunk := file.read(2048):
            size += len(chunk)
            crc = binascii.crc32(chunk, crc)
    return size, crc
def walk(folder):
    for name, kind, *_ in os.ilistdir('/' + folder):
        if kind != 0x4000:
            yield folder + name
        elif folder or name in ('picocharge', 'results'):
            yield from walk(folder + name + '/')
def put(path, mode, text):
    with open(path, mode) as file:
        file.write(binascii.a2b_base64(text))
def mkdir(path):
    try:
        os.mkdir(path)
    except OSError:
        pass
def drop(path):
    os.remove(path)
    while '/' in path:
        path = path.rsplit('/', 1)[0]
        if os.listdir(path):
            break
        os.rmdir(path)
os.chdir('/')
"""
# MicroPython drops what it prints into a full port, so an answer or a traceback waits for a byte from the PC.
_HOLD_ANSWER = """
try:
    answer = {}
finally:
    sys.stdin.read(1)
print(repr(answer))
"""


def fingerprint(content: bytes) -> Fingerprint:
    return len(content), crc32(content)


def _leave_unread(seconds: float) -> None:
    time.sleep(seconds)


class PicoError(Failure):
    """What was run on the Pico raised an exception."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the Pico failed ({cause}); replug it with BOOTSEL held, then flash again")
        self.cause = cause


class Filesystem(Protocol):
    serial: str

    def fingerprints(self, paths: list[str] | None = None) -> dict[str, Fingerprint]:
        """As read back from the flash. By default, of the files at the top, the firmware's and the results."""

    def read(self, path: str) -> bytes: ...

    def write(self, path: str, content: bytes) -> None: ...

    def rename(self, old: str, new: str) -> None:
        """Atomic, also where `new` exists."""

    def remove(self, path: str) -> None: ...

    def forget(self) -> None:
        """Clear the memory that outlives a reset."""

    def restart(self) -> None: ...


class PicoFilesystem:
    """Ctrl-C makes the firmware switch off and stop its watchdog; boot.py then holds every pin low."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._folders = {"", "/"}
        with self._talking():
            self._transport = SerialTransport(port, timeout=_TIMEOUT_S)
        try:
            with self._talking():
                self._transport.serial.write_timeout = _TIMEOUT_S
                self._transport.serial.write(b"\x03\x03")  # a transfer that was cut short swallows the first
                self._transport.enter_raw_repl(timeout_overall=_TIMEOUT_S / 2)
            self._check_micropython()
            self._run(_HELPERS)
            self.serial: str = self.evaluate("binascii.hexlify(machine.unique_id()).decode()")
        except BaseException:
            self.close()
            raise

    def fingerprints(self, paths: list[str] | None = None) -> dict[str, Fingerprint]:
        # In small pieces both ways: the Pico's memory may have no gap that takes a whole list.
        batches = [repr(paths[at : at + 20]) for at in range(0, len(paths), 20)] if paths else ["walk('')"]
        text = "".join(self._run(f"for path in {batch}: print(repr((path, mark(path))))") for batch in batches)
        with self._talking():
            return dict(map(literal_eval, text.splitlines()))

    def read(self, path: str) -> bytes:
        return bytes(self.evaluate(f"open({path!r}, 'rb').read(16384)"))

    def write(self, path: str, content: bytes) -> None:
        self._make_folder(dirname(path))
        for start in range(0, len(content) or 1, _CHUNK_BYTES):
            text = b2a_base64(content[start : start + _CHUNK_BYTES], newline=False)
            self._run(f"put({path!r}, {'ab' if start else 'wb'!r}, {text!r})")

    def rename(self, old: str, new: str) -> None:
        self._run(f"os.rename({old!r}, {new!r})")

    def remove(self, path: str) -> None:
        self._folders = {"", "/"}
        self._run(f"drop({path!r})")

    def forget(self) -> None:
        self._run(f"for at in range(0, {RETAINED_BYTES}, 4): machine.mem32[{_SCRATCH} + at] = 0")

    def restart(self) -> None:
        self.launch("import time; time.sleep_ms(20); machine.reset()")  # the pause lets the acknowledgement out

    def launch(self, code: str) -> None:
        """Start code, and do not wait for it."""
        with self._talking():
            self._transport.exec_raw_no_follow(code)

    def await_reset(self) -> None:
        """A USB port vanishes. One that stays, as an emulator's does, answers Enter with a prompt again."""
        deadline_s = time.monotonic() + _TIMEOUT_S
        with suppress(OSError):
            while not self._transport.serial.in_waiting and time.monotonic() < deadline_s:
                self._transport.serial.write(b"\r")
                time.sleep(0.2)

    def soft_reset(self) -> None:
        with self._talking():
            self._transport.enter_raw_repl(timeout_overall=_TIMEOUT_S / 2)
        self._run(_HELPERS)

    def evaluate(self, expression: str, before: str = "", unread_s: float = 0, extra_s: float = 0) -> Any:
        """The expression's value, after some statements.

        For `unread_s` this PC takes nothing from the port. The answer may take `extra_s` longer than others.
        """
        if unread_s:
            self._run(before)
            self.launch(_HOLD_ANSWER.format(expression))
            self._look_away(unread_s)
        else:
            self.launch(f"{before}\nprint(repr({expression}))")
        with self._talking():
            return literal_eval(self._output(extra_s).strip())

    def close(self) -> None:
        with suppress(OSError):
            self._transport.serial.close()

    def _check_micropython(self) -> None:
        self._run("import sys")
        version, machine, mpy = self.evaluate(
            "(sys.implementation.version[:2], getattr(sys.implementation, '_machine', ''), "
            "getattr(sys.implementation, '_mpy', 0))"
        )
        if "RP2350" in machine:
            raise Failure(f"{self._port}: {releases.PICO_2}. Nothing has been written")
        if machine.startswith("Raspberry Pi Pico W"):
            raise Failure(
                "this Pico W runs the Wi-Fi MicroPython, which leaves too little memory; picocharge runs on it with "
                "the plain one. Copy any files that you want off it, replug it with BOOTSEL held, then run flash. "
                "Nothing has been written"
            )
        if machine != releases.PICO:
            raise Failure(f"{self._port} is {machine or 'an unknown board'}; picocharge needs an RP2040 Pico")
        if problem := ("it is too old" if version < releases.OLDEST else releases.mpy_problem(mpy)):
            raise Failure(
                f"MicroPython {version[0]}.{version[1]} cannot run the firmware: {problem}; "
                "replug the Pico with BOOTSEL held, then flash again"
            )
        self.warning = releases.untried_warning(version)

    def _make_folder(self, folder: str) -> None:
        if folder not in self._folders:
            self._make_folder(dirname(folder))
            self._run(f"mkdir({folder!r})")
            self._folders.add(folder)

    def _look_away(self, seconds: float) -> None:
        try:
            _leave_unread(seconds)
        finally:  # also after Ctrl-C, or the Pico would wait for ever
            with self._talking():
                self._transport.serial.reset_input_buffer()  # megabytes, perhaps, and mpremote reads byte by byte
                self._transport.serial.write(b"\n")

    def _run(self, code: str) -> str:
        self.launch(code)
        return self._output()

    def _output(self, extra_s: float = 0) -> str:
        with self._talking():
            output, error = self._transport.follow(_TIMEOUT_S + extra_s)
        if error.strip():
            raise PicoError(error.decode(errors="replace").strip().splitlines()[-1])
        return str(output.decode(errors="replace"))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                yield
        except (TransportError, OSError, SyntaxError, ValueError, struct.error):
            raise Failure(
                f"no answer from MicroPython on {self._port}; replug the Pico and flash again, "
                "with BOOTSEL held if this repeats"
            ) from None


class VirtualFilesystem:
    """The virtual board stores the files, and goes on running the firmware of this PC's copy of picocharge."""

    def __init__(self, wire: VirtualWire) -> None:
        self._board = wire.board
        self._board.interrupt()
        self._files = self._board.chip.files
        self.serial = self._board.chip.serial_number

    def read(self, path: str) -> bytes:
        return self._files[path]

    def fingerprints(self, paths: list[str] | None = None) -> dict[str, Fingerprint]:
        return {path: fingerprint(self._files[path]) for path in paths or self._files}

    def write(self, path: str, content: bytes) -> None:
        self._files[path] = content

    def rename(self, old: str, new: str) -> None:
        self._files[new] = self._files.pop(old)

    def remove(self, path: str) -> None:
        del self._files[path]

    def forget(self) -> None:
        self._board.chip.scratch = bytes(RETAINED_BYTES)

    def restart(self) -> None:
        self._board.reset()
