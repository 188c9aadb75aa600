"""What every charger does alike, since one channel does it."""

import pytest
from pytest import approx

from picocharge.channel.listing import step_names
from picocharge.channel.procedure import (
    CHARGE,
    DISCHARGE,
    REST,
    STORAGE,
    WHILE_GROWING,
    Sequencer,
    repeat,
    step,
)
from picocharge.chargers.nimh import limits as nimh_limits
from workbench import EMPTY, source

every_charger = pytest.mark.parametrize(
    ("board", "cell"),
    [("li2s", source(3.7, count=2)), ("nimh4", source(1.3)), ("solo", source(3.7)), ("solo", source(1.3))],
    ids=["li2s", "nimh4", "solo lithium", "solo nimh"],
)


@every_charger
def test_a_program_that_takes_over_from_a_charge_is_not_resumed_as_a_charge(bench, board, cell):
    charger = bench(board, cell)
    charger.run_until("fast", 3)
    charger.run(1)
    charger.ask("start capacity")
    charger.run(3)
    charger.change(fault="power_loss")
    assert charger.mean_amps(4)[0] == approx(0, abs=1e-3) and charger.outcome() == ("idle", "program_interrupted")


@every_charger
def test_a_stop_with_no_cell_in_holds_for_the_next_one(bench, board, cell):
    charger = bench(board, EMPTY)
    charger.run(4)
    charger.ask("stop")
    charger.run(4)
    charger.change(**{key: value for key, value in cell.items() if key != "count"})
    assert charger.mean_amps(4)[0] == approx(0, abs=1e-3) and charger.outcome() == ("idle", "stopped")


@every_charger
def test_a_charge_that_follows_a_discharge_counts_from_nothing(bench, board, cell):
    charger = bench(board, cell, program="discharge")
    charger.run(30)
    assert charger.ask("status")["charged_uah"][0] <= 0
    before_mah = charger.cells("charged_mah")[0]
    charger.ask("start charge")
    charger.run(30)
    counted_mah = charger.ask("status")["charged_uah"][0] / 1000
    assert counted_mah == approx(charger.cells("charged_mah")[0] - before_mah, rel=0.15)


@pytest.mark.parametrize("board", ["li2s", "nimh4", "solo"])
def test_the_self_test_passes_whenever_and_however_often_it_is_run(bench, board):
    charger = bench(board, EMPTY)
    for wait_s in (1.5, 0.13, 0.47, 0.81):
        charger.run(wait_s)
        assert charger.ask("selftest")["ok"]
    assert charger.state() == "idle"


@every_charger
def test_a_charge_carries_on_after_the_break_in_which_a_module_is_loaded(bench, board, cell):
    charger = bench(board, cell)
    charger.run_until("fast", 3)
    charger.run(1)
    assert charger.ask("calibrate")["type"] != "error"
    assert charger.mean_amps(5)[0] > 0.2 and charger.states()[-1:] == ["fast"] and "paused" not in charger.states()


def walk(procedure, cycles, growths):
    sequencer, growths = Sequencer(), iter(growths)
    sequencer.begin(procedure, cycles)
    steps = [sequencer.describe()]
    while sequencer.advance(next(growths, True)):
        steps.append(sequencer.describe())
    return steps


@pytest.mark.parametrize("cycles", [1, 3])
def test_a_procedure_is_walked_as_it_is_written_out(cycles):
    procedure = (repeat(0, 2), step(CHARGE), step(DISCHARGE), step(REST))
    names = step_names(procedure, cycles)
    assert names == ("charge", "discharge") * cycles + ("rest",)
    assert walk(procedure, cycles, [False] * 9) == [f"{name} {n}/{len(names)}" for n, name in enumerate(names, 1)]


def test_a_repeat_can_end_once_the_capacity_has_stopped_growing():
    procedure = (repeat(0, 1, WHILE_GROWING), step(DISCHARGE), step(CHARGE))
    assert walk(procedure, 5, [True, False]) == ["discharge 1/6", "discharge 2/6", "charge 6/6"]


@pytest.mark.parametrize("action", [REST, STORAGE])
def test_a_nickel_cell_gets_no_current_in_a_step_that_is_not_a_charge(nimh4, monkeypatch, action):
    monkeypatch.setitem(nimh_limits.PROCEDURES, "capacity", (step(action), step(action)))
    board = nimh4(source(1.3), program="capacity", rest_s=5)
    board.run_until("done", 15)
    assert board.cells("charged_mah")[0] == 0
