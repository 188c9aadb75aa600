import pytest

from picocharge_tools.follow.recording import Recording

CHARGER = {"state": ["fast"], "cell_mv": [3700, 3710], "current_ma": 360, "charged_uah": [0, 0]}


def test_each_cell_gets_its_own_current_and_a_count_that_starts_again_is_no_discharge():
    recording = Recording(0)
    counts = [(90_000, 0), (90_100, 0), (90_200, 100), (100, 200)]
    rows = [recording.add(CHARGER | {"t_ms": 1000 * t, "charged_uah": uah}, t) for t, uah in enumerate(counts)]
    assert [row[1].amps for row in rows[1:]] == pytest.approx([0.36, 0.36, 0.36])
    assert [row[2].amps for row in rows[1:]] == pytest.approx([0, 0.36, 0.36])


def test_a_discharge_is_negative():
    recording = Recording(0)
    for t, uah in enumerate((5000, 4900)):
        row = recording.add(CHARGER | {"t_ms": 1000 * t, "current_ma": -360, "charged_uah": [uah, uah]}, t)
    assert row[1].amps == pytest.approx(-0.36)


def test_time_runs_on_through_a_reset_even_one_that_the_boards_clock_hides():
    recording = Recording(0)
    steps = [(9000, 0, False), (10_000, 1, False), (1000, 4, False), (2000, 5, False), (30_000, 105, True)]
    rows = [recording.add(CHARGER | {"t_ms": t_ms}, now_s, back)[1] for t_ms, now_s, back in steps]
    assert [(row.time_s, row.gap_s) for row in rows] == [(0, 0), (1, 0), (4, 3), (5, 0), (105, 100)]


def test_the_trend_is_in_millivolts_a_minute():
    recording = Recording(0)
    for t in range(200):
        recording.add(CHARGER | {"t_ms": 1000 * t, "cell_mv": [3700 + t // 2, 3700]}, t)
    assert [recording.trend_mv_per_min(place) for place in (0, 1)] == pytest.approx([30, 0], abs=0.5)


def test_a_row_that_comes_late_does_not_add_the_boards_whole_uptime_as_a_gap():
    recording = Recording(0)
    steps = [(3_600_000, 0, False), (3_601_000, 20, True), (3_602_000, 20, False)]
    rows = [recording.add(CHARGER | {"t_ms": t_ms}, now_s, back)[1] for t_ms, now_s, back in steps]
    assert [(row.time_s, row.gap_s) for row in rows] == [(0, 0), (1, 1), (2, 0)]


RESTING = CHARGER | {"state": ["rest"], "cell_ma": [0, 0], "run": [1], "step_count": [3], "cycle_count": [1]}


def fast(step, milliamps, *ages_ms):
    return [word for age_ms in ages_ms for word in (age_ms, step, 1, 3600, milliamps, 3610, milliamps)]


def rows_after(**news):
    recording = Recording(0)
    recording.add(RESTING | {"t_ms": 1000, "step_count": [1]}, 1)
    recording.add(RESTING | {"t_ms": 2000} | news, 2)
    return recording.rows[2]


def test_a_pulse_between_two_messages_gets_its_own_rows_state_and_charge():
    rows = rows_after(samples=fast(2, -360, 500, 400) + fast(3, 0, 300))
    assert [(row.step, row.state) for row in rows] == [(2, "discharge")] * 2 + [(3, "rest")] * 2
    assert [row.time_s for row in rows] == pytest.approx([0.5, 0.6, 0.7, 1])
    assert rows[-1].net_ah == pytest.approx(-0.36 * 0.2 / 3600)


@pytest.mark.parametrize(
    ("news", "times_s"),
    [
        ({"samples": fast(3, 0, 120, 20)}, [0.88, 0.98]),
        ({"samples": fast(3, 0, 1000, 900, 900, 950)}, [0.1, 1]),
        ({"samples": fast(3, 0, 500)[:-1]}, [1]),
        ({"samples": fast(7, 0, 300, 200) + fast(1, 0, 100, 0), "run": [2], "step_count": [1]}, [0.9, 1]),
    ],
    ids=["the message repeats the newest", "out of order", "malformed", "of the run before"],
)
def test_only_new_readings_of_this_run_become_rows(news, times_s):
    assert [row.time_s for row in rows_after(**news)] == pytest.approx(times_s)
