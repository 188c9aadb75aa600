"""Counting charge."""

import pytest

from picocharge.channel.charge_count import ChargeCount


@pytest.mark.parametrize("current_ma", [1000, -1000])
def test_an_amp_for_an_hour_is_an_amp_hour(current_ma):
    count = ChargeCount()
    count.add(current_ma * 3_600_000)
    assert count.uah == current_ma * 1000


@pytest.mark.parametrize("used_before", [False, True])
def test_charges_too_small_to_count_add_up(used_before):
    count = ChargeCount()
    if used_before:
        count.add(10_000)
        count.reset()
    count.add(1800)
    count.add(1799)
    assert count.uah == 0
    count.add(1)
    assert count.uah == 1
    count.add(3600)
    assert count.uah == 2


@pytest.mark.parametrize("sign", [1, -1])
def test_the_count_stops_at_a_thousand_amp_hours_inside_the_small_integers(sign):
    count = ChargeCount()
    count.add(sign * 3600 * 999_999_999)
    count.add(sign * 3600)
    count.add(sign * 3600)
    assert count.uah == sign * 1_000_000_000
