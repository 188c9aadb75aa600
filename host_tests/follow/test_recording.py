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
