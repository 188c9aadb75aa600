from functools import cache

import pytest
from pytest import approx

from picocharge.storage.settings import defaults
from picocharge_tools.forecast.readings import Readings
from picocharge_tools.forecast.scoring import GOAL, score
from picocharge_tools.forecast.time_left import TimeLeft
from picocharge_tools.forecast.trials import Trial, record, recorded_charge

pytestmark = pytest.mark.slow

PACK = [{"model": "nmc", "capacity_mah": 200, "soc": 0.35}, {"model": "nmc", "capacity_mah": 220, "soc": 0.45}]
SLOTS = [{"capacity_mah": 300, "soc": 0.4}, {"capacity_mah": 350, "soc": 0.3}]


@cache
def trial(board, program):
    settings = {"program": program, "charge_ma": 500, "discharge_ma": 400}
    return record({"board": board, "fast": True, "settings": settings, "cell": PACK if board == "li2s" else SLOTS})


def errors(run, attach_share=0):
    found = [check.error for channel in score(run, attach_share) for check in channel]
    assert found
    return found


def following(run, share):
    time_left = TimeLeft(run.kind, run.settings)
    heard = run.heard[3 : round(len(run.heard) * share)]
    for message in heard:
        time_left.add(message)
    return time_left, heard[-1]


def slots_at(t_s, program, step, state, uah):
    status = {"t_ms": t_s * 1000, "program": program, "current_ma": 0, "cell_mv": [1400, 0], "charged_uah": [uah, 0]}
    return status | {"state": [state, "idle"], "step": [step, None]}


@pytest.mark.parametrize(("board", "program"), [("li2s", "charge"), ("nimh4", "charge")])
def test_the_estimate_holds_from_a_quarter_of_the_way_in(board, program):
    found = errors(trial(board, program))
    assert found == approx([0] * len(found), abs=GOAL)


def test_a_monitor_that_attaches_late_catches_up():
    first, *found = errors(trial("li2s", "discharge"), attach_share=0.4)
    assert first is None or abs(first) <= GOAL
    assert found == approx([0] * len(found), abs=GOAL)


def test_a_wrong_label_is_outweighed_by_the_readings():
    run = trial("li2s", "discharge")
    found = errors(Trial(run.kind, run.settings | {"capacity_mah": 600}, run.heard))
    assert found == approx([0] * len(found), abs=GOAL)


@pytest.mark.parametrize("change", [{"t_ms": 500}, {"t_ms": 9_000_000}, {"state": ["paused"], "step": [None]}])
def test_nothing_is_shown_after_a_reset_or_a_long_gap_or_in_a_pause(change):
    time_left, last = following(trial("li2s", "charge"), 0.5)
    assert time_left.left_s()[0] > 0
    time_left.add(last | change)
    assert time_left.left_s() == [None]


def test_nothing_is_shown_before_the_readings_can_tell():
    run = trial("nimh4", "charge")
    time_left, _ = following(run, 40 / len(run.heard))
    assert time_left.left_s() == [None] * 4


def test_form_counts_down_from_the_charge_that_the_board_has_counted():
    time_left = TimeLeft("nimh", defaults("nimh") | {"capacity_mah": 2000})
    for t_s in range(36_000, 36_060):
        time_left.add(slots_at(t_s, "form", "form", "fast", t_s * 50))
    assert time_left.left_s() == [approx(6 * 3600, rel=0.01), None]


def test_a_step_of_a_later_firmware_gets_no_estimate():
    time_left = TimeLeft("nimh", defaults("nimh"))
    for t_s in range(60):
        time_left.add(slots_at(t_s, "revive", "pulse 1/9", "fast", t_s * 250))
    assert time_left.left_s() == [None, None]


@pytest.mark.parametrize("program", ["custom", "procedure"])
@pytest.mark.parametrize("step", ["discharge", "charge 1/3", "form", "discharge 4/8, repeat 2/10"])
@pytest.mark.parametrize("kind", ["lithium", "nimh"])
def test_a_users_procedure_gets_no_estimate(kind, step, program):
    time_left = TimeLeft(kind, defaults(kind) | {"capacity_mah": 2000})
    for t_s in range(60):
        status = slots_at(t_s, "charge", step, "fast", t_s * 250) | {"slot_program": [program, "charge"]}
        if kind == "lithium":
            status = status | {"program": program, "state": ["fast"], "step": [step], "cell_ma": [900, 900]}
            status |= {"current_ma": 900, "cell_mv": [3700 + t_s] * 2}
        time_left.add(status)
    assert time_left.left_s() == [None] * len(status["state"])


def test_days_of_readings_take_bounded_memory_and_keep_both_ends():
    readings = Readings()
    for t_s in range(200_000):
        readings.add((t_s, 0, 0))
    assert len(readings.rows) < 5000
    assert (readings.rows[0][0], readings.rows[-1][0]) == (0, 199_999)


def test_a_recorded_charge_of_a_labelled_round_cell(measured_logs):
    found = errors(recorded_charge(measured_logs / "lithium" / "a123_lfp_cccv_1c.csv", "lifepo4", 2500))
    assert found == approx([0] * len(found), abs=GOAL)
