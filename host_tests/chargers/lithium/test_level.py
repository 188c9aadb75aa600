"""What stops `storage` and `balance` short: the timers, and a cell that gets no fuller."""

import pytest
from pytest import approx

from ideal.lithium import ALONE, CELL1, DAY, HOUR, MINUTE, NOTHING, PACK, SECOND, Bench, pair

each_cell = pytest.mark.parametrize("cell", [0, 1])
STEP = 5 * SECOND


def moving(first_mv, second_mv, program="storage", **changes):
    bench = Bench(first_mv, second_mv, program=program, **changes)
    bench.wait(lambda: bench.charger.route, 5 * SECOND)
    return bench


def pause(bench, for_ms):
    bench.allowed = False
    assert bench.step(for_ms).demand == NOTHING
    bench.allowed = True
    return bench.step(0)


def stops_with(bench, reason):
    return bench.demand == NOTHING and bench.step().outcome == ("fault", reason) and bench.stays_off()


def minutes_to_stall(bench, each_minute=lambda: None):
    """None if there is none in 70 minutes."""
    for minutes in range(1, 71):
        bench.run(MINUTE, STEP)
        if bench.state == "fault":
            assert stops_with(bench, "no_progress")
            return minutes
        each_minute()
    assert bench.demand != NOTHING
    return None


def rising(bench, cell):
    def rise():
        bench.rest_mv[cell] += 1

    return rise


@pytest.mark.spec("LI-4")
@pytest.mark.parametrize(("cell_mv", "current_ma"), [(2999, 200), (3000, 1000)])
def test_a_low_cell_gets_the_precharge_current(cell_mv, current_ma):
    assert moving(3500, cell_mv).run(SECOND) == {(PACK, current_ma)}


@pytest.mark.parametrize(("cell_mv", "spent_ms"), [(4000, 3 * DAY), (3500, 3 * HOUR), (2500, 15 * MINUTE)])
def test_the_next_pack_gets_its_own_time(cell_mv, spent_ms):
    bench = moving(cell_mv, cell_mv).step(spent_ms).swap(cell_mv, cell_mv)
    bench.until_route(PACK)
    assert bench.set(cell_mv, cell_mv, ma=100).step(spent_ms).run(SECOND) != {NOTHING}


@pytest.mark.spec("SAFE-12")
@each_cell
@pytest.mark.parametrize("program", ["storage", "balance"])
def test_a_cell_that_gets_no_fuller_for_half_an_hour_is_a_fault(cell, program):
    assert minutes_to_stall(moving(*pair(cell, 3500, 3800), program)) == 31


@pytest.mark.spec("SAFE-12")
@each_cell
def test_so_is_one_beside_a_healthy_cell(cell):
    bench = moving(3500, 3500)
    assert minutes_to_stall(bench, rising(bench, 1 - cell)) == 31


@each_cell
def test_a_cell_that_waits_has_not_stalled(cell):
    bench = moving(*pair(cell, 3500, 3800))
    assert minutes_to_stall(bench, rising(bench, cell)) is None and bench.demand == (ALONE[cell], 1000)


@pytest.mark.spec("SAFE-12")
@pytest.mark.parametrize(("seen_ma", "minutes"), [(875, 31), (874, None)])
def test_a_cell_is_judged_only_under_nearly_the_set_current(seen_ma, minutes):
    assert minutes_to_stall(moving(3500, 3800).set(3500, 3800, ma=seen_ma)) == minutes


@pytest.mark.spec("SAFE-12")
def test_a_slow_charge_may_stand_still_for_a_tenth_of_the_capacity():
    assert minutes_to_stall(moving(3500, 3800, charge_ma=300, capacity_mah=2500)) == approx(51, abs=2)


@pytest.mark.spec("SAFE-12")
def test_a_pause_does_not_excuse_a_stall():
    bench = moving(3500, 3800)
    bench.run(20 * MINUTE, STEP)
    assert minutes_to_stall(pause(bench, HOUR)) == 11


def test_a_lower_set_current_lowers_the_voltage_and_is_no_stall():
    bench = moving(3700, 3800)
    bench.run(MINUTE, STEP)
    bench.configure(charge_ma=500)
    assert minutes_to_stall(bench.set(3500, 3800), rising(bench, 0)) is None


def test_the_next_pack_starts_afresh():
    bench = moving(3700, 3800)
    bench.run(MINUTE, STEP)
    bench.swap(3500, 3800).until_route(CELL1)
    assert minutes_to_stall(bench, rising(bench, 0)) is None


def on_a_long_second_move():
    """A cell of high resistance reached the target under current, and rests far below it."""
    bench = moving(3500, 4100, "balance")
    bench.set(4100, 4100).step(2 * HOUR).set(3700, 4100).until_route(CELL1, MINUTE, 100)
    return bench


def test_at_the_charge_voltage_a_falling_current_is_progress():
    bench = on_a_long_second_move().set(4200, 4100, ma=900)

    def fall():
        bench.forced_ma -= 5

    assert minutes_to_stall(bench, fall) is None
