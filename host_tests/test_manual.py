"""The commands that the manual gives a newcomer."""

import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from pytest import approx

from browsing import choose, expect, press, users_environment
from holder import logged_runs
from picocharge_tools.cli import main

ROOT = Path(__file__).parents[1]


def script(text):
    return "".join(re.findall(r"```sh\n(.*?)```", text, re.S))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_tutorial_leads_to_a_full_cell_its_plot_and_its_capacity(page, tmp_path):
    virtual = (ROOT / "docs/tutorial.md").read_text("utf-8").partition("## On a real board")[0]
    env = users_environment() | {"HOME": str(tmp_path), "BROWSER": "true"}
    with subprocess.Popen(
        ["bash", "-ec", script(virtual)], cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True
    ) as shell:
        try:
            said = ""
            while not (line := shell.stdout.readline()).startswith("http"):
                assert line, said
                said += line
            assert re.search(r"fast.*\bcv\b.*full", said, re.S) and list(tmp_path.glob("first-charge/*/plot.png"))
            page.goto(line)
            choose(page, "Program", "capacity")
            press(page, "Start")
            expect(page.locator("header")).to_contain_text("capacity")
            expect(page.locator(".state")).to_have_text("done", timeout=1_200_000)
            card = page.locator(".cell").inner_text()
            press(page, "Runs", "tab")
            expect(page.get_by_role("row", name="capacity (simulated)")).to_contain_text("done")
            psutil.Process(shell.pid).children()[0].send_signal(signal.SIGINT)
            assert shell.wait() == 0
        finally:
            for process in psutil.Process(shell.pid).children() if shell.poll() is None else []:
                process.kill()
    mah, percent = map(int, re.search(r"Capacity (\d+) mAh, (\d+)% of its rated 600 mAh", card).groups())
    assert mah == approx(572, rel=0.01)  # what leaves the simulated cell, from 98% full down to 3%
    assert percent == approx(mah / 6, abs=1) and card.count("mAh") == 2
    assert logged_runs(tmp_path / "picocharge-out")[-1].facts["report"]["capacity_mah"] == [approx(mah, abs=0.5)]


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/tasks/everyday.md",
        "docs/tasks/box-of-cells.md",
        "docs/tasks/protect-a-pack.md",
    ],
)
def test_every_other_command_and_option_exists(name):
    commands = re.findall(r"^ *picocharge (.*)", script((ROOT / name).read_text("utf-8")), re.M)
    assert commands
    for command in commands:
        assert main([*shlex.split(command, comments=True), "--help"]) == 0, command
