import json
import re
from functools import partial
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from pytest import approx

from picocharge_tools.logs.reader import ReadOptions
from picocharge_tools.logs.runs import phases, read_run, running_totals, steps

CASES = Path(__file__).parents[1] / "cases"


def cccv(t):
    if t < 3600:
        return (4.0, 1.0) if t >= 0 else (3.9, 0)
    return (4.2, 0.5) if t < 5400 else (4.1, 0) if t < 6000 else (3.5, -2)


def write(path, header, line):
    path.write_text("\n".join([header, *(line(t + 600, *cccv(t)) for t in range(-600, 6901, 5))]) + "\n")
    return path


def test_another_chargers_log_gets_phases_mah_and_wh(tool, tmp_path):
    log = write(tmp_path / "$a_{b$.csv", "Zeit [s];U [mV];I [mA]", lambda t, v, a: f"{t};{v * 1000:.0f};{a * 1000:.0f}")
    (cell,) = read_run([log], ReadOptions()).cells.values()
    assert phases(cell) == [
        (0, 600, "rest"), (600, 4200, "charge"), (4200, 6000, "cv"), (6000, 6600, "rest"), (6600, 7500, "discharge"),
    ]  # fmt: skip
    assert [total[-1] for total in running_totals(cell)] == approx(
        [1000 + 250 - 500, 4 + 1.05 - 1.75], abs=0.01, rel=0.01
    )
    assert "in 1250.0 mAh, 5.050 Wh; out 502.8 mAh" in tool("plot", log).out
    assert log.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_pack_is_drawn_by_cell_without_its_unused_leads(tmp_path):
    header = "time_s,voltage_v,current_a,cell1_v,cell2_v,cell3_v"
    log = write(tmp_path / "pack.csv", header, lambda t, v, a: f"{t},{2 * v - 0.1:.1f},{a},{v},{v - 0.1:.1f},0")
    cells = read_run([log], ReadOptions()).cells
    assert {label: cell.voltage_v.max() for label, cell in cells.items()} == {"cell 1": 4.2, "cell 2": 4.1}
    assert read_run([log], ReadOptions({"voltage": "voltage_v"})).cells["pack"].voltage_v.max() == 8.3


def test_the_simulators_log_gives_the_simulators_figures(tool, tmp_path):
    (tmp_path / "short.toml").write_text('board = "nimh4"\nduration_s = 60\n[[cell]]\nsoc = 0.5\ncount = 2')
    result = tool("sim", "short.toml", "--json", "--out", "out").json()
    cells = read_run(sorted(tmp_path.glob("out/*.csv")), ReadOptions()).cells.values()
    assert [running_totals(cell)[0][-1] for cell in cells] == approx(
        [cell["charged_mah"] for cell in result["cells"][:2]], rel=0.02
    )
    assert all(phases(cell)[-1][2] == "fast" for cell in cells)


def test_a_runs_report_and_its_origin_are_drawn(tool, tmp_path):
    write(tmp_path / "cell1.bdf.csv", "Test Time / s,Voltage / V,Current / A", lambda t, v, a: f"{t},{v},{a}")
    (tmp_path / "run.json").write_text(json.dumps({"format": 1, "simulated": True, "report": {"capacity_mah": [512]}}))
    assert "Capacity: 512 mAh" in tool("plot", tmp_path, "--out", "run.svg").out
    drawing = (tmp_path / "run.svg").read_text("utf-8")
    assert "Capacity: 512 mAh" in drawing
    assert "(simulated)" in drawing


@pytest.mark.parametrize(("label", "first"), [("Laden", "laden"), ("", "rest"), ("3", "rest")])
def test_a_state_column_counts_only_if_it_holds_words(tmp_path, label, first):
    log = write(tmp_path / "a.csv", "time_s,voltage_v,current_a,State", lambda t, v, a: f"{t},{v},{a},{label}")
    assert phases(read_run([log], ReadOptions()).cells["a"])[0][2] == first


def test_a_log_of_voltage_alone_is_drawn(tool, tmp_path):
    log = write(tmp_path / "volts.csv", "time_s,voltage_v", lambda t, v, a: f"{t},{v}")
    assert "no current was logged" in tool("plot", log).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["."], "holds no"), (["none.csv"], "none.csv: cannot be read"), (["a.csv", "--out", "a.csv"], "must end in")],
)
def test_bad_input_is_one_line(tool, arguments, cause):
    assert cause in tool("plot", *arguments, expect=2).err


def test_a_current_without_a_sign_is_counted_both_ways_unless_the_user_knows_better(tool):
    plot = partial(tool, "plot", CASES / "unsigned-current.csv", "--out", "a.png")
    judged = plot()
    assert "in 500.3 mAh" in judged.out and "out 500.0 mAh" in judged.out and "has no sign" in judged.err
    told = plot("--positive", "discharge")
    assert "V; out 1000.3 mAh" in told.out and not told.err
    assert "choose charge or discharge" in plot("--positive", "up", expect=2).err


def test_sparse_rest_rows_add_nothing_to_a_pulse(tool):
    assert "V; out 10.0 mAh" in tool("plot", CASES / "sparse-rest-rows.csv", "--out", "a.png").out


@pytest.mark.parametrize("command", ["plot", "replay"])
def test_each_file_says_how_many_of_its_rows_were_left_out(tool, tmp_path, command):
    for name, every in (("a.csv", 3000), ("b.csv", 1000)):
        rows = [f"{t if t % every else '#REF!'},1.45,1" for t in range(5, 3005, 5)]
        (tmp_path / name).write_text("\n".join(["time_s,voltage_v,current_a", *rows, ""]))
    err = tool(command, "a.csv", "b.csv").err
    assert "a.csv: left out 1 row(s)" in err and "b.csv: left out 3 row(s)" in err


@pytest.mark.parametrize(
    ("name", "number", "expected"),
    [
        ("Step_Index", lambda t: t // 3000 % 2 + 1, [(0, "1"), (3000, "2"), (6000, "1")]),
        ("Step Count / 1", lambda t: "" if t == 50 else t // 6000, [(0, "0"), (6000, "1")]),
        ("Step Index / 1", lambda t: t, []),
        ("Step Time", lambda t: t // 3000, []),
    ],
)
def test_steps_come_from_a_column_that_numbers_them(tmp_path, name, number, expected):
    log = write(tmp_path / "a.csv", f"time_s,voltage_v,current_a,{name}", lambda t, v, a: f"{t},{v},{a},{number(t)}")
    assert steps(read_run([log], ReadOptions()).cells["a"]) == expected


@pytest.mark.parametrize(("step_s", "least", "most"), [(3000, 7, 7), (4, 5, 30)])
def test_a_long_log_gets_readable_step_numbers_and_keeps_its_pulse(tool, tmp_path, monkeypatch, step_s, least, most):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    rows = [f"{t},{3.7 - 0.1 * (t == 7777):.1f},{-(t == 7777)},{t // step_s + 1}" for t in range(20_000)]
    (tmp_path / "a.csv").write_text("\n".join(["time_s,voltage_v,current_a,Step", *rows, ""]))
    tool("plot", "a.csv")
    _, strip, volts, amps, _ = figures[0].axes
    assert least <= len(strip.texts) == len(strip.collections[0].get_segments()) <= most
    assert (min(volts.lines[0].get_ydata()), min(amps.lines[0].get_ydata())) == (3.6, -1)


def test_a_procedure_that_is_named_capacity_need_not_measure_one(tool, tmp_path):
    write(tmp_path / "cell1.bdf.csv", "Test Time / s,Voltage / V,Current / A", lambda t, v, a: f"{t},{v},{a}")
    facts = {"format": 1, "program": "capacity", "is_procedure": True, "report": {"capacity_mah": [512]}}
    (tmp_path / "run.json").write_text(json.dumps(facts))
    assert re.findall(r"(\w+): 512 mAh", tool("plot", tmp_path).out) == ["Gave"]
