import re

import pytest
from rich.console import Console

from picocharge_tools.connection.link import is_working
from picocharge_tools.operate.tables import status_view
from picocharge_tools.operate.view import program_name

CHARGER = {
    "board": "li2s", "version": "1", "t_ms": 0, "state": ["fast"], "reason": [None], "cell_mv": [3700, 3710],
    "current_ma": 360, "temperature_dc": [250, None], "charged_uah": [0, 0],
}  # fmt: skip


def shown(status):
    console = Console(width=120)
    with console.capture() as capture:
        console.print(status_view(status, simulated=False))
    return capture.get()


def test_a_program_shows_its_step_its_time_left_and_its_report():
    report = {"capacity_mah": [2410, None], "cycles_mah": [[2300, 2410], []]}
    text = shown(CHARGER | {"program": "cycle", "step": ["discharge 2/3"], "left_s": [3725], "report": report})
    for part in (
        "program cycle",
        "discharge 2/3, 41 to 93 min left",
        "Capacity: 2410, - mAh",
        "by cycle: 2300, 2410 mAh",
    ):
        assert part in text


def test_a_protector_shows_its_fets_its_rules_and_probes_that_belong_to_no_cell():
    status = CHARGER | {"cell_mv": [3700] * 3, "charged_uah": [5000], "rules": ["cell_high"], "soc_percent": 61}
    status |= {"state": ["normal"], "charge_fet": False, "discharge_fet": True}
    for part in ("Charge FET OFF", "Discharge FET on", "cell_high", "Probes 25.0, - °C", "61%"):
        assert part in shown(status)
    assert (is_working(status), is_working(status | {"current_ma": 3})) == (True, False)


def test_a_fault_is_explained_and_the_boards_text_stays_text():
    text = shown(CHARGER | {"state": ["fault"], "reason": ["exception"], "detail": "[red]\x1b[2Jboom"})
    assert "The firmware failed" in text
    assert r"[red]\x1b[2Jboom" in text


SLOTS = CHARGER | {"board": "nimh4", "reason": [None] * 4, "cell_mv": [1300] * 4, "charged_uah": [0] * 4}


def test_only_a_program_that_begins_with_a_full_cell_gives_a_capacity():
    report = {"capacity_mah": [1900, 24, None, 1800], "cycles_mah": [[1900], [20, 24], [], [1700, 1800]]}
    programs = ["capacity", "discharge", "charge", "cycle"]
    text = shown(SLOTS | {"state": ["done"] * 4, "program": "capacity", "slot_program": programs, "report": report})
    assert "Capacity: 1900, -, -, 1800 mAh" in text and "Gave: -, 24, -, - mAh" in text
    assert re.findall(r"Cell (\d), by cycle", text) == ["4"]


@pytest.mark.parametrize(
    ("state", "steps", "cause"),
    [
        ("discharge", ["charge", "discharge 2/3"], "slot 2 is discharging"),
        ("fast", ["discharge 2/3", "charge"], "slot 2 is charging"),
        ("fast", ["form", "charge 1/3"], "slot 2 is charging"),
        ("fast", ["charge", "form"], "slot 2 is forming"),
        ("discharge", ["discharge 2/3", "discharge"], None),
        ("rest", ["discharge 2/3", "charge 3/3"], None),
    ],
)
def test_a_resting_slot_names_the_slot_that_is_in_its_way(state, steps, cause):
    text = shown(SLOTS | {"state": ["rest", state, "idle", "idle"], "step": [*steps, None, None]})
    assert re.findall(r"Slot 1 waits.* and (.*)\.", text) == ([cause] if cause else [])


@pytest.mark.parametrize(
    ("cell_mv", "named"),
    [([0, 1300, 0, 0], "capacity"), ([1300, 1300, 1300, 0], "charge / capacity"), ([0] * 4, "form")],
)
def test_the_programs_named_are_those_of_the_slots_that_have_a_cell(cell_mv, named):
    status = SLOTS | {"cell_mv": cell_mv, "state": ["fast" if mv else "idle" for mv in cell_mv], "program": "form"}
    assert f"program {named}," in shown(status | {"slot_program": ["charge", "capacity", "charge", "charge"]})


ABLE = {"charges": ["lithium"], "protects": False, "channels": 1, "starts_one_slot": False, "runs_procedures": True}


def named(name, label=""):
    return [7, 570, name.encode().hex(), label.encode().hex()]


def test_a_procedure_shows_its_name_its_label_as_text_its_step_and_that_steps_charge():
    status = CHARGER | {"abilities": ABLE, "program": "custom", "result": [named("capacity", "[red]\x1b[2JÄ")]}
    status |= {"step": ["discharge 4/8, repeat 2/10"], "charged_uah": [-12_300, -12_400]}
    text = shown(status | {"report": {"capacity_mah": [24, 25], "dc_resistance_mohm": [38, None]}})
    for part in (r'capacity of "[red]\x1b[2JÄ"', "4/8, repeat 2/10", "-12.3", "Gave: 24, 25", "after 1 s: 38, - mΩ"):
        assert part in text
    assert [program_name(status | {"result": [each]}, 0) for each in (named("ocv"), None)] == ["ocv", "procedure"]


def test_each_slot_shows_its_own_procedure():
    status = SLOTS | {"state": ["rest"] * 4, "slot_program": ["custom", "procedure", "charge", "charge"]}
    status |= {"result": [named("ocv", "A1"), named("mine"), [3, 9], None], "step": ["rest 2/3", None, "charge", None]}
    for part in ("program ocv / mine / charge,", 'Slot 1: ocv of "A1", rest 2/3', "Slot 2: mine", "Slot 3: charge"):
        assert part in shown(status)


@pytest.mark.parametrize(("runs_procedures", "figure"), [(True, "0.0"), (False, "-")])
def test_a_count_of_zero_is_believed_only_of_firmware_that_counts_every_step(runs_procedures, figure):
    status = CHARGER | {"abilities": ABLE | {"runs_procedures": runs_procedures}, "program": "discharge"}
    assert re.search(r"25\.0 +(\S+)", shown(status | {"step": ["discharge"]}))[1] == figure
