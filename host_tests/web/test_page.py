"""`picocharge web` in headless Chromium, against virtual boards."""

import http.client
import io
import re
import zipfile
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from browsing import MARKUP, expect, notice, press, serving
from picocharge_tools.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def charger(tmp_path_factory):
    cells = "[[cell]]\ncapacity_mah = 2500\nsoc = 0.3\ncount = 2"
    with serving(tmp_path_factory.mktemp("web"), f'board = "li2s"\n{cells}', 3) as web:
        yield web.url


def test_watch_stop_and_start_with_a_preset(page, charger):
    page.goto(charger)
    expect(page.get_by_text("Simulated board")).to_be_visible()
    expect(page.locator(".cell")).to_contain_text(
        [re.compile(r"charging\s*3\.\d{3} V\s*\d{3,4} mA.*mAh.*°C", re.S)] * 2
    )
    press(page, "Stop")
    expect(page.locator(".state")).to_have_text(["stopped"] * 2)
    page.get_by_label("Cell", exact=True).click()
    expect(page.get_by_role("option").first).to_be_visible()
    assert not page.get_by_role("option", name="aa-2000").count()
    press(page, f"mine: {MARKUP}", "option")
    press(page, "Start")
    expect(page.locator(".state")).to_have_text(["charging"] * 2)
    press(page, "Settings", "tab")
    expect(page.get_by_label("capacity_mah")).to_have_value("600")


def test_a_reload_shows_the_whole_run_and_stop_stays_in_view_on_a_phone(page, charger):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(charger)
    page.reload()
    chart = page.locator(".nicegui-echart").first
    expect(chart.locator("canvas")).to_be_visible()
    points = chart.evaluate("element => getElement(element).chart.getOption().series[0].data")
    assert points[0][0] < 0.05 and len(points) > 2
    page.mouse.wheel(0, 3000)
    expect(page.get_by_role("button", name="Stop")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_every_wrong_setting_is_marked_and_enter_saves(page, charger):
    page.goto(charger)
    press(page, "Settings", "tab")
    for name, value in (("charge_ma", "9000"), ("capacity_mah", "lots"), ("charge_mv", "4300")):
        page.get_by_label(name, exact=True).fill(value)
    press(page, "Save")
    expect(page.locator(".q-field--error")).to_have_count(3)
    expect(page.locator(".q-field--error").filter(has_text="charge_ma")).to_contain_text("2000")
    expect(page.locator(".q-notification.bg-negative button")).to_have_css("color", "rgb(255, 255, 255)")
    for name, value in (("charge_mv", "0"), ("charge_ma", "900"), ("capacity_mah", "300")):
        page.get_by_label(name, exact=True).fill(value)
    page.keyboard.press("Enter")
    expect(notice(page, "warning")).to_contain_text(re.compile("Saved.*2 C.*forgets"))
    expect(page.locator(".q-field--error")).to_have_count(0)
    page.reload()
    press(page, "Settings", "tab")
    expect(page.get_by_label("charge_ma", exact=True)).to_have_value("900")


def test_a_run_can_be_downloaded(page, charger):
    page.goto(charger)
    press(page, "Runs", "tab")
    page.get_by_role("row", name="li2s-").last.get_by_role("checkbox").click()
    with page.expect_download() as download:
        press(page, "Download")
    names = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()
    logs = [name.split("/")[1] for name in names if "/result-" not in name]  # it has a result once it has ended
    assert sorted(logs) == ["cell1.bdf.csv", "cell2.bdf.csv", "run.json"]


def test_the_guided_calibration_takes_readings(page, charger):
    page.goto(charger)
    press(page, "Set-up", "tab")
    press(page, "Calibrate")
    question = page.locator(".question")
    expect(question).to_contain_text("Press Enter")
    press(page, "Enter")
    for cell in (1, 2):
        expect(question).to_contain_text(f"cell{cell}")
        page.get_by_label("Reading").fill(re.findall(r"\d\.\d{3}", page.locator(".q-tab-panel").inner_text())[-1])
        press(page, "Enter")
    expect(question).to_contain_text("Correct the offset")
    press(page, "No")
    expect(page.get_by_text("remaining error")).to_be_visible()
    expect(question).to_contain_text("Start a charge")
    press(page, "No")
    expect(notice(page, "warning")).to_contain_text("Only the voltage was calibrated")
    expect(notice(page, "positive")).to_have_count(0)


def test_a_fault_has_its_advice_and_an_unplugged_board_does_not_look_live(page, tmp_path):
    scenario = (
        'board = "nimh4"\nat = [{ t_s = 5, fault = "probe_short", cell = 1 }, { t_s = 25, fault = "port_unread" }]'
    )
    with serving(tmp_path, f'{scenario}\n[[cell]]\nmodel = "nimh"\ncapacity_mah = 2000\nsoc = 0.3', 5) as web:
        page.goto(web.url)
        expect(page.locator(".cell").first).to_contain_text(re.compile("fault.*thermistor", re.S))
        expect(page.get_by_role("alert").filter(has_text="These readings are old")).to_be_visible()
        expect(page.locator(".cell").first).to_have_css("opacity", "0.3")
        press(page, "Stop")
        expect(page.get_by_role("alert").filter(has_text="Stop ")).to_contain_text("charge goes on")


def test_a_protector_shows_its_fets_and_rules_and_tests_itself(page, tmp_path):
    with serving(tmp_path, 'board = "bms1s"\n[[cell]]\nmodel = "source"\nvolts = 4.4', 3) as web:
        page.goto(web.url)
        expect(page.locator(".fets > *")).to_have_text(["Charge FET OFF", "Discharge FET on"])
        expect(page.locator(".advice")).to_contain_text("over_voltage")
        press(page, "Set-up", "tab")
        press(page, "Run the self-test")
        expect(page.get_by_role("cell", name="reference").first).to_be_visible()
    expect(page.get_by_text("Connection lost")).to_be_visible()


SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="


@pytest.mark.parametrize(("path", "headers", "admitted"), [("/?", {}, 200), (f"{SOCKET}&", UPGRADE, 101)])
def test_only_the_token_from_its_own_origin_and_host_gets_in(charger, path, headers, admitted):
    url = urlsplit(charger)

    def status(query, **more):
        with closing(http.client.HTTPConnection(url.netloc, timeout=60)) as connection:
            connection.request("GET", path + query, headers=headers | more)
            return connection.getresponse().status

    assert url.hostname == "127.0.0.1"
    assert status(url.query) == status(url.query, Origin=f"http://{url.netloc}") == admitted
    assert status("") == status("token=") == status(url.query[:-1]) == status("token=%C3%A9") == 403
    assert status("", Cookie=f"picocharge{url.port}=guess") == 403
    assert status(url.query, Origin="http://127.0.0.1:1") == status(url.query, Origin="null") == 403
    assert status(url.query, Host=f"other.invalid:{url.port}") == 403


def test_stop_needs_the_token_too(charger):
    with closing(http.client.HTTPConnection(urlsplit(charger).netloc, timeout=60)) as connection:
        connection.request("POST", "/stop")
        assert connection.getresponse().status == 403


@pytest.mark.parametrize("listen", ["8080", "127.0.0.1:http", "127.0.0.1:99999"])
def test_a_bad_address_is_named(listen, capsys):
    assert main(["web", "--port", "sim:li2s", "--listen", listen]) == 2
    assert "HOST:PORT" in capsys.readouterr().err
