from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from picocharge_tools.errors import BadInput
from picocharge_tools.logs import table, text
from picocharge_tools.logs.options import read_options
from picocharge_tools.logs.reader import read_log

ROWS = [(30 * n, 1301 + 7 * n, 995 + n, 245 + n) for n in range(45)]  # s, mV, mA, tenths of °C
START = datetime(2024, 3, 1, 23, 50, 7)  # the log passes midnight, on a date that reads two ways
HEADER = "time_s,voltage_v,current_a,temperature_c"


def log_text(header=HEADER, time=str, thousandths=lambda value: f"{value / 1000:.3f}"):
    lines = [f"{time(t)},{thousandths(mv)},{thousandths(ma)},{dc / 10}" for t, mv, ma, dc in ROWS]
    return "\n".join([header, *lines, ""])


def stamped(pattern):
    return log_text("Time,Voltage,Current,Temp", lambda t: (START + timedelta(seconds=t)).strftime(pattern))


def european(content):
    return content.replace(",", ";").replace(".", ",")


PLAIN = log_text()
GROUPED = log_text("Time (s),U (mV),I (mA),T (°C)", lambda t: f'"{t:,}"', lambda value: f'"{value:,}"')
SPELLINGS = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "code page": european(log_text("Zeit [s],Spannung [V],Strom [A],Temperatur [°C]")).encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "spaces": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " , "),
    "trailing delimiter": PLAIN.replace("\n", ",\n"),
    "titles": 'sep=,\nVoltage over time, "AA" cell\nStart time:,12:00,Voltage:,1.2\n\n' + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "comments and a repeated header": PLAIN.replace("\n300,", f"\n# unplugged\n{HEADER}\n300,"),
    "footer": PLAIN + "End of log\n",
    "units row": log_text("Time,Voltage,Current,Temperature\nmin,mV,mA,°C", lambda t: t / 60, str),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in PLAIN.split("\n")),
    "newest first": "\n".join([HEADER, *PLAIN.splitlines()[:0:-1], ""]),
    "upper case": PLAIN.upper(),
    "camel case": log_text("elapsedMs,batteryMv,currentMa,tempC", lambda t: t * 1000, str),
    "bdf": log_text("Test Time / s,Voltage / V,Current / A,Surface Temperature T1 / degC"),
    "bdf names": log_text("test_time_second,voltage_volt,current_ampere,temperature_t1_celsius"),
    "other columns": "Step Time (s),Input Voltage (V),Capacity (mAh)," + PLAIN.replace("\n", "\n1,12,5,")[:-7],
    "remark over two lines": PLAIN.replace("_c\n", "_c,note\n").replace(",24.6\n", ',24.6,"one\n2 or more"\n'),
    "no units": log_text("time,voltage,current,temperature", thousandths=str),
    "units after values": log_text("Time,Voltage,Current,Temp", lambda t: f"{t} s").replace(",1.3", ", 1.3"),
    "grouped": GROUPED,
    "grouped with points": GROUPED.translate(str.maketrans(",.", ".,"))
    .replace('"."', '";"')
    .replace('".', '";')
    .replace(").", ");"),
    "decimal commas": european(PLAIN),
    "hours": log_text("t/h,U/V,I/A,T/°C", lambda t: t / 3600),
    "hh:mm:ss": log_text(time=lambda t: timedelta(seconds=t)),
    "mm:ss": log_text("Time (mm:ss),V,A,°C", lambda t: f"{t // 60}:{t % 60:02}"),
    "time of day": stamped("%H:%M:%S"),
    "iso": stamped("%Y-%m-%dT%H:%M:%S+01:00"),
    "day first": stamped("%d/%m/%Y %H:%M:%S"),
    "month first": stamped("%m/%d/%y %I:%M:%S %p"),
    "month name": stamped("%d %b %Y %H:%M:%S"),
    "unix": log_text("timestamp,voltage,current,temp", lambda t: 1_709_337_007_000 + t * 1000),
    "no last newline": PLAIN[:-1],
    "cut line": PLAIN + "1350,1.",
    "cut last field": PLAIN + "1350,1.616,1.040,2",
    "cut character": (PLAIN + "13").encode("utf-16")[:-1],
    "zeros at the end": PLAIN + "\0" * 500,
}


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None, time_unit=None, decimal=None):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, read_options(columns, time_unit, decimal))

    return read


def assert_is_the_charge(log):
    found = np.column_stack([log.time_s, log.voltage_v, log.current_a, log.temperature_c])
    assert found == approx(np.array(ROWS) / (1, 1000, 1000, 10))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_charge(read, spelling):
    assert_is_the_charge(read(SPELLINGS[spelling]))


@pytest.mark.parametrize(
    ("content", "option", "settled"),
    [
        (log_text("time,v,a,temp", lambda t: t / 60), "--time-unit", {"time_unit": "min"}),
        (log_text("time,v,a,temp", lambda t: t * 1000), "--time-unit", {"time_unit": "ms"}),
        (log_text("time,v,a,temp", lambda t: f"{t // 60}:{t % 60:02}"), "--time-unit", {"time_unit": "s"}),
        (log_text("time_s,Voltage 1,Voltage 2,temp"), "--column", {"columns": ["voltage=voltage 1", "current=3"]}),
        (PLAIN.partition("\n")[2], "--column", {"columns": ["time=1", "voltage=2", "current=3", "temperature=4"]}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, option, settled):
    with pytest.raises(BadInput, match=option):
        read(content)
    assert_is_the_charge(read(content, **settled))


def test_a_mark_that_nothing_explains_needs_the_decimal_option(read):
    content = "time_s;voltage_mv;current_ma\n0;1300;1,250\n1;1301;1,250\n"
    with pytest.raises(BadInput, match="line 2.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).current_a[0] for mark in ("point", "comma")] == [1.25, 0.00125]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER + "\n", "fewer than two rows"),
        (b"PK\x03\x04", "save it as CSV"),
        (bytes(range(256)) * 20, "not a text file"),
        (PLAIN.replace("1.315", "1.3x5"), 'line 4, column "voltage_v": "1.3x5" is not a number'),
        (PLAIN.replace("1.315", "1e999"), "line 4.*out of range"),
        (PLAIN.replace("1.315", "\x1b[2J"), r'line 4.*"\\x1b\[2J"'),
        (PLAIN.replace("\n60,", "\nsoon,"), 'line 4: "soon" is not a time'),
        (PLAIN.replace("\n60,", "\n10,"), "line 4.*goes back in time"),
        (PLAIN.replace(".", ","), "line 2: has 7 fields"),
        (log_text(thousandths=str), "millivolts"),
        (log_text(time=lambda t: 5), "never changes"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(BadInput, match=f"log.csv: .*{message}") as caught:
        read(content)
    assert str(caught.value).isprintable()


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(BadInput, match="cannot be read"):
            read_log(path)


def test_a_file_past_either_limit_is_refused(read, monkeypatch, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_MEGABYTES * 1_000_000 + 1)
    with pytest.raises(BadInput, match="limit of 200 MB"):
        read_log(tmp_path / "huge.csv")
    monkeypatch.setattr(table, "MAX_LINES", 10)
    with pytest.raises(BadInput, match="limit of 10 lines"):
        read(PLAIN)


def test_missing_values_drop_a_row_only_when_it_has_no_voltage(read):
    log = read("time_s,voltage_v,current_a,Temp (°F)\n0,1.3,,77\n1,n/a,1,77\n2,1.4,1,\n")
    assert log.time_s.tolist() == [0, 2]
    assert [*log.current_a, *log.temperature_c] == approx([np.nan, 1, 25, np.nan], nan_ok=True)


def test_what_was_assumed_or_left_out_is_noted(read):
    assert read(PLAIN).notes == ()
    assert "cut off" in read(SPELLINGS["cut line"]).notes[0]
    assert "as seconds" in read(SPELLINGS["no units"]).notes[0]


@pytest.mark.parametrize(
    "error", ["#VALUE!", "#N/A", "#DIV/0!", "#NAME?", "#NV", "#¡REF!", "#ЗНАЧ!", "#####", "Err:502"]
)
@pytest.mark.parametrize(
    ("place", "what", "rows"), [(0, "", 42), (1, "", 42), (2, "the current of ", 45), (3, "the temperature of ", 45)]
)
def test_a_spreadsheets_errors_are_counted_and_named(read, error, place, what, rows):
    table = [line.split(",") for line in PLAIN.splitlines()]
    for line in (1, 20, 45):
        table[line][place] = error
    log = read("".join(",".join(row) + "\n" for row in table))
    cause = f'with a spreadsheet\'s error, such as "{error}", in column "{table[0][place]}"'
    at_the_ends = ["2 row(s) without a current count as 0 A, so the mAh and Wh may be too low"] * ("current" in what)
    assert log.notes == (f"left out {what}3 row(s) {cause}, the first on line 2", *at_the_ends)
    assert len(log.time_s) == rows


def test_an_error_in_a_column_that_is_not_read_costs_no_row(read):
    log = read("Power (W)," + PLAIN.replace("\n", "\n#VALUE!,").removesuffix("#VALUE!,"))
    assert_is_the_charge(log)
    assert log.notes == ()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",1.315,", "with no time"),
        ("60,,", 'with no value in column "voltage_v"'),
        ("60,NaN,", 'with no value in column "voltage_v"'),
        ("#60,1.315,", "marked as a comment with #"),
    ],
)
def test_no_other_row_is_left_out_unnoted(read, row, cause):
    assert read(PLAIN.replace("60,1.315,", row)).notes == (f"left out 1 row(s) {cause}, the first on line 4",)


@pytest.mark.parametrize("comment", ["#NOTES", "#####", "#unplugged", "# was #N/A, now mended"])
def test_a_comment_is_not_taken_for_an_error(read, comment):
    assert read(PLAIN.replace("\n60,", f"\n{comment}\n60,")).notes == ()


def test_a_file_of_nothing_but_errors_is_refused_with_that_cause(read):
    with pytest.raises(BadInput, match="fewer than two rows.*2 row.*spreadsheet's error"):
        read("time_s,voltage_v\n#REF!,1.3\n#REF!,1.4\n")


def test_a_stray_quote_swallows_no_rows(read):
    content = PLAIN.replace("_c\n", "_c,note\n").replace(",24.6\n", ',24.6,"one\n').replace(",24.8\n", ',24.8,two"\n')
    assert_is_the_charge(read(content))


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([content for content in SPELLINGS.values() if isinstance(content, str)]),
    st.integers(0, 200),
    st.integers(0, 30),
    st.text('0123456789.,;:"-+e \t\n\0#²٣°T', max_size=6),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path_factory, content, at, removed, added):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes((content[:at] + added + content[at + removed :]).encode())
    with suppress(BadInput):
        log = read_log(path)
        assert np.isfinite(log.voltage_v).all()
        assert (np.diff(log.time_s) >= 0).all()
