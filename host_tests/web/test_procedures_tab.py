"""Writing, running and keeping a procedure on the page."""

import io
import json
import re
import zipfile

import pytest

from browsing import choose, expect, notice, press, serving

pytestmark = pytest.mark.slow

SOLO = 'board = "solo"\nfast = true\ncell = [{ model = "nmc", capacity_mah = 600, soc = 0.5 }]\n'
LABEL = "<b>x</b>"
LONG = "Repeat 3 times:\n  Discharge at 100 mA for 10 hours\n  Rest for 1 hour"


@pytest.fixture(scope="module")
def solo(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("solo"), SOLO, 3) as web:
        yield web


@pytest.fixture
def tab(page, solo):
    page.goto(solo.url)
    press(page, "Procedures", "tab")
    return page


def write(page, text, name="", label=""):
    for field, value in (("Steps", text), ("Name", name), ("Label", label)):
        page.get_by_label(field, exact=True).fill(value)


def test_an_edited_built_in_is_checked_while_typing_and_survives_a_reload(tab):
    page, steps = tab, tab.get_by_label("Steps", exact=True)
    choose(page, "Procedure", "pulses")
    choose(page, "Cell", "21700-5000")
    expect(page.get_by_text(re.compile(r"Row 4 uses \d+ mA in place of 1 C"))).to_be_visible()
    expect(steps).to_have_value(re.compile("Repeat 10 times"))
    steps.fill(typed := f"Rest for 1 hour\n\nDance {LABEL}")
    expect(page.locator(".wrong")).to_contain_text(f"Line 3: Dance {LABEL}")
    page.reload()
    press(page, "Procedures", "tab")
    expect(steps).to_have_value(typed)
    expect(page.locator(".q-select").filter(has_text="Procedure")).to_contain_text("Your own")
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    steps.fill("Discharge at C/50 for 2 s")
    expect(page.locator(".plan")).to_contain_text("Discharge at 100 mA for 2 s")
    choose(page, "Cell", "As in the settings")


def test_a_result_is_shown_with_its_steps_and_listed_once(tab):
    page = tab
    write(page, "Discharge at 200 mA for 3 seconds\nRest for 2 seconds", "short", LABEL)
    expect(page.locator(".plan")).to_contain_text("200 mA for 3 s")
    press(page, "Run")
    expect(page.locator(".steps")).to_contain_text(f'short of "{LABEL}", done')
    expect(page.locator(".steps tbody tr")).to_contain_text([re.compile(r"discharge\s*3\.0 s\s*-\d+"), "rest"])
    press(page, "Runs", "tab")
    row = page.get_by_role("row", name="short (simulated)")
    expect(row).to_contain_text([re.compile(f"{LABEL}.*done")])
    expect(row).to_have_count(1)
    row.get_by_role("checkbox").click()
    expect(page.locator(".steps tbody tr")).to_have_count(2)
    with page.expect_download() as download:
        press(page, "Download")
    archive = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes()))
    (name,) = [name for name in archive.namelist() if "/result-" in name]
    assert json.loads(archive.read(name))["result"]["label"] == LABEL


def test_the_bench_names_it_run_asks_before_abandoning_it_and_stop_wins(tab):
    page = tab
    write(page, LONG, "slow")
    expect(page.locator(".plan")).to_contain_text("Repeat 3 times")
    press(page, "Run")
    expect(notice(page, "positive")).to_contain_text("Started.")
    press(page, "Bench", "tab")
    expect(page.locator(".cell")).to_contain_text(re.compile(r"slow\s+discharge 2/3, repeat 1/3"))
    for part in (page.locator("header"), page.locator(".q-select").filter(has_text="Program")):
        expect(part).to_contain_text("slow")
    expect(page.get_by_text("custom")).to_have_count(0)
    press(page, "Procedures", "tab")
    press(page, "Run")
    expect(page.locator(".question-box")).to_contain_text("slow")
    page.evaluate(
        """async () => {
            const button = name => [...document.querySelectorAll("button")].find(each => each.innerText.endsWith(name));
            button("Abandon it").click();
            while (button("Abandon it")) await new Promise(done => setTimeout(done, 5));
            button("Stop").click();
        }"""
    )
    expect(notice(page, "positive").filter(has_text="Stopped.")).to_be_visible()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_enabled()
    press(page, "Bench", "tab")
    expect(page.locator(".state")).to_have_text("stopped")
    press(page, "Take out")  # so that no test is left to abandon
    expect(page.locator(".state")).to_have_text("empty")
    expect(page.locator(".q-select").filter(has_text="Program")).to_contain_text("charge")
    press(page, "Put back")
    expect(page.locator(".state")).to_have_text("charging")


def test_a_kept_procedure_is_what_start_runs(tab):
    page = tab
    write(page, LONG, "intake")
    expect(page.locator(".plan")).to_contain_text("Repeat 3 times")
    press(page, "Keep for every new cell")
    expect(page.locator(".q-notification")).to_contain_text("Every new cell now gets this")
    press(page, "Bench", "tab")
    expect(page.locator(".q-select").filter(has_text="Program")).to_contain_text("kept")
    press(page, "Start")
    expect(page.locator(".cell")).to_contain_text(re.compile(r"discharging.*intake", re.S))
