"""What the console says after a fault is true, and its advice works."""

import pytest

from workbench import cell

BOARDS = [("li2s", "nca", 2), ("nimh4", "nimh", 1), ("solo", "nca", 1), ("solo", "nimh", 1)]


@pytest.mark.parametrize(("name", "model", "count"), BOARDS)
def test_clear_ends_a_thermistor_fault_only_once_it_is_mended(bench, name, model, count):
    board = bench(name, cell(model, 2000, 0.4, count=count))
    board.run(5)
    board.change(fault="probe_short", cell=1)
    board.run_until("fault", 5)
    board.run(1)
    switchings = len(board.circuit.power)
    board.ask("clear")
    assert board.mean_amps(4)[0] < 0.005 and board.outcome() == ("fault", "thermistor")
    assert name == "nimh4" or len(board.circuit.power) == switchings  # which also probes its empty slots
    board.change(fault="none")
    board.run(2)
    board.ask("clear")
    board.run_until("fast", 10)


@pytest.mark.parametrize(("name", "model", "count"), [*BOARDS, ("bms3s", "nca", 3)])
def test_after_an_exception_no_reading_is_repeated(bench, name, model, count):
    board = bench(name, cell(model, 2000, 0.4, count=count))
    board.change(load_a=1) if name == "bms3s" else None
    board.run(8)
    assert board.ask("status")["cell_ma"][0]
    board.change(fault="exception")
    board.run(1)
    status = board.ask("status")
    assert set(status["cell_mv"] + status["temperature_dc"]) == {None}
    assert set(status["cell_ma"]) == {status["current_ma"]} == {0}
