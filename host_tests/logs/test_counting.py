import numpy as np
import pytest
from pytest import approx

from picocharge_tools.logs.reader import ChargeLog, ReadOptions, read_log
from picocharge_tools.logs.runs import read_run, running_totals


def counted_mah(rows):
    time_s, amps = np.array(rows, dtype=float).T
    mah, wh = running_totals(ChargeLog(time_s, np.full(len(amps), 4.0), amps, amps * np.nan))
    assert wh == approx(mah * 4 / 1000)
    return mah[-1]


def logged(steps, at_start, at_end):
    """Each step is its amperes, its seconds, and the seconds between its rows."""
    rows, began_s = [], 0
    for amps, seconds, every_s in steps:
        times = [0.001] * at_start + list(np.arange(every_s, seconds, every_s)) + [seconds] * at_end
        rows += [(began_s + time_s, amps) for time_s in times]
        began_s += seconds
    return rows


REST = (0, 600, 60)
PROGRAMS = {
    "pulses": [REST, (-6, 10, 0.1), REST, (4, 10, 0.1), REST],
    "rests of an odd length": [(0, 90, 60), (-6, 10, 0.1), (0, 90, 60), (-6, 10, 0.1), (0, 90, 60)],
    "a rest of one row": [REST, (-6, 10, 0.1), (0, 40, 60), (3, 10, 0.1), REST],
    "dense rests": [(0, 60, 1), (-1, 600, 60), (0, 60, 1)],
    "a pulse on top of a load": [REST, (-1, 600, 60), (-2, 10, 0.1), (-1, 600, 60), REST],
    "no rest between the ways": [REST, (-3, 10, 0.1), (1, 600, 60), (-3, 10, 0.1), REST],
}


@pytest.mark.parametrize(("at_start", "at_end"), [(False, True), (True, True), (True, False)])
@pytest.mark.parametrize("name", PROGRAMS)
def test_each_step_counts_for_its_own_time(name, at_start, at_end):
    steps = PROGRAMS[name]
    true_mah = sum(amps * seconds for amps, seconds, _ in steps) / 3.6
    # With no row at its end, a step's length is known only to within one of the closest rows.
    row_mah = max(abs(amps) for amps, _, _ in steps) * min(every_s for _, _, every_s in steps) / 3.6
    assert counted_mah(logged(steps, at_start, at_end)) == approx(true_mah, abs=0.01 if at_end else 1.01 * row_mah)


def test_a_current_that_drifts_is_averaged_between_its_rows():
    taper = [(t, 2 * np.exp(-t / 900)) for t in range(0, 3601, 60)]
    assert counted_mah(taper) == approx(2 * 900 * (1 - np.exp(-4)) / 3.6, rel=0.001)


@pytest.mark.parametrize(("missing", "seconds"), [(range(40, 43), 100), (range(40, 70), 70)])
def test_only_a_short_run_of_missing_currents_is_bridged(missing, seconds):
    assert counted_mah([(t, np.nan if t in missing else 3.6) for t in range(101)]) == approx(seconds)


def test_a_real_pulse_test_gives_what_its_tester_was_set_to(measured_logs):
    log = read_log(measured_logs / "lithium" / "pan18650pf_pulses_25c.csv")
    assert running_totals(log)[0][-1] == approx(-(0.5 + 1 + 2 + 4 + 6) * 2.9 * 10 / 3.6, rel=0.002)


@pytest.mark.parametrize(
    ("name", "mah", "share"),
    [
        ("pack2s_akkumatik_imbalanced", 1882, 0.001),
        ("pack2s_akkumatik_1c", 2288, 0.001),
        ("pack4s_icharger_2c", 1725, 0.001),
        ("pack5s_icharger_weak_cell", 451, 0.011),
    ],
)
def test_real_charges_agree_with_their_chargers_count(measured_logs, name, mah, share):
    for log in read_run([measured_logs / "lithium" / f"{name}.csv"], ReadOptions()).cells.values():
        assert running_totals(log)[0][-1] == approx(mah, rel=share)
