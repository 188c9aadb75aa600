"""The fast simulator, held against the pins."""

import json

import pytest
from pytest import approx

from picocharge_tools.cli import main
from picocharge_tools.errors import BadInput
from picocharge_tools.sim.injection import FAULTS, WITHOUT_PINS
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario
from workbench import EMPTY, cell, source

PAIR = [cell("nca", 60, 0.8, resistance_mohm=110), cell("nmc", 50, 0.9, resistance_mohm=110)]
SLOTS = [cell("nimh", 100, 0.9, resistance_mohm=100), cell("nimh", 90, 0.85, resistance_mohm=100)]
BRISK = {"charge_ma": 200, "discharge_ma": 400, "rest_s": 5}


def both(board, cells, settings, **more):
    """The results on the pins, and without."""
    table = {"board": board, "cell": cells, "settings": settings, "until_done": True} | more
    return [Run(parse_scenario(table | {"fast": is_fast})).finish() for is_fast in (False, True)]


def outcomes(result):
    """A nickel cell that goes in during a measurement reads low once, on whichever simulator is measuring then."""
    events = [each for each in sorted(result["events"], key=by_channel) if each["reason"] != "waking"]
    return [(each["channel"], each["state"], each["reason"]) for each in events]


def by_channel(event):
    return event["channel"]


def without_trims(outcomes):
    """Storage trims until a cell is within 4 mV, so one board's error of a few mV can add or save a trim."""
    states = [state for _, state, _ in outcomes]
    return outcomes[: states.index("balance", states.index("discharge")) + 2] + outcomes[-1:]


def job(board, cells, program, *marks):
    return pytest.param(board, cells, program, marks=marks, id=f"{board}-{cells[0]['model']}-{program}")


@pytest.mark.parametrize(
    ("board", "cells", "program"),
    [
        job(
            board,
            cells,
            program,
            *[pytest.mark.slow if cells == PAIR[1:] else pytest.mark.long] * (program == "capacity"),
        )
        for board, cells in [("li2s", PAIR), ("nimh4", SLOTS), ("solo", PAIR[1:]), ("solo", SLOTS[1:])]
        for program in ("discharge", "capacity")
    ],
)
def test_it_finds_the_same_capacity_through_the_same_states(board, cells, program):
    pins, fast = both(board, cells, BRISK | {"program": program})
    compared = without_trims if program == "capacity" and cells[0]["model"] != "nimh" else list
    assert compared(outcomes(fast)) == compared(outcomes(pins))
    assert [state for _, state, _ in outcomes(fast)].count("done") == (2 if board == "nimh4" else 1)
    pins_mah, fast_mah = (result["report"]["capacity_mah"][: len(cells)] for result in (pins, fast))
    assert fast_mah == approx(pins_mah, rel=0.01)
    assert fast["violations"] == pins["violations"] == []


@pytest.mark.parametrize(("board", "volts"), [("li2s", 3.7), ("nimh4", 1.3), ("solo", 3.7), ("solo", 1.3)])
@pytest.mark.parametrize(
    "changes",
    [
        [{"command": "stop"}, {"command": "start"}],
        [{"temperature_c": 55}, {"temperature_c": 25}],
        [EMPTY, {"model": "source", "volts": None}],
        [{"command": "start discharge"}, {"fault": "power_loss"}],
        [{"fault": "exception"}, {"fault": "reset"}],
    ],
    ids=["stop", "heat", "swap", "power cut", "crash"],
)
def test_it_gives_the_same_states_and_reasons_when_things_happen(board, volts, changes):
    timed = [
        change | {"t_s": t_s} | ({"volts": volts} if "volts" in change else {})
        for t_s, change in zip((5, 10.6), changes, strict=True)
    ]
    cells = [source(volts, count={"li2s": 2, "nimh4": 4, "solo": 1}[board])]
    pins, fast = both(board, cells, {}, at=timed, duration_s=20, until_done=False)
    assert outcomes(fast) == outcomes(pins)


@pytest.mark.parametrize(
    "fault", [name for name, each in FAULTS.items() if "lithium" in each.kinds and name not in WITHOUT_PINS]
)
def test_a_fault_of_the_pins_is_refused_by_name(fault):
    with pytest.raises(BadInput, match=f"{fault} exists only at the pins"):
        parse_scenario({"board": "li2s", "fast": True, "cell": PAIR, "at": [{"t_s": 1, "fault": fault}]})


@pytest.mark.parametrize(
    ("table", "named"),
    [({"board": "bms3s"}, "bms3s needs the pins"), ({"board": "solo", "at": [{"t_s": 1, "supply_v": 4}]}, "supply_v")],
)
def test_so_is_all_else_that_needs_them(table, named):
    with pytest.raises(BadInput, match=named):
        parse_scenario(table | {"fast": True, "cell": PAIR[:1]})


def test_the_flag_and_the_key_both_choose_it_and_the_pins_are_the_default(tmp_path, capsys):
    def run(key, *arguments):
        (tmp_path / "case.toml").write_text(f'board = "li2s"\nduration_s = 3\n{key}\n[[cell]]\ncount = 2')
        status = main([each.format(tmp_path / "case.toml") for each in arguments])
        return status, "".join(capsys.readouterr())

    def has_pins(key, *options):
        return "peak_inductor_a" in json.loads(run(key, "sim", "{}", "--json", *options)[1])

    assert [has_pins(""), has_pins("", "--fast"), has_pins("fast = true")] == [True, False, False]
    status, told = run("fast = true", "selftest", "--port", "sim:{}")
    assert status == 1 and "no pins to test" in told
