"""A cell that takes charge and gets no fuller."""

import pytest

from ideal.lithium import CELL1, MINUTE, NOTHING, SECOND, Bench
from picocharge.chargers.lithium.progress import Progress

pytestmark = pytest.mark.spec("SAFE-12")
each_cell = pytest.mark.parametrize("cell", [0, 1])
STEP = 200


def watched(cell_mv, current_ma, held):
    """Returns a function that says whether the cell has stalled, after more time. It may take 200 mAh."""
    progress = Progress()

    def stalled(elapsed_ms, cell_mv=cell_mv, current_ma=current_ma):
        return progress.stalled(cell_mv, current_ma, held, elapsed_ms, 200_000)

    assert not stalled(0) and not stalled(0)
    return stalled


def minutes_to_fault(bench, rising_cell=None):
    """None if there is none in 40 minutes."""
    for minutes in range(1, 41):
        bench.run(MINUTE, STEP)
        if bench.state == "fault":
            assert bench.demand == NOTHING and bench.stays_off()
            return minutes
        if rising_cell is not None:
            bench.rest_mv[rising_cell] += 1
    return None


@each_cell
def test_one_cell_that_stalls_beside_a_healthy_one_is_a_fault(cell):
    bench = Bench(3700, 3700).start().set(3700, 3700, ma=875)
    assert minutes_to_fault(bench, rising_cell=1 - cell) == 31
    assert bench.outcome == ("fault", "no_progress")


def test_a_current_that_stops_falling_at_the_charge_voltage_is_a_fault():
    bench = Bench(4100, 4100).start().set(4200, 4191, ma=300)
    bench.run(2 * SECOND)
    bench.run(MINUTE, STEP)
    bench.set(4200, 4195, ma=300)  # the other cell is still rising
    assert bench.until("fault", 36 * MINUTE, STEP) > 29 * MINUTE
    assert bench.outcome == ("fault", "no_progress")


def test_a_cell_that_stalls_while_it_is_finished_alone_is_a_fault():
    bench = Bench(4100, 4100).start().set(4190, 4200, ma=100)
    bench.until_route(CELL1)
    assert 30 < minutes_to_fault(bench.set(4200, 4205, ma=300)) <= 36


def test_a_slow_charge_may_stand_still_for_longer_and_the_next_pack_starts_afresh():
    bench = Bench(3700, 3700, charge_ma=380).start()
    bench.run(31 * MINUTE, STEP)  # 196 mAh
    assert bench.state == "fast"
    bench.swap(3600, 3600).start().run(2 * MINUTE, STEP)
    assert bench.state == "fast"


@pytest.mark.spec("LI-5")
def test_balancing_that_makes_no_progress_gives_up():
    bench = Bench(3700, 3600).start()
    assert minutes_to_fault(bench) == 31
    assert bench.outcome == ("fault", "balance_stalled")


@pytest.mark.spec("LI-5")
def test_the_cell_that_waits_while_the_other_is_balanced_has_not_stalled():
    assert minutes_to_fault(Bench(3600, 3700).start(), rising_cell=0) is None


def test_a_lower_set_current_lowers_the_voltage_and_is_no_stall():
    bench = Bench(3700, 3800).start()
    bench.run(2 * SECOND)
    bench.configure(charge_ma=500)
    assert minutes_to_fault(bench.set(3600, 3800), rising_cell=0) is None
