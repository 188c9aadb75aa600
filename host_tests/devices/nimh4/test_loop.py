"""How four NiMH slots share one loop: who gets which current, and for how long."""

import pytest

from ideal.nimh import HOUR, charger_with, fill, limits, read, rest, states, warm

NOTHING = ([], 0, 0)


def mean_ma(charger, periods=100):
    """Each slot's mean current."""
    planned = [rest(charger) for _ in range(periods)]
    return [sum(ma for slots, ma, _ in planned if number in slots) / periods for number in (1, 2, 3, 4)]


def with_full_cell(**changes):
    charger = charger_with(1200, **changes)
    fill(charger.slots[0])
    return charger


def test_an_empty_holder_gets_no_current():
    charger = charger_with()
    assert rest(charger, 0, 0, 0, 0)[0] == []
    assert not charger.trickling


@pytest.mark.spec("NI-3", "NI-12", "NI-16")
def test_reversed_faulty_and_paused_cells_are_bypassed():
    charger = charger_with()
    warm(charger.slots[2], 46)
    assert rest(charger, -1200, 1800, 1200, 1200) == ([4], 1000, 2000)
    assert rest(charger, -1200, 1800, 1200, 1800)[0] == []


@pytest.mark.spec("NI-4")
def test_a_cell_that_seems_to_be_leaving_is_bypassed_and_soon_read_again():
    charger = charger_with(1200, 1200)
    assert rest(charger, 1200, 0) == ([1], 1000, 900)
    assert rest(charger, 1200, 0) == ([1], 1000, 2000)


@pytest.mark.spec("NI-5")
def test_precharge_beside_a_fast_charge_joins_one_period_in_five():
    charger = charger_with(500, 1200, 0, 700)
    assert [rest(charger)[0] for _ in range(9)] == [[2]] * 3 + [[1, 2, 4]] + [[2]] * 4 + [[1, 2, 4]]
    assert mean_ma(charger) == [200, 1000, 0, 200]


@pytest.mark.spec("NI-10")
@pytest.mark.parametrize(("charge_ma", "trickle_ma"), [(2000, 60), (1000, 30), (100, 3), (660, 19)])
def test_a_full_cell_averages_three_percent_from_periods_of_at_least_20_ma(charge_ma, trickle_ma):
    charger = with_full_cell(charge_ma=charge_ma)
    assert mean_ma(charger) == [trickle_ma, 0, 0, 0]
    assert rest(charger)[1:] == (max(trickle_ma, 20), 2000)
    assert charger.trickling


@pytest.mark.spec("NI-10")
@pytest.mark.parametrize(("profile", "later"), [("nimh", []), ("nicd", []), ("ls2992", [1]), ("ls2991", [1])])
def test_trickle_lasts_two_hours_or_for_ever_on_the_chips(profile, later):
    charger = with_full_cell(profile=profile)
    charger.slots[0].trickle_ms = 2 * HOUR - 1
    assert rest(charger)[0] == [1]
    charger.slots[0].trickle_ms = 2 * HOUR
    assert rest(charger)[0] == later


@pytest.mark.spec("NI-10", "NI-16")
@pytest.mark.parametrize("profile", ["nimh", "ls2992"])
def test_no_profile_trickles_above_45_degrees(profile):
    charger = with_full_cell(profile=profile)
    for celsius, trickled in (45, [1]), (45.1, []), (60, []):
        warm(charger.slots[0], celsius)
        assert rest(charger, 1400)[0] == trickled
    assert states(charger)[0] == "full"


def test_a_discharge_draws_its_own_current_in_short_periods_near_the_end():
    charger = charger_with(1200, 0, 1200, program="discharge", discharge_ma=400)
    assert rest(charger, 1085) == ([1, 3], -400, 2000)
    assert rest(charger, 1084.999) == ([1, 3], -400, 150)
    assert rest(charger, 1084.999, 0, 0) == ([1], -400, 150)
    assert rest(charger, 1000, 0, 0)[0] == []


@pytest.mark.spec("NI-13")
def test_after_a_collapse_cells_are_discharged_one_at_a_time_until_all_are_done():
    charger = charger_with(0, 1200, 1200, program="discharge")
    charger.discharge_singly = True
    assert [rest(charger)[0] for _ in range(2)] == [[2], [2]]
    assert rest(charger, 0, 1000)[0] == [3]
    rest(charger, 0, 1000, 1000)
    assert rest(charger, 1200, 1000, 1000, 1200)[0] == [1, 4]


@pytest.mark.parametrize("other_mv", [500, 1200])
def test_a_slot_discharges_only_once_it_has_rested_and_the_others_have_charged(other_mv):
    charger = charger_with(other_mv, 0, 1200, program="capacity")
    fill(charger.slots[2])
    read(charger.slots[2], 1400, 60_000)
    assert rest(charger, other_mv)[0] == [1]
    read(charger.slots[0], 1200)
    fill(charger.slots[0])
    assert rest(charger) == NOTHING
    assert states(charger) == ["rest", "idle", "discharge", "idle"]
    assert rest(charger) == ([3], -300, 2000)


def test_a_cell_that_goes_in_during_a_discharge_waits_for_it():
    charger = charger_with(1200, program="capacity")
    fill(charger.slots[0])
    rest(charger, 1400, ms=60_000)
    rest(charger)
    assert rest(charger, 1200, 1200, 1200) == ([1], -300, 2000)
    assert states(charger) == ["discharge", "rest", "rest", "idle"]
    assert [rest(charger, 1000)[0] for _ in range(3)] == [[], [], [2, 3]]


@pytest.mark.parametrize(("capacity_mah", "form_ma"), [(2009, 200), (10_000, 1000)])
def test_form_gives_a_tenth_of_the_capacity_once_no_cell_needs_precharge(capacity_mah, form_ma):
    charger = charger_with(1200, 500, program="form", capacity_mah=capacity_mah)
    assert rest(charger) == ([2], 200, 2000)
    assert rest(charger, 1200, 1200) == ([1, 2], form_ma, 2000)


def test_form_never_passes_the_set_current():
    charger = charger_with(1200, capacity_mah=20_000, charge_ma=500)
    charger.run("form", working=True, finished=True)
    assert rest(charger) == ([1], 500, 2000)


def test_resistance_passes_no_current_between_its_pulses_except_to_precharge():
    assert rest(charger_with(1200, program="resistance")) == NOTHING
    assert rest(charger_with(500, program="resistance")) == ([1], 200, 2000)


@pytest.mark.parametrize(
    ("working", "finished", "started"),
    [(True, False, ["discharge", "full"]), (True, True, ["discharge"] * 2), (False, True, ["fast", "rest"])],
)
def test_a_program_starts_on_the_cells_that_it_is_meant_for_and_never_on_a_fault(working, finished, started):
    charger = charger_with(1200, 1200, 1800)
    fill(charger.slots[1])
    charger.run("discharge", working, finished)
    assert states(charger) == [*started, "fault", "idle"]


def test_a_new_program_setting_moves_working_cells_and_leaves_finished_ones():
    charger = charger_with(1200, 1200)
    fill(charger.slots[1])
    charger.configure(limits(program="discharge"))
    assert states(charger)[:2] == ["discharge", "full"]
    assert rest(charger, 1000, 1400, 1200)[0] == [3]
    charger.configure(limits(program="charge"))
    assert states(charger)[:3] == ["done", "full", "fast"]


@pytest.mark.parametrize("planned_between", [False, True])
def test_a_commanded_program_outlasts_other_settings_until_it_is_forgotten(planned_between):
    charger = charger_with(program="cycle", cycles=1)
    charger.run("discharge", working=True, finished=True)
    charger.configure(limits(program="cycle", cycles=2))
    assert charger.program == "discharge"
    charger.forget_program()
    if planned_between:
        rest(charger)
    assert (charger.program, rest(charger, 1200)) == ("cycle", ([1], 1000, 2000))
    assert charger.slots[0].course.steps.count("discharge") == 2


def test_resistance_ends_the_current_of_a_charge():
    charger = charger_with(1200)
    charger.run("resistance", working=True, finished=True)
    assert rest(charger) == NOTHING


def test_a_forming_cell_never_gets_the_set_current_whatever_the_program_has_become():
    charger = charger_with(1200, capacity_mah=2000)
    charger.run("form", working=True, finished=True)
    charger.forget_program()
    rest(charger)
    assert rest(charger, 1200, 1200) == ([1], 200, 2000) and states(charger)[1] == "rest"
    charger.slots[1].begin()
    assert rest(charger) == ([1, 2], 200, 2000)


def test_a_forming_charge_waits_for_a_cell_that_goes_on_charging():
    charger = charger_with(1200, capacity_mah=2000)
    charger.slots[0].measured(30)
    charger.run("form", working=False, finished=True)
    rest(charger)
    assert rest(charger, 1200, 1200) == ([1], 1000, 2000) and states(charger)[1] == "rest"


def test_a_slot_that_must_wait_holds_up_no_other():
    charger = charger_with(1200, 1200, 1200, program="capacity")
    charger.slots[0].may_start = False
    charger.slots[0].run(("charge",))
    fill(charger.slots[2])
    rest(charger, 1200, 1200, 1400, ms=60_000)
    assert states(charger) == ["fast", "fast", "rest", "idle"]
