"""The compiled firmware under a real MicroPython does what the source does under CPython, call for call."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from picocharge.hal.contract import Hal
from picocharge_tools.image.files import firmware_files
from picocharge_tools.sim.fake_hal import FakeHal
from workbench import cell

MICROPYTHON = shutil.which("micropython", path=Path(sys.executable).parent) or shutil.which("micropython")
pytestmark = pytest.mark.skipif(not MICROPYTHON, reason="needs the Unix port of MicroPython")


def record(board):
    calls = []

    class Recorder(FakeHal):
        depth = 0

    def recording(name):
        def call(self, *arguments):
            self.depth += 1
            result = getattr(FakeHal, name)(self, *arguments)
            self.depth -= 1
            if not self.depth:
                calls.append(json.dumps([name, arguments, result], default=lambda x: None if callable(x) else list(x)))
            return result

        return call

    for name in dir(Hal):
        if not name.startswith("_") and name != "with_ticks":  # whose work is the firmware's
            setattr(Recorder, name, recording(name))
    board.board.make_hal = Recorder
    return calls


def replay(board, calls, folder):
    for name, data in firmware_files(board.board.board, native=False).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    (folder / "calls.jsonl").write_text("\n".join(calls) + "\n")
    ticks = sum(call.startswith('["feed_watchdog"') for call in calls)
    command = [MICROPYTHON, Path(__file__).with_name("replay_hal.py"), str(ticks)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


@pytest.mark.slow
def test_a_whole_lithium_charge(li2s, tmp_path):
    cells = cell("nca", 15, 0.004, resistance_mohm=250), cell("nca", 16, 0.4, resistance_mohm=250)
    pack = li2s(*cells, charge_ma=500)
    calls = record(pack)
    pack.ask("status")
    pack.run_until("full", 400)
    pack.run(4)
    assert pack.states() == ["idle", "precharge", "balance", "fast", "cv", "full"]
    assert replay(pack, calls, tmp_path) == "same"


@pytest.mark.long
def test_a_whole_nimh_charge(nimh4, tmp_path):
    board = nimh4(cell("nimh", 500, 0.93), cell("alkaline", 2500, 0.3), cell("nimh", 1000, -0.03), charge_ma=1000)
    calls = record(board)
    board.run_until("full", 900)
    board.run(4)
    assert replay(board, calls, tmp_path) == "same"


def test_a_protector_through_a_load_a_short_and_balancing(bench, tmp_path):
    pack = bench("bms10s", cell("nca", 2900, 0.9, count=9), cell("nca", 2900, 0.99), capacity_mah=2900)
    calls = record(pack)
    for change in (
        {},
        {"load_a": 15},
        {"load_a": 0},
        {"load_a": 80},
        {"load_a": 0, "charger_a": 3.5},
        {"fault": "tap_open"},
    ):
        pack.change(**change)
        pack.run(3)
    assert {event["reason"] for event in pack.board.events} >= {"over_current", "short_circuit", "over_voltage"}
    assert replay(pack, calls, tmp_path) == "same"


def test_a_difference_is_noticed(li2s, tmp_path):
    pack = li2s(cell("nca", 2900, 0.5, count=2))
    calls = record(pack)
    pack.run(2)
    last = max(index for index, call in enumerate(calls) if call.startswith('["pwm"'))
    calls[last] = json.dumps(["pwm", [0, 1], None])
    assert replay(pack, calls, tmp_path) != "same"
