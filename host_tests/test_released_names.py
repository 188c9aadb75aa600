"""Modules that have moved since a release still import under their old names."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from picocharge.released import MOVED
from picocharge_tools.boards import load_board
from picocharge_tools.image.files import firmware_files

MICROPYTHON = Path(sys.executable).with_name("micropython")
OLD_PROGRAM = """
from picocharge.chargers.lithium import LithiumCharger
from picocharge.chargers.lithium_limits import Limits, Pack
from picocharge.chargers.nimh import NimhCharger, Period
from picocharge.hal.speed import bind, words
from picocharge.system import faults, settings
from picocharge.system.loop import Loop
charger = LithiumCharger(Limits(settings.changed("lithium", settings.defaults("lithium"), {"charge_ma": 700})))
pack = Pack()
pack.cell_mv[:] = [3700, 3700]
pack.lowest_mv = pack.highest_mv = 3700
bind(charger, "step")
for _ in range(50):
    charger.step(pack, 20, True)
print(charger.state, charger.route, charger.current_ma, faults.bit("watchdog"))
"""


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_has_the_names_of_its_new_home(old):
    module, home = (importlib.import_module(f"picocharge.{name}") for name in (old, MOVED[old].split()[-1]))
    names = [name for name in vars(home) if name[0].isupper() or not (name[0] == "_" or hasattr(module, "__path__"))]
    assert names and all(getattr(module, name) is getattr(home, name) for name in names)


def test_an_old_program_runs_on_the_pc(capsys):
    exec(OLD_PROGRAM, {})
    assert capsys.readouterr().out == "fast 3 700 2\n"


@pytest.mark.skipif(not MICROPYTHON.exists(), reason="needs the Unix port of MicroPython")
def test_and_on_the_built_firmware(tmp_path):
    for name, data in firmware_files(load_board("li2s"), native=False).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    every_module = "".join(f"import picocharge.{old}\n" for old in MOVED)
    done = subprocess.run([MICROPYTHON, "-c", OLD_PROGRAM + every_module], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout + done.stderr == "fast 3 700 2\n"
