"""Finds Picos, and opens their serial ports."""

import errno
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import psutil
import serial
from serial.tools import list_ports

from picocharge_tools.errors import Failure
from picocharge_tools.image.releases import PICO_2

_MICROPYTHON_ON_RP2 = (0x2E8A, 0x0005)
_UNMOUNTED_DRIVE = Path("/dev/disk/by-label/RPI-RP2")
_FAT = ("vfat", "fat", "msdos")
_READ_S, _WRITE_S = 0.05, 10


class Lost(Failure):
    """The port has gone, or the board no longer answers."""


class HolderGone(Lost):
    """The program that shared the port has ended."""


class Busy(Failure):
    """Another program has the port open."""


class Wire(Protocol):
    """Bytes to and from a board. `now_s` is the clock that the board lives by."""

    name: str

    def read(self) -> bytes:
        """What has come, after a short wait."""

    def write(self, data: bytes) -> None: ...

    def now_s(self) -> float: ...

    def reopen(self, serial_number: str | None) -> None: ...

    def close(self) -> None: ...


class SerialWire:
    def __init__(self, name: str) -> None:
        self.name = name
        self._port = _open(name)

    def read(self) -> bytes:
        try:
            return bytes(self._port.read(self._port.in_waiting or 1))
        except (OSError, TypeError):  # pyserial raises TypeError on a port that it has closed
            raise self._lost() from None

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def now_s(self) -> float:
        return time.monotonic()

    def reopen(self, serial_number: str | None) -> None:
        """A Pico that comes back may get another port, so look for its serial number first."""
        self.close()
        time.sleep(0.3)
        self.name = port_of(serial_number) or self.name
        self._port = _open(self.name)

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lost(self) -> Lost:
        return Lost(f"{self.name} has gone; check the USB cable. A board that still has power carries on by itself")


def pico_ports() -> dict[str, str]:
    """The serial number of each Pico that runs MicroPython, by its port."""
    ports = [port for port in list_ports.comports() if (port.vid, port.pid) == _MICROPYTHON_ON_RP2]
    return {port.device: (port.serial_number or "").lower() for port in ports}


def port_of(serial_number: str | None) -> str | None:
    return next((name for name, number in pico_ports().items() if number == serial_number), None)


def bootsel_drives() -> list[Path]:
    return [folder for folder in _fat_volumes() if is_bootsel_drive(folder)]


def is_bootsel_drive(folder: Path) -> bool:
    return b"Board-ID: RPI-RP2" in _uf2_info(folder)


def is_pico_2_drive(folder: Path) -> bool:
    return b"Board-ID: RP2350" in _uf2_info(folder)


def _fat_volumes() -> list[Path]:
    """No others are opened, since a look at a dead network share could hang."""
    # macOS 13 mounts FAT as `lifs`, from a device that is no file, which psutil leaves out unless asked for all.
    # On Windows, all would mean network drives too.
    volumes = psutil.disk_partitions(all=sys.platform == "darwin")
    return [
        Path(each.mountpoint) for each in volumes if each.fstype.lower() in _FAT or each.device.startswith("msdos:")
    ]


def _uf2_info(folder: Path) -> bytes:
    try:
        return (folder / "INFO_UF2.TXT").read_bytes()
    except OSError:
        return b""


def only_port() -> str:
    ports = sorted(pico_ports())
    if len(ports) > 1:
        raise Failure(f"{len(ports)} Picos are attached; choose one with --port: {', '.join(ports)}")
    if ports:
        return ports[0]
    if bootsel_drives():
        raise Failure("the Pico is in BOOTSEL mode; install the firmware with `picocharge flash --board BOARD`")
    if any(map(is_pico_2_drive, _fat_volumes())):
        raise Failure(f"{PICO_2}. Nothing has been written")
    if _UNMOUNTED_DRIVE.exists():
        raise Failure("the Pico is in BOOTSEL mode; mount its RPI-RP2 drive, then run `picocharge flash --board BOARD`")
    raise Failure("no Pico found; plug one in with a data cable (a new one with BOOTSEL held), or try --port sim:li2s")


def _open(name: str) -> serial.Serial:
    try:
        return serial.Serial(name, 115200, timeout=_READ_S, write_timeout=_WRITE_S, exclusive=True)
    except (OSError, ValueError) as error:
        # pyserial on Windows gives no number, and Windows calls a busy port forbidden.
        if getattr(error, "errno", None) in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            raise Busy(f"{name} is busy; close the program that has it open, such as Thonny or a terminal") from None
        raise Failure(_why_not(name, error)) from None


def _why_not(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}; {_remedy_for_permission(name)}"
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {name}; check the cable, or leave out --port to look for the Pico"
    return f"{name} cannot be used as a serial port; leave out --port to look for the Pico"


def _remedy_for_permission(name: str) -> str:
    if sys.platform == "linux":
        with suppress(OSError, KeyError):
            if os.stat(name).st_gid:
                return f"run `sudo usermod -aG {Path(name).group()} $USER`, then log in again"
    return "give your account read and write access to it"
