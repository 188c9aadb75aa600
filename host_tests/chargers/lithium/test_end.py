"""The end of a charge: each cell, held at the voltage, down to the end current."""

import pytest
from pytest import approx

from ideal.lithium import ALONE, MINUTE, NOTHING, OFF, PACK, SECOND, TICK, Bench, pair

pytestmark = pytest.mark.spec("LI-8")
each_cell = pytest.mark.parametrize("cell", [0, 1])


def held(first_mv=4200, second_mv=4200, **changes):
    bench = Bench(4100, 4100, **changes).start().set(first_mv, second_mv, ma=500)
    bench.until("cv")
    return bench


@pytest.mark.parametrize(("changes", "end_ma"), [({}, 150), ({"charge_ma": 2000, "end_percent": 5}, 100)])
def test_the_pack_is_full_at_the_end_current_and_not_above(changes, end_ma):
    bench = held(**changes).set(4200, 4200, ma=end_ma + 1)
    assert NOTHING not in bench.run(5 * SECOND)
    assert bench.set(4200, 4200, ma=end_ma).until_route(OFF) == approx(SECOND, abs=200)
    assert bench.step(SECOND).outcome == ("full", "end_current") and bench.stays_off()


def test_a_lower_charge_voltage_ends_the_charge_there():
    bench = Bench(4000, 4000, charge_mv=4100).start().set(4100, 4100, ma=100)
    assert bench.until("full") < 3 * SECOND


@pytest.mark.spec("SAFE-15")
def test_a_dip_in_current_under_the_charge_voltage_never_counts():
    bench = held().set(4197, 4197, ma=10)
    bench.run(3 * MINUTE, 500)
    assert bench.state == "cv"


@pytest.mark.spec("SAFE-6")
def test_a_pack_that_goes_in_full_is_recognised_in_seconds():
    assert Bench(4200, 4200, mohm=(50, 50)).until("full") < 3 * SECOND


@each_cell
def test_a_cell_three_millivolts_behind_is_finished_alone(cell):
    bench = held().set(*pair(cell, 4197, 4200), ma=150)
    bench.until_route(ALONE[cell])
    assert bench.run(5 * SECOND) == {(ALONE[cell], 1000)} and bench.state == "cv"
    assert bench.set(4200, 4200, ma=151).run(5 * SECOND) == {(ALONE[cell], 1000)}
    bench.set(*pair(cell, 4200, 4150), ma=150).until("full")
    assert bench.outcome == ("full", "end_current") and bench.stays_off()


@each_cell
def test_a_finished_cell_gets_nothing_more_after_a_pause(cell):
    bench = held().set(*pair(cell, 4190, 4200), ma=150)
    bench.until_route(ALONE[cell])
    bench.allowed = False
    bench.set(*pair(cell, 4190, 4150)).step().allowed = True
    assert bench.run(3 * SECOND) == {NOTHING, (ALONE[cell], 1000)} and bench.state == "cv"


def test_after_a_collapse_both_cells_must_finish_again():
    bench = held().set(4190, 4200, ma=150)
    bench.until_route(ALONE[0])
    bench.set(2500, 3700).until("precharge")
    bench.set(3700, 3700).until("fast")
    assert bench.demand == (PACK, 1000)
    assert bench.fill().outcome == ("full", "end_current")


@each_cell
@pytest.mark.parametrize(("behind_mv", "alone"), [(10, False), (11, True)])
def test_a_cell_that_lags_at_constant_voltage_catches_up_alone(cell, behind_mv, alone):
    bench = held(*pair(cell, 4200 - behind_mv, 4200))
    assert bench.run(6 * SECOND) == ({(PACK, 1000), NOTHING, (ALONE[cell], 1000)} if alone else {(PACK, 1000)})


@pytest.mark.parametrize("charged_ms", [0, 16 * MINUTE])
def test_rests_to_compare_the_cells_take_little_of_the_time(charged_ms):
    bench = Bench(4100, 4100)
    bench.charger.charge.charge_ms = charged_ms
    bench.start().set(4150, 4200)
    assert bench.until_route(OFF, MINUTE) == approx((96 * SECOND + charged_ms) / 31, abs=2 * TICK)


@pytest.mark.spec("SAFE-11")
def test_a_cell_that_lags_only_under_current_is_not_charged_alone():
    bench = held(4150, 4200)
    bench.until_route(OFF)
    assert bench.set(4150, 4150).until_route(PACK) == SECOND and bench.state == "cv"


@pytest.mark.spec("SAFE-15")
def test_cells_are_not_compared_after_a_pause_in_which_nothing_was_measured():
    bench = held(4150, 4200)
    bench.until_route(OFF)
    bench.allowed = False
    bench.step().allowed = True
    assert bench.run(2 * SECOND) == {NOTHING, (PACK, 1000)}


@each_cell
def test_a_lagging_cell_rejoins_the_pack_when_it_is_level(cell):
    bench = held(*pair(cell, 4100, 4200))
    bench.until_route(OFF)
    bench.set(*pair(cell, 4100, 4150)).until_route(ALONE[cell])
    assert bench.set(*pair(cell, 4149, 4100), ma=400).run(3 * SECOND) == {(ALONE[cell], 1000)}
    assert bench.set(*pair(cell, 4150, 4100)).step().demand == (PACK, 1000) and bench.state == "cv"


@pytest.mark.spec("SAFE-13")
def test_the_second_cell_is_not_finished_by_the_first_ones_hovering():
    bench = held().set(4195, 4200, ma=160)
    bench.until_route(ALONE[0], 5 * MINUTE, 200)
    bench.run(SECOND)
    assert bench.set(4200, 4200, ma=160).until("full", 5 * MINUTE, 200) > 90 * SECOND


@pytest.mark.spec("SAFE-13")
def test_the_next_pack_is_not_finished_by_this_ones_hovering():
    bench = held().set(4200, 4200, ma=160)
    bench.run(80 * SECOND, 200)
    bench.swap(4100, 4100).start().set(4100, 4100, ma=160).run(SECOND)
    assert bench.set(4200, 4200, ma=160).until("full", 5 * MINUTE, 200) > 90 * SECOND
