"""The board's own check of a table, whoever sends it."""

from random import Random

import pytest
from pytest import approx

from picocharge.channel.procedure import NAMES
from workbench import EMPTY, cell, source

DISCHARGE = "row current 0 -200 0 0 50"


def send(charger, *lines, chemistry="lithium"):
    """The first refusal, or else the last reply."""
    for line in (f"new {chemistry}", *lines):
        if (reply := charger.ask(f"procedure {line}"))["type"] == "error":
            break
    return reply


@pytest.fixture
def charging(bench):
    charger = bench("solo", source(3.7), capacity_mah=200, fast=True)
    charger.run_until("fast", 3)
    return charger


@pytest.mark.spec("PROC-3")
@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["row current 0 500 0 0 50", "run"], "row 1: the charging current must be from 20 to 400"),
        (["row hold 0 100 4300 0 50", "run"], "from 3000 to 4200"),
        (["row current 0 0 0 0 0", "run"], "no end"),
        (["row form", "run"], "no such step"),
        (["row charge 1", DISCHARGE, "run"], "row 1"),
        (["row repeat 0 2 2", DISCHARGE, "run"], "no rows of its own"),
        (
            ["row repeat 0 2 4", "row repeat 0 2 3", "row repeat 0 2 2", "row repeat 0 2 1", DISCHARGE, "run"],
            "too deep",
        ),
        ([DISCHARGE] * 65, "at most 64"),
        (["run"], "from 1 to 64"),
        (["label zz", DISCHARGE, "run"], "in hex"),
        ([DISCHARGE, "run sum=1"], "did not arrive whole"),
        ([DISCHARGE, "run slot=2"], "no slots"),
    ],
)
def test_a_table_that_is_wrong_is_refused_and_the_charge_goes_on(charging, lines, cause):
    assert cause in send(charging, *lines)["error"]
    charging.run(3)
    assert charging.state() == "fast" and not charging.results()


@pytest.mark.spec("PROC-3")
def test_a_table_for_the_other_chemistry_or_for_no_cell_is_refused(bench, charging):
    assert "the cell is not" in send(charging, DISCHARGE, "run", chemistry="nimh")["error"]
    assert "no cell" in send(bench("solo", EMPTY), DISCHARGE, "run")["error"]
    assert "protector" in send(bench("bms1s", source(3.7)))["error"]


def test_a_stop_in_mid_sending_wins(charging):
    send(charging, DISCHARGE)
    charging.ask("stop")
    assert "since the last stop" in charging.ask("procedure run")["error"]
    assert charging.mean_amps(3) == [0]


@pytest.mark.spec("PROC-3")
def test_a_procedure_that_is_kept_runs_on_each_new_cell_of_its_kind_after_a_power_cut(charging):
    charging.ask("stop")
    assert send(charging, "name 6d696e65", DISCHARGE, "keep")["type"] == "ok"
    charging.change(fault="power_loss")
    for volts, outcome in [(3.6, ("done", None)), (1.3, ("idle", "unsuited_program")), (3.9, ("done", None))]:
        charging.run(2)
        charging.change(**EMPTY)
        charging.run(5)
        charging.change(**source(volts))
        assert (charging.mean_amps(12)[0] < 0, charging.outcome()) == (volts > 2, outcome)
    assert [(each["program"], each["outcome"]) for each in charging.results()[1:]] == [("mine", "done")] * 2


def test_with_no_procedure_kept_that_program_does_nothing(bench):
    charger = bench("nimh4", source(1.3), program="procedure")
    assert charger.mean_amps(5)[0] == approx(0, abs=1e-3) and charger.outcome() == ("idle", "unsuited_program")


@pytest.mark.spec("PROC-9")
def test_each_slot_has_its_own_procedure_size_and_label_and_waits_for_the_loop(nimh4):
    charger = nimh4(cell("nimh", 2000, 0.5), cell("nimh", 800, 0.5), cell("nimh", 2000, 0.5))
    charger.run(3)
    charger.ask("stop")
    before = charger.cells("charged_mah")
    send(charger, "label 41", "row current 0 -400 0 0 300", "run slot=1", chemistry="nimh capacity_mah=2000")
    send(charger, "label 42", "row current 0 160 0 0 300", "run slot=2", chemistry="nimh capacity_mah=800")
    charger.run(10)
    assert [charger.state(slot) for slot in (1, 2, 3)] == ["discharge", "rest", "idle"]
    charger.run_until("done", 60, 2)
    first, second = charger.results()[-2:]
    assert [(each["label"], each["rated_mah"]) for each in (first, second)] == [("A", 2000), ("B", 800)]
    moved = [after - then for after, then in zip(charger.cells("charged_mah"), before, strict=True)]
    assert moved[:3] == approx([-3.33, 1.33, 0], rel=0.04) and second["steps"][0]["waited_s"] > 20


@pytest.mark.spec("PROC-3", "PROC-4")
@pytest.mark.parametrize(("board", "model"), [("li2s", "nca"), ("nimh4", "nimh"), ("solo", "nca"), ("solo", "nimh")])
def test_any_table_runs_harmlessly_or_is_refused(bench, board, model):
    random, ran = Random(board + model), 0
    charger = bench(board, cell(model, 2000, 0.5, count=1 + (board != "solo")), fast=True)
    charger.run(3)
    figures = (0, 0, 0, 1, 2, 4, 8, 30, 300, -300, 1200, 3700, -1, 99_999_999)
    sound = [
        "repeat 0 3 1",
        "repeat 0 0 2",
        "current 0 300 0 0 30",
        "current 0 -300 0 0 30",
        "hold 0 99 3700 20",
        "charge",
        "discharge",
    ]
    for _ in range(150):
        rows = [random.choice(sound).split() for _ in range(random.randint(1, 4))]
        for row in random.sample(rows, random.randint(0, 1)):
            row += ["0"] * (6 - len(row))
            place = random.randrange(6)
            row[place] = str(random.choice(figures if place else NAMES))
        lines = [f"row {' '.join(row)}" for row in rows]
        reply = send(charger, *lines, "run", chemistry="nimh" if model == "nimh" else "lithium")
        ran += reply["type"] == "ok"
        charger.run(5 if reply["type"] == "ok" else 0)
        assert not charger.board.loop.crash and "fault" not in charger.states(), lines
    assert 20 < ran < 130
