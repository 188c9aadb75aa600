"""Whether a charger's heap lasts through a long, hard day. That is too long for the emulator.

The simulator records what the HAL returns, and a 32-bit Unix MicroPython plays that to the compiled firmware.
"""

import os
import subprocess
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from picocharge_tools.bench.heap.day import record_day
from picocharge_tools.bench.heap.recording import PLAYER
from picocharge_tools.bench.running import in_parallel
from picocharge_tools.boards import load_board
from picocharge_tools.image.files import compiled, firmware_files

_BOARDS = ("nimh4", "solo", "li2s")
_PICO_KB = 235  # leaves the firmware as much as it has on the emulator
_MAIN = "import picocharge.loop, player; player.play()"  # from within the player, the imports would nest too deep
_SMALLER_KB = (0, 5)


def play_day(micropython: str, board: str) -> list[str]:
    """A line for each size of heap."""
    files = firmware_files(load_board(board), native=False) | {"player.mpy": compiled(PLAYER, "player.py")}
    boots = {f"boot{number}": data for number, data in enumerate(record_day(board))}
    with TemporaryDirectory() as folder:
        for name, data in (files | boots).items():
            (Path(folder) / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(folder) / name).write_bytes(data)

        def play(boot: str, less_kb: int) -> str:
            command = [micropython, "-X", f"heapsize={_PICO_KB - less_kb}k", "-c", _MAIN, boot]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            return (done.stdout + done.stderr).strip().rpartition("\n")[2]

        return [f"{board}, {kb} kB less: {'; then '.join(play(boot, kb) for boot in boots)}" for kb in _SMALLER_KB]


def section(thorough: bool) -> None:
    print("The heap through a hard day, before and after a power cut, on a Unix MicroPython.")
    micropython = os.environ.get("PICOCHARGE_MICROPYTHON32")
    if not micropython:
        print("  Not run: it needs PICOCHARGE_MICROPYTHON32, the path of a 32-bit build.")
        return
    for lines in in_parallel(play_day, product([micropython], _BOARDS)):
        print(*(f"  {line}" for line in lines), sep="\n")
