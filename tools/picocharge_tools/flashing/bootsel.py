"""Puts MicroPython on a Pico that waits in BOOTSEL mode."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from picocharge_tools.connection import ports
from picocharge_tools.errors import Failure
from picocharge_tools.flashing.update import BOARD_FILE, MAIN
from picocharge_tools.image.merge import make_uf2

_CHUNK_BYTES = 65_536
_REBOOT_S = 30


def copy_uf2(drive: Path, stock: Path, firmware: Mapping[str, bytes], progress: Callable[[int, int], None]) -> None:
    """Without main.py nothing runs, on default settings or the wrong board, before the update that follows."""
    image = make_uf2(stock, {path: content for path, content in firmware.items() if path not in (MAIN, BOARD_FILE)})
    written = 0
    try:
        with (drive / "picocharge.uf2").open("wb", buffering=0) as file:
            while written < len(image):
                written += file.write(image[written : written + _CHUNK_BYTES])
                progress(written, len(image))
            os.fsync(file.fileno())
    except OSError as error:
        # The Pico restarts on the last block, which takes the drive away under the open file.
        if written < len(image) - _CHUNK_BYTES:
            raise Failure(
                f"cannot write to {drive} ({error.strerror}); replug the Pico with BOOTSEL held, then flash again"
            ) from None


def wait_for_port(known: set[str], given: str | None) -> ports.SerialWire:
    deadline_s = time.monotonic() + _REBOOT_S
    cause = "the Pico has not come back as a serial port; replug it"
    while time.monotonic() < deadline_s:
        names = [given] if given else sorted(ports.pico_ports().keys() - known)
        if len(names) == 1:
            try:
                return ports.SerialWire(names[0])
            except Failure as error:  # the system may still be setting the port up
                cause = str(error)
        time.sleep(0.3)
    raise Failure(f"{cause}. Its outputs stay off until you run flash again to finish")
