import json
import re

import pytest

from picocharge.protectors.advice import REASONS
from picocharge.safety import faults
from picocharge_tools.web.look import state_name
from picocharge_tools.web.remedies import advice_lines
from picocharge_tools.web.run_rows import list_rows
from picocharge_tools.web.wording import CARRY_ON, RESET, START, SWITCH_ON

CHARGERS = [row[0] for row in faults.SUPERVISED + faults.RAISED + faults.NOTES]


def advice(reason, **more):
    status = {"state": ["fault"], "reason": [reason], "cell_mv": [3700, 3800], "temperature_dc": [250, 250]}
    return " ".join(advice_lines(status | more))


def test_no_advice_on_the_page_names_a_command():
    texts = [*map(advice, CHARGERS), *(advice(reason, charge_fet=False) for reason, _ in REASONS)]
    assert [text for text in texts if re.search(r"`|\b[Ss]end\b|config |picocharge|selftest|\w=\w", text)] == []


def test_a_protectors_advice_names_only_buttons_that_its_page_has():
    texts = {reason: advice(reason, charge_fet=False) for reason in ["stopped", *dict(REASONS)]}
    assert f"Press {SWITCH_ON}" in texts["stopped"]
    assert [text for text in texts.values() if CARRY_ON in text or f"ress {START}" in text] == []


@pytest.mark.parametrize("reason", [row[0] for row in faults.SUPERVISED if row[1] == faults.LATCH])
def test_a_fault_that_latches_leads_to_the_reset_button(reason):
    assert RESET in advice(reason)


@pytest.mark.parametrize(
    "facts",
    ["", "[]", '{"format": 1, "report": 3, "outcome": "x"}', '{"format": 1, "report": {"capacity_mah": [NaN, "a"]}}'],
)
def test_a_run_with_a_damaged_run_json_is_still_listed(tmp_path, facts):
    (tmp_path / "old").mkdir()
    (tmp_path / "old/cell1.bdf.csv").touch()
    (tmp_path / "old/run.json").write_text(facts)
    assert [(row["name"], row["capacity_mah"], row["capacity_mah_least"]) for row in list_rows(tmp_path)] == [
        ("old", "", None)
    ]


@pytest.mark.parametrize(("program", "shown"), [("capacity", ["24", "4", ""]), ("discharge", ["", "", "24"])])
def test_a_plain_discharge_is_not_listed_as_a_capacity(tmp_path, program, shown):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/cell1.bdf.csv").touch()
    facts = {"format": 1, "program": program, "rated_mah": [600], "report": {"capacity_mah": [24]}}
    (tmp_path / "run/run.json").write_text(json.dumps(facts))
    (row,) = list_rows(tmp_path)
    assert [row[key] for key in ("capacity_mah", "percent", "gave_mah")] == shown


def test_one_cell_is_never_balancing():
    assert [state_name("balance", cells) for cells in (1, 2)] == ["charging", "balancing"]
