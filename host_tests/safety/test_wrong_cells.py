"""A cell of the wrong kind, however it gets there."""

from pathlib import Path

import pytest

from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import load_scenario
from workbench import EMPTY, MINUTE, cell, source

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "cases"
WRONG_CHEMISTRY = ("fault", "wrong_chemistry")
lithium_boards = pytest.mark.parametrize(("board", "settings"), [("li2s", {"cells": 1}), ("solo", {})])
nickel_boards = pytest.mark.parametrize("board", ["nimh4", "solo"])


def put_back(charger):
    charger.change(plugged=False)
    charger.run(4)
    charger.change(plugged=True)
    charger.run(1.5)


@pytest.mark.spec("SAFE-26", "SAFE-27", "SAFE-20", "SAFE-31")
@pytest.mark.parametrize(
    ("name", "outcome", "figure", "most"),
    [
        ("lifepo4-put-back", WRONG_CHEMISTRY, "peak_v", 3.85),
        ("lifepo4-poor-contact", WRONG_CHEMISTRY, "peak_v", 3.75),
        ("alkaline-lightly-used", ("paused", "too_high"), "charged_mah", 0),
        ("cell-keeps-overheating", ("fault", "overheated"), "charged_mah", 3.3),
        ("stop-then-power-cut", ("idle", "stopped"), "charged_mah", 0.5),
    ],
)
def test_each_case_ends_safely(name, outcome, figure, most):
    result = Run(load_scenario(str(CASES / f"{name}.toml"))).finish()
    assert (result["events"][-1]["state"], result["events"][-1]["reason"]) == outcome
    assert result["cells"][0][figure] <= most and not result["violations"]


@pytest.mark.spec("SAFE-26")
@lithium_boards
@pytest.mark.parametrize("contact", [{}, {"lead_mohm": 400}, {"wander_mohm": 400}], ids=["good", "poor", "wandering"])
@pytest.mark.parametrize(
    ("mah", "soc", "charge_ma"), [(200, 0.97, 600), (600, 0.995, 0), (1500, 1, 400), (3300, 0.9995, 600)]
)
def test_lifepo4_is_refused_under_3_8_volts(bench, board, settings, contact, mah, soc, charge_ma):
    charger = bench(board, cell("lfp", mah, soc, **contact), charge_ma=charge_ma, **settings)
    charger.run_until("fault", 5 * MINUTE)
    assert charger.outcome() == WRONG_CHEMISTRY and charger.cells("peak_v")[0] < 3.8


@pytest.mark.spec("SAFE-26")
@lithium_boards
@pytest.mark.parametrize("mah", [600, 3300])
def test_it_is_refused_each_time_that_it_is_put_back(bench, board, settings, mah):
    charger = bench(board, cell("lfp", mah, 1.001), **settings)
    for _ in range(5):
        charger.run_until("fault", 2 * MINUTE)
        assert charger.outcome() == WRONG_CHEMISTRY
        put_back(charger)
    assert charger.cells("peak_v")[0] < 3.9


@pytest.mark.spec("SAFE-26")
@lithium_boards
def test_power_cuts_that_keep_it_from_being_judged_do_not_get_it_past_3_9_volts(bench, board, settings):
    charger = bench(board, cell("lfp", 200, 1), charge_ma=600, **settings)
    for _ in range(60):
        charger.run(1.9)
        charger.change(fault="power_loss")
    assert charger.cells("peak_v")[0] < 3.9 and "full" not in charger.states()


@pytest.mark.spec("SAFE-26")
@pytest.mark.parametrize("fast", [False, True])
def test_nor_does_a_contact_that_comes_good_under_it(li2s, fast):
    pack = li2s(cell("lfp", 600, 1.00286, resistance_mohm=28, count=2), fast=fast)
    pack.run(3.19)
    pack.change(cell=1, lead_mohm=1e6)
    pack.run(0.49)
    pack.change(cell=1, lead_mohm=0)
    pack.run_until("fault", 20)
    assert max(pack.cells("peak_v")) < 3.9


@pytest.mark.spec("SAFE-26")
@lithium_boards
@pytest.mark.parametrize(("mah", "mohm", "lead_mohm"), [(100, 60, 0), (100, 490, 400), (300, 20, 400), (2900, 17, 400)])
@pytest.mark.parametrize("volts", [3.68, 3.88])
def test_lithium_ion_at_the_same_voltage_is_charged(bench, board, settings, mah, mohm, lead_mohm, volts):
    given = {"model": "nca", "capacity_mah": mah, "volts": volts, "resistance_mohm": mohm, "lead_mohm": lead_mohm}
    charger = bench(board, given, **settings)
    charger.run(MINUTE)
    assert "fault" not in charger.states() and charger.cells("charged_mah")[0] > 1.2


@pytest.mark.spec("SAFE-26")
@lithium_boards
def test_so_is_one_that_is_still_recovering_from_a_heavy_load(bench, board, settings):
    charger = bench(board, cell("nca", 2900, 0.7), charge_ma=100, **settings)
    charger.circuit.holders[0].cell.step(-15, 60)
    charger.run(2 * MINUTE)
    assert "fault" not in charger.states()


@pytest.mark.spec("SAFE-27", "NI-17")
@nickel_boards
@pytest.mark.parametrize("charge_ma", [0, 600])
@pytest.mark.parametrize(
    "given",
    [
        *(cell("alkaline", mah, soc) for mah in (1100, 2850) for soc in (0.05, 0.5, 0.72, 0.76, 1)),
        {"model": "lithium-aa"},
    ],
    ids=str,
)
def test_a_cell_that_is_not_rechargeable_gets_next_to_nothing(bench, board, charge_ma, given):
    charger = bench(board, given, charge_ma=charge_ma)
    charger.run(20)
    assert charger.outcome() in (("paused", "too_high"), ("fault", "high_resistance"))
    assert charger.cells("charged_mah")[0] < 1 and "alkaline" in charger.ask("status")["advice"][0]


@pytest.mark.spec("SAFE-27")
@nickel_boards
def test_nor_does_a_discharge_or_a_start_get_one_past_the_check(bench, board):
    charger = bench(board, {"model": "lithium-aa"}, program="discharge")
    charger.run_until("discharge", 3)
    for command in ("start charge", "start capacity", "start"):
        charger.ask(command)
        assert charger.mean_amps(6)[0] <= 0 and charger.outcome() == ("paused", "too_high")


@pytest.mark.spec("SAFE-27")
@nickel_boards
@pytest.mark.parametrize(("soc", "charge_ma"), [(0.86, 0), (0.9, 600), (1, 600)])
def test_nor_does_a_load_that_has_just_pulled_an_alkaline_down(bench, board, soc, charge_ma):
    charger = bench(board, cell("alkaline", 2500, soc), charge_ma=charge_ma)
    charger.circuit.holders[0].cell.step(-0.5, 100)
    charger.run(2 * MINUTE)
    assert charger.outcome() == ("paused", "too_high") and charger.cells("charged_mah")[0] < 1


@pytest.mark.spec("SAFE-27", "SAFE-30")
@nickel_boards
@pytest.mark.parametrize(("given", "gap_s"), [(cell("alkaline", 2500, 0.6), 2), ({"model": "lithium-aa"}, 0.8)])
def test_nor_does_taking_the_place_of_a_nickel_cell_within_two_seconds(bench, board, given, gap_s):
    charger = bench(board, cell("nimh", 2000, 0.6))
    charger.run(2.5 * MINUTE)
    charger.change(cell=1, **EMPTY)
    charger.run(gap_s)
    charger.change(cell=1, **given)
    charger.run(MINUTE)
    assert charger.state() in ("fault", "paused") and charger.cells("charged_mah")[0] < 5


@pytest.mark.spec("SAFE-27", "NI-17")
@nickel_boards
def test_nimh_that_is_fresh_from_a_charge_waits_and_then_starts(bench, board):
    charger = bench(board, cell("nimh", 2000, 0.99, temperature_c=10))
    for _ in range(3000):
        charger.circuit.holders[0].cell.step(2, 0.1)
    charger.run(5)
    assert charger.outcome() == ("paused", "too_high") and charger.ask("status")["cell_mv"][0] > 1500
    charger.run_until("fast", 6 * MINUTE)
    assert "fault" not in charger.states()


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize("fast", [False, True])
def test_lithium_that_goes_in_during_a_wake_up_pulse_ends_that_pulse(nimh4, fast):
    for moment in range(30):
        board = nimh4(EMPTY, fast=fast)
        board.run(1 + moment / 100)
        board.change(**cell("nmc", 235, 0.95, resistance_mohm=290, temperature_c=8))
        board.run(1)
        assert max(board.cells("peak_v")) < 4.22


@nickel_boards
def test_a_nickel_cell_that_overheats_is_cut_off_in_mid_period(bench, board):
    charger = bench(board, source(1.3))
    charger.run(2.5)
    charger.change(temperature_c=64)
    assert charger.time_to_off() < 0.5
    assert (charger.mean_amps(3)[0], charger.outcome()) == (0, ("fault", "overheated"))


@pytest.mark.spec("SAFE-29")
@pytest.mark.parametrize(
    ("board", "settings", "given", "looks_like"),
    [
        ("li2s", {"cells": 1}, cell("nimh", 2000, 0.5), "looks like NiMH"),
        ("solo", {"profile": "li-ion"}, cell("nimh", 2000, 0.5), "looks like NiMH"),
        ("solo", {"profile": "li-ion"}, {"model": "nca", "volts": 1.2}, "lithium that has sunk"),
        ("solo", {}, {"model": "nca", "capacity_mah": 600, "volts": 1.2}, "looks like lithium"),
        ("solo", {"profile": "nimh"}, cell("nca", 800, 0.5), "looks like lithium"),
        ("nimh4", {}, cell("nca", 800, 0.5), "looks like lithium"),
        ("solo", {"profile": "lifepo4"}, cell("nca", 800, 0.8), "looks like lithium-ion"),
    ],
)
def test_the_advice_says_what_the_cell_looks_like(bench, board, settings, given, looks_like):
    charger = bench(board, given, **settings)
    charger.run_until("fault", 2 * MINUTE)
    assert looks_like in charger.ask("status")["advice"][0]


@pytest.mark.spec("SAFE-29", "LI-12")
@pytest.mark.parametrize("way", ["leaks", "falls in steps"])
@pytest.mark.parametrize(
    ("board", "settings", "given", "next_v"),
    [
        ("li2s", {"cells": 1}, {"model": "nca", "capacity_mah": 300, "volts": 1.2}, 3.7),
        ("solo", {"profile": "li-ion"}, {"model": "nca", "capacity_mah": 300, "volts": 1.2}, 3.7),
        ("solo", {}, {"model": "nca", "capacity_mah": 300, "volts": 2.0}, 1.3),
        ("solo", {}, cell("nimh", 300, 0, resistance_mohm=400), 3.7),
        ("nimh4", {}, cell("nimh", 300, 0, resistance_mohm=400), 1.3),
    ],
)
def test_a_refusal_holds_while_the_cell_sinks_to_nothing(bench, board, settings, given, next_v, way):
    charger = bench(board, given, **settings)
    charger.run_until("fault", 40)
    events, mah = len(charger.board.events), charger.cells("charged_mah")[0]
    for volts in (1.0, 0.7, 0.4, 0.2, 0, 0):
        charger.change(cell=1, **({"leak_ma": 1000} if way == "leaks" else {"volts": volts}))
        charger.run(6)
    assert charger.circuit.holders[0].cell.ocv_v < 0.01
    assert (len(charger.board.events), charger.cells("charged_mah")[0]) == (events, mah)
    charger.change(cell=1, **EMPTY)
    charger.run(3)
    charger.change(cell=1, **source(next_v))
    charger.run_until("fast", 3)


@pytest.mark.spec("SAFE-20")
@lithium_boards
@pytest.mark.parametrize("temperatures_c", [[61], [47, 30, 47, 30, 47]], ids=["60 degrees", "the third pause"])
def test_lithium_that_overheats_stays_refused_until_it_is_taken_out(bench, board, settings, temperatures_c):
    charger = bench(board, source(3.7), **settings)
    for celsius in temperatures_c:
        charger.change(fault="reset")
        charger.run(3)
        assert charger.state() != "fault"
        charger.change(temperature_c=celsius)
        charger.run(3)
    charger.change(temperature_c=25, fault="power_loss")
    assert (charger.mean_amps(5)[0], charger.outcome()) == (0, ("fault", "overheated"))
    put_back(charger)
    assert charger.state() == "fast"
