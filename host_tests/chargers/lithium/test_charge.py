"""A charge from precharge to constant voltage, and its time limits."""

import pytest

from ideal.lithium import ALONE, HOUR, NOTHING, PACK, SECOND, Bench, pair

each_cell = pytest.mark.parametrize("cell", [0, 1])


@pytest.mark.spec("LI-4")
@each_cell
@pytest.mark.parametrize(("cell_mv", "state", "current_ma"), [(2899, "precharge", 200), (2900, "fast", 1000)])
def test_a_cell_under_the_precharge_voltage_gets_a_fifth_of_the_current(cell, cell_mv, state, current_ma):
    bench = Bench(*pair(cell, cell_mv, 2910)).start()
    assert bench.demand == (PACK, current_ma)
    assert bench.run(3 * SECOND) == {(PACK, current_ma)} and bench.state == state


@pytest.mark.spec("LI-4", "SAFE-10")
@each_cell
@pytest.mark.parametrize(("other_mv", "alone"), [(3899, False), (3900, True)])
def test_beside_a_nearly_full_cell_a_low_one_is_precharged_alone(cell, other_mv, alone):
    assert Bench(*pair(cell, 2500, other_mv)).start().demand == (ALONE[cell] if alone else PACK, 200)


@pytest.mark.spec("LI-4", "SAFE-10")
def test_precharge_leaves_out_a_cell_that_reaches_the_charge_voltage():
    bench = Bench(2500, 3800).start().set(2500, 4199)
    assert bench.run(SECOND) == {(PACK, 200)}
    assert bench.set(2500, 4200).step().demand == NOTHING
    assert bench.rest().run(SECOND) == {(ALONE[0], 200)}


@pytest.mark.spec("LI-4")
@each_cell
def test_a_cell_that_collapses_goes_back_to_precharge_and_is_balanced_again(cell):
    bench = Bench(3000, 3000).start()
    bench.step(HOUR).run(SECOND)
    assert bench.set(*pair(cell, 2800, 3000)).run(SECOND) == {(PACK, 1000)}
    assert bench.set(*pair(cell, 2799, 3000)).step().demand == NOTHING
    assert bench.rest().run(SECOND) == {(PACK, 200)} and bench.state == "precharge"
    assert bench.set(*pair(cell, 2950, 3000)).rest().demand == (ALONE[cell], 1000)


@pytest.mark.spec("LI-6")
@pytest.mark.parametrize(("cell_mv", "current_ma"), [(2500, 100), (3700, 500)])
def test_a_lower_set_current_takes_effect_within_a_second(cell_mv, current_ma):
    bench = Bench(cell_mv, cell_mv).start()
    for _ in range(5):
        bench.configure(charge_ma=500)
        bench.run(SECOND)
        assert bench.demand == (PACK, current_ma)
        bench.configure(charge_ma=1000)
        bench.run(1200)
