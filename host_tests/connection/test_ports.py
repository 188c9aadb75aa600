"""Finding a Pico on each system, with what psutil and pyserial report there."""

import sys
from types import SimpleNamespace

import pytest

from picocharge_tools.cli import main
from picocharge_tools.connection import filesystem, ports
from picocharge_tools.errors import Failure

# The system, the drive's device and type, and whether psutil lists it without being asked for all.
DRIVES = [
    ("linux", "/dev/sdb1", "vfat", True),
    ("win32", "E:\\", "FAT", True),
    ("darwin", "/dev/disk4s1", "msdos", True),
    ("darwin", "msdos://disk4s1/RPI-RP2", "lifs", False),
]


@pytest.fixture
def attach(monkeypatch, tmp_path):
    def mount(platform, device, fstype, listed, board_id="RPI-RP2"):
        (tmp_path / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\nBoard-ID: {board_id}\n")
        drive = SimpleNamespace(device=device, fstype=fstype, mountpoint=str(tmp_path))
        share = SimpleNamespace(device="//server/share", fstype="smbfs", mountpoint=None)  # opening it would fail
        monkeypatch.setattr(sys, "platform", platform)
        monkeypatch.setattr(ports.psutil, "disk_partitions", lambda all: [drive] * (listed or all) + [share] * all)
        monkeypatch.setattr(ports.list_ports, "comports", list)
        return tmp_path

    return mount


@pytest.mark.parametrize("drive", DRIVES)
def test_the_bootsel_drive_is_found(attach, drive):
    folder = attach(*drive)
    assert ports.bootsel_drives() == [folder]


@pytest.mark.parametrize("named", [False, True])
def test_a_pico_2_in_bootsel_mode_is_refused_before_anything_is_written(attach, capsys, named):
    folder = attach(*DRIVES[0], board_id="RP2350")
    assert main(["flash", "--board", "li2s", *["--drive", str(folder)] * named]) == 1
    assert "Pico 2 (RP2350) is not supported" in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["INFO_UF2.TXT"]


@pytest.mark.parametrize("device", ["COM12", "/dev/cu.usbmodem14101", "/dev/ttyACM0"])
def test_the_port_is_found_among_others_whatever_the_case_of_its_serial_number(monkeypatch, device):
    listed = [
        SimpleNamespace(device="COM1", vid=None, pid=None, serial_number=None),
        SimpleNamespace(device="debug probe", vid=0x2E8A, pid=0x000C, serial_number="1"),
        SimpleNamespace(device=device, vid=0x2E8A, pid=0x0005, serial_number="E6614C311B7E"),  # as Windows has it
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
    assert (ports.only_port(), ports.pico_ports()) == (device, {device: "e6614c311b7e"})


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "is busy"),
        ("FileNotFoundError(2, 'no', None, 2)", "no port"),
    ],
)
def test_windows_errors_which_have_no_number_get_advice(monkeypatch, error, advice):
    def refuse(*_, **__):
        raise ports.serial.SerialException(f"could not open port 'COM3': {error}")

    monkeypatch.setattr(ports.serial, "Serial", refuse)
    with pytest.raises(Failure, match=advice):
        ports.SerialWire("COM3")


@pytest.fixture
def running(monkeypatch):
    """Opens a Pico whose MicroPython describes itself so. Anything else that it is asked to run is noted."""
    ran = []

    def connect(version, machine, mpy):
        answers = {"_mpy": repr((version, machine, mpy)), "unique_id": "'ab'"}
        transport = SimpleNamespace(
            serial=SimpleNamespace(write=lambda data: None, close=lambda: None),
            enter_raw_repl=lambda **_: None,
            exec_raw_no_follow=ran.append,
            follow=lambda timeout: ("".join(text for key, text in answers.items() if key in ran[-1]).encode(), b""),
        )
        monkeypatch.setattr(filesystem, "SerialTransport", lambda *_, **__: transport)
        return filesystem.PicoFilesystem("COM3")

    connect.ran = ran
    return connect


@pytest.mark.parametrize(
    ("described", "advice"),
    [
        (((1, 25), "Raspberry Pi Pico W with RP2040", 0x1306), "replug it with BOOTSEL held"),
        (((1, 26), "Raspberry Pi Pico2 with RP2350", 0x1F06), "Pico 2 .* not supported"),
        (((1, 26), "Raspberry Pi Pico 2 W with RP2350", 0x1F06), "Pico 2 .* not supported"),
        (((1, 24), "Raspberry Pi Pico with RP2040", 0x1306), "too old"),
        (((1, 31), "Raspberry Pi Pico with RP2040", 0x1006), "version 6.0, and the firmware's are 6.3"),
    ],
)
def test_a_micropython_that_cannot_run_the_firmware_is_refused_untouched(running, described, advice):
    with pytest.raises(Failure, match=advice):
        running(*described)
    assert not any("open(" in code or "os." in code for code in running.ran)


@pytest.mark.parametrize(("minor", "warns"), [(25, False), (27, True), (28, False), (30, True)])
def test_a_release_that_has_not_been_tried_gets_a_warning(running, minor, warns):
    assert bool(running((1, minor), "Raspberry Pi Pico with RP2040", 0x1306).warning) == warns
