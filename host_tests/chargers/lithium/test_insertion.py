"""Packs go in, come out and lose contact."""

import pytest
from pytest import approx

from ideal.lithium import HOUR, MINUTE, NOTHING, PACK, SECOND, Bench, pair

CHARGING = (PACK, 1000)


def faulted():
    bench = Bench(2500, 2500).start()
    bench.step(20 * MINUTE).until("fault")
    return bench


def drop_out(bench, for_ms=500):
    """The pack's protector opens, and closes again."""
    bench.set(0, 0, ma=0).until("idle")
    bench.run(for_ms, 100)
    bench.set(3700, 3700).wait(lambda: bench.state != "idle", 2 * SECOND)
    return bench.step()


def blink(bench):
    """A contact is lost for one reading."""
    bench.set(0, 0).step().set(3700, 3700).run(3 * SECOND, 100)
    return bench


@pytest.mark.spec("LI-2", "LI-3")
@pytest.mark.parametrize("cell", [0, 1])
@pytest.mark.parametrize(("cell_mv", "state"), [(1999, "idle"), (2000, "precharge")])
def test_a_pack_is_present_with_both_cells_at_two_volts(cell, cell_mv, state):
    bench = Bench(*pair(cell, cell_mv, 3700))
    bench.run(SECOND)
    assert bench.state == state
    assert state == "idle" or bench.run(SECOND) == {(PACK, 200)}


@pytest.mark.spec("LI-3")
def test_a_new_pack_gets_fresh_timers_and_counts():
    bench = Bench(2500, 2500).start()
    for _ in range(2):
        bench.run(15 * MINUTE, MINUTE)
        bench.swap(2500, 2500).until("precharge")
        charge = bench.charger.charge
        assert (charge.charge_ms, charge.precharge_ms, charge.counts[0].uah, charge.counts[1].uah) == (0, 0, 0, 0)


@pytest.mark.spec("LI-10", "SAFE-9")
def test_a_pack_that_drops_out_briefly_gets_no_fresh_time():
    bench = Bench(3700, 3700).start().step(3 * HOUR)
    assert drop_out(bench).charger.charge.charge_ms >= 3 * HOUR


@pytest.mark.spec("LI-11")
@pytest.mark.parametrize("cell", [0, 1])
@pytest.mark.parametrize(("cell_mv", "demand"), [(4249, CHARGING), (4250, NOTHING)])
def test_a_cell_at_the_over_voltage_stops_the_current(cell, cell_mv, demand):
    assert Bench(3700, 3700).start().set(*pair(cell, cell_mv, 3700)).step().demand == demand


@pytest.mark.spec("LI-11")
@pytest.mark.parametrize(("at_rest", "state"), [((4250, 2000), "fast"), ((4250, 1999), "idle")])
def test_an_over_voltage_that_outlasts_the_current_is_not_a_loose_lead(at_rest, state):
    bench = Bench(3700, 3700).start().set(4250, 3700).step()
    assert bench.set(*at_rest).run(200) == {NOTHING}
    assert bench.state == state


@pytest.mark.spec("SAFE-9")
def test_the_third_interruption_is_a_fault_and_a_blink_is_none():
    bench = Bench(3700, 3700).start()
    for _ in range(2):
        assert blink(drop_out(blink(drop_out(bench)))).demand == CHARGING
        assert drop_out(bench).outcome == ("fault", "interrupted") and bench.stays_off()
        bench.swap(3700, 3700).start()


@pytest.mark.spec("SAFE-9")
def test_interruptions_are_forgotten_once_the_pack_is_full():
    bench = drop_out(drop_out(Bench(3700, 3700).start())).fill().set(3700, 3700).start()
    assert drop_out(drop_out(bench)).demand == CHARGING
    assert drop_out(bench).state == "fault"


@pytest.mark.spec("LI-12")
@pytest.mark.parametrize("cell_mv", [(3700, 3700), (500, 0), (0, 500), (-150, 0), (-3700, -3700)])
def test_a_fault_holds_while_anything_is_connected(cell_mv):
    bench = faulted().set(*cell_mv)
    assert bench.stays_off() and not bench.charger.vacant


@pytest.mark.spec("SAFE-6", "LI-12")
@pytest.mark.parametrize("outcome", [("fault", "no_progress"), ("full", "timer"), ("done", None)])
def test_an_outcome_from_before_a_reset_stands(outcome):
    bench = Bench(4100, 4100)
    bench.charger.resume(*outcome)
    assert bench.stays_off() and bench.outcome == outcome


@pytest.mark.spec("SAFE-6", "LI-3")
@pytest.mark.parametrize(("cell_mv", "kept_ms"), [(3700, HOUR), (0, 0)])
def test_time_from_before_a_reset_is_kept_only_if_the_pack_is_still_in(cell_mv, kept_ms):
    bench = Bench(cell_mv, cell_mv)
    bench.charger.charge.charge_ms = HOUR
    bench.run(3 * SECOND)
    bench.set(3700, 3700).until("fast")
    assert bench.charger.charge.charge_ms == approx(kept_ms, abs=3 * SECOND)


@pytest.mark.spec("SAFE-15", "SAFE-20")
def test_a_pause_stops_the_current_and_the_timers_and_resumes_from_a_rest():
    bench = Bench(2500, 2500).start()
    charge = bench.charger.charge
    before = (charge.charge_ms, charge.precharge_ms)
    bench.allowed = False
    assert bench.step().demand == NOTHING and bench.stays_off()
    assert (charge.charge_ms, charge.precharge_ms) == before
    bench.allowed = True
    assert bench.step(999).demand == NOTHING
    assert bench.step(1).demand == (PACK, 200)
