"""A NiMH slot as cells come and go: what is accepted, woken and refused."""

import pytest

from ideal.nimh import FAST, HOUR, IDLE, MINUTE, PRECHARGE, count, fill, read, remove, slot_with

PROFILES = ["nimh", "nicd", "ls2992", "ls2991"]
WAKING, DEAD = ("idle", "waking"), ("fault", "dead_cell")
PULSE = 200 * 300  # mA × ms


def waking_slot(mv):
    slot = slot_with()
    slot.woken(PULSE)
    assert read(slot, mv, ms=0) == WAKING
    return slot


@pytest.mark.spec("NI-3", "NI-5")
@pytest.mark.parametrize("profile", PROFILES)
def test_a_cell_is_present_from_300_mv_and_takes_the_full_current_from_one_volt(profile):
    outcomes = [read(slot_with(profile=profile), mv) for mv in (299.999, 300, 999.999, 1000)]
    assert outcomes == [IDLE, PRECHARGE, PRECHARGE, FAST]


@pytest.mark.spec("NI-17")
@pytest.mark.parametrize("profile", ["nimh", "nicd"])
def test_a_cell_that_goes_in_above_1430_mv_waits_until_it_has_sunk_and_then_never_again(profile):
    slot = slot_with(profile=profile)
    assert [read(slot, mv) for mv in (1699, 1430.001, 1430, 1500)] == [("paused", "too_high")] * 2 + [FAST] * 2


@pytest.mark.spec("NI-12")
@pytest.mark.parametrize("profile", ["ls2992", "ls2991"])
def test_the_chips_take_any_cell_under_their_over_voltage(profile):
    assert read(slot_with(profile=profile), 1699.999) == FAST
    assert read(slot_with(profile=profile), 1700) == ("fault", "over_voltage")


@pytest.mark.spec("NI-12")
@pytest.mark.parametrize(("profile", "over_mv"), [("nimh", 1700), ("nicd", 1750), ("ls2992", 1700), ("ls2991", 1700)])
def test_over_voltage_is_a_fault_until_the_cell_is_out(profile, over_mv):
    slot = slot_with(1200, profile=profile)
    assert read(slot, over_mv - 0.001) == FAST
    assert read(slot, over_mv) == ("fault", "over_voltage")
    assert read(slot, 1200, HOUR) == ("fault", "over_voltage")
    assert remove(slot) == IDLE
    assert read(slot, 1200) == FAST


@pytest.mark.spec("NI-12")
def test_a_fault_keeps_its_first_reason():
    slot = slot_with(1200)
    slot.fail("overheated")
    assert read(slot, 1800) == ("fault", "overheated")


@pytest.mark.spec("NI-3")
def test_a_reversed_cell_is_named_until_it_is_out():
    slot = slot_with()
    assert read(slot, -149.999) == IDLE
    assert read(slot, -150) == ("idle", "reversed")
    slot.woken(0)
    assert slot.reason == "reversed"
    assert read(slot, 0) == IDLE


@pytest.mark.spec("NI-4")
def test_the_next_cell_inherits_nothing():
    slot = slot_with(1200, capacity_mah=1000)
    slot.measured(100)
    count(slot, 1300)
    fill(slot)
    assert remove(slot) == IDLE
    assert (slot.count.uah, slot.resistance_mohm, slot.tested, slot.course.discharges) == (0, 0, False, 0)
    assert read(slot, 1200) == FAST
    assert read(slot, 1200, 2 * HOUR - 1) == FAST


@pytest.mark.spec("NI-3")
def test_a_cell_that_wakes_is_precharged():
    assert read(waking_slot(100), 300) == PRECHARGE


@pytest.mark.spec("NI-3")
def test_a_waking_cell_has_gone_once_a_pulse_finds_nothing():
    slot = waking_slot(100)
    slot.woken(0)
    assert (slot.state, slot.reason) == IDLE


@pytest.mark.spec("NI-3")
@pytest.mark.parametrize("start_mv", [-149, 0, 100])
def test_a_cell_that_takes_two_amp_seconds_without_rising_5_mv_is_dead(start_mv):
    slot = waking_slot(start_mv)
    slot.woken(1_000_000)
    slot.woken(999_999)
    assert read(slot, start_mv + 4.999) == WAKING
    slot.woken(1)
    assert read(slot, start_mv + 4.999) == DEAD


@pytest.mark.spec("NI-3", "NI-5")
def test_a_cell_that_keeps_rising_is_woken_for_30_minutes_at_most():
    slot = waking_slot(100)
    for mv in (105, 110, 115):
        slot.woken(2_000_000)
        assert read(slot, mv, 5 * MINUTE) == WAKING
    assert read(slot, 120, 15 * MINUTE - 1) == WAKING
    assert read(slot, 125, 1) == DEAD


@pytest.mark.spec("NI-3")
def test_the_next_cell_is_woken_afresh():
    slot = waking_slot(100)
    read(slot, 100, 29 * MINUTE)
    slot.woken(0)
    slot.woken(PULSE)
    assert read(slot, 100, 29 * MINUTE) == WAKING


@pytest.mark.spec("NI-3")
def test_a_shorted_cell_stays_a_fault_until_a_good_cell_goes_in():
    slot = waking_slot(100)
    assert read(slot, 100, 30 * MINUTE) == DEAD
    assert [read(slot, mv) for mv in (0, 0, 400, 1200, 1200, 1200)] == [DEAD, DEAD, DEAD, IDLE, IDLE, FAST]


@pytest.mark.spec("NI-3")
def test_a_dead_cell_that_showed_a_voltage_is_seen_to_go():
    slot = waking_slot(100)
    assert read(slot, 101, 30 * MINUTE) == DEAD
    assert remove(slot) == IDLE


@pytest.mark.spec("NI-3", "SAFE-6")
def test_a_dead_cell_from_before_a_reset_is_not_taken_for_an_empty_slot():
    slot = slot_with()
    slot.resume(*DEAD)
    assert slot.present
    assert read(slot, 0, times=3) == DEAD


@pytest.mark.spec("NI-3", "NI-5")
def test_a_cell_that_sags_in_precharge_is_woken_again_and_keeps_its_timer():
    slot = slot_with(400)
    read(slot, 400, 20 * MINUTE)
    assert read(slot, 50.001, times=3) == WAKING
    assert read(slot, 400) == PRECHARGE
    assert read(slot, 400, 10 * MINUTE) == ("fault", "precharge_timeout")
    assert read(slot_with(400), 50, times=3) == IDLE
    assert read(slot_with(1200), 200, times=3) == IDLE


@pytest.mark.spec("NI-17")
@pytest.mark.parametrize(("changes", "worn_mohm"), [({}, 250), ({"profile": "nicd"}, 250), ({"worn_mohm": 400}, 400)])
def test_two_results_over_the_resistance_limit_reject_a_cell(changes, worn_mohm):
    good, worn = slot_with(1200, **changes), slot_with(1200, **changes)
    for slot in good, worn:
        slot.measured(worn_mohm + 1)
        assert (slot.state, slot.tested) == ("fast", False)
    good.measured(worn_mohm)
    worn.measured(worn_mohm + 1)
    assert (good.state, good.tested, good.resistance_mohm) == ("fast", True, worn_mohm)
    assert (worn.state, worn.reason) == ("fault", "high_resistance")


@pytest.mark.parametrize("profile", ["ls2992", "ls2991"])
def test_the_chips_reject_no_cell_for_its_resistance(profile):
    slot = slot_with(1200, profile=profile)
    slot.measured(900)
    slot.measured(900)
    assert slot.state == "fast"
