"""What was stopped or interrupted does not turn into a charge."""

import pytest
from pytest import approx

from picocharge.storage import records
from workbench import EMPTY, source

pytestmark = pytest.mark.spec("SAFE-31")
every_charger = pytest.mark.parametrize(
    ("board", "volts", "count"), [("li2s", 3.7, 2), ("nimh4", 1.3, 2), ("solo", 3.7, 1), ("solo", 1.3, 1)]
)


def stays_off(charger):
    return charger.mean_amps(5)[0] == approx(0, abs=1e-3)


@every_charger
@pytest.mark.parametrize("ended_by", ["start", "taking the cells out", "finding them gone"])
def test_a_stop_outlasts_power_cuts(bench, board, volts, count, ended_by):
    charger = bench(board, source(volts, count=count))
    charger.run(3)
    charger.ask("stop")
    for fault in ("power_loss", "reset", "power_loss"):
        charger.change(fault=fault)
        assert stays_off(charger) and charger.outcome() == ("idle", "stopped")
    if ended_by == "start":
        charger.ask("start")
    else:
        charger.change(plugged=False, **{"fault": "power_loss"} if ended_by == "finding them gone" else {})
        charger.run(4)
    charger.change(fault="power_loss", plugged=True)
    charger.run_until("fast", 3)


@every_charger
def test_so_does_one_that_was_sent_with_no_cell_in(bench, board, volts, count):
    charger = bench(board, EMPTY)
    charger.run(4)
    charger.ask("stop")
    charger.change(fault="power_loss")
    charger.run(5)
    charger.change(**source(volts))
    assert stays_off(charger) and charger.outcome() == ("idle", "stopped")


@every_charger
@pytest.mark.parametrize("faults", [["power_loss"], ["reset"], ["hang"], ["power_loss", "power_loss"]], ids=str)
@pytest.mark.parametrize("is_stopped_first", [False, True])
def test_start_runs_the_program_that_was_interrupted(bench, board, volts, count, faults, is_stopped_first):
    charger = bench(board, source(volts, count=count))
    charger.run(3)
    charger.ask("start discharge")
    charger.run(3)
    if is_stopped_first:
        charger.ask("stop")
    for fault in faults:
        charger.change(fault=fault)
        charger.run(3)
    status = charger.ask("status")
    assert stays_off(charger) and status.get("slot_program", [status["program"]])[0] == "discharge"
    charger.ask("start")
    assert charger.mean_amps(6)[0] < -0.1 and charger.state() == "discharge"


def test_each_slot_goes_back_to_its_own_program_and_a_stopped_one_stays_so(nimh4):
    board = nimh4(source(1.3, count=3))
    board.run(3)
    board.ask("stop")
    board.ask("start charge slot=1")
    board.change(fault="power_loss")
    assert [amps > 0.3 for amps in board.mean_amps(8)[:3]] == [True, False, False]
    board.ask("start capacity slot=2")
    board.change(fault="power_loss")
    board.run(3)
    board.ask("start")
    assert board.ask("status")["slot_program"][:3] == ["charge", "capacity", "charge"]


def test_a_note_from_released_firmware_that_names_no_program_still_keeps_the_board_off(li2s):
    pack = li2s(source(3.7, count=2))
    for name in records.file_names("failures"):
        pack.board.chip.files[name] = records.encode("li2s", ["program_interrupted"])
    assert stays_off(pack) and pack.outcome() == ("idle", "program_interrupted")
