"""Wake-up pulses, and the cell that they fail to wake."""

import pytest

from ideal.lithium import NOTHING, PACK, SECOND, TICK, Bench

pytestmark = pytest.mark.spec("LI-2")
PULSE = (PACK, 50)


def shorted():
    bench = Bench(0, 0).set(0, 0, ma=50)
    bench.until("fault", 35 * SECOND, 100)
    return bench


def test_a_pulse_is_no_more_than_the_precharge_current():
    assert Bench(0, 0, charge_ma=100).run(2 * SECOND) == {NOTHING, (PACK, 20)}


@pytest.mark.parametrize(("other_mv", "demand"), [(4199, PULSE), (4200, NOTHING)])
def test_a_pulse_ends_when_a_cell_reaches_the_charge_voltage(other_mv, demand):
    bench = Bench(1000, 4100)
    bench.until_route(PACK)
    assert bench.set(1000, other_mv).step().demand == demand


def test_terminals_that_a_pulse_lifts_are_not_taken_for_a_pack():
    bench = Bench(0, 0)
    bench.until_route(PACK)
    bench.set(3650, 3650).run(200)
    assert bench.step(399).state == "idle"
    assert bench.step(1).state == "fast"  # they stayed up, so a protector has closed


def test_pulses_stop_at_once_when_power_is_not_allowed():
    bench = Bench(0, 0)
    bench.until_route(PACK)
    bench.allowed = False
    assert bench.step().demand == NOTHING and not bench.charger.waking()
    assert bench.stays_off()


def test_terminals_that_take_nothing_are_pulsed_for_ever():
    bench = Bench(0, 0).set(499, 499, ma=3)
    bench.run(100 * SECOND)
    assert PULSE in bench.run(2 * SECOND) and bench.state == "idle"


@pytest.mark.spec("LI-12")
@pytest.mark.parametrize("first_mv", [500, 1000])
def test_a_dead_cell_fault_ends_only_with_removal(first_mv):
    bench = Bench(first_mv, 0)
    bench.until("fault", 35 * SECOND, 100)
    assert bench.set(3700, 3700).stays_off()
    assert bench.set(0, 0).until("idle") == 2300


@pytest.mark.spec("SAFE-14")
def test_a_short_stays_a_fault_until_a_good_pack_goes_in():
    bench = shorted()
    assert bench.stays_off() and bench.set(400, 400).stays_off()
    assert bench.set(2000, 3700).until("idle") == TICK
    assert bench.start().state == "precharge"


@pytest.mark.spec("LI-12")
def test_after_a_short_a_removal_is_seen_again():
    bench = shorted().set(3700, 3700).start()
    assert bench.swap(0, 0).charger.vacant
