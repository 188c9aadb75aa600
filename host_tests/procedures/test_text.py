"""From a user's text to a board's table, or to a clear refusal."""

from random import Random

import pytest

from picocharge.storage import settings, tables
from picocharge_tools.boards import load_board
from picocharge_tools.errors import BadInput
from picocharge_tools.procedures.sources import built_in_sources, find_source, source_of_text
from picocharge_tools.procedures.table import make_table
from picocharge_tools.procedures.wording import describe_rows

EXAMPLE = """# Resistance at every tenth of the charge
Charge
Rest for 1 hour
Repeat 10 times:
    Discharge at 1 C for 10 seconds
    Rest for 40 seconds
    Discharge at C/5 for 30 minutes or until 3.0 V
Storage
"""


def table(text, board="li2s", chemistry=None, **values):
    chemistry = chemistry or ("nimh" if board == "nimh4" else "lithium")
    return make_table(source_of_text(text), load_board(board), {"capacity_mah": 800} | values, chemistry)


def said(text, board="li2s", **options):
    return [line[4:] for line in describe_rows(table(text, board, **options), load_board(board))]


@pytest.mark.spec("PROC-1")
def test_the_steps_are_said_in_milliamps_and_volts():
    assert said(EXAMPLE) == [
        "Charge to full (4.200 V) at up to 800 mA",
        "Rest for 1 h",
        "Repeat 10 times:",
        "    Discharge at 800 mA for 10 s",
        "    Rest for 40 s",
        "    Discharge at 160 mA for 30 min or until 3.000 V",
        "Bring to 3.800 V, charging at up to 800 mA or discharging at 500 mA",
    ]


@pytest.mark.spec("PROC-1")
@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Discharge at 1C for 0.5 hours", "Discharge at 800 mA for 30 min"),
        ("Charge at 0.2 A until 4100 mV", "Charge at 200 mA until 4.100 V"),
        ("Charge at 200mA until 4.1V or for 1 h 30 min", "Charge at 200 mA for 1.5 h or until 4.100 V"),
        ("Discharge at C/20", "Discharge at 40 mA until a limit is met"),
        ("Hold at 4.1 V until C/50", "Hold at 4.100 V, with at most 800 mA, until 16 mA"),
        ("Rest for 30 days", "Rest for 30 d"),
        ("Rest for 100 ms or until 3.5 V", "Rest for 0.1 s or until 3.500 V"),
    ],
)
def test_each_form_of_step(text, meaning):
    assert said(text) == [meaning]


@pytest.mark.spec("PROC-2")
@pytest.mark.parametrize(
    "text",
    [
        "REPEAT 2 TIMES\r\n\tdischarge  at 0,5 c FOR 10 s # why\r\n\r\n\trest for 1,5 minutes.\r\ncharge",
        "\ufeff  Repeat 2 times:\n   Discharge at\u00a0400mA for 10sec\n     Rest for 90 s\n Charge",
        '["Repeat 2 times:", "  Discharge at C/2 for 10 seconds", "  Rest for 90 s", "Charge"]',
        "steps = pybamm.Experiment([\n  'Repeat 2 times:',\n    'Discharge at .4 A for 10 s',\n"
        "    “Rest for 90 s”,  # it's short\n ('Charge',),\n])",
    ],
)
def test_how_it_is_written_makes_no_difference(text):
    assert table(text).rows == table("Repeat 2 times:\n Discharge at 400 mA for 10 s\n Rest for 90 s\nCharge").rows


@pytest.mark.spec("PROC-2", "PROC-3", "PROC-9")
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Dance for 1 s", {}, "is not a step"),
        ("Discharge at 1 W for 1 s", {}, "is not a current"),
        ("Discharge at -1 A for 1 s", {}, "is not a current"),
        ("Charge at 0 A for 1 s", {}, "more than 0"),
        ("Charge at 1 A until 50 mA", {}, "is not a voltage"),
        ("Rest for 1,500 s", {}, "write 1500 or 1.500"),
        ("Rest for 1 fortnight", {}, "is not a time"),
        ("Rest", {}, "needs an end"),
        ("Hold at 4 V", {}, "needs an end"),
        ("Rest for 0.09 s", {}, "from 0.1 s to 30 days"),
        ("Rest for 31 days", {}, "from 0.1 s to 30 days"),
        ("Repeat 2 times:", {}, "nothing is repeated"),
        ("Repeat 0 times:\n Charge", {}, "from 1 up"),
        ("Repeat 100001 times:\n Charge", {}, "at most 100000"),
        ('["Charge"] * 3', {}, "Repeat N times"),
        ("Discharge at 1 C for 1 s", {"capacity_mah": 0}, "set capacity_mah"),
        ("Discharge at 2 A for 1 s", {}, "from 20 to 1000 mA"),
        ("Charge at 3 C for 1 s", {"capacity_mah": 300}, "from 20 to 600 mA"),
        ("Charge at 1 C until 4.3 V", {}, "from 3000 to 4200 mV"),
        ("Hold at 4.2 V for 1 s", {"profile": "lifepo4"}, "from 2500 to 3600 mV"),
        ("Discharge at 1 C until 2.75 V", {}, "discharge_mv"),
        ("Form", {}, "not a program for this kind of cell"),
        ("Balance", {"board": "solo"}, "program must be"),
        ("Hold at 1.4 V for 9 s", {"board": "nimh4"}, "only for lithium"),
        ("Discharge at 1 C for 2 s", {"board": "nimh4"}, "from 2.2 s"),
        ("Discharge at 1 C for 9 s", {"board": "nimh4", "profile": "ls2991"}, "has no discharge"),
    ],
)
def test_a_wrong_line_is_refused_by_its_number(text, options, cause):
    with pytest.raises(BadInput, match=f"^line 3: .*{cause}"):
        table(f"Resistance\n\n{text}", **options)


@pytest.mark.spec("PROC-3")
def test_the_limits_of_size_and_depth():
    assert len(table("Repeat 2 times:\n Rest for 1 s\n" * 32).rows) == tables.MOST_ROWS
    assert table("Repeat 2 times:\n Repeat 2 times:\n  Cycle").rows
    for text, cause in [
        ("Charge\n" * 33, "line 33: .*at most 32 steps"),
        ("Repeat 2 times:\n Repeat 2 times:\n  Repeat 2 times:\n   Charge", "line 3: .*2 deep"),
        ("Capacity\n" * 13, "line 13: .*over 64 rows"),
        ("# nothing", "no steps"),
        ("x" * 200_000, "characters"),
    ]:
        with pytest.raises(BadInput, match=cause):
            table(text)


def test_makers_end_voltages_can_be_set():
    assert said("Discharge at 0.2 C until 2.5 V", discharge_mv=2500) == ["Discharge at 160 mA until 2.500 V"]


@pytest.mark.parametrize("name", ["iec-capacity", "iec-resistance", "pulses", "ocv", "self-discharge"])
@pytest.mark.parametrize("capacity_mah", [250, 5000])
@pytest.mark.parametrize(
    ("board", "chemistry"), [("solo", "lithium"), ("solo", "nimh"), ("li2s", None), ("nimh4", None)]
)
def test_each_built_in_procedure_passes_each_boards_own_check(name, capacity_mah, board, chemistry):
    made = table(name, board, chemistry, capacity_mah=capacity_mah)
    assert made.name == name and tables.check(load_board(board).kind, made.values, made.content()).rows


def test_a_built_in_procedure_uses_the_most_that_the_board_gives_and_says_so():
    assert said("iec-resistance", "solo", capacity_mah=2500) == [
        "Discharge at 120 mA for 10 s",
        "Discharge at 600 mA for 1 s",
    ]
    assert "600 mA in place of 1 C (2500 mA)" in table("iec-resistance", "solo", capacity_mah=2500).notes[1]
    assert not table("iec-resistance", "solo", capacity_mah=500).notes


def test_a_file_is_read_however_it_was_saved_and_is_named_in_an_error(tmp_path):
    (path := tmp_path / "mine.txt").write_bytes((EXAMPLE + "Oops").encode("utf-16"))
    with pytest.raises(BadInput, match="mine.txt: line 9"):
        make_table(find_source(str(path)), load_board("li2s"), {"capacity_mah": 800}, "lithium")
    with pytest.raises(BadInput, match="picocharge procedures"):
        find_source(str(tmp_path))


@pytest.mark.spec("PROC-2")
def test_any_text_gives_a_table_that_the_board_takes_or_a_refusal():
    random, taken = Random(1), 0
    seeds = [
        EXAMPLE,
        "Hold at 4.1 V for 1 h or until C/20",
        *(each.text_for("lithium") for each in built_in_sources().values()),
    ]
    scraps = [*"\n\t #,.:\"'[]()/-09cv\0é²٣", " or ", "for ", "until ", "1e9", "9" * 30, "Repeat 3 times:\n", " at "]
    for _ in range(3000):
        text = random.choice(seeds)
        for _ in range(random.randint(1, 3)):
            at = random.randint(0, len(text))
            text = text[:at] + random.choice(scraps) * random.choice((0, 1, 1, 300)) + text[at + random.randint(0, 3) :]
        try:
            made = table(text)
        except BadInput as error:
            assert "\n" not in str(error)
            continue
        taken += bool(tables.check("lithium", settings.defaults("lithium") | made.values, made.content()))
    assert taken > 100
