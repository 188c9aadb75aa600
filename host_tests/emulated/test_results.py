"""Power cuts on the emulated Pico, with its real filesystem."""

import binascii
import sys

import pytest
from littlefs import LittleFS, UserContext

from picocharge.storage import records
from picocharge.storage.results import PART_BYTES
from picocharge_tools.emulator.rig import wire_up
from picocharge_tools.image import filesystem
from picocharge_tools.results.decode import decode, results_in
from picocharge_tools.sim.scenario import parse_scenario
from workbench import source

pytestmark = [pytest.mark.emulator, pytest.mark.long, pytest.mark.skipif(sys.platform != "linux", reason="is slow")]

# The emulated flash takes no time, so a result with a step in it gets the real chip's longest.
MAIN = b"""
import json, machine, time
from picocharge.hal.rp2 import Rp2Hal
from picocharge.loop import Loop
class SlowFlash(Rp2Hal):
    def save_parts(self, name, *parts):
        if name.startswith("results") and b'"steps": [1,' in parts[1]:
            state = machine.disable_irq()
            time.sleep_us(1_200_000)
            machine.enable_irq(state)
        super().save_parts(name, *parts)
Loop(SlowFlash(), json.load(open("board.json"))).run()
"""


def image(pico):
    return pico.flash(filesystem.START, filesystem.SIZE)


def mount(data):
    flash = UserContext(filesystem.SIZE)
    flash.buffer = bytearray(data)
    mounted = LittleFS(flash, mount=False, **filesystem.PARAMETERS)
    mounted.mount()
    return mounted


def is_saving_a_stopped_result(data):
    mounted = mount(data)
    return "writing" in mounted.listdir("/") and b'"outcome": "stopped"' in mounted.open("writing", "rb").read()


def files_in(data):
    mounted = mount(data)
    names = ["settings.a", "calibration.a", *(f"results/{name}" for name in mounted.listdir("results"))]
    return {name: mounted.open(name, "rb").read() for name in names}


def read_result(wired, number):
    data = b""
    while len(data) % PART_BYTES == 0:
        data += binascii.a2b_base64(wired.ask(f"results {number} {len(data)}")["data"])
    return decode(number, data)


@pytest.mark.spec("PROC-3", "PROC-7", "PROC-8")
def test_a_power_cut_in_a_procedure_or_in_a_save_keeps_what_was_saved(stock_uf2):
    scenario = parse_scenario({"board": "solo", "cell": [source(3.7)], "settings": {"profile": "li-ion"}})
    wired = wire_up(stock_uf2, scenario, {"main.py": MAIN})
    pico = wired.pico

    def cut_the_power():
        pico.power_cycle()
        wired.listen()  # to what it had said before
        wired.messages.clear()
        assert pico.run_until(lambda: wired.state() == "idle", 8), wired.text

    assert pico.run_until(lambda: wired.state() == "fast", 8), wired.text
    for line in ("new lithium", "label 41", "row current 0 -300 0 0 5", "row current 0 0 0 0 600", "run"):
        assert wired.ask(f"procedure {line}")["type"] == "ok"
    assert pico.run_until(lambda: wired.state() == "rest", 3), wired.text
    before = image(pico)
    states = [before]
    pico.every(0.0003, lambda: states.append(now) if (now := image(pico)) != states[-1] else None)
    assert pico.run_until(lambda: len(states) > 1, 6)
    pico.run(0.3)
    assert (pico.resets, wired.circuit.violations) == (0, {}) and len(states) > 2
    kept = [[len(each["steps"]) for each in results_in(files_in(state))] for state in states]
    assert kept == sorted(kept) and {tuple(each) for each in kept} == {(1, 0), (1, 1)}  # at each write of that save

    cut_the_power()
    result = read_result(wired, 2)
    assert (result["label"], result["outcome"]) == ("A", "cut_short")
    assert result["steps"][0]["mah"] == pytest.approx([-300 * 0.5 / 3600], rel=0.1)

    assert wired.ask("start")["type"] == "ok"
    assert pico.run_until(lambda: wired.circuit.amps < -0.25, 3)
    pico.write(b"stop\n")
    assert pico.run_until(lambda: is_saving_a_stopped_result(states[-1]), 3)
    cut_the_power()
    files = files_in(image(pico))
    assert [each["outcome"] for each in results_in(files)] == ["stopped", "cut_short", "cut_short"]
    assert records.decode("solo", files["settings.a"]) == scenario.settings
    assert files["calibration.a"] == files_in(before)["calibration.a"] and wired.ask("status")["calibrated"]
