from functools import reduce
from operator import xor

import numpy as np
import pytest
from pytest import approx

from picocharge_tools.cli import main
from picocharge_tools.errors import BadInput
from picocharge_tools.logs.reader import ReadOptions, read_log, read_packs
from picocharge_tools.logs.runs import read_run, running_totals


def row(*fields):
    text = f"${';'.join(map(str, fields))};"
    return f"{text}{reduce(xor, text.encode())}\r\n"


def icharger(channel=1, amps=1.8, cells=(3700, 3800, 0, 0, 0, 0)):
    return [
        row(channel, 1, t * 1000, 1, 0, round(amps * 100), 12000, sum(cells), int(amps * t / 3.6), 300, 215, *cells)
        for t in range(201)
    ]


def cheali(program, t, mv, ma, mah):
    cells = (mv // 2, mv // 2, 0, 0, 0, 0)
    return row(1, program, f"{t:.1f}", mv, ma, mah, 0, 0, 2150, 3000, 12000, *cells, *[0] * 10) + row(2, 1, "0.0", 7, 8)


@pytest.fixture
def save(tmp_path):
    def write(rows):
        (tmp_path / "log.txt").write_bytes("".join(rows).encode())
        return tmp_path / "log.txt"

    return write


def totals(path):
    return {label: running_totals(log)[0][-1] for label, log in read_run([path], ReadOptions()).cells.items()}


@pytest.mark.parametrize("title", ["", "@Model:406DUO; Fireware:V2.19; SN:1 \0\r\n\r\n"])
@pytest.mark.parametrize("channel", [1, 2])
def test_an_icharger_is_read_cell_by_cell(save, title, channel):
    rows = icharger(channel)
    path = save([title, *rows[:9], row(channel, 128, 9000, 500, 299, 40, 41), *rows[9:]])
    assert totals(path) == approx({"cell 1": 100, "cell 2": 100})
    cell, pack = read_run([path], ReadOptions()).cells["cell 2"], read_log(path)
    assert (cell.voltage_v[0], cell.temperature_c[0], pack.voltage_v[0], pack.time_s[-1]) == (3.8, 21.5, 7.5, 200)


def test_two_channels_in_one_file_stay_apart(save):
    both = zip(icharger(1), icharger(2, -0.9, (0,) * 5 + (1300,)), strict=True)
    path = save(line for pair in both for line in pair)
    assert totals(path) == approx({"channel 1 cell 1": 100, "channel 1 cell 2": 100, "channel 2 cell 6": -50})
    assert [log.voltage_v[0] for log in read_packs(path, ReadOptions()).values()] == [7.5, 1.3]


def test_garbled_rows_are_left_out_with_a_note(save):
    rows = icharger()
    log = read_log(save([*rows[:50], rows[50].replace(";7500;", ";9500;"), *rows[51:-1], rows[-1][:30]]))
    assert log.voltage_v.max() == 7.5 and "left out 2 damaged row(s)" in log.notes


def test_rows_that_lost_their_start_or_stand_alone_are_noted_too(save):
    rows = icharger()
    notes = read_log(save([*rows[:50], rows[50][4:], "$1\r\n", icharger(2)[0], *rows[51:]])).notes
    assert {"left out 2 damaged row(s)", "left out channel 2, which has only one row"} <= set(notes)


def test_cheali_chargers_current_gets_its_sign_from_the_program_or_the_voltage(save):
    assert totals(save(cheali(4, t, 7400, 1800, t // 2) for t in range(201)))["cell 1"] == approx(-100)
    steps = [(7600, 0)] * 5 + [(7400, 1800)] * 100 + [(7500, 0)] * 5 + [(7800, 3600)] * 100
    counts = np.cumsum([ma / 3600 for _, ma in steps]).astype(int)
    log = read_log(save(cheali(9, t, *step, counts[t]) for t, step in enumerate(steps)))
    assert (log.current_a[50], log.current_a[150], log.temperature_c[0]) == (-1.8, 3.6, 21.5)


@pytest.mark.parametrize("padding", [0, 11])
def test_another_device_is_read_once_its_fields_are_named(save, capsys, padding):
    path = save(row(1, 1, t * 1000, 4100, 36, 900, *[0] * padding) + row(2, 1, t, 5) * (t == 3) for t in range(101))
    with pytest.raises(BadInput, match="LogView's OpenFormat") as refusal:
        read_log(path)
    assert main(["plot", str(path), *str(refusal.value).partition("as in: ")[2].split()]) == 0
    out, err = capsys.readouterr()
    assert "4.100 V; in 10.0 mAh" in out and "left out 1 row(s) of another channel" in err


@pytest.mark.parametrize("scale", ["time=2", "voltage=0", "voltage=nan", "volts=1", "current"])
def test_a_bad_scale_is_named(save, capsys, scale):
    assert main(["plot", str(save(icharger())), "--scale", scale]) == 2 and "--scale" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "mah"), [("406duo-4s", 1117), ("4010duo-2s", 102)])
def test_real_logs_agree_with_the_chargers_own_count(measured_logs, name, mah):
    for total in totals(measured_logs / "formats" / f"icharger-{name}-charge.txt").values():
        assert total == approx(mah, rel=0.01)


def test_a_row_with_a_time_of_zero_between_ordered_rows_is_left_out(save):
    log = read_log(save(["time_s,voltage_v\n0,3.0\n7200.000,3.1\n0.000,9\n7200.010,3.2\n"]))
    assert log.voltage_v.tolist() == [3.0, 3.1, 3.2] and "line 4" in log.notes[0]
    with pytest.raises(BadInput, match=r"line 4.*goes back"):
        read_log(save(["time_s,voltage_v\n0,3.0\n7200,3.1\n0,3.0\n1,3.2\n"]))
