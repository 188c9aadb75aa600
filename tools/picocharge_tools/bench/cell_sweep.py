"""Healthy cells as people own them, each charged as its owner would set the board up."""

from dataclasses import dataclass
from random import Random
from typing import Any

from picocharge_tools.bench.running import in_parallel
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

Table = dict[str, Any]

CELLS = 1000
_SOLO_EVERY = 6
_SOLO_MOST_MA = 600
_FULL_SOC = 0.95
_HOTTEST_NIMH_C = 45
_OLD_NIMH_MOHM = 180  # NI-17 refuses a cell of much more, in the cold
_SETTLED_IN_S = 10  # NI-17 may refuse a cell for a contact that is poor as it goes in
_LONGEST_S = 30 * 3600


@dataclass(frozen=True)
class Kind:
    name: str
    board: str
    model: str
    sizes_mah: tuple[int, ...]
    new_mohm: tuple[float, float]  # the range of a new cell's resistance
    needs_size: bool = False  # larger than the board assumes


KINDS = (
    Kind("AA", "nimh4", "nimh", (1300, 1900, 2000, 2500, 2800), (20, 50)),
    Kind("18650", "li2s", "nca", (2000, 2600, 3000, 3500), (15, 45)),
    Kind("AAA", "nimh4", "nimh", (550, 750, 800, 950, 1100), (40, 90)),
    Kind("21700", "li2s", "nmc", (4000, 4800, 5000), (10, 25)),
    Kind("small LiPo", "li2s", "nmc", (100, 180, 300, 500, 800), (60, 250)),
    Kind("racing LiPo", "li2s", "nmc", (850, 1300, 2200, 5500), (1, 10)),
    Kind("garden-light cell", "nimh4", "nimh", (200, 300, 400, 600), (80, 120)),
    Kind("LiFePO4", "li2s", "lfp", (600, 1100, 1500, 3300), (10, 50)),
    Kind("C or D", "nimh4", "nimh", (4500, 9000, 10_000), (6, 15), needs_size=True),
    Kind("large pouch", "li2s", "nmc", (8000, 10_000), (2, 10), needs_size=True),
)


def draw_cell(random: Random, kind: Kind, label_mah: int) -> Table:
    """Two in five are worn."""
    is_worn = random.random() < 0.4
    mohm = random.uniform(*kind.new_mohm) * (random.uniform(1.3, 1.8) if is_worn else 1)
    return {
        "model": kind.model,
        "capacity_mah": round(label_mah * (random.uniform(0.75, 0.9) if is_worn else random.uniform(0.95, 1.05))),
        "resistance_mohm": round(min(mohm, _OLD_NIMH_MOHM) if kind.model == "nimh" else mohm, 1),
        "soc": random.choice((0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99)),
        "temperature_c": random.randint(2, 35),
    }


def scenario(number: int) -> Table:
    """Half have their size given, and two in five their current, from 0.1 to 1 C. Half have a restless contact."""
    random = Random(number)
    kind = KINDS[number % len(KINDS)]
    board = "solo" if number // len(KINDS) % _SOLO_EVERY == 1 and not kind.needs_size else kind.board
    label_mah = random.choice(kind.sizes_mah)
    settings: Table = {"profile": "lifepo4"} if kind.model == "lfp" else {}
    if kind.needs_size or random.random() < 0.5:
        settings["capacity_mah"] = label_mah
    if random.random() < 0.4:
        charge_ma = round(label_mah * random.choice((0.1, 0.2, 0.5, 0.7, 1)))
        settings["charge_ma"] = min(max(charge_ma, 100), _SOLO_MOST_MA if board == "solo" else 2000)
    cell = draw_cell(random, kind, label_mah)
    if board == "li2s":
        cell["count"] = settings["cells"] = random.choice((1, 2, 2))
    contact = {"wander_mohm": random.choice((30, 100, 400)), "blinks_per_hour": random.choice((0, 2, 20))}
    changes = [{"t_s": _SETTLED_IN_S, "cell": 1} | contact] * (random.random() < 0.5)
    table = {"board": board, "seed": number, "duration_s": _LONGEST_S, "until_done": True}
    return table | {"settings": settings, "cell": [cell], "at": changes}


def solo_scenario(number: int) -> Table:
    """The same owner and cell, on the one-cell board and within its current."""
    table = scenario(number)
    settings = {name: value for name, value in table["settings"].items() if name != "cells"}
    if "charge_ma" in settings:
        settings["charge_ma"] = min(settings["charge_ma"], _SOLO_MOST_MA)
    return table | {"board": "solo", "settings": settings, "cell": [table["cell"][0] | {"count": 1}]}


def tables_by_number() -> list[tuple[int, Table]]:
    return [(number, scenario(number)) for number in range(CELLS)]


def misses(table: Table) -> list[str]:
    result = Run(parse_scenario(table)).finish()
    given, settings = table["cell"][0], table["settings"]
    last = [event for event in result["events"] if event["channel"] == 1][-1]
    cells = result["cells"][: given.get("count", 1)]
    wrong = list(result["violations"])
    if last["state"] != "full":
        wrong.append(f"ended {last['state']} ({last['reason']})")
    if (soc := min(cell["soc"] for cell in cells)) < _FULL_SOC:
        wrong.append(f"ended at {soc:.1%}")
    if given["model"] == "nimh" and cells[0]["peak_c"] >= _HOTTEST_NIMH_C:
        wrong.append(f"reached {cells[0]['peak_c']:.1f} °C")
    size_mah, most_c = (settings["capacity_mah"], 1.1) if "capacity_mah" in settings else (given["capacity_mah"], 2)
    if "charge_ma" not in settings and (rate := cells[0]["peak_a"] * 1000 / size_mah) > most_c:
        wrong.append(f"got {rate:.1f} C")
    return wrong


def section(thorough: bool) -> None:
    print("Healthy cells, fast simulator. Each must end 95% full or more, on a current that suits; NiMH under 45 °C.")
    numbers = range(0, CELLS, 1 if thorough else 33)
    tables = [scenario(number) | {"fast": True} for number in numbers]
    results = in_parallel(misses, [(table,) for table in tables])
    for number, table, wrong in zip(numbers, tables, results, strict=True):
        if wrong:
            print(f"  MISS {number}, {KINDS[number % len(KINDS)].name}: {', '.join(wrong)}. {table}")
    print(f"  {sum(not wrong for wrong in results)} of {len(tables)} ended right.")
