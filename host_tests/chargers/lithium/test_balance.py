"""The lower cell is charged alone before the pack is."""

import pytest
from pytest import approx

from ideal.lithium import MINUTE, OFF, PACK, SECOND, Bench, pair

each_cell = pytest.mark.parametrize("cell", [0, 1])


@pytest.mark.spec("LI-5")
@pytest.mark.parametrize("charged_ms", [0, 12 * MINUTE])
def test_a_nearly_level_cell_is_looked_at_but_rests_take_little_of_the_time(charged_ms):
    bench = Bench(3600, 3700)
    bench.charger.charge.charge_ms = charged_ms
    bench.start().set(3690, 3700)
    assert bench.until_route(OFF, 2 * MINUTE, 100) == approx((32 * SECOND + charged_ms) / 15, abs=100)


@pytest.mark.spec("LI-5", "SAFE-10", "SAFE-11")
@each_cell
def test_resistance_is_not_mistaken_for_charge_while_balancing(cell):
    bench = Bench(*pair(cell, 3600, 3700), mohm=pair(cell, 150, 50), mv_per_mah=(5, 5)).start()
    assert bench.until("fast", 2 * MINUTE, 100) < 80 * SECOND  # 66 s of current, and few rests
    assert bench.rest_mv[cell] == approx(3695, abs=6) and bench.mah[1 - cell] == 0


@pytest.mark.spec("LI-5")
def test_cells_that_drift_apart_later_are_not_balanced_again_after_a_pause():
    bench = Bench(3700, 3700).start().set(3700, 3800)
    bench.allowed = False
    bench.step().allowed = True
    assert bench.rest().demand == (PACK, 1000)


def test_lifepo4_is_never_balanced_by_its_voltage():
    assert Bench(3000, 3300, profile="lifepo4").start().demand == (PACK, 1000)
