"""Stop wins, whatever else is going on. Times are the board's own."""

import os
import signal
import subprocess
import sys

import pytest

from holder import eventually, holding, logged_runs, on_a_serial_port
from picocharge_tools.connection.hub import Hub
from picocharge_tools.connection.link import Link
from picocharge_tools.connection.virtual import VirtualWire
from picocharge_tools.errors import Failure
from picocharge_tools.operate.control import start_board
from picocharge_tools.operate.guide import Dialogue, Guide
from picocharge_tools.presets import find_preset

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty and signals")


class Seated:
    """A guest's wire that also drives the hub, so that no thread is needed. `on_read` runs before each read."""

    def __init__(self, hub, on_read=lambda: None):
        self._hub, self._seat, self._on_read = hub, hub.seat(), on_read
        self.name, self.now_s, self.write = hub.name, hub.now_s, self._seat.write

    def read(self):
        self._on_read()
        self._hub.read()
        return self._seat.read(0)


def linked(hub, on_read=lambda: None):
    link = Link(Seated(hub))
    link.greet()
    link.wire._on_read = on_read
    return link


def stop_after(hub, delay_s):
    """A callback that presses Stop once, and the list that then holds the time."""
    due_s, pressed = [], []

    def press():
        due_s[:] = due_s or [hub.now_s() + delay_s]
        if not pressed and hub.now_s() >= due_s[0]:
            pressed.append(hub.now_s())
            hub.seat().write(b"stop\n")

    return press, pressed


@pytest.mark.parametrize("delay_s", [0, 0.1, 0.25, 0.5, 0.75, 1, 1.3])
@pytest.mark.parametrize(("board", "preset"), [("solo", "lipo-300"), ("nimh4", "aa-2000")])
def test_stop_at_any_moment_of_a_start_with_a_preset_wins(tool, board, preset, delay_s):
    hub = Hub(wire := VirtualWire(f"sim:{board}"))
    press, pressed = stop_after(hub, delay_s)
    link = linked(hub, press)
    try:
        start_board(link, "charge", find_preset(preset))
    except Failure as error:
        assert "Stop was pressed" in str(error)
    link.pause(5)
    at_s, is_on = wire.board.circuit.power[-1]
    assert not is_on and at_s < pressed[0] + 1
    assert set(link.status["reason"]) - {"high_resistance"} == {
        "stopped"
    }  # the example's alkaline may be refused first


@pytest.mark.parametrize(
    ("board", "delay_s"), [("li2s", 0.3), ("li2s", 1.1), ("li2s", 2.3), ("nimh4", 0.3), ("nimh4", 2), ("solo", 0.3)]
)
def test_stop_ends_a_self_test(tmp_path, board, delay_s):
    (tmp_path / "empty.toml").write_text(
        f'board = "{board}"\ncell = [{{ model = "none", count = {1 + (board == "li2s")} }}]'
    )
    hub = Hub(wire := VirtualWire(f"sim:{tmp_path / 'empty.toml'}"))
    press, pressed = stop_after(hub, delay_s)
    link = linked(hub, press)
    with pytest.raises(Failure, match="stopped on request"):
        link.ask("selftest", "selftest")
    assert hub.now_s() < pressed[0] + 0.5
    link.pause(3)
    assert set(link.status["state"]) == {"idle"} and not wire.board.circuit.violations
    assert linked(hub).ask("selftest", "selftest")["ok"]


class Abandoned(Dialogue):
    """Skips the voltages, and is left at the question that holds `last`, after `meanwhile`."""

    def __init__(self, last, meanwhile):
        self.last, self.meanwhile = last, meanwhile

    def ask(self, question):
        if self.last in question:
            self.meanwhile()
            raise Failure("cancelled")
        return "y" if "Start a charge" in question else ""


@pytest.mark.parametrize("last", ["have rested", "In series"])
@pytest.mark.parametrize("is_replaced", [False, True])
def test_an_abandoned_calibration_stops_its_own_charge_and_no_other(tool, last, is_replaced):
    hub = Hub(VirtualWire("sim:solo"))
    link = linked(hub)
    with pytest.raises(Failure, match="cancelled"):
        Guide(link, False, Abandoned(last, lambda: is_replaced and start_board(linked(hub), "charge"))).run()
    link.pause(1)
    assert link.status["state"] == ["fast" if is_replaced else "idle"]


@pytest.fixture
def board(tool, monkeypatch):
    with on_a_serial_port("li2s") as wire:
        monkeypatch.setenv("PICOCHARGE_PORT", wire.port)
        yield wire


def is_stopped(wire):
    return wire.board.loop.device.reasons == ["stopped"]


@posix
@pytest.mark.slow
def test_stop_works_while_the_monitors_terminal_is_paused(tool, board, tmp_path):
    import termios

    screen, terminal = os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)
    with subprocess.Popen([sys.executable, "-m", "picocharge_tools", "monitor"], stdout=terminal) as monitor:
        try:
            eventually(lambda: list(tmp_path.glob("*/*/cell2.bdf.csv")))
            tool("stop")
            assert is_stopped(board)
            eventually(lambda: logged_runs(tmp_path / "picocharge-out")[0].facts["outcome"] == ["stopped"])
        finally:
            monitor.kill()
            os.close(screen)
            os.close(terminal)


@posix
@pytest.mark.slow
def test_a_suspended_holder_is_named_with_the_way_to_cut_the_power(tool, board, capsys):
    with holding("monitor") as monitor:
        monitor.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, monitor.pid, os.WSTOPPED)
        complaint = tool("stop", expect=1).err
        assert f"process {monitor.pid}" in complaint and "suspended" in complaint and "supply off" in complaint
        assert "suspended" in tool("status", expect=1).err
        monitor.send_signal(signal.SIGCONT)
        tool("stop")
        assert is_stopped(board)


@posix
@pytest.mark.slow
def test_stop_gets_past_a_command_that_waits_for_its_user(tool, board):
    with holding("calibrate", stdin=subprocess.PIPE):
        eventually(lambda: is_stopped(board))
        tool("start")
        assert not is_stopped(board)
        tool("stop")
        assert is_stopped(board)


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_second_monitor_takes_the_port_over_and_serves_stop(tool, board, tmp_path, ending):
    def rows():
        return logged_runs(tmp_path / "second")[0].rows.get(1, [])

    with holding("monitor") as first, holding("monitor", "--out", "second"):
        eventually(rows)
        first.send_signal(getattr(signal, ending))
        first.wait()
        eventually(lambda: any(row["Gap / s"] not in ("0", None) for row in rows()))
        tool("stop")
        eventually(lambda: rows()[-1]["Reason"] == "stopped")


@pytest.mark.slow
def test_a_second_monitor_ends_with_the_virtual_board_and_says_so(tool):
    with holding("monitor", "--port", "sim:li2s") as first, holding("monitor", "--port", "sim:li2s") as second:
        first.kill()
        assert "the virtual board has ended" in second.communicate()[0] and second.returncode == 0


@pytest.mark.slow
def test_a_second_monitor_does_not_keep_the_first_from_finishing(tool):
    port = ("--port", "sim:li2s")
    with holding("monitor", *port, "--until-done", "--speed", 5) as first, holding("monitor", *port) as second:
        tool("stop", *port)
        assert first.wait(120) == 0 and "stopped" in second.communicate()[0]
