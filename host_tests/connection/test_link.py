import errno
import json
import os
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial

from picocharge.storage import settings
from picocharge_tools.connection import ports
from picocharge_tools.connection.link import Link, NotRunning
from picocharge_tools.connection.virtual import VirtualWire
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.operate import stored


class Recorded:
    name = "COM7"

    def __init__(self, *chunks):
        self.chunks, self.clock_s = list(chunks), 0

    def write(self, data):
        pass

    def read(self):
        self.clock_s += 0.05
        return self.chunks.pop(0) if self.chunks else b""

    def now_s(self):
        return self.clock_s


def line(**message):
    return json.dumps(message).encode() + b"\r\n"


def test_a_firmware_that_only_knows_status_is_still_found_among_junk():
    reply = line(type="status", t_ms=2)
    assert Link(Recorded(b'_mv": 3}\r\n\xff[1]\r\n', reply[:9], reply[9:])).greet()["t_ms"] == 2


def test_replies_to_an_earlier_program_are_not_taken_for_ours():
    wire = VirtualWire("sim:li2s")
    wire.write(b"?\nstatus\n?\nstatus\nstop\n")
    link = Link(wire)
    assert link.greet()["reason"] == ["stopped"]
    assert link.ask("start") == {"type": "ok"}
    assert wire.now_s() < 3 + 3  # its warm-up, and no timeout


def test_the_greeting_does_not_run_a_half_typed_command():
    wire = VirtualWire("sim:li2s")
    wire.write(b"config set charge_ma=200")
    link = Link(wire)
    link.greet()
    assert stored.read_settings(link)["charge_ma"] == wire.scenario.settings["charge_ma"] != 200


@pytest.mark.parametrize(("output", "cause"), [(b"SyntaxError\r\n>>> ", "has MicroPython"), (b"", "does not answer")])
def test_a_port_without_the_firmware_says_to_flash(output, cause):
    with pytest.raises(NotRunning, match=f"COM7 {cause}.*picocharge flash"):
        Link(Recorded(output)).greet()


def test_another_version_warns_and_another_protocol_is_refused():
    link = Link(VirtualWire("sim:li2s"))
    link.greet()
    assert link.check_version() is None
    link.status["version"] = "0.0.1"
    assert "flash --board li2s" in link.check_version()
    link.status["protocol"] += 1
    with pytest.raises(Failure, match="cannot work li2s firmware 0.0.1"):
        link.check_version()


@pytest.mark.parametrize("text", ["start\nreset", "start \x03", "start " + "x" * 5000])
def test_text_cannot_become_a_second_command(text):
    with pytest.raises(BadInput):
        Link(Recorded()).send(text)


def test_settings_too_long_for_a_line_go_in_steps_that_are_each_valid(monkeypatch):
    monkeypatch.setattr(stored, "LINE_LIMIT", 45)
    values = settings.defaults("lithium")
    changes = {"balance_stop_mv": 60, "balance_start_mv": 90, "charge_ma": 300}
    lines = stored.set_commands("lithium", values, changes)
    for each in lines:
        assert len(each) <= 45
        values = settings.changed("lithium", values, settings.parse_changes("lithium", each.split()[2:]))
    assert changes.items() <= values.items()


@pytest.mark.parametrize(
    ("devices", "drives", "outcome"),
    [([], [], "no Pico found"), ([], ["E:"], "BOOTSEL mode"), (["COM3", "COM4"], [], "2 Picos.*--port: COM3, COM4")],
)
def test_with_no_port_given_there_must_be_just_one_pico(monkeypatch, devices, drives, outcome):
    found = [SimpleNamespace(device=name, vid=0x2E8A, pid=5, serial_number="AB") for name in devices]
    found.append(SimpleNamespace(device="COM1", vid=None, pid=None, serial_number=None))
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    monkeypatch.setattr(ports, "bootsel_drives", lambda: drives)
    with pytest.raises(Failure, match=outcome):
        ports.only_port()
    found[:-1] = [SimpleNamespace(device="COM9", vid=0x2E8A, pid=5, serial_number="AB")]
    assert ports.only_port() == "COM9"


@pytest.mark.skipif(os.name == "nt", reason="needs a pty")
def test_a_busy_a_missing_and_a_vanished_port_each_say_so(tmp_path):
    master, slave = os.openpty()
    with closing(ports.SerialWire(os.ttyname(slave))) as wire:
        with pytest.raises(Failure, match="is busy; close the program"):
            ports.SerialWire(wire.name)
        os.close(slave)
        os.close(master)
        with pytest.raises(ports.Lost, match="has gone"):
            wire.read()
    with pytest.raises(Failure, match="there is no port"):
        ports.SerialWire(str(tmp_path / "ttyACM0"))


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "no permission to open"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.')"), "is busy"),
    ],
)
def test_a_forbidden_port_is_told_from_a_busy_one_on_windows(monkeypatch, error, advice):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(ports.serial, "Serial", refuse)
    with pytest.raises(Failure, match=advice):
        ports.SerialWire("COM3")
