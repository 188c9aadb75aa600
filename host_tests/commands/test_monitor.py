import csv
import json
from itertools import pairwise

import bdf
import pytest
from pytest import approx

from holder import during_reads, eventually
from picocharge_tools.connection.ports import Lost
from picocharge_tools.logs.reader import read_log


def rows(tmp_path, cell=1):
    (path,) = tmp_path.glob(f"picocharge-out/*/cell{cell}.bdf.csv")
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("board", "cells"), [("li2s", (1, 2)), ("nimh4", (1, 2))])
def test_the_logs_are_valid_bdf_and_hold_the_charge_that_each_cell_truly_got(tool, tmp_path, monkeypatch, board, cells):
    truth = {}  # the board runs on for a moment after the log has ended
    wires = during_reads(
        monkeypatch,
        lambda wire: truth.setdefault(int(wire.now_s()), [each.coulombs for each in wire.board.circuit.holders]),
    )
    tool("monitor", "--port", f"sim:{board}", "--speed", "max", "--duration", 200)
    (folder,) = (tmp_path / "picocharge-out").iterdir()
    assert not (folder / "cell4.bdf.csv").exists()
    assert json.loads((folder / "run.json").read_text()).items() >= {"format": 1, "simulated": True}.items()
    for cell in cells:
        path = folder / f"cell{cell}.bdf.csv"
        assert bdf.validate(path)["ok"]
        table, holder = bdf.read(path), wires[0].board.circuit.holders[cell - 1]
        assert table["Current / A"].sum() == approx(truth[200][cell - 1], rel=0.03, abs=2)
        assert table["Voltage / V"].iloc[-1] == approx(holder.volts, abs=0.1)
        assert read_log(path).time_s == approx(table["Test Time / s"].to_numpy())
    text = tool("plot", folder).out
    assert "mAh" in text
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_rows_are_on_disk_as_they_come_and_ctrl_c_leaves_the_charge_running(tool, bench, tmp_path, monkeypatch):
    def press(wire):
        if wire.now_s() > 20.5:
            eventually(lambda: list(tmp_path.glob("*/*/cell2.bdf.csv")) and len(rows(tmp_path, 2)) >= 18)
            raise KeyboardInterrupt

    wires = during_reads(monkeypatch, press)
    bench(3.7, 3.7)
    tool("monitor", "--speed", "max")
    assert len(rows(tmp_path)) == 18
    wires[0].board.run(5)
    assert wires[0].board.circuit.holders[0].mean_a == approx(1, abs=0.05)


@pytest.mark.parametrize("loses_power", [False, True])
def test_an_unplug_is_bridged_and_marked(tool, bench, tmp_path, monkeypatch, loses_power):
    def unplug(wire):
        if 10 < wire.now_s() < 30:
            wire.board.run(1)
            if loses_power:
                wire.board.power_cycle()
            raise Lost("gone")

    during_reads(monkeypatch, unplug)
    bench(3.7, 3.7)
    assert "The board is back" in tool("monitor", "--speed", "max", "--duration", 45).out
    logged = rows(tmp_path)
    assert [float(row["Gap / s"]) for row in logged if row["Gap / s"] != "0"] == [approx(22, abs=2)]
    assert float(logged[-1]["Test Time / s"]) == approx(44, abs=2)
    assert "not counting the gaps" in tool("plot", *(tmp_path / "picocharge-out").iterdir()).out


def test_a_fault_is_told_in_words_and_fails_until_done(tool, bench, tmp_path):
    bench(3.7, 3.7, more='[[at]]\nt_s = 8\nfault = "tap_open"')
    assert "middle lead is open" in tool("monitor", "--speed", "max", "--until-done", expect=1).out
    assert (rows(tmp_path)[-1]["State"], rows(tmp_path)[-1]["Reason"]) == ("fault", "tap_open")


def test_two_runs_never_share_a_folder(tool, bench, tmp_path):
    bench(3.7, 3.7, top="duration_s = 6")
    for _ in range(2):
        tool("monitor", "--speed", "max")
    assert len(list(tmp_path.glob("picocharge-out/*/cell1.bdf.csv"))) == 2


@pytest.mark.parametrize("option", [("--speed", "0"), ("--speed", "nan"), ("--duration", "0"), ("--out", "bench.toml")])
def test_a_bad_option_is_named(tool, bench, option):
    bench(3.7, 3.7)
    assert option[0] in tool("monitor", *option, expect=2).err


@pytest.mark.slow
def test_a_lithium_discharge_is_logged_with_its_current(tool, tmp_path, monkeypatch):
    wires = during_reads(monkeypatch, lambda wire: None)
    cells = "".join(f"[[cell]]\ncapacity_mah = 200\nsoc = {soc}\n" for soc in (0.2, 0.35))
    (tmp_path / "pack.toml").write_text(
        f'board = "li2s"\n[settings]\nprogram = "discharge"\ndischarge_ma = 300\n{cells}'
    )
    tool("monitor", "--port", "sim:pack.toml", "--speed", "max", "--until-done")
    for cell, holder in enumerate(wires[0].board.circuit.holders, 1):
        assert sum(float(row["Current / A"]) for row in rows(tmp_path, cell)) == approx(holder.coulombs, rel=0.03)


def test_the_net_capacity_starts_at_zero_and_runs_on_through_a_new_charge(tool, bench, tmp_path):
    restart = '[[at]]\nt_s = 40\ncommand = "stop"\n[[at]]\nt_s = 42\ncommand = "start"'
    bench(3.7, 3.7, more=restart)
    tool("monitor", "--speed", "max", "--duration", 60)
    logged = rows(tmp_path)
    net_ah = [float(row["Net Capacity / Ah"]) for row in logged]
    assert net_ah[0] == 0 and "stopped" in {row["Reason"] for row in logged}
    assert net_ah[-1] == approx(sum(float(row["Current / A"]) for row in logged[1:]) / 3600, rel=0.01)
    assert logged[5]["Surface Temperature / degC"] == logged[5]["Surface Temperature T1 / degC"] != ""


PULSES = "Rest for 5 seconds\nRepeat 3 times:\n  Discharge at 400 mA for 0.5 seconds\n  Rest for 2.3 seconds\n"


@pytest.mark.parametrize(("board", "cells"), [("solo", 1), ("li2s", 2), ("li2s", 1)])
def test_short_steps_are_logged_ten_times_a_second_with_their_counts(tool, tmp_path, monkeypatch, board, cells):
    wires = during_reads(monkeypatch, lambda wire: None)
    count = f", cells = {cells}" if board == "li2s" else ""
    (tmp_path / "pulses.toml").write_text(
        f'board = "{board}"\nfast = true\nprocedure = """{PULSES}"""\nsettings = {{ profile = "li-ion"{count} }}\n'
        f'cell = [{{ model = "nca", soc = 0.6, count = {cells} }}]'
    )
    text = tool("monitor", "--port", "sim:pulses.toml", "--speed", "max", "--until-done").out
    assert "0.0 mAh   Step: rest 1/4" in text and "custom" not in text
    logged = rows(tmp_path, cells)
    times_s = [float(row["Test Time / s"]) for row in logged]
    assert times_s[0] == 0 and min(later - earlier for earlier, later in pairwise(times_s)) > 0.09
    counts = [(int(row["Step Count / 1"]), int(row["Cycle Count / 1"])) for row in logged]
    assert counts == sorted(counts) and set(counts) == {(1, 1), (2, 1), (3, 1), (4, 2), (5, 2), (6, 3), (7, 3)}
    pulse = [(row["State"], float(row["Current / A"])) for row in logged if row["Step Count / 1"] == "4"]
    assert pulse == [("discharge", approx(-0.4, abs=0.05))] * 5
    coulombs = wires[0].board.circuit.holders[cells - 1].coulombs
    assert float(logged[-1]["Net Capacity / Ah"]) * 3600 == approx(coulombs, rel=0.03)
    assert bdf.validate(next(tmp_path.glob("picocharge-out/*/cell1.bdf.csv")))["ok"]


def test_a_protector_counts_no_steps(tool, tmp_path):
    tool("monitor", "--port", "sim:bms1s", "--speed", "max", "--duration", 3)
    assert {(row["Step Count / 1"], row["Cycle Count / 1"]) for row in rows(tmp_path)} == {("", "")}
