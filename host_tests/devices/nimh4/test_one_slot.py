"""`start slot=N` works one slot, and leaves the others as they are."""

import pytest
from pytest import approx

from workbench import EMPTY, cell

CELLS = [cell("nimh", 2000, 0.4)] * 2


def test_after_a_stop_only_that_slot_starts_and_a_reset_changes_nothing(nimh4):
    board = nimh4(*CELLS, charge_ma=500)
    board.run(8)
    board.ask("stop")
    board.ask("start charge slot=2")
    for _ in range(2):
        board.run(8)
        assert board.mean_amps(11)[:2] == approx([0, 0.44], abs=0.03)
        assert board.outcome(1) == ("idle", "stopped")
        board.change(fault="reset")
    board.run(2)
    board.ask("start")
    board.run(8)
    assert board.mean_amps(11)[:2] == approx([0.44, 0.44], abs=0.03)


def test_a_test_on_one_slot_does_not_disturb_the_charge_of_another(nimh4):
    board = nimh4(*CELLS, charge_ma=500)
    board.run(20)
    before = board.ask("status")
    board.ask("start resistance slot=2")
    board.run_until("done", 20, channel=2)
    after = board.ask("status")
    assert after["slot_program"][:2] == ["charge", "resistance"] and after["report"]["resistance_mohm"][1]
    assert after["run"][:2] == [before["run"][0], before["run"][1] + 1]
    assert board.states(1) == ["idle", "fast"] and after["charged_uah"][0] > before["charged_uah"][0]
    assert board.mean_amps(11)[:2] == approx([0.44, 0], abs=0.03)


@pytest.mark.parametrize("program", ["form", "discharge"])
def test_a_slot_waits_until_the_shared_loop_suits_its_program(nimh4, program):
    board = nimh4(*CELLS, charge_ma=1000, capacity_mah=2000)
    board.run(8)
    board.ask(f"start {program} slot=2")
    board.run(5)
    assert board.mean_amps(11)[:2] == approx([0.88, 0], abs=0.05) and board.state(2) == "rest"
    board.change(cell=1, model="none")
    board.run(15)
    amps = board.mean_amps(11)[1]
    assert amps == approx(0.18, abs=0.02) if program == "form" else amps < -0.2


@pytest.mark.parametrize(
    ("line", "complaint"),
    [("start slot=0", "1 to 4"), ("start slot=x", "slot=N"), ("start slot=2", "no cell"), ("start a b", "slot=N")],
)
def test_a_slot_that_cannot_start_is_refused(nimh4, line, complaint):
    board = nimh4(CELLS[0], EMPTY)
    board.run(4)
    assert complaint in board.ask(line)["error"]
