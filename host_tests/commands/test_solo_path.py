"""The one-cell board through the commands of its build guide."""

import re
import tomllib

import pytest
from pytest import approx

from picocharge_tools.connection.virtual import VirtualWire
from picocharge_tools.operate import guide

NEW = "calibrated = false\nseed = 3"


def test_flash_and_selftest(tool):
    tool("flash", "--board", "solo", "--port", "sim:solo")
    assert "checks passed (simulated)" in tool("selftest", "--port", "sim:solo").out


def test_the_guided_calibration_lets_lithium_charge(tool, bench, monkeypatch, capsys):
    def answer(question):
        shown = re.findall(r"simulated meter shows ([\d.]+)", capsys.readouterr().out)
        return shown[-1] if shown else "y" if "Start a charge" in question else ""

    bench(3.9, board="solo", top=NEW)
    assert tool("status", "--json").json()["reason"] == ["not_calibrated"]
    monkeypatch.setattr(guide, "input", answer, raising=False)
    tool("calibrate")
    assert tomllib.loads(tool("config", "export").out)["calibration"]["inputs"].keys() == {"cell1", "current"}
    assert tool("status", "--json").json()["reason"] == ["stopped"]
    assert "fast" in tool("start").out


def test_the_load_is_calibrated_during_a_discharge(tool, bench):
    bench(3.9, board="solo", more='[settings]\nprogram = "discharge"')
    assert "load: meter 0.3900 A, board 0.40" in tool("calibrate", "load=390mA").out
    assert tomllib.loads(tool("config", "export").out)["calibration"]["inputs"].keys() == {"cell1", "current", "load"}


@pytest.mark.parametrize("volts", [1.3, 3.7])
def test_monitor_logs_what_the_cell_got_and_plot_draws_it(tool, bench, tmp_path, monkeypatch, volts):
    wires, close = [], VirtualWire.close
    monkeypatch.setattr(VirtualWire, "close", lambda wire: wires.append(wire) or close(wire))
    bench(volts, board="solo")
    tool("monitor", "--speed", "max", "--duration", 200)
    (folder,) = (tmp_path / "picocharge-out").iterdir()
    logged_mah = float(re.search(r"in ([\d.]+) mAh", tool("plot", folder).out)[1])
    assert logged_mah == approx(wires[0].board.circuit.holders[0].coulombs / 3.6, abs=1)
    assert (folder / "plot.png").exists()
