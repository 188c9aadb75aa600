import numpy as np
import pytest
from pytest import approx

from picocharge_tools.logs.reader import ReadOptions, read_log

OCV = {
    "li-ion": ([0, 0.05, 0.5, 1], [3.0, 3.45, 3.75, 4.2]),
    "lifepo4": ([0, 0.1, 0.95, 1], [2.5, 3.2, 3.35, 3.6]),
    "nimh": ([0, 0.1, 0.8, 1], [1.0, 1.2, 1.33, 1.44]),
}
# The state of charge at the start, then steps of amperes and seconds on a 1 Ah cell.
PROGRAMS = {
    "a cycle": (1, [(0, 60), (-1, 3600), (0, 600), (0.5, 7200), (0, 600)]),
    "cycles with no rest": (0, [(1, 3600), (-1, 3600), (1, 3600), (-0.5, 7200)]),
    "a discharge alone": (1, [(-0.2, 18000)]),
    "pulses both ways": (0.8, [(0, 600), (-2, 30), (0, 60), (1.5, 30), (0, 600), (-1, 360)] * 4),
    "a charge in steps": (0, [(2, 600), (1, 900), (0.3, 3000), (0.05, 3000)]),
    "a charge in pulses": (0.1, [(1, 60), (0, 20)] * 40),
}


def cycled(chemistry, soc, steps, every_s=10):
    rows, polarised_v, noise = [], 0, np.random.default_rng(1)
    for amps, seconds in steps:
        for _ in range(seconds // every_s):
            soc += amps * every_s / 3600
            polarised_v += (0.02 * amps - polarised_v) * every_s / 100
            volts = np.interp(soc, *OCV[chemistry]) + 0.03 * amps + polarised_v + noise.normal(0, 0.001)
            rows.append((len(rows) * every_s, volts, amps))
    return np.array(rows).T


@pytest.fixture
def read(tmp_path):
    def read(*columns, header="time_s,voltage_v,current_a", **options):
        lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / "log.csv").write_text("\n".join([header, *lines, ""]), encoding="utf-8")
        return read_log(tmp_path / "log.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize("chemistry", OCV)
@pytest.mark.parametrize("program", PROGRAMS)
def test_the_voltage_gives_back_the_signs_and_leaves_right_ones_alone(read, chemistry, program):
    time_s, volts, amps = cycled(chemistry, *PROGRAMS[program])
    unsigned, signed = read(time_s, volts, abs(amps)), read(time_s, volts, amps)
    assert unsigned.current_a == approx(amps) and signed.current_a == approx(amps)
    assert any("taken from the voltage" in note for note in unsigned.notes) == (amps < 0).any()


def test_signs_the_other_way_round_are_turned_unless_the_user_says_no(read):
    time_s, volts, amps = cycled("li-ion", *PROGRAMS["a cycle"])
    log = read(time_s, volts, -amps)
    assert log.current_a == approx(amps) and "took a positive current as a discharge" in log.notes[0]
    assert read(time_s, volts, -amps, charge_sign=1).current_a == approx(-amps)
    assert read(time_s, volts, amps, scales={"current": -1}).current_a == approx(-amps)


def test_signs_that_are_half_wrong_are_kept_with_a_note(read):
    time_s, volts, amps = cycled("li-ion", *PROGRAMS["a cycle"])
    log = read(time_s, volts, -abs(amps))
    assert log.current_a == approx(-abs(amps)) and "50% of the mAh went the other way" in log.notes[0]


@pytest.mark.parametrize(
    "words", [("CC_Chg", "CC_DChg"), ("C", "D"), ("Laden", "Entladen"), ("charging", "Discharging"), ("充电", "放电")]
)
def test_a_column_of_words_tells_what_a_flat_voltage_cannot(read, words):
    amps = [1] * 20 + [-1] * 20
    log = read(range(40), [3.3] * 40, [1] * 40, [words[a < 0] for a in amps], header="time_s,voltage_v,current_a,Kind")
    assert log.current_a.tolist() == amps and 'taken from column "Kind"' in log.notes[0]


@pytest.mark.parametrize("title", ["discharge test", "C"])
def test_a_word_that_never_changes_does_not_overrule_the_voltage(read, title):
    time_s, volts, amps = cycled("li-ion", *PROGRAMS["a cycle"])
    log = read(time_s, volts, abs(amps), [title] * len(amps), header="time_s,voltage_v,current_a,Name")
    assert log.current_a == approx(amps)


def test_a_flat_voltage_is_counted_as_a_charge_and_the_note_says_why(read):
    log = read(range(40), [3.3] * 40, [1] * 40)
    assert (log.current_a == 1).all()
    assert "cannot tell the direction of 100%" in log.notes[0] and "voltage moves too little" in log.notes[0]


def test_a_full_nimh_cell_whose_voltage_only_falls_is_still_a_charge(read):
    assert (read(range(100), np.linspace(1.50, 1.45, 100), [1] * 100).current_a == 1).all()


@pytest.mark.parametrize("lag", [-1, 1])
@pytest.mark.parametrize("pause_s", [10, 30])
def test_a_charge_whose_voltage_is_a_row_out_of_step_with_its_pauses_is_still_a_charge(read, pause_s, lag):
    time_s, volts, amps = cycled("nimh", 0.1, [(1, 100), (0, pause_s)] * 20)
    assert read(time_s, np.roll(volts, lag), amps).current_a == approx(amps)


def test_a_discharge_too_small_to_be_sure_of_is_only_noted(read):
    time_s, volts, amps = cycled("li-ion", 0.1, [(0, 60), (-1, 30), (0, 60), (1, 3000)])
    log = read(time_s, volts, abs(amps))
    assert (log.current_a >= 0).all() and "may be a discharge" in log.notes[0]


@pytest.mark.parametrize("names", ["voltage_v,current_a,Gap / s", "cell1_v,cell1_a,cell1_mah"])
def test_our_own_logs_keep_their_signs_while_a_bench_supply_is_turned_down(read, names):
    log = read(range(100), np.linspace(4.1, 3.1, 100), [1] * 100, [0] * 100, header=f"time_s,{names}")
    assert (log.current_a == 1).all() and not log.notes


@pytest.mark.slow
def test_no_real_charge_is_turned_round(measured_logs):
    files = [*measured_logs.glob("nimh/*.csv"), *measured_logs.glob("lithium/*cccv*"), *measured_logs.glob("*/pack*")]
    assert files
    for file in files:
        as_logged = read_log(file, ReadOptions(charge_sign=1))
        assert np.array_equal(read_log(file).current_a, as_logged.current_a, equal_nan=True), file.name


@pytest.mark.parametrize("name", ["25c", "0c"])
def test_a_real_pulse_test_gets_its_signs_back(measured_logs, read, name):
    log = read_log(measured_logs / "lithium" / f"pan18650pf_pulses_{name}.csv")
    assert log.current_a.min() < -10
    assert read(log.time_s, log.voltage_v, abs(log.current_a)).current_a == approx(log.current_a)
