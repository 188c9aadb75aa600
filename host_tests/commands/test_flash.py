import shutil

import pytest

from picocharge_tools.boards import load_board
from picocharge_tools.commands import flash
from picocharge_tools.connection import ports
from picocharge_tools.flashing import bootsel
from picocharge_tools.image.files import firmware_files
from picocharge_tools.settings import initial_files

pytestmark = pytest.mark.spec("SAFE-24")


@pytest.fixture(scope="module")
def compiled():
    return firmware_files(load_board("li2s"))


@pytest.fixture(autouse=True)
def compile_once(compiled, monkeypatch):
    monkeypatch.setattr(flash, "firmware_files", lambda board: compiled)


def test_settings_and_calibration_survive_an_update_and_a_uf2(tool, tmp_path, compiled):
    port = ("--port", "sim:li2s")
    tool("config", "set", "charge_ma=350", *port)
    before = tool("config", "export", *port).out.partition("[settings]")[2]
    assert f"runs picocharge {flash.VERSION}" in tool("flash", "--board", "li2s", *port).out
    stored = tmp_path / "flash" / "li2s-1"
    assert all((stored / path).read_bytes() == content for path, content in compiled.items())
    assert tool("config", "export", *port).out.endswith(before)

    shutil.rmtree(stored)
    stored.mkdir()
    for path, content in initial_files(load_board("li2s")).items():
        (stored / path).write_bytes(content)
    assert not tool("status", "--json", *port).json()["calibrated"]
    assert "Restored the settings and calibration" in tool("flash", "--board", "li2s", *port).out
    assert tool("config", "export", *port).out.endswith(before)


def test_a_charge_is_interrupted_only_when_asked(tool, bench, tmp_path):
    bench(3.7, 3.7)
    assert "--interrupt" in tool("flash", "--board", "li2s", expect=1).err
    assert not (tmp_path / "flash" / "li2s-1" / "main.py").exists()
    tool("flash", "--board", "li2s", "--interrupt")
    assert (tmp_path / "flash" / "li2s-1" / "main.py").exists()


def test_another_kind_of_board_is_refused(tool):
    assert "--change-board" in tool("flash", "--board", "li2s", "--port", "sim:nimh4", expect=1).err


def test_a_drive_and_a_running_pico_together_need_a_choice(tool, monkeypatch):
    monkeypatch.setattr(ports, "bootsel_drives", lambda: ["E:"])
    monkeypatch.setattr(ports, "pico_ports", lambda: {"COM3": "ab"})
    assert "--drive E: or --port COM3" in tool("flash", "--board", "li2s", expect=1).err


def test_only_a_bootsel_drive_gets_a_uf2(tool, tmp_path):
    assert "not an RPI-RP2 drive" in tool("flash", "--board", "li2s", "--drive", tmp_path, expect=2).err
    assert not list(tmp_path.glob("*.uf2"))


def test_after_the_uf2_the_new_port_is_taken_and_not_an_older_picos(monkeypatch):
    seen = iter([{"COM3": "aa"}, {"COM3": "aa", "COM4": "bb"}])
    monkeypatch.setattr(ports, "pico_ports", lambda: next(seen))
    monkeypatch.setattr(ports, "SerialWire", str)
    monkeypatch.setattr(bootsel.time, "sleep", lambda seconds: None)
    assert bootsel.wait_for_port({"COM3"}, None) == "COM4"
