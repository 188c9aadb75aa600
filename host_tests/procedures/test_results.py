"""What a board keeps of each program, however it ends."""

from pathlib import Path

import pytest
from pytest import approx

from picocharge.storage import results
from picocharge_tools.results.decode import results_in
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import load_scenario, parse_scenario
from workbench import EMPTY, MINUTE, cell, source

every_charger = pytest.mark.parametrize(
    ("board", "cells"),
    [("li2s", source(3.7, count=2)), ("nimh4", source(1.3)), ("solo", source(3.7)), ("solo", source(1.3))],
    ids=["li2s", "nimh4", "solo lithium", "solo nimh"],
)
TWO_STEPS = "Discharge at 200 mA for 5 s\nRest for 8 s\nDischarge at 200 mA for 1 hour"


@pytest.mark.spec("PROC-7", "PROC-8")
@every_charger
@pytest.mark.parametrize(
    ("change", "outcome", "reason"),
    [
        ({"command": "stop"}, "stopped", None),
        ({"command": "start charge"}, "stopped", None),
        ({"command": "reset"}, "cut_short", "program_interrupted"),
        (EMPTY, "cut_short", "disconnected"),
        ({"fault": "exception"}, "fault", "exception"),
        ({"temperature_c": 65}, "fault", "overheated"),
    ],
)
def test_however_a_program_ends_its_count_is_kept_and_is_no_capacity(bench, board, cells, change, outcome, reason):
    charger = bench(board, cells, program="discharge", discharge_ma=300)
    charger.run(20)
    gave_mah = charger.cells("charged_mah")[0]
    charger.change(**change)
    charger.run(7)
    charger.change(fault="power_loss")
    result = charger.results()[0]
    assert (result["program"], result["outcome"], result["reason"]) == ("discharge", outcome, reason)
    lost_mah = 0.17 * (board == "nimh4")  # its period is counted when it ends
    assert result["steps"][0]["mah"][0] == approx(gave_mah, abs=0.04 + lost_mah) and not any(result["capacity_mah"])


@pytest.mark.spec("PROC-7")
@every_charger
def test_a_stopped_program_that_carries_on_has_one_result(bench, board, cells):
    charger = bench(board, cells, procedure="Discharge at 300 mA for 12 s")
    charger.run(6)
    charger.ask("stop")
    assert [each["outcome"] for each in charger.results()] == ["stopped"]
    charger.run(5)
    charger.ask("start")
    charger.run_until("done", 12)
    (result,) = charger.results()
    assert (result["outcome"], result["steps"][0]["mah"][0]) == ("done", approx(-1, rel=0.04))


@pytest.mark.spec("PROC-7")
def test_each_cell_has_its_own_result_and_a_plain_charge_too(bench):
    charger = bench("solo", cell("nca", 100, 0.9), capacity_mah=100, fast=True)
    for _ in range(2):
        charger.run_until("full", 30 * MINUTE)
        taken_mah = charger.cells("charged_mah")[0]
        assert charger.results()[-1]["steps"][0]["mah"] == [approx(taken_mah, rel=0.01)]
        charger.change(**EMPTY)
        charger.run(4)
        charger.change(**cell("nca", 100, 0.8))
        charger.run(4)
    assert [(each["id"], each["outcome"], each["reason"]) for each in charger.results()] == [
        (number, "full", "end_current") for number in (1, 2)
    ]


@pytest.mark.spec("PROC-8")
@pytest.mark.parametrize(("board", "fast"), [("solo", False), ("li2s", False), ("solo", True)])
def test_a_cell_whose_protector_opens_is_cut_short_and_does_not_start_again(board, fast):
    scenario = load_scenario(str(Path(__file__).parents[1] / "cases" / "protector-opens-in-a-discharge.toml"), fast)
    settings = {"profile": "li-ion", "program": "discharge", "discharge_ma": 300}
    table = {
        "board": board,
        "settings": settings,
        "cell": scenario.cells * (1 + (board == "li2s")),
        "at": scenario.changes,
    }
    ran = Run(parse_scenario(table | {"fast": fast, "duration_s": 270})).finish()
    (result,) = ran["results"]
    assert result["outcome"] == "cut_short" and not any(result["capacity_mah"])
    assert result["steps"][0]["mah"][0] == approx(ran["cells"][0]["charged_mah"], rel=0.02)
    assert (ran["events"][-1]["state"], ran["events"][-1]["reason"]) == ("idle", "program_interrupted")


@pytest.mark.spec("PROC-8", "SAFE-31")
@every_charger
@pytest.mark.parametrize(("cut_s", "kept"), [(4, 0), (20, 1)])
def test_a_power_cut_leaves_the_steps_last_saved_and_start_runs_it_again(bench, board, cells, cut_s, kept):
    charger = bench(board, cells, procedure=TWO_STEPS)
    charger.run(cut_s)
    charger.change(fault="power_loss")
    assert charger.mean_amps(4)[0] == approx(0, abs=1e-3) and charger.outcome() == ("idle", "program_interrupted")
    (result,) = charger.results()
    assert (result["outcome"], len(result["steps"])) == ("cut_short", kept)
    charger.ask("start")
    charger.run(4)
    assert charger.ask("status")["step"][0] == "discharge 1/3" and charger.results()[0] == result


@pytest.mark.spec("PROC-8")
@pytest.mark.parametrize("between", ["Rest for 10 s", "Discharge at 100 mA for 70 s"])
def test_it_saves_in_rests_or_between_long_steps_and_at_most_every_ten_minutes(bench, between):
    charger = bench(
        "solo", source(3.7), procedure=f"Repeat 99 times:\n Discharge at 200 mA for 70 s\n {between}", fast=True
    )
    charger.change(fault="slow_flash")
    saves_s, saved = [], 0
    while charger.now_s < 35 * MINUTE:
        charger.run(2)
        saves_s += [charger.now_s] * (charger.board.chip.results_saved - saved)
        saved = charger.board.chip.results_saved
    assert len(saves_s) == 5 and all(
        600 <= later - earlier < 690 for earlier, later in zip(saves_s[1:], saves_s[2:], strict=False)
    )
    assert {round(step["seconds"]) for step in charger.results()[0]["steps"]} <= {10, 70}


@pytest.mark.spec("PROC-7", "SAFE-21")
@pytest.mark.parametrize("cut_s", [0.05, 0.4, 1.1, 1.5, 2.5, 3.5, 4.5])
def test_a_power_cut_in_a_slow_save_loses_no_other_record(cut_s):
    changes = [{"t_s": 3, "command": "start discharge"}, {"t_s": 8, "fault": "slow_flash", "command": "stop"}]
    table = {"board": "solo", "cell": [source(3.7)], "settings": {"discharge_ma": 123}, "duration_s": 20}
    run = Run(parse_scenario(table | {"at": [*changes, {"t_s": 8 + cut_s, "fault": "power_loss"}]}))
    ran = run.finish()
    assert [each["outcome"] for each in ran["results"]] == ["stopped", "stopped" if cut_s > 4 else "cut_short"]
    assert run.board.ask("config get")["settings"]["discharge_ma"] == 123 and run.board.ask("status")["calibrated"]
    assert ran["events"][-1]["state"] == "idle" and not ran["violations"]


@pytest.mark.spec("PROC-8")
@pytest.mark.parametrize("text", ["Discharge at 300 mA for 20 s", "Rest for 20 s"])
@pytest.mark.parametrize(("out_s", "outcome"), [(0.3, "done"), (4, "cut_short")])
def test_changing_one_cell_of_a_pair_ends_the_result(li2s, text, out_s, outcome):
    charger = li2s(source(3.7, count=2), procedure=text)
    charger.run(5)
    charger.change(cell=2, **EMPTY)
    charger.run(out_s)
    charger.change(cell=2, **source(3.7))
    charger.run(20)
    assert charger.results()[0]["outcome"] == outcome


@pytest.mark.spec("SAFE-30")
def test_a_cell_that_is_changed_while_a_slow_save_blinds_the_board_is_a_new_one():
    swap = [{"t_s": 8.6, "model": "none"}, {"t_s": 10.3} | source(3.3)]
    table = {"board": "solo", "cell": [source(4.0)], "procedure": "Rest for 5 s\nRest for 1 hour", "duration_s": 20}
    ran = Run(parse_scenario(table | {"at": [{"t_s": 4, "fault": "slow_flash"}, *swap]})).finish()
    assert ran["results"][0]["outcome"] == "cut_short" and ran["results"][0]["reason"] == "disconnected"


@pytest.mark.spec("PROC-7")
def test_a_long_result_keeps_its_first_and_last_steps_and_says_how_many_are_left_out(bench):
    charger = bench(
        "li2s",
        source(3.7, count=2),
        procedure="Repeat 50 times:\n Rest for 0.1 s\n Rest for 0.3 s\nRest for 1 h",
        fast=True,
    )
    charger.run(25)
    charger.ask("stop")
    (result,) = charger.results()
    assert result["steps_left_out"] == 36
    assert [step["number"] for step in result["steps"]] == [*range(1, 33), *range(69, 102)]
    assert [round(step["seconds"], 1) for step in result["steps"][:-1]] == [0.1, 0.3] * 32


@pytest.mark.spec("PROC-7")
def test_the_board_keeps_over_fifty_and_a_damaged_one_harms_no_other(bench):
    charger = bench("solo", source(3.7), fast=True)
    for _ in range(60):
        charger.ask("start discharge")
        charger.run(3)
    files = charger.board.chip.files
    files[results.file_name(60)] = files[results.file_name(60)][:-9] + b"x" * 9
    charger.change(fault="power_loss")
    charger.run(3)
    charger.ask("start")
    charger.run(3)
    assert [each["id"] for each in results_in(files)][-54:] == [*range(7, 60), 61]


@pytest.mark.spec("PROC-7")
def test_a_flash_that_refuses_a_result_is_reported_and_the_program_goes_on(bench, monkeypatch):
    charger = bench("solo", source(3.7), procedure=TWO_STEPS)
    charger.run(0.45)
    save = charger.board.hal.save

    def refuse(name, data):
        if name.startswith(results.FOLDER):
            raise OSError(28)
        save(name, data)

    monkeypatch.setattr(charger.board.hal, "save", refuse)
    charger.run(20)
    assert charger.state() == "discharge" and "could not be written" in charger.board.replies[0]["warning"]
