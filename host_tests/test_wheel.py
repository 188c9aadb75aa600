"""The wheel is small, and holds all that the commands read."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from picocharge_tools.boards import board_names

ROOT = Path(__file__).parent.parent
LIST_WHAT_IS_FOUND = """
from picocharge_tools import boards, presets, resources
from picocharge_tools.sim.scenario import load_scenario
print(resources.boards_folder().parent.name, "aa-2000" in presets.load_presets())
print(*sorted(path.name for path in resources.firmware_folder().glob("*.py")))
print(*(load_scenario(name).board.name for name in boards.board_names()))
"""


def build(target, source, out):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out], cwd=source, check=True)
    (built,) = out.iterdir()
    return built


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """From the sdist, as `python -m build` makes it."""
    folder = tmp_path_factory.mktemp("wheel")
    shutil.unpack_archive(build("sdist", ROOT, folder / "sdist"), folder / "source")
    (source,) = (folder / "source").iterdir()
    return build("wheel", source, folder / "wheel")


def test_the_wheel_is_under_a_megabyte(wheel):
    assert wheel.stat().st_size < 1_000_000


def test_an_installed_copy_finds_its_presets_its_start_up_files_and_every_board(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", LIST_WHAT_IS_FOUND], cwd=tmp_path, env=env, text=True)
    assert found.splitlines() == ["bundled True", "boot.py main.py", " ".join(board_names())]
