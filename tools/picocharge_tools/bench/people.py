"""What people do with a charger: any cell against any settings, with swaps, power cuts and poor contacts."""

from dataclasses import dataclass
from functools import cache
from random import Random
from typing import Any

from picocharge_tools.bench.cell_sweep import KINDS, draw_cell
from picocharge_tools.boards import load_board
from picocharge_tools.presets import load_presets

Table = dict[str, Any]

_PLACES = {"li2s": 2, "nimh4": 4, "solo": 1}
_PROFILES = {
    "li2s": ("li-ion", "li-ion-long-life", "lifepo4"),
    "nimh4": ("nimh", "nicd"),
    "solo": ("auto", "li-ion", "li-ion-long-life", "lifepo4", "nimh", "nicd"),
}
_SEEDS = 40
_ON_THE_PINS_EVERY = 250
_OUT_S = (3.5, 6.0)  # how long a hand takes to change a cell
_COMMANDS = ("stop", "start", "discharge", "charge")
_ACTS = ("swap", "put back", "power cut") * 2 + ("reset", "opening", "nudge", "heat") + _COMMANDS


@dataclass(frozen=True)
class Story:
    """`acts` says when each thing was done, and what it was. The scenario does them."""

    scenario: Table
    acts: list[tuple[float, str]]


def story(number: int) -> Story:
    random = Random(number)
    board = random.choice(list(_PLACES))
    settings = _settings(random, board)
    count = random.randint(1, 2) if board != "solo" else 1
    if board == "li2s":
        settings["cells"] = count
    contact = random.choice(({}, {}, {"lead_mohm": random.randint(50, 400)}, {"wander_mohm": random.randint(50, 400)}))
    cells = [cell | contact for cell in _cells(random, board, count)]
    acts, changes, now_s = [], [], 0.0
    for _ in range(random.randint(0, 4)):
        now_s = round(now_s + random.choice((random.uniform(1, 4), random.uniform(4, 25))), 3)
        name = random.choice(_ACTS)
        acts.append((now_s, name))
        changes += _changes(random, name, now_s, board, count)
        now_s = changes[-1]["t_s"]
    watched_s = 300 if random.random() < 0.03 else 40  # the longer shows what the current is steered to
    table = {"board": board, "seed": random.randrange(_SEEDS), "fast": number % _ON_THE_PINS_EVERY != 0}
    return Story(table | {"duration_s": now_s + watched_s, "settings": settings, "cell": cells, "at": changes}, acts)


@cache
def _presets(board_name: str) -> list[Table]:
    board = load_board(board_name)
    return [preset.changes_for(board) for preset in load_presets().values() if not preset.refusal(board)]


def _settings(random: Random, board: str) -> Table:
    """As they came, or as they were left for some other cell."""
    settings = dict(random.choice(({}, {"profile": random.choice(_PROFILES[board])}, random.choice(_presets(board)))))
    if random.random() < 0.25:
        settings["charge_ma"] = random.randint(100, 600 if board == "solo" else 2000)
    return settings


def _cells(random: Random, board: str, count: int) -> list[Table]:
    """A pack's cells are of one kind."""
    return [_cell(random, board)] * count if board == "li2s" else [_cell(random, board) for _ in range(count)]


def _cell(random: Random, board: str) -> Table:
    """Most are cells that the board might take for its own, and many are near the point where that would harm them."""
    is_lithium = random.random() < {"li2s": 0.9, "nimh4": 0.1, "solo": 0.55}[board]
    if not is_lithium and random.random() < 0.3:
        return {"model": "alkaline", "capacity_mah": random.choice((1100, 2500, 2850)), "soc": random.random()}
    if not is_lithium and random.random() < 0.1:
        return {"model": "lithium-aa"}
    is_iron = is_lithium and random.random() < 0.45
    kind = random.choice([k for k in KINDS if (k.model != "nimh") == is_lithium and (k.model == "lfp") == is_iron])
    cell = draw_cell(random, kind, random.choice(kind.sizes_mah))
    if is_iron and random.random() < 0.8:
        cell["soc"] = round(random.choice((random.uniform(0.98, 1), random.uniform(1, 1.0035))), 5)  # up to 3.81 V
    elif is_lithium and random.random() < 0.1:
        cell["soc"] = round(random.uniform(-0.025, -0.005), 4)  # sunk to between 0.5 and 2.4 V
    elif random.random() < 0.5:
        cell["soc"] = round(random.random(), 3)
    return cell | {"protected": True} if is_lithium and board != "nimh4" and random.random() < 0.15 else cell


def _changes(random: Random, act: str, now_s: float, board: str, count: int) -> list[Table]:
    back_s = round(now_s + random.uniform(*_OUT_S), 3)
    soon_s = round(now_s + random.uniform(0.02, 2), 3)
    if act == "swap":
        cells = [{"t_s": back_s, "cell": n} | cell for n, cell in enumerate(_cells(random, board, count), 1)]
        return [{"t_s": now_s, "model": "none"}, *cells]
    if act in ("put back", "opening"):
        return [{"t_s": now_s, "plugged": False}, {"t_s": back_s if act == "put back" else soon_s, "plugged": True}]
    if act == "nudge":
        lead = {"t_s": now_s, "cell": 1, "lead_mohm": random.choice((400, 1700, 1e6))}
        return [lead, {"t_s": soon_s, "cell": 1, "lead_mohm": 0}]
    if act == "heat":
        return [{"t_s": now_s, "temperature_c": random.choice((47, 64))}, {"t_s": back_s, "temperature_c": 25}]
    if act in ("power cut", "reset"):
        return [{"t_s": now_s, "fault": "reset" if act == "reset" else "power_loss"}]
    return [{"t_s": now_s, "command": f"start {act}" if act.endswith("charge") else act}]
