import pytest

from picocharge_tools.boards import load_board
from picocharge_tools.operate.plan import plan_for


def plan(board, program="charge", status=None, **values):
    return plan_for(load_board(board), values, program, status or {})


@pytest.mark.parametrize(
    ("board", "program", "values", "words"),
    [
        ("li2s", "charge", {}, "Program charge, for lithium: it charges to 4.20 V at up to 1000 mA"),
        ("li2s", "capacity", {"capacity_mah": 300}, "up to 300 mA (less for a smaller cell) and discharges at 500 mA"),
        ("li2s", "discharge", {"profile": "lifepo4"}, "for lithium: it discharges at 500 mA."),
        ("nimh4", "form", {"capacity_mah": 2000}, "for NiMH of 2000 mAh: it charges at 200 mA for 16 hours."),
        ("solo", "charge", {"profile": "nimh", "charge_ma": 500}, "it charges at 500 mA."),
    ],
)
def test_it_names_the_program_and_the_currents(board, program, values, words):
    (steps,) = plan(board, program, **values).steps
    assert words in steps


def test_auto_describes_each_kind_until_the_board_has_found_one():
    lithium, nimh = plan("solo", "storage").steps
    assert "up to 400 mA" in lithium and "NiMH cell gets nothing" in nimh
    assert plan("solo", "storage", {"profile": "auto", "chemistry": "lithium"}).steps == [lithium]


@pytest.mark.parametrize(
    ("board", "values", "named"),
    [
        ("solo", {}, []),
        ("li2s", {"capacity_mah": 2600, "charge_ma": 1500}, []),
        ("solo", {"thermistors": "off"}, ["thermistors=off"]),
        ("li2s", {"profile": "ls3960"}, ["follows the chip", "above 4.20 V"]),
        ("li2s", {"profile": "lihv", "charge_mv": 4200}, []),
        ("nimh4", {"charge_ma": 2000, "worn_mohm": 400}, ["charge_ma=2000", "worn_mohm=400"]),
    ],
)
def test_it_names_each_safeguard_that_the_settings_turn_off(board, values, named):
    cautions = plan(board, **values).cautions
    assert len(cautions) == len(named) and all(word in text for word, text in zip(named, cautions, strict=True))
