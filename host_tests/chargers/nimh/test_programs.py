"""A NiMH slot's way through the programs of docs/reference/programs.md."""

import pytest

from ideal.nimh import DISCHARGE, DONE, FAST, HOUR, REST, count, fill, read, slot_with, warm
from picocharge.released.nimh import REFRESH, steps_of


def running(program, mv=1200, **changes):
    return slot_with(mv, steps=steps_of(program, changes.get("cycles", 3)), **changes)


def empty(slot, mah):
    assert slot.state == "discharge"
    read(slot, 1200 + 300 * slot.resistance_mohm / 1000)  # 1.2 V under the load
    count(slot, -mah)
    return read(slot, 900)


def rest_and_go_on(slot):
    assert read(slot, 1200, HOUR) == REST
    slot.begin()


@pytest.mark.spec("NI-13")
@pytest.mark.parametrize("profile", ["nimh", "nicd", "ls2992"])
def test_the_buttons_discharge_ends_at_1100_mv_and_a_charge_follows_with_no_rest(profile):
    slot = slot_with(1200, steps=REFRESH, profile=profile)
    assert read(slot, 1100.001) == DISCHARGE
    assert read(slot, 1100) == REST
    assert slot.rest_ms == 0
    slot.begin()
    assert fill(slot) == ("full", "timer")


@pytest.mark.parametrize(
    ("changes", "end_mv"),
    [({"profile": name}, 1000) for name in ("nimh", "nicd", "ls2992")] + [({"discharge_mv": 900}, 900)],
)
def test_a_discharge_stops_15_mv_early_so_as_not_to_pass_its_end(changes, end_mv):
    slot = running("discharge", **changes)
    assert read(slot, end_mv + 15.001) == DISCHARGE
    assert read(slot, end_mv + 15) == DONE
    assert read(slot, 1200, HOUR) == DONE


def test_a_cell_that_goes_in_empty_is_not_discharged():
    assert running("discharge", 1015).state == "done"
    assert running("discharge", 1015.001).state == "discharge"


def test_a_cell_that_is_done_is_left_alone_at_any_voltage():
    assert read(running("discharge", 900), 1800) == DONE


def test_a_discharge_waits_for_a_hot_cell_and_stops_if_it_overheats():
    slot = running("discharge", celsius=46)
    assert slot.state == "paused"
    warm(slot, 45)
    assert read(slot, 1200) == DISCHARGE
    warm(slot, 50)
    assert read(slot, 1200) == ("fault", "overheated")


def test_capacity_charges_rests_discharges_rests_and_charges():
    slot = running("capacity", rest_s=90)
    assert (slot.course.measured_uwh, slot.course.discharges) == (0, 0)
    count(slot, 500)
    assert fill(slot) == REST
    read(slot, 1400, 89_999)
    assert slot.rest_ms == 1
    read(slot, 1400)
    assert slot.rest_ms == 0
    slot.begin()
    assert empty(slot, 2000) == REST
    assert (slot.course.measured_uah[: slot.course.discharges], slot.course.measured_uwh) == ([2_000_000], 2_400_000)
    rest_and_go_on(slot)
    assert read(slot, 1200, 2 * HOUR - 1) == FAST
    read(slot, 1200, times=2)
    assert fill(slot) == DONE


@pytest.mark.parametrize(
    ("cycles", "capacities_mah"),
    [
        (1, [1000]),
        (3, [1000, 1100, 1200]),
        (10, list(range(1000, 2000, 100))),
        (5, [1000, 1010]),
        (5, [1000, 1010.001, 1010]),
        (5, [1000, 1500, 1400]),
        (5, [0, 1000, 1000]),
    ],
)
def test_cycle_goes_on_while_the_capacity_grows_by_over_one_percent(cycles, capacities_mah):
    slot = running("cycle", cycles=cycles)
    for mah in capacities_mah:
        assert fill(slot) == REST
        rest_and_go_on(slot)
        assert empty(slot, mah) == REST
        rest_and_go_on(slot)
    assert fill(slot) == DONE
    assert slot.course.measured_uah[: slot.course.discharges] == [round(mah * 1000) for mah in capacities_mah]


def test_form_runs_for_16_hours_whatever_the_voltage_and_the_count_do():
    slot = running("form", 1450, capacity_mah=2000)
    read(slot, 1450, ms=0, times=200)
    read(slot, 1430, ms=0, times=50)
    count(slot, 3000)
    assert read(slot, 1430, 16 * HOUR - 1) == FAST
    assert read(slot, 1430, 1) == DONE


@pytest.mark.spec("NI-16")
def test_form_stops_above_45_degrees():
    slot = running("form", celsius=45, capacity_mah=2000)
    assert read(slot, 1200) == FAST
    warm(slot, 45.1)
    assert read(slot, 1200) == ("fault", "overheated")


def test_resistance_takes_two_fresh_results():
    slot = slot_with(1200)
    slot.measured(80)
    slot.start_over(steps_of("resistance", 3))
    assert not slot.tested
    slot.measured(90)
    assert slot.state == "fast"
    slot.measured(100)
    assert (slot.state, slot.reason, slot.resistance_mohm) == ("done", None, 100)


def test_a_program_waits_while_the_loop_flows_the_other_way():
    slot = slot_with()
    slot.may_start = False
    assert read(slot, 1200) == REST
    assert slot.rest_ms == 0


def test_a_new_program_counts_from_zero_after_a_finished_one_or_if_it_discharges():
    done, charging = running("discharge"), slot_with(1200)
    empty(done, 500)
    count(charging, 500)
    done.start_over(("charge",))
    charging.start_over(("discharge",))
    assert (done.state, done.count.uah) == ("precharge", 0)
    assert (charging.state, charging.count.uah) == ("discharge", 0)
