"""The settings are those of an earlier, larger cell."""

import pytest

from workbench import MINUTE, cell

pytestmark = [pytest.mark.spec("SAFE-28"), pytest.mark.slow]
LARGE = {
    "nmc": {"profile": "li-ion", "capacity_mah": 5000},
    "lfp": {"profile": "lifepo4", "capacity_mah": 3300},
    "nimh": {"profile": "nimh", "capacity_mah": 2500},
}
CHARGERS = [("li2s", "nmc"), ("li2s", "lfp"), ("nimh4", "nimh"), ("solo", "nmc"), ("solo", "lfp"), ("solo", "nimh")]
every_charger = pytest.mark.parametrize(("board", "model"), CHARGERS)


def charger_for(bench, board, given, **settings):
    return bench(board, given, **settings, **({"cells": 1} if board == "li2s" else {}))


@every_charger
@pytest.mark.parametrize(("mah", "soc", "lead_mohm"), [(200, 0.15, 0), (450, 0.5, 100)])
def test_a_small_cell_is_held_to_2_c_and_status_says_why(bench, board, model, mah, soc, lead_mohm):
    charger = charger_for(bench, board, cell(model, mah, soc, lead_mohm=lead_mohm), **LARGE[model])
    charger.run(3.5 * MINUTE)
    assert charger.cells("peak_a")[0] <= 2 * mah / 1000 and charger.state() == "fast"
    assert "The size looks wrong" in charger.ask("status")["warning"]


@every_charger
@pytest.mark.parametrize(
    ("share", "soc", "lead_mohm"), [(1, 0.1, 150), (0.8, 0.4, 100), (0.2, 0.3, 0), (0.4, 0.8, 100)]
)
def test_a_healthy_cell_of_the_stored_size_loses_under_five_minutes(bench, board, model, share, soc, lead_mohm):
    mah = round(LARGE[model]["capacity_mah"] * share)
    given = cell(model, mah, soc, lead_mohm=lead_mohm)
    charger = charger_for(bench, board, given, fast=True, **LARGE[model] | {"capacity_mah": mah})
    for _ in range(10):
        charger.run(MINUTE)
        assert charger.ask("status")["warning"] is None
    whole_ma = min(400 if board == "solo" else 1000, mah * (0.7 if model == "nimh" else 1))
    assert charger.cells("charged_mah")[0] > whole_ma * (0.9 if model == "nimh" else 1) * 5 / 60
    assert charger.ask("status")["charge_ma"] == whole_ma


@pytest.mark.parametrize("board", ["li2s", "solo"])
@pytest.mark.parametrize("soc", [0, 0.02, 0.05])
def test_an_empty_lifepo4_cell_sags_more_and_is_not_called_small_for_it(bench, board, soc):
    charger = charger_for(bench, board, cell("lfp", 3300, soc, lead_mohm=100), fast=True, **LARGE["lfp"])
    for _ in range(10):
        charger.run(MINUTE)
        assert charger.ask("status")["warning"] is None


@every_charger
@pytest.mark.parametrize(("mah", "warns"), [(120, True), (200, True), (500, False)])
def test_a_current_of_the_users_own_is_obeyed_with_a_warning_above_2_c(bench, board, model, mah, warns):
    charger = charger_for(
        bench, board, cell(model, mah, 0.15), fast=True, profile=LARGE[model]["profile"], charge_ma=600
    )
    charger.run(3.5 * MINUTE)
    assert ("over 2 C" in str(charger.ask("status")["warning"])) == warns and charger.cells("peak_a")[0] > 0.57


@pytest.mark.parametrize(("board", "model"), [("li2s", "nmc"), ("nimh4", "nimh")])
def test_with_a_size_stored_beside_it_that_current_is_held_back_too(bench, board, model):
    charger = charger_for(bench, board, cell(model, 300, 0.2), fast=True, charge_ma=2000, **LARGE[model])
    charger.run(4 * MINUTE)
    assert charger.cells("peak_a")[0] <= 0.6 and "The size looks wrong" in charger.ask("status")["warning"]


@pytest.mark.parametrize("board", ["li2s", "solo"])
def test_a_small_cell_that_follows_one_pulled_in_mid_charge_is_tested_afresh(bench, board):
    charger = charger_for(bench, board, cell("nca", 3500, 0.5), **LARGE["nmc"])
    charger.run(3)
    charger.change(cell=1, model="none")
    charger.run(5)
    charger.change(cell=1, **cell("nmc", 100, 0.9, resistance_mohm=65))
    charger.run(5)
    assert 0.1 < charger.cells("peak_a")[0] <= 0.2


def test_so_is_a_small_lithium_ion_cell_under_a_lifepo4_preset(bench):
    charger = charger_for(bench, "solo", cell("nmc", 100, 0.02, resistance_mohm=60), fast=True, **LARGE["lfp"])
    charger.run(3 * MINUTE)
    assert charger.cells("peak_a")[0] <= 0.2


def test_the_warning_names_the_slot_and_goes_with_the_cell(nimh4):
    board = nimh4(cell("nimh", 2500, 0.3), cell("nimh", 300, 0.3), capacity_mah=2500)
    board.run(45)
    assert board.ask("status")["warning"].startswith("Slot 2: ")
    board.change(cell=2, model="none")
    board.run(8)
    assert board.ask("status")["warning"] is None and board.mean_amps(11)[0] > 0.85
