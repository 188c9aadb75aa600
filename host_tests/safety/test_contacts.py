"""A cell that is nudged in its holder."""

from pathlib import Path

import pytest
from pytest import approx

from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import load_scenario
from workbench import EMPTY, MINUTE, cell, source

pytestmark = [pytest.mark.spec("SAFE-30"), pytest.mark.slow]
CASES = Path(__file__).parents[1] / "cases"
CHARGERS = [("li2s", "nca", {"cells": 1}), ("nimh4", "nimh", {}), ("solo", "nca", {}), ("solo", "nimh", {})]
every_charger = pytest.mark.parametrize(("board", "model", "settings"), CHARGERS)
BREAKS = {"open": ({"plugged": False}, {"plugged": True})} | {
    f"{mohm} mohm": ({"lead_mohm": mohm}, {"lead_mohm": 0}) for mohm in (400, 1700, 1_000_000)
}


def break_contact(charger, seconds, way="open"):
    charger.change(**BREAKS[way][0])
    charger.run(seconds)
    charger.change(**BREAKS[way][1])
    charger.run(5)


@pytest.mark.parametrize(
    ("name", "state"), [("contact-blinks", "discharge"), ("contact-worsens", "fast"), ("contact-improves", "fast")]
)
def test_each_case_goes_on_with_no_more_current_than_a_good_contact_gets(name, state):
    poor, good = (load_scenario(str(CASES / f"{name}.toml")) for _ in range(2))
    good.cells, good.changes = [each | {"lead_mohm": 0} for each in good.cells], []
    poor, good = Run(poor).finish(), Run(good).finish()
    assert [event["state"] for event in poor["events"]] == ["idle", state]
    assert poor["cells"][0]["peak_a"] <= 1.1 * good["cells"][0]["peak_a"]


@every_charger
@pytest.mark.parametrize("program", ["charge", "discharge"])
@pytest.mark.parametrize("way", BREAKS)
def test_a_program_and_its_count_go_on(bench, board, model, settings, program, way):
    charger = bench(board, cell(model, 2000, 0.6), program=program, **settings)
    charger.run(12)
    state, run, peak_a = charger.state(), charger.ask("status")["run"], charger.cells("peak_a")[0]
    for seconds in (0.02, 2, 0.1, 0.4, 0.3, 0.06, 1.2, 0.2):
        break_contact(charger, seconds, way)
    status = charger.ask("status")
    assert charger.state() in (state, "cv") and status["run"] == run
    assert not {"fault", "full", "done"} & set(charger.states())
    assert charger.cells("peak_a")[0] <= 1.1 * peak_a
    if program == "charge":
        assert status["charged_uah"][0] / 1000 == approx(charger.cells("charged_mah")[0], rel=0.1)


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("seconds", [0.015, 0.3])
def test_blinks_in_a_rest_do_not_add_up(bench, fast, seconds):
    charger = bench("solo", source(4.199), program="capacity", rest_s=300, fast=fast)
    charger.run_until("rest", 10)
    for _ in range(6):
        break_contact(charger, seconds)
    assert charger.state() == "rest"


@every_charger
def test_a_discharge_reports_all_that_came_out(bench, board, model, settings):
    charger = bench(board, cell(model, 300, 0.08, resistance_mohm=60), program="discharge", **settings)
    charger.run(20)
    for way in BREAKS:
        break_contact(charger, 1.8, way)
    charger.run_until("done", 10 * MINUTE)
    charger.run(1)
    assert charger.board.report["capacity_mah"][0] == approx(-charger.cells("charged_mah")[0], rel=0.03)
    assert charger.cells("soc")[0] < 0.04


@pytest.mark.parametrize("board", ["li2s", "solo"])
@pytest.mark.parametrize("lead_mohm", [400, 1700])
@pytest.mark.slow
def test_a_contact_that_worsens_near_the_end_is_not_taken_for_a_full_cell(bench, board, lead_mohm):
    settings = {"cells": 1} if board == "li2s" else {}
    charger = bench(board, cell("nca", 600, 0.88), charge_ma=600, **settings)
    charger.run_until("cv", 2 * MINUTE)
    charger.run(20)
    charger.change(lead_mohm=lead_mohm * 2)
    charger.run(40)
    assert charger.state() == "cv"
    charger.change(lead_mohm=0)
    charger.run_until("full", 20 * MINUTE)
    assert charger.cells("soc")[0] > 0.97


@every_charger
@pytest.mark.parametrize("held_by", ["a fault", "a stop"])
def test_an_opening_clears_nothing_and_taking_the_cell_out_does(bench, board, model, settings, held_by):
    charger = bench(board, cell(model, 2000, 0.6), **settings)
    charger.run(4)
    charger.change(**{"temperature_c": 65} if held_by == "a fault" else {"command": "stop"})
    charger.run(4)
    charger.change(temperature_c=25)
    outcome, mah = charger.outcome(), charger.cells("charged_mah")
    for seconds in (0.3, 1.1, 2):
        break_contact(charger, seconds)
        assert (charger.outcome(), charger.cells("charged_mah")) == (outcome, mah)
    break_contact(charger, 3)
    assert charger.state() == "fast"


@pytest.mark.parametrize(("board", "first_v", "second_v"), [("solo", 3.5, 3.9), ("nimh4", 1.25, 1.35)])
def test_another_cell_that_is_quickly_put_in_gets_a_stay_of_its_own(bench, board, first_v, second_v):
    charger = bench(board, source(first_v))
    charger.run(3)
    charger.ask("stop")
    charger.run(3)
    charger.change(cell=1, **EMPTY)
    charger.run(1.6)
    charger.change(cell=1, **source(second_v))
    charger.run_until("fast", 3)


@pytest.mark.spec("NI-17")
@pytest.mark.parametrize("board", ["nimh4", "solo"])
def test_nimh_is_refused_for_its_contact_only_as_it_goes_in(bench, board):
    charger = bench(board, cell("nimh", 2000, 0.5, lead_mohm=400))
    charger.run_until("fault", 10)
    assert "contact" in charger.ask("status")["advice"][0]
    charger.change(lead_mohm=0)
    break_contact(charger, 3)
    charger.change(lead_mohm=400)
    break_contact(charger, 2)
    assert charger.mean_amps(10)[0] > 0.3 and charger.state() == "fast"


@every_charger
@pytest.mark.parametrize("program", ["charge", "discharge"])
def test_a_contact_that_stays_all_but_open_is_a_fault_and_never_an_end(bench, board, model, settings, program):
    charger = bench(board, cell(model, 2000, 0.6), program=program, **settings)
    charger.run(4)
    charger.change(lead_mohm=1_000_000)
    charger.run_until("fault", 30)
    assert not {"full", "done"} & set(charger.states())
