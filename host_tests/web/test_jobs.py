"""Starting, stopping and recovering from the page, carelessly."""

import json
import re
import signal
from contextlib import chdir, closing

import pytest

from browsing import choose, expect, notice, press, serving
from holder import eventually, logged_runs
from picocharge_tools.connection import sharing
from picocharge_tools.connection.link import Link

pytestmark = pytest.mark.slow

SOLO = 'board = "solo"\ncell = [{ model = "nmc", capacity_mah = 600, soc = 0.4 }]\n'


@pytest.fixture(scope="module")
def solo(tmp_path_factory):
    with serving(folder := tmp_path_factory.mktemp("solo"), SOLO, 2) as web:
        web.folder = folder
        yield web


@pytest.fixture
def charging(page, solo):
    """The page of a board that has just been given a fresh charge."""
    page.goto(solo.url)
    press(page, "Stop")  # or a few of these in a row would be a cell that keeps dropping out
    expect(notice(page, "positive")).to_contain_text("Stopped.")
    press(page, "Take out")
    expect(page.locator(".state")).to_have_text("empty")
    states_for(solo, 2)
    press(page, "Put back")
    expect(page.locator(".state")).to_have_text("charging")
    page.reload()
    return page


def states_for(web, seconds):
    """What the board says of its state over that long, by its own clock."""
    with chdir(web.folder), closing(sharing.join("sim:bench.toml")) as wire:
        link = Link(wire)
        heard = [link.greet()]
        eventually(lambda: heard.append(link.refresh()) or heard[-1]["t_ms"] > heard[0]["t_ms"] + seconds * 1000)
    return [(status["state"][0], status["reason"][0]) for status in heard]


def wait_for_rows(web, count):
    """A wait by the board's clock. Returns the newest run's last rows."""

    def rows():
        return logged_runs(web.folder / "picocharge-out")[-1].rows.get(1, [])

    began = float(eventually(rows)[-1]["Unix Time / s"])
    eventually(lambda: rows() and float(rows()[-1]["Unix Time / s"] or 0) >= began + count)
    return rows()[-count:]


@pytest.mark.parametrize("delay_ms", [0, 250])
def test_stop_just_after_start_with_a_preset_wins(charging, solo, delay_ms):
    page = charging
    choose(page, "Cell", "lipo-300")
    page.evaluate(
        """async delay => {
            const button = name => [...document.querySelectorAll("button")].find(each => each.innerText.endsWith(name));
            button("Start").click();
            if (delay) await new Promise(done => setTimeout(done, delay));
            button("Stop").click();
        }""",
        delay_ms,
    )
    expect(notice(page, "positive").filter(has_text="Stopped.")).to_be_visible()
    expect(page.get_by_role("button", name="Start", exact=True)).to_be_enabled()
    assert set(states_for(solo, 6)) == {("idle", "stopped")}


def test_a_reload_shows_the_test_and_start_asks_before_it_abandons_it(charging, solo):
    page = charging
    choose(page, "Program", "capacity")
    press(page, "Start")
    expect(notice(page, "positive")).to_contain_text("Started.")
    page.reload()
    expect(page.locator(".q-select").filter(has_text="Program")).to_contain_text("capacity")
    choose(page, "Program", "resistance")
    press(page, "Start")
    press(page, "Cancel")
    wait_for_rows(solo, 2)
    assert logged_runs(solo.folder / "picocharge-out")[-1].facts["program"] == "capacity"
    press(page, "Start")
    press(page, "Stop")  # the question does not cover it
    press(page, "Abandon it")
    expect(page.get_by_text(re.compile(r"Resistance: \d+"))).to_be_visible()
    expect(page.locator(".state")).to_have_text("done")


def test_the_question_goes_when_the_test_that_it_names_is_over(charging):
    page = charging
    choose(page, "Program", "capacity")
    press(page, "Start")
    expect(page.get_by_text("charge 1/5")).to_be_visible()
    press(page, "Start")
    expect(page.locator(".question-box")).to_be_visible()
    page.get_by_role("button", name="Take out").dispatch_event("click")
    expect(page.locator(".question-box")).to_have_count(0)
    expect(page.get_by_role("button", name="Start", exact=True)).to_be_enabled()
    press(page, "Put back")
    expect(page.locator(".state")).to_have_text("charging")


def test_a_calibration_left_open_does_not_stop_a_later_charge(charging, solo):
    page = charging
    press(page, "Set-up", "tab")
    press(page, "Calibrate")
    expect(page.locator(".question")).to_contain_text("Press Enter")
    press(page, "Bench", "tab")
    press(page, "Start")
    expect(notice(page, "warning")).to_contain_text("calibration is not finished")
    page.reload()
    assert {row["State"] for row in wait_for_rows(solo, 14)[-10:]} == {"fast"}  # the old page is deleted after 3 s


def test_a_calibration_that_is_left_by_a_reload_ends_quietly(charging, solo):
    page = charging
    press(page, "Set-up", "tab")
    press(page, "Calibrate")
    expect(page.locator(".question")).to_contain_text("Press Enter")
    page.reload()
    wait_for_rows(solo, 12)  # the old page is deleted after 3 s
    assert not (solo.folder / "errors.txt").read_text()


def test_start_with_no_cell_is_not_green_and_its_message_goes_with_the_remedy(charging):
    page = charging
    page.clock.install()
    press(page, "Take out")
    expect(page.locator(".state")).to_have_text("empty")
    press(page, "Start")
    expect(notice(page, "warning")).to_contain_text("Nothing started")
    expect(notice(page, "positive")).to_have_count(0)
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 1)  # or it would go by itself
    page.get_by_role("button", name="Put back").dispatch_event("click")
    eventually(lambda: page.clock.run_for(20) or not notice(page, "warning").count(), 30)


def test_stop_takes_away_a_message_that_says_started(charging):
    page = charging
    page.clock.install()
    choose(page, "Cell", "mine")
    press(page, "Start")
    expect(notice(page, "warning")).to_contain_text("Started.")
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 1)  # or it would go by itself
    page.get_by_role("button", name="Stop").dispatch_event("click")
    eventually(lambda: page.clock.run_for(20) or not notice(page, "warning").count(), 30)


def test_the_self_test_works_with_a_simulated_cell_in(charging):
    page = charging
    press(page, "Set-up", "tab")
    press(page, "Run the self-test")
    expect(page.locator(".verdict")).to_have_text("Every check passed.")
    press(page, "Bench", "tab")
    expect(page.locator(".cell")).to_contain_text(re.compile(r"stopped\s*3\.\d+ V"))


def test_stop_in_a_self_test_is_shown_while_the_cells_are_still_out(charging):
    page = charging
    press(page, "Set-up", "tab")
    press(page, "Run the self-test")
    expect(page.get_by_text("Testing…")).to_be_visible()
    press(page, "Stop")
    expect(page.get_by_text("go back in shortly")).to_be_visible()
    expect(page.get_by_role("button", name="Run the self-test")).to_be_enabled()


def test_runs_sorts_by_number_and_shows_new_ones_by_itself(charging, solo):
    page = charging
    press(page, "Runs", "tab")
    expect(page.get_by_role("row", name="solo-").first).to_be_visible()
    for mah in (950, 10000, 2400):
        (folder := solo.folder / "picocharge-out" / f"solo-20200101-{mah}").mkdir()
        facts = {"format": 1, "started": "3000", "program": "capacity", "report": {"capacity_mah": [mah]}}
        (folder / "run.json").write_text(json.dumps(facts))
        (folder / "cell1.bdf.csv").touch()
    expect(page.get_by_role("row", name="solo-2020")).to_have_count(3)
    for _ in range(2):
        page.get_by_text("Capacity, mAh").click()
    expect(page.get_by_role("row", name="solo-2020")).to_contain_text(["10000", "2400", "950"])


def test_when_the_server_is_suspended_or_gone_stop_says_that_the_charge_goes_on(page, solo):
    page.goto(solo.url)
    expect(page.locator(".state")).to_be_visible()
    banner = page.locator("#stop-trouble")
    solo.send_signal(signal.SIGSTOP)
    press(page, "Stop")
    expect(banner).to_contain_text(re.compile("not been confirmed.*charge goes on"))
    solo.kill()
    solo.wait()
    press(page, "Stop")
    expect(banner).to_contain_text(re.compile("did not reach.*charge goes on"))


def test_each_fault_is_dealt_with_by_the_button_that_its_advice_names(page, tmp_path):
    scenario = 'board = "li2s"\ncell = [{ soc = 0.4, count = 2 }]\n'
    with serving(tmp_path, scenario + 'at = [{ t_s = 1, fault = "exception" }]', 3) as web:
        page.goto(web.url)
        expect(page.locator(".advice")).to_contain_text("press Reset the board")
        expect(page.locator(".cell").first).to_contain_text(re.compile(r"– V\s*0 mA"))
        press(page, "Reset the board")
        expect(notice(page, "positive")).to_contain_text("has restarted")
        expect(page.locator(".state")).to_have_text(["charging"] * 2)
    with serving(tmp_path, scenario + 'at = [{ t_s = 1, fault = "settings_lost" }]', 3) as web:
        page.goto(web.url)
        press(page, "Reset the settings")
        press(page, "Reset them")
        expect(page.locator(".state")).to_have_text(["stopped"] * 2)
    mended = 'at = [{ t_s = 1, fault = "probe_open", cell = 2 }, { t_s = 2.5, fault = "none" }]'
    with serving(tmp_path, scenario + mended, 3) as web:
        page.goto(web.url)
        press(page, "Clear the fault")
        expect(page.locator(".state")).to_have_text(["charging"] * 2)


def test_a_failed_self_test_is_red_and_the_fault_names_its_cell(page, tmp_path):
    scenario = 'board = "li2s"\ncell = [{ soc = 0.4, count = 2 }]\nat = [{ t_s = 0, fault = "probe_open", cell = 2 }]'
    with serving(tmp_path, scenario, 5) as web:
        page.goto(web.url)
        expect(page.locator(".advice")).to_contain_text("Cell 2 gives no temperature")
        press(page, "Clear the fault")
        expect(notice(page, "warning")).to_contain_text("still a fault")
        press(page, "Set-up", "tab")
        press(page, "Run the self-test")
        expect(page.locator(".verdict")).to_have_class(re.compile("bg-red"))
        expect(page.get_by_role("row").nth(1)).to_contain_text("FAILED")
        expect(page.get_by_role("row").nth(1)).to_have_class(re.compile("bg-red"))


def test_one_slot_is_started_by_itself(page, tmp_path):
    with serving(tmp_path, 'board = "nimh4"\ncell = [{ model = "nimh", soc = 0.4, count = 2 }]', 3) as web:
        page.goto(web.url)
        press(page, "Stop")
        expect(page.locator(".state")).to_have_text(["stopped", "stopped", "empty", "empty"])
        choose(page, "Slot", "Slot 2")
        choose(page, "Program", "discharge")
        press(page, "Start")
        expect(page.locator(".state")).to_have_text(["stopped", "discharging", "empty", "empty"])
        choose(page, "Slot", "Slot 1")
        choose(page, "Program", re.compile("^charge"))
        press(page, "Start")
        expect(notice(page, "warning")).to_contain_text("Slot 1 waits")
        expect(page.locator(".cell").first).to_contain_text(re.compile("waiting.*slot 2 is discharging", re.S))


def test_a_reload_shows_the_test_of_a_slot_that_was_started_by_itself(page, tmp_path):
    with serving(tmp_path, 'board = "nimh4"\nfast = true\ncell = [{ model = "nimh", soc = 0.1 }]', 3) as web:
        page.goto(web.url)
        choose(page, "Slot", "Slot 1")
        choose(page, "Program", "capacity")
        press(page, "Start")
        expect(notice(page, "positive")).to_contain_text("Started.")
        page.reload()
        expect(page.locator("header")).to_contain_text("capacity")
        expect(page.locator(".q-select").filter(has_text="Program")).to_contain_text("capacity")


def test_on_a_phone_a_protectors_reason_and_fets_come_first(page, tmp_path):
    cells = '[{ model = "source", volts = 3.8, count = 6 }, { model = "source", volts = 4.35 }, {count = 3}]'
    with serving(tmp_path, f'board = "bms10s"\ncell = {cells}', 3) as web:
        page.set_viewport_size({"width": 360, "height": 640})
        page.goto(web.url)
        expect(page.locator(".advice")).to_contain_text(re.compile("over_voltage.*Cell 7 is the highest"))
        for part in (".advice", ".fets"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        press(page, "Stop")
        expect(page.locator(".fets")).to_contain_text("Discharge FET OFF")
        press(page, "Switch on again")
        expect(page.locator(".q-notification").filter(has_text="over_voltage")).not_to_have_class(
            re.compile("positive")
        )


def test_a_sleeping_protector_is_not_called_unplugged(page, tmp_path):
    scenario = 'board = "bms1s"\ncell = [{ model = "source", volts = 3.7 }]\nat = [{ t_s = 8, volts = 2.2 }]'
    with serving(tmp_path, scenario, 10) as web:
        page.goto(web.url)
        expect(page.locator(".cell")).to_have_css("opacity", "0.3")
        expect(page.get_by_role("alert").filter(has_text="asleep")).to_be_visible()
        expect(page.get_by_text("No link")).to_have_count(0)
        expect(page.locator(".fets")).to_contain_text(re.compile(r"Charge FET OFF\s*Discharge FET OFF"))
        expect(page.locator(".advice")).to_have_css("opacity", "1")
        press(page, "Stop")
        expect(notice(page, "warning")).to_contain_text("Nothing to stop")
        expect(page.locator("#stop-trouble")).to_be_hidden()


def test_a_protector_that_a_charger_has_woken_is_live_and_can_be_stopped(page, tmp_path):
    cells = '[{ model = "source", volts = 2.3 }, { model = "source", volts = 3.7, count = 9 }]'
    with serving(tmp_path, f'board = "bms10s"\ncell = {cells}\nat = [{{ t_s = 45, charger_a = 1 }}]', 10) as web:
        page.goto(web.url)
        expect(page.get_by_text(re.compile(r"Current (9\d\d|10\d\d) mA"))).to_be_visible()
        expect(page.locator(".fets")).to_contain_text("Charge FET on")
        expect(page.get_by_text("both FETs off")).to_have_count(0)
        press(page, "Stop")
        expect(notice(page, "positive")).to_contain_text("Stopped.")


def test_the_page_says_what_start_will_do_and_later_that_the_size_looks_wrong(page, tmp_path):
    scenario = 'board = "solo"\nfast = true\nsettings = { thermistors = "off" }\n'
    with serving(tmp_path, scenario + 'cell = [{ model = "nmc", capacity_mah = 200, soc = 0.2 }]', 30) as web:
        page.goto(web.url)
        choose(page, "Cell", "21700-5000")
        expect(page.get_by_text("for lithium of 5000 mAh: it charges to 4.20 V at up to 400 mA")).to_be_visible()
        expect(page.get_by_text("Safeguard off: thermistors=off")).to_be_visible()
        press(page, "Start")
        expect(page.get_by_text("The size looks wrong")).to_be_visible()
