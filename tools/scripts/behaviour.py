"""Shows whether a change to the firmware has changed what the chargers do.

python tools/scripts/behaviour.py before.json              records fixed scenarios on the simulated pins
python tools/scripts/behaviour.py after.json before.json   records them again, and lists what differs
"""

import json
import sys
import tomllib
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from random import Random
from typing import Any

from picocharge_tools.bench import campaign
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

Table = dict[str, Any]

_FAULT_SCENARIOS, _STORIES = 700, 180
_CASES = Path(__file__).parents[2] / "host_tests/cases"
_LONGEST_CASE_S = 400
_HOLDERS = {"li2s": 2, "nimh4": 4, "solo": 1}
_CHEMISTRIES = (("li2s", "nca"), ("nimh4", "nimh"), ("solo", "nmc"), ("solo", "nimh"))
_PROGRAMS = ("charge", "discharge", "capacity", "cycle", "resistance", "storage")
_COMMANDS = ("stop", "start", "reset", "config set program=discharge", *(f"start {name}" for name in _PROGRAMS))


def scenarios() -> Iterator[tuple[str, Table]]:
    for number, (_, table) in enumerate(islice(campaign.scenarios(), _FAULT_SCENARIOS)):
        yield f"fault {number}", table
    for number in range(_STORIES):
        yield f"story {number}", _story(Random(number), *_CHEMISTRIES[number % len(_CHEMISTRIES)])
    for (board, model), program in product(_CHEMISTRIES, _PROGRAMS):
        if (model, program) != ("nimh", "storage"):
            yield f"job {board} {model} {program}", _job(board, model, program)
    for path in sorted(_CASES.glob("*.toml")):
        table = tomllib.loads(path.read_text("utf-8"))
        yield f"case {path.stem}", table | {"duration_s": min(table["duration_s"], _LONGEST_CASE_S)}


def _story(random: Random, board: str, model: str) -> Table:
    """A minute of a user who changes cells and sends commands."""
    changes: list[Table] = []
    for _ in range(8):
        place = {"cell": random.randint(1, 3)} if board == "nimh4" else {}
        command = random.choice(_COMMANDS)
        slot = f" slot={place['cell']}" if place and "start" in command and random.random() < 0.5 else ""
        choices: list[Table] = [
            place | {"model": "none"},
            place | {"model": model, "soc": random.choice((0.1, 0.6, 1.01))},
        ]
        choices += [{"command": command + slot}] * 2 + [{"fault": "power_loss"}]
        change = random.choice(choices)
        changes.append(change | {"t_s": round(random.uniform(1, 55), 3)})
    cell = {"model": model, "soc": 0.5, "count": min(_HOLDERS[board], 3)}
    changes.sort(key=lambda change: change["t_s"])
    return {"board": board, "seed": random.randrange(40), "duration_s": 60, "cell": [cell], "at": changes}


def _job(board: str, model: str, program: str) -> Table:
    settings = {"program": program, "charge_ma": 150, "discharge_ma": 200, "cycles": 2, "rest_s": 5}
    sizes_mah = (50, 45)[: _HOLDERS[board]]
    cells = [{"model": model, "capacity_mah": mah, "soc": 0.9, "resistance_mohm": 100} for mah in sizes_mah]
    return {"board": board, "duration_s": 12_000, "until_done": True, "settings": settings, "cell": cells}


def record(table: Table) -> Table:
    run, console = Run(parse_scenario(table)), bytearray()
    run.board.on_output = console.extend
    result = run.finish()
    events = [(event["t_s"], event["channel"], event["state"], event["reason"]) for event in result["events"]]
    return {
        "states": [event[1:] for event in sorted(events, key=lambda event: event[1])],
        "events": events,
        "outputs": [zlib.crc32(json.dumps(result["switches"]).encode()), result["cells"], result["violations"]],
        "report": result["report"],
        "console": zlib.crc32(console),
    }


def main() -> None:
    records = json.loads(json.dumps({name: record(table) for name, table in scenarios()}))
    Path(sys.argv[1]).write_text(json.dumps(records))
    if sys.argv[2:]:
        before = json.loads(Path(sys.argv[2]).read_text())
        differences = {
            name: next((key for key in now if now[key] != before[name][key]), "nothing")
            for name, now in records.items()
        }
        print(*(f"{name}: {key}" for name, key in differences.items() if key != "nothing"), sep="\n")
        print("First thing to differ:", dict(Counter(differences.values())))


if __name__ == "__main__":
    main()
