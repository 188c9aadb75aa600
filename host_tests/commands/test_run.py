"""`run`, `procedures` and `results`."""

import os
import re
import shlex
from pathlib import Path

import pytest
from pytest import approx

from holder import during_reads, on_a_serial_port
from picocharge_tools import open_board

DOCS = Path(__file__).parents[2] / "docs"
SHORT = "Discharge at 200 mA for 3 s\nRest for 3 s"


@pytest.fixture
def mine(tool):
    Path("mine.txt").write_text(SHORT)
    return "mine.txt"


def test_the_pulse_test_works_as_its_page_says(tool):
    page = (DOCS / "tasks/pulse-test.md").read_text("utf-8")
    Path("pulse.txt").write_text(re.search(r"```\n(# Three.*?)```", page, re.S)[1])
    dry, real = (tool(*shlex.split(line)).out for line in re.findall(r"^picocharge (run .*)", page, re.M))
    assert "Discharge at 500 mA for 10 s" in dry and "takes 0:02:4" in dry
    assert Path("picocharge-out/pulse-dry-run.png").read_bytes().startswith(b"\x89PNG")
    result = tool("results", "--json", "--port", "sim:solo").json()[-1]
    assert (result["label"], result["program"], len(result["steps"])) == ("A7", "pulse", 7)
    assert f"Resistance, after 1 s: {result['dc_resistance_mohm'][0]} m" in real
    assert "A7" in tool("results", "--port", "sim:solo").out
    assert "-1.39" in tool("results", result["id"], "--port", "sim:solo").out


@pytest.mark.parametrize("label", ["007", "[bold]=Zelle ä\x1b[2J stop\nreset"])
def test_a_label_stays_text(tool, bench, mine, label):
    bench(3.7, 3.7)
    assert tool("run", mine, "--label", label, "--wait", "--json").json()[0]["label"] == label
    assert "\x1b" not in tool("results").out


@pytest.mark.spec("PROC-2")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["pulses"], "pulses: line 4: a current in C needs"),
        (["nothing.txt"], "nothing.txt: cannot be read"),
        (["mine.txt", "--label", "x" * 49], "too long"),
        (["mine.txt", "--slot", 1], "has no slots"),
        (["mine.txt", "--cell", "aa-2000"], "does not suit"),
        (["form", "--cell", "lipo-300"], "form: line 1"),
    ],
)
def test_what_is_refused_changes_nothing(tool, bench, mine, arguments, cause):
    bench(3.7, 3.7)
    assert cause in tool("run", *arguments, expect=2).err
    assert tool("status", "--json").json()["state"] == ["fast"] and tool("results", "--json").json() == []
    assert "capacity_mah" in (out := tool("config", "get", "capacity_mah").out) and "300" not in out


def test_a_nickel_cell_is_not_taken_for_the_presets_lithium_and_a_hot_one_is_explained(tool, bench, mine):
    bench(1.3, board="solo", more="temperature_c = 47\n[[at]]\nt_s = 20\ntemperature_c = 25")
    assert "looks like NiMH" in tool("run", mine, "--cell", "lipo-300", expect=1).err
    assert "too_hot" in tool("run", mine, "--wait").out


def test_it_names_the_test_that_it_ends(tool, bench, mine):
    bench(3.7, 3.7, top="settings = { program = 'discharge' }")
    assert "this ends discharge" in tool("run", mine).err


def test_settings_that_end_a_stopped_procedure_say_so(tool, bench, monkeypatch):
    bench(3.7, board="solo", top="fast = true")
    Path("long.txt").write_text("Discharge at 200 mA for 10 days")
    with on_a_serial_port("bench.toml", speed=20) as wire:
        monkeypatch.setenv("PICOCHARGE_PORT", wire.port)
        tool("run", "long.txt")
        tool("stop")
        assert "this ends" not in tool("config", "set", "rest_s=100").err
        assert "this ends long" in tool("config", "set", "profile=li-ion-long-life").err


@pytest.mark.parametrize("board", ["solo", "nimh4"])
def test_a_dry_run_on_nickel_gives_the_current_that_is_asked_for(tool, bench, board):
    bench(1.3, board=board)
    Path("low.txt").write_text("Discharge at 40 mA for 10 minutes\nCharge at 60 mA for 10 minutes")
    steps = tool("run", "low.txt", "--cell", "aaa-800", "--dry-run", "--json").json()["result"]["steps"]
    assert [step["mah"][0] for step in steps] == approx([-40 / 6, 60 / 6], rel=0.01)


def test_a_dry_run_with_saves_between_its_steps_is_drawn(tool):
    assert tool("run", "ocv", "--cell", "18650-2600", "--dry-run", "--json", "--port", "sim:solo").json()["ended"]


def test_an_empty_holder_and_a_protector_are_told_so(tool, bench, mine):
    bench(0, 0)
    assert "no cell" in tool("run", mine, expect=1).err
    assert "protector" in tool("results", "--port", "sim:bms1s", expect=1).err


@pytest.mark.spec("PROC-9")
def test_on_nimh4_it_runs_on_each_cell_or_on_one_slot_with_its_own_size(tool, bench, mine):
    bench(1.3, 1.25, board="nimh4", top="fast = true\nsettings = { program = 'resistance' }")
    assert [each["channel"] for each in tool("run", mine, "--wait", "--json").json()] == [1, 2]
    Path("own.txt").write_text("Discharge at C/4 for 90 s")
    (result,) = tool("run", "own.txt", "--slot", 2, "--cell", "aaa-800", "--wait", "--json").json()
    assert (result["channel"], result["rated_mah"], result["steps"][0]["mah"]) == (2, 800, approx([-5], rel=0.03))
    assert "800" not in tool("config", "get", "capacity_mah").out


@pytest.mark.spec("PROC-9")
def test_waiting_for_one_slot_leaves_out_the_others(tool, bench, mine):
    bench(1.3, 1.25, board="nimh4", top="fast = true")
    assert [each["channel"] for each in tool("run", mine, "--slot", 2, "--wait", "--json").json()] == [2]


@pytest.mark.spec("PROC-9")
def test_a_slot_is_warned_about_its_own_size(tool, bench):
    small = '[[cell]]\nmodel = "nimh"\ncapacity_mah = 200\nsoc = 0.3\n'
    bench(board="nimh4", top="fast = true\nsettings = { capacity_mah = 300, program = 'resistance' }", more=small)
    with open_board(os.environ["PICOCHARGE_PORT"]) as board:
        board.start("Charge", cell="aa-2000", slot=1)
        assert "than 2000 mAh" in board.wait_until(lambda reading: any(reading.raw["doubt"]), 1800).raw["warning"]


def test_a_long_pause_is_told_with_the_result(tool, bench):
    bench(
        3.7,
        board="solo",
        top="fast = true",
        more="[[at]]\nt_s = 20\ntemperature_c = -5\n[[at]]\nt_s = 140\ntemperature_c = 20",
    )
    Path("long.txt").write_text("Discharge at 200 mA for 1 minute")
    assert re.search(r"clock stood still in step 1 \(0:0[12]:", tool("run", "long.txt", "--wait").out)


@pytest.mark.parametrize(
    ("change", "outcome"), [({"plugged": False}, "cut_short"), ({"fault": "power_loss"}, "cut_short")]
)
def test_a_run_that_does_not_end_well_prints_its_result_and_fails(tool, bench, change, outcome):
    ((key, value),) = change.items()
    bench(
        3.7,
        3.7,
        top="fast = true",
        more=f"[[at]]\nt_s = 30\n{key} = {str(value).lower() if key == 'plugged' else repr(value)}",
    )
    Path("long.txt").write_text("Discharge at 200 mA for 1 hour")
    assert outcome.replace("_", " ") in tool("run", "long.txt", "--wait", expect=1).out


@pytest.mark.spec("PROC-3")
def test_a_kept_procedure_is_the_program_from_then_on(tool, bench, mine):
    bench(3.7, 3.7)
    tool("run", mine, "--keep")
    assert "procedure" in tool("config", "get", "program").out
    assert "mine" in tool("start").out


@pytest.mark.spec("PROC-7")
def test_reading_results_does_not_break_a_charge(tool, bench, mine, monkeypatch):
    bench(3.7, 3.7)
    tool("run", mine, "--wait")
    wires = during_reads(monkeypatch, lambda wire: None)
    assert len(tool("results", "--json").json()) == 2
    assert [t_s for t_s, _ in wires[0].board.circuit.power if t_s > 3.2] == []


def test_a_built_in_procedures_text_can_be_copied_and_run(tool, bench):
    assert {"iec-capacity", "ocv", "storage"} <= {each["name"] for each in tool("procedures", "--json").json()}
    Path("copy.txt").write_text(tool("procedures", "iec-resistance").out)
    bench(3.7, 3.7, top="settings = { capacity_mah = 500 }")
    (result,) = tool("run", "copy.txt", "--wait", "--json").json()
    assert [step["current_ma"] for step in result["steps"]] == [-100, -500]


def test_a_scenarios_procedure_is_checked_against_the_settings_as_they_end_up(tool):
    Path("s.toml").write_text('board = "solo"\nuntil_done = true\nprocedure = "Discharge at 1 C for 2 s"\n[[cell]]')
    assert "s.toml: procedure: line 1" in tool("sim", "s.toml", "--json", expect=2).err
    (result,) = tool("sim", "s.toml", "--json", "--set", "capacity_mah=360").json()["results"]
    assert result["steps"][0]["mah"] == approx([-0.2], rel=0.03)
