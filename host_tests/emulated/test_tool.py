"""The command line against an emulated Pico, through a real pty. One Pico serves all, since a boot is slow."""

import csv
import json
import os
import re
import sys
from contextlib import ExitStack

import pytest
from pytest import approx

from browsing import choose, expect, notice, press, serving_port
from picocharge.storage import settings
from picocharge_tools.boards import load_board
from picocharge_tools.cli import main
from picocharge_tools.commands import flash
from picocharge_tools.connection import link, ports
from picocharge_tools.connection.filesystem import PicoFilesystem
from picocharge_tools.emulator.pico import EmulatedPico
from picocharge_tools.emulator.wiring import WiredPico
from picocharge_tools.flashing import bootsel
from picocharge_tools.flashing.backup import Backup, Copies
from picocharge_tools.follow import watch
from picocharge_tools.image.files import firmware_files
from picocharge_tools.sim.changes import apply_to_circuit
from picocharge_tools.sim.virtual_board import make_circuit

pytestmark = [pytest.mark.emulator, pytest.mark.long, pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")]

BOARD = load_board("li2s")
SERIAL = "ffffffffffffffff"  # what the emulated flash chip answers
KEPT = Backup(BOARD, SERIAL, settings.defaults("lithium") | {"capacity_mah": 1234}, None)


@pytest.fixture(scope="module")
def firmware():
    return firmware_files(BOARD)


@pytest.fixture(scope="module")
def pico(stock_uf2, firmware, tmp_path_factory):
    """Flashed from BOOTSEL mode: a folder stands for the drive, and the emulator boots what was copied to it."""
    from picocharge_tools.emulator.pty import serial_port

    drive, backups = tmp_path_factory.mktemp("drive"), tmp_path_factory.mktemp("backups")
    (drive / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2\n")
    Copies(backups, SERIAL).save(KEPT)
    circuit = make_circuit(BOARD, seed=1)
    apply_to_circuit(circuit, {"model": "source", "volts": 4.0})
    booted = []
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:

        def boot(known, given):
            booted.append(WiredPico(EmulatedPico(drive / "picocharge.uf2"), circuit).pico)
            assert booted[0].run_until(lambda: booted[0].connected, 2)
            port = stack.enter_context(serial_port(booted[0]))
            patch.setenv("PICOCHARGE_PORT", port)
            return ports.SerialWire(port)

        patch.setenv("PICOCHARGE_BACKUPS", str(backups))
        patch.delenv("PICOCHARGE_PORT", raising=False)
        patch.setattr(bootsel, "wait_for_port", boot)
        patch.setattr(flash, "firmware_files", lambda board: firmware)
        # The emulator is many times slower than a Pico, and slower still on a busy machine.
        for module, name in (
            (link, "REPLY_S"),
            (flash, "_RESTART_S"),
            (watch, "_SILENCE_S"),
            (watch, "_NUDGE_S"),
            (link, "GREETING_S"),
        ):
            patch.setattr(module, name, 300)
        assert main(["flash", "--board", "li2s", "--drive", str(drive), "--micropython", str(stock_uf2)]) == 0
        yield booted[0]


@pytest.fixture
def tool(pico, capsys):
    def run(*arguments, expect=0):
        capsys.readouterr()
        status = main(list(arguments))
        out, err = capsys.readouterr()
        assert status == expect, err
        return err if expect else out

    return run


@pytest.mark.spec("SAFE-24")
def test_a_uf2_is_followed_by_the_settings_that_the_pc_kept(tool):
    assert json.loads(tool("config", "get", "capacity_mah", "--json")) == {"capacity_mah": 1234}


def test_monitor_logs_the_cells(tool, tmp_path, monkeypatch):
    poll = watch.Watch.poll

    def until_a_row_is_logged(self):
        if list(tmp_path.glob("*/cell2.bdf.csv")):
            raise KeyboardInterrupt
        return poll(self)

    monkeypatch.setattr(watch.Watch, "poll", until_a_row_is_logged)
    tool("monitor", "--out", str(tmp_path), "--duration", "300")
    with next(tmp_path.glob("*/cell2.bdf.csv")).open(newline="") as file:
        assert float(next(csv.DictReader(file))["Voltage / V"]) == approx(4.0, abs=0.03)


@pytest.fixture(scope="module")
def calibrated(pico):
    assert main(["calibrate", "cell1=4012 mV", "cell2=4,012"]) == 0


def test_status_shows_the_calibrated_readings(tool, calibrated):
    assert json.loads(tool("status", "--json"))["cell_mv"] == approx([4012, 4012], abs=4)


PATIENT = """
from picocharge_tools.cli import main
from picocharge_tools.connection import hub, link
from picocharge_tools.follow import watch
from picocharge_tools.web import bench
link.REPLY_S = link.GREETING_S = hub._LONGEST_REPLY_S = watch._SILENCE_S = watch._NUDGE_S = bench._STALE_S = 300
main()
"""


def test_the_page_starts_and_stops_a_charge_and_saves_a_setting(page, calibrated, pico, tmp_path):
    patiently = {"timeout": 300_000}
    with serving_port(tmp_path, "--port", os.environ["PICOCHARGE_PORT"], launcher=("-c", PATIENT)) as web:
        page.goto(web.url)
        expect(page.locator(".cell")).to_contain_text([re.compile(r"stopped\s*4\.0\d\d V")] * 2, **patiently)
        expect(page.get_by_text("Simulated board")).to_have_count(0)
        choose(page, "Program", "charge")
        press(page, "Start")
        expect(page.locator(".state")).to_have_text(["charging"] * 2, **patiently)
        press(page, "Stop")
        expect(notice(page, "positive").filter(has_text="Stopped.")).to_be_visible(**patiently)
        expect(page.locator("#stop-trouble")).to_be_hidden()
        expect(page.locator(".state")).to_have_text(["stopped"] * 2, **patiently)
        press(page, "Settings", "tab")
        expect(page.get_by_label("capacity_mah")).to_have_value("1234", **patiently)
        page.get_by_label("rest_s").fill("90")
        page.keyboard.press("Enter")
        expect(notice(page, "positive").filter(has_text="Saved.")).to_be_visible(**patiently)


@pytest.mark.spec("SAFE-24")
def test_settings_and_calibration_survive_an_update_that_is_cut_short(tool, calibrated, pico, firmware, monkeypatch):
    tool("config", "set", "profile=ls3960")
    newer = firmware | {"picocharge/extra/added.py": b"", "main.py": firmware["main.py"] + b"# newer\n"}
    monkeypatch.setattr(flash, "firmware_files", lambda board: newer)

    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(PicoFilesystem, "rename", press_ctrl_c)
        assert "cut short" in tool("flash", "--board", "li2s", expect=130)
    assert "picocharge is not running" in tool("status", expect=1)
    assert [pin for pin in range(23) if pico.level(pin) is not None] == []

    assert "Restored" not in tool("flash", "--board", "li2s")
    status = json.loads(tool("status", "--json"))
    assert (status["serial"], status["profile"], status["calibrated"]) == (SERIAL, "ls3960", True)
    assert status["cell_mv"] == approx([4012, 4012], abs=4)
