"""Where a fast charge stops when its end is missed, and what it is then called."""

import pytest
from pytest import approx

from ideal.nimh import FAST, HOUR, READING, read, slot_with


def run_out(mv, long_timer=False, flowing=0.9, **settings):
    """The outcome, the hours and the mAh."""
    slot = slot_with(min(mv, 1400), **settings)
    slot.limits.follow_jumper(long_timer, False)
    readings = 0
    while read(slot, mv) == FAST:
        slot.took(round(slot.limits.charge_ma * flowing * READING))
        readings += 1
    return (slot.state, slot.reason), readings * READING / HOUR, slot.count.uah / 1000


@pytest.mark.spec("NI-9")
@pytest.mark.parametrize("profile", ["ls2991", "ls2992"])
@pytest.mark.parametrize(("long_timer", "hours"), [(False, 2), (True, 4)])
def test_the_chips_call_any_cell_full_by_the_clock(profile, long_timer, hours):
    assert run_out(1350, long_timer, profile=profile, capacity_mah=100)[:2] == (
        ("full", "timer"),
        approx(hours, abs=0.01),
    )


@pytest.mark.spec("NI-9", "NI-18")
@pytest.mark.parametrize(("long_timer", "share"), [(False, 1.3), (True, 1.45)])
@pytest.mark.parametrize(("capacity_mah", "charge_ma"), [(100, 100), (1900, 190), (10_000, 1000)])
def test_a_known_cell_gets_its_share_at_any_current_and_is_not_called_full(capacity_mah, charge_ma, long_timer, share):
    outcome, _, mah = run_out(1350, long_timer, capacity_mah=capacity_mah, charge_ma=charge_ma)
    assert (outcome, mah) == (("fault", "capacity_limit"), approx(share * capacity_mah, rel=0.01))


@pytest.mark.spec("NI-18")
@pytest.mark.parametrize(("mv", "capacity_mah"), [(1460, 100), (1400, 1000)])
def test_at_the_limit_a_cell_that_is_high_or_has_stopped_rising_is_full(mv, capacity_mah):
    assert run_out(mv, capacity_mah=capacity_mah)[0] == ("full", "capacity")


@pytest.mark.spec("NI-9")
@pytest.mark.parametrize(("long_timer", "mah"), [(False, 3900), (True, 5850)])
def test_an_unknown_cell_may_be_as_large_as_any_aa(long_timer, mah):
    assert run_out(1350, long_timer)[::2] == (("fault", "capacity_limit"), approx(mah, rel=0.01))


@pytest.mark.spec("NI-9")
def test_when_hardly_any_current_flows_the_time_runs_out():
    assert run_out(1350, flowing=0.01)[:2] == (("fault", "charge_timeout"), approx(24, abs=0.01))
