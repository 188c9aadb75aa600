"""Reads and checks a scenario file. docs/reference/simulator.md describes the format."""

from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from typing import Any

from picocharge.abilities import ABILITIES
from picocharge.modules import limits_of
from picocharge.setting import SWITCH_WORDS
from picocharge.storage import settings
from picocharge.storage.fitting import MOST_HOLDER_MOHM
from picocharge_tools.boards import Board, board_names, known_name, load_board
from picocharge_tools.errors import BadInput
from picocharge_tools.procedures.sources import source_of_text
from picocharge_tools.procedures.table import Table as ProcedureTable
from picocharge_tools.procedures.table import make_table
from picocharge_tools.settings import settings_in_table
from picocharge_tools.sim.build import Build
from picocharge_tools.sim.changes import MODELS
from picocharge_tools.sim.injection import FAULTS, WITHOUT_PINS
from picocharge_tools.toml_files import read_toml, with_lower_keys

Table = dict[str, Any]


@dataclass(frozen=True)
class Number:
    least: float
    most: float
    whole: bool = False


Rule = Number | tuple[Any, ...] | type

_SWITCH = (True, False)
_TOP: dict[str, Rule] = {
    "duration_s": Number(0.001, 40 * 86_400),
    "until_done": _SWITCH,
    "seed": Number(0, 2**63 - 1, whole=True),
    "calibrated": _SWITCH,
    "fast": _SWITCH,
    "procedure": str,
}
_HOLDER: dict[str, Rule] = {"holder_mohm": Number(0, MOST_HOLDER_MOHM - 50)}
_BUILDS: dict[str, dict[str, Rule]] = {
    **{kind: {"first_edition": _SWITCH} for kind in ("protector1", "protector3", "protector10")},
    "nimh": _HOLDER,
    "solo": _HOLDER | {"breadboard": _SWITCH, "first_edition": _SWITCH, "pico_w": _SWITCH},
}
_CELL: dict[str, Rule] = {
    "model": tuple(MODELS),
    "capacity_mah": Number(0.01, 1e6),
    "soc": Number(-0.05, 1.1),
    "resistance_mohm": Number(0, 1e6),
    "lead_mohm": Number(0, 1e6),
    "leak_ma": Number(0, 1e5),
    "temperature_c": Number(-60, 150),
    "ambient_c": Number(-60, 150),
    "volts": Number(-20, 20),
    "reversed": _SWITCH,
}
_CONTACT: dict[str, Rule] = {
    "wander_mohm": Number(0, 1e6),
    "blinks_per_hour": Number(0, 36_000),
    "blink_s": Number(0.001, 3600),
}
# Only a charger has holders, and only a lithium cell a protector of its own.
_IN_A_HOLDER: dict[str, dict[str, Rule]] = {
    "lithium": _CONTACT | {"protected": _SWITCH},
    "nimh": _CONTACT,
    "solo": _CONTACT | {"protected": _SWITCH},
}
_PLACES = {"lithium": 2, "nimh": 4, "solo": 1, "protector1": 1, "protector3": 3, "protector10": 10}
_TERMINALS: dict[str, Rule] = {"load_a": Number(0, 10_000), "load_uf": Number(0, 1e7), "charger_a": Number(0, 10_000)}
_OUTSIDE: dict[str, dict[str, Rule]] = {
    "lithium": {"supply_v": Number(0, 30), "jumper_timer": (*_SWITCH, "low", "high"), "jumper_hv": _SWITCH},
    "nimh": {
        "supply_v": Number(0, 30),
        "jumper_timer": (*_SWITCH, "low", "high", "test"),
        "button": _SWITCH,
        "slug": Number(0, 4, whole=True),
    },
    "solo": {"supply_v": Number(0, 30), "slug": Number(0, 1, whole=True)},
    "protector1": _TERMINALS,
    "protector3": _TERMINALS | {"extc": ("low", "high", "floating")},
    "protector10": _TERMINALS,
}
_DEFAULT_DURATION_S = 7 * 3600
_NICKEL_BELOW_V = 2


@dataclass
class Scenario:
    board: Board
    settings: Table
    cells: list[Table]
    changes: list[Table] = field(default_factory=list)  # in order of time
    duration_s: float = _DEFAULT_DURATION_S
    until_done: bool = False
    seed: int = 1
    calibrated: bool = True
    fast: bool = False
    procedure: str | None = None  # its text
    table: ProcedureTable | None = None  # or the same, ready made
    build: Build = field(default_factory=Build)

    def procedure_table(self) -> ProcedureTable | None:
        """It follows the settings, which `--set` may have changed. Under `auto`, the first cell gives the chemistry."""
        if self.table or self.procedure is None:
            return self.table
        names = ABILITIES[self.board.kind]["charges"]
        if not names:
            raise BadInput(f"procedure: {self.board.name} is a protector, and runs none")
        cell = self.cells[0]
        is_nickel = cell["model"] in ("nimh", "alkaline", "lithium-aa") or cell.get("volts", 4) < _NICKEL_BELOW_V
        named = [name for name in names if self.settings["profile"] in limits_of(name).PROFILES]
        chemistry = named[0] if named else "nimh" if is_nickel else "lithium"
        return make_table(source_of_text(self.procedure, "procedure"), self.board, self.settings, chemistry)


def scenario_file(name: str) -> Path:
    path = Path(name)
    if (board := known_name(name)) and not path.is_file():
        return load_board(board).folder / "example.toml"
    if not path.exists():
        raise BadInput(f"{name}: no such file; give a TOML file or a board: {', '.join(board_names())}")
    return path


def load_scenario(name: str, fast: bool = False) -> Scenario:
    """From a file, or a board's bundled example. `fast` overrules the file."""
    path = scenario_file(name)
    table = read_toml(path)
    if fast:
        table = {key: value for key, value in table.items() if key.lower() != "fast"} | {"fast": True}
    try:
        return parse_scenario(table)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def parse_scenario(table: Table) -> Scenario:
    parts: dict[str, Rule] = {"settings": dict, "cell": list, "at": list}
    table = _read("", table, {"board": tuple(board_names()), **_TOP, **_BUILDS["solo"], **parts})
    if "board" not in table:
        raise BadInput(f"board is missing; it must be {_allowed(tuple(board_names()))}")
    board = load_board(table["board"])
    try:
        chosen = settings_in_table(board.kind, table.get("settings", {}))
        values = settings.changed(board.kind, settings.defaults(board.kind), chosen)
    except settings.Refused as error:
        raise BadInput(f"[settings]: {error}") from None
    cells = _parse_cells(board, table.get("cell", []))
    is_fast = table.get("fast", False)
    if is_fast and "protector" in board.spec:
        raise BadInput(f"the fast simulator has only the chargers; {board.name} needs the pins")
    changes = _parse_changes(board, table.get("at", []), cells, is_fast)
    top = {key: table[key] for key in _TOP if key in table}
    return Scenario(board, values, cells, changes, build=_parse_build(board, table), **top)


def _parse_build(board: Board, table: Table) -> Build:
    given = {key: table[key] for key in _BUILDS["solo"] if table.get(key)}
    for key in given.keys() - _BUILDS.get(board.kind, {}).keys():
        users = [name for name in board_names() if key in _BUILDS.get(load_board(name).kind, {})]
        raise BadInput(f"{key} is only for {', '.join(users)}, and not for {board.name}")
    build = Build(**given)
    if build.breadboard and build.holder_mohm:
        raise BadInput("breadboard and holder_mohm both set the holder's resistance; give one")
    if build.breadboard and table.get("fast"):
        raise BadInput("a breadboard's contacts exist only at the pins; run this scenario without fast")
    return build


def parse_change(scenario: Scenario, keys: Table) -> Table:
    """An `[[at]]` entry for now."""
    try:
        return _parse_changes(scenario.board, [keys | {"t_s": 0}], scenario.cells, scenario.fast)[0]
    except BadInput as error:
        raise BadInput(str(error).removeprefix("[[at]] 1: ")) from None


def _parse_cells(board: Board, entries: list[Any]) -> list[Table]:
    places = _PLACES[board.kind]
    cells: list[Table] = []
    for number, written in enumerate(entries, 1):
        where = f"[[cell]] {number}: "
        rules = _CELL | _IN_A_HOLDER.get(board.kind, {}) | {"count": Number(1, places, whole=True)}
        entry = _read(where, written, rules)
        cell: Table = {"model": "nimh" if board.kind == "nimh" else "nca"} | entry
        _check_volts(where, cell, cell["model"])
        count = cell.pop("count", 1)
        cells += [cell] * count
    if not cells or len(cells) > places:
        needed = "1" if places == 1 else f"1 to {places}"
        raise BadInput(f"[[cell]]: there are {len(cells)}; {board.name} takes {needed}")
    return cells


def _parse_changes(board: Board, entries: list[Any], cells: list[Table], is_fast: bool) -> list[Table]:
    places = _PLACES[board.kind]
    rules: dict[str, Rule] = {
        "t_s": Number(0, 1e9),
        "cell": Number(1, places, whole=True),
        **_CELL,
        **_IN_A_HOLDER.get(board.kind, {}),
        "plugged": _SWITCH,
        **_OUTSIDE[board.kind],
        "command": str,
        "fault": tuple(name for name, fault in FAULTS.items() if board.kind in fault.kinds),
        "input": tuple(board.spec["inputs"]),
    }
    entries = [_read(f"[[at]] {number}: ", written, rules) for number, written in enumerate(entries, 1)]
    for number, entry in enumerate(entries, 1):
        if "t_s" not in entry:
            raise BadInput(f"[[at]] {number}: t_s is missing; give the time in seconds")
        if is_fast:
            _check_without_pins(f"[[at]] {number}: ", entry)
    ordered = sorted(enumerate(entries, 1), key=lambda numbered: numbered[1]["t_s"])
    models = [cell["model"] for cell in cells] + ["none"] * (places - len(cells))
    for number, entry in ordered:
        for place in [entry["cell"] - 1] if "cell" in entry else range(places):
            models[place] = entry.get("model", models[place])
            _check_volts(f"[[at]] {number}: ", entry, models[place])
    return [entry for _, entry in ordered]


def _check_without_pins(where: str, entry: Table) -> None:
    names: list[str] = [key for key in ("supply_v", "jumper_hv") if key in entry]
    if entry.get("fault", "none") not in WITHOUT_PINS:
        names.append(f"the fault {entry['fault']}")
    if names:
        raise BadInput(f"{where}{names[0]} exists only at the pins; run this scenario without fast")


def _check_volts(where: str, entry: Table, model: str) -> None:
    if "volts" in entry and "soc" in entry and model not in ("source", "none"):
        raise BadInput(f"{where}volts and soc both set the charge of a real cell; give one")


def _read(where: str, table: Any, rules: dict[str, Rule]) -> Table:
    """A checked copy, with its keys and choices spelled as the rules spell them."""
    if not isinstance(table, dict):
        raise BadInput(f"{where}must be a table of keys")
    read = {}
    for key, written in with_lower_keys(table, where).items():
        if key not in rules:
            raise BadInput(f"{where}{key} is not a key here; there are {', '.join(rules)}")
        read[key] = _as_meant(rules[key], written)
        if not _accepts(rules[key], read[key]):
            raise BadInput(f"{where}{key} must be {_allowed(rules[key], key)}, not {repr(written)[:40]}")
    return read


def _as_meant(rule: Rule, written: Any) -> Any:
    if not (isinstance(rule, tuple) and isinstance(written, str)) or written in rule:
        return written
    word = written.lower()
    if True in rule and word in SWITCH_WORDS:
        return SWITCH_WORDS[word] == "on"
    return next((choice for choice in rule if str(choice).lower() == word), written)


def _accepts(rule: Rule, value: Any) -> bool:
    if isinstance(rule, Number):
        fits = type(value) is int or (type(value) is float and not rule.whole and isfinite(value))
        return fits and rule.least <= value <= rule.most
    if isinstance(rule, tuple):
        return any(type(value) is type(choice) and value == choice for choice in rule)
    return isinstance(value, rule)


def _allowed(rule: Rule, key: str = "") -> str:
    if isinstance(rule, Number):
        return f"a {'whole ' * rule.whole}number from {rule.least:.10g} to {rule.most:.10g}"
    if isinstance(rule, tuple):
        return "one of " + ", ".join(str(choice).lower() for choice in rule)
    if rule is str:
        return "text in quotes"
    return f"a table, written [{key}]" if rule is dict else f"tables, each written [[{key}]]"
