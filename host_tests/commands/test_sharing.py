"""Commands that run while `monitor` holds the port."""

import csv
import json
import os
import stat
import sys
import tempfile

import pytest

from holder import eventually, holding
from picocharge_tools.connection import sharing
from picocharge_tools.connection.hub import Hub
from picocharge_tools.connection.link import is_reply
from picocharge_tools.connection.ports import Lost
from picocharge_tools.connection.virtual import VirtualWire
from picocharge_tools.errors import Failure

pytestmark = pytest.mark.slow

PORT = ("--port", "sim:li2s")


@pytest.fixture
def monitor(tool):
    with holding("monitor", *PORT, "--speed", 5) as process:
        yield process


def test_every_command_reaches_the_running_board_and_the_log_has_no_gap(tool, monitor, tmp_path):
    def logged():
        (path,) = tmp_path.glob("picocharge-out/*/cell1.bdf.csv")
        return list(csv.DictReader(path.read_text().splitlines()))

    tool("stop", *PORT)
    assert tool("status", "--json", *PORT).json()["reason"] == ["stopped"]
    eventually(lambda: logged()[-1]["Reason"] == "stopped")
    tool("config", "set", "charge_ma=300", *PORT)
    tool("calibrate", f"cell1={tool('status', '--json', *PORT).json()['cell_mv'][0] + 3}mV", *PORT)
    tool("start", *PORT)
    eventually(lambda: abs(float(logged()[-1]["Current / A"] or 0) - 0.3) < 0.05)
    assert {float(row["Gap / s"]) for row in logged()[:-1]} == {0}


def test_a_guest_that_asks_without_pause_costs_the_log_no_row():
    hub = Hub(VirtualWire("sim:li2s"))
    guest, heard = hub.seat(), b""
    while hub.now_s() < 23.5:
        guest.write(b"status\n")
        heard += hub.read()
    seconds = [json.loads(line)["t_ms"] // 1000 for line in heard.splitlines() if b"telemetry" in line]
    assert seconds[:20] == list(range(3, 23))


def test_another_folder_has_a_virtual_board_of_its_own(tool, monitor, tmp_path, monkeypatch):
    tool("stop", *PORT)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert tool("status", "--json", *PORT).json()["reason"] != ["stopped"]


@pytest.mark.slow
def test_a_killed_holder_leaves_nothing_in_the_way(tool, monitor):
    tool("stop", *PORT)
    monitor.kill()
    monitor.wait()
    assert tool("status", "--json", *PORT).json()["reason"] != ["stopped"]
    with holding("monitor", *PORT):
        tool("stop", *PORT)
        assert tool("status", "--json", *PORT).json()["reason"] == ["stopped"]


def test_flash_works_through_the_holder(tool, monitor):
    assert "--interrupt" in tool("flash", "--board", "li2s", *PORT, expect=1).err
    tool("stop", *PORT)
    assert "verified" in tool("flash", "--board", "li2s", *PORT).out
    assert monitor.poll() is None and tool("status", "--json", *PORT).json()["board"] == "li2s"


def test_a_lent_port_is_closed_until_the_borrower_goes(monkeypatch):
    wire, closed = VirtualWire("sim:bms1s"), []
    monkeypatch.setattr(wire, "close", lambda: closed.append(True))
    with sharing.hold(wire) as hub:
        monkeypatch.setattr(hub, "call", lambda work: work())
        guest = sharing.join("sim:bms1s")
        guest.ask("lend")
        with pytest.raises(Lost):
            hub.read()
        with pytest.raises(Failure, match="flash has the port"):
            hub.reopen(None)
        guest.close()
        eventually(lambda: not hub.lent.is_set())
        hub.reopen(None)
    assert closed


def test_each_gets_its_own_reply_and_stop_goes_first():
    hub = Hub(VirtualWire("sim:li2s"))
    first, second = hub.seat(), hub.seat()
    first.write(b"status\n\x03")
    second.write(b"stop\n")
    heard = []
    for _ in range(30):
        hub.read()
        for seat in (first, second):
            heard += [(seat, b'"version"' in line) for line in seat.read(0).splitlines() if is_reply(line)]
    assert heard == [(second, False), (first, True)]


def test_a_reply_that_is_lost_in_a_reset_holds_nobody_up_for_long():
    hub = Hub(wire := VirtualWire("sim:li2s"))
    first, second = hub.seat(), hub.seat()
    wire.board.hang()
    first.write(b"status\n")
    hub.read()
    wire.board.chip.incoming.clear()
    second.write(b"help\n")
    while b'"commands"' not in second.read(0):
        hub.read()
        assert hub.now_s() < 11


@pytest.mark.skipif(sys.platform == "win32", reason="the temporary folder is private there")
def test_the_socket_is_private_to_its_user(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(root := tmp_path_factory.mktemp("t")))
    folder, wire = root / f"picocharge-{os.getuid()}", VirtualWire("sim:bms1s")
    with sharing.hold(wire):
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700 and sharing.join("sim:bms1s")
        folder.chmod(0o755)
        assert sharing.join("sim:bms1s") is None
    with pytest.raises(Failure, match="open to other users"), sharing.hold(wire):
        pass


def test_other_commands_are_told_that_a_protector_sleeps(tool, tmp_path):
    scenario = 'board = "bms1s"\ncell = [{ model = "source", volts = 3.7 }]\nat = [{ t_s = 5, volts = 2.2 }]'
    (tmp_path / "pack.toml").write_text(scenario)
    port, wire = ("--port", "sim:pack.toml"), VirtualWire("sim:pack.toml")
    with sharing.serve_meanwhile(wire, None):
        eventually(
            lambda: wire.board.events[-1]["state"] == "sleep" and wire.now_s() > wire.board.events[-1]["t_s"] + 5
        )
        for command in ("status", "stop"):
            told = tool(command, *port, expect=1).err
            assert "is asleep" in told and "flash" not in told and "goes on" not in told
