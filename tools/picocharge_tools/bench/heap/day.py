"""A hard day for a charger's memory: a full store, the largest procedures, every kind of command, and a power cut."""

from typing import Any

from picocharge.channel.procedure import CURRENT, NAMES, repeat, step
from picocharge.console.procedures import checksum
from picocharge.storage import records, results, tables
from picocharge.storage.store import HISTORY_LENGTH
from picocharge_tools.bench.extremes import full_store
from picocharge_tools.bench.heap.recording import recording_hal
from picocharge_tools.sim.injection import apply_change
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

_CELLS = {"solo": 1, "li2s": 2, "nimh4": 4}
_LONGEST_TEXT = "41" * tables.MOST_TEXT_BYTES
_QUICK_STEPS = 21  # of the 32. The others have figures that are as long as can be


class _User:
    def __init__(self, name: str) -> None:
        self.boots: list[bytearray] = []
        self.chemistry = "nimh" if name == "nimh4" else "lithium"
        cell = {"model": "nimh" if name == "nimh4" else "nca", "soc": 0.5, "count": _CELLS[name]}
        self._run = Run(parse_scenario({"board": name, "duration_s": 9999, "cell": [cell]}))
        self._board = self._run.board
        self._board.make_hal = recording_hal(self.boots)
        entry = {"channel": 1, "state": "fault", "reason": "precharge_timeout", "seconds": 12345, "mah": 2345}
        history = records.encode(name, [entry] * HISTORY_LENGTH)
        self._board.chip.files |= full_store() | dict.fromkeys(records.file_names("history"), history)

    def wait(self, seconds: float, **change: Any) -> None:
        if change:
            apply_change(self._board, change)
        self._run.advance_to(self._board.circuit.now_us + int(seconds * 1e6))

    def ask(self, *lines: str) -> None:
        for line in lines:
            replies = len(self._board.replies)
            self._board.type_line(line)
            while len(self._board.replies) == replies:
                self.wait(0.02)

    def look_around(self) -> None:
        self.ask("status", "history", "config get", "help", "results")
        newest = self._board.replies[-1]["ids"][-1]
        self.ask(*(f"results {newest} {offset}" for offset in range(0, 3900, results.PART_BYTES)))

    def send(self, order: str, more_ma: int = 0) -> None:
        """The largest procedure. With another current, it shares no memory with the last."""
        end_mv = 1000 if self.chemistry == "nimh" else 3000
        rows = []
        for number in range(tables.MOST_ROWS // 2):
            is_quick = number < _QUICK_STEPS
            rows.append(repeat(4 if is_quick else tables.MOST_TIMES, 1))
            if is_quick and number % 2 == 0:
                rows.append(step(CURRENT, current_ma=200, tenths=23))
            else:
                rows.append(step(CURRENT, 0, -300 - more_ma, end_mv, tenths=23 if is_quick else 25_920_000))
        label = "" if order == "keep" else _LONGEST_TEXT
        own = {"capacity_mah": 2000} if label and self.chemistry == "nimh" else {}
        lines = [f"new {self.chemistry}" + "".join(f" {key}={value}" for key, value in own.items())]
        lines += [f"name {_LONGEST_TEXT}"] + [f"label {label}"] * bool(label)
        lines += [f"row {NAMES[row[0]]} {' '.join(map(str, row[1:]))}" for row in rows]
        lines.append(f"{order} sum={checksum({'name': _LONGEST_TEXT, 'label': label, 'settings': own, 'rows': rows})}")
        self.ask(*(f"procedure {line}" for line in lines))


def record_day(name: str) -> list[bytearray]:
    """A recording for each boot."""
    user = _User(name)
    user.wait(4)
    for slot in range(5 if name == "nimh4" else 1):
        user.send(f"run slot={slot}" if slot else "run", slot)
        user.wait(3)
        user.look_around()
    for _ in range(10):
        user.wait(25)
        user.ask("status")
    user.ask("config set capacity_mah=2000", "calibrate cancel", "stop")
    user.send("keep")
    user.ask("start")
    user.wait(30)
    user.send("run")
    user.wait(230)
    _meet_a_fault(user)
    if name == "solo":
        _change_chemistries(user)
    user.send("run")
    user.wait(20)
    user.wait(5, fault="power_loss")
    user.look_around()
    user.ask("start")
    user.wait(230)
    user.ask("calibrate cancel")
    user.send("run")
    user.ask("stop", "start capacity")
    user.wait(10)
    user.look_around()
    return user.boots


def _meet_a_fault(user: _User) -> None:
    user.wait(15, temperature_c=70)
    user.look_around()
    user.send("run")
    user.wait(12, temperature_c=25, plugged=False)
    user.ask("selftest", "calibrate cancel")
    user.wait(20, plugged=True)
    user.look_around()


def _change_chemistries(user: _User) -> None:
    user.ask("stop", "config set program=charge")
    for model in ("nimh", "nca") * 2:
        user.chemistry = "nimh" if model == "nimh" else "lithium"
        user.wait(12, plugged=False)
        user.wait(8, model=model, soc=0.5, plugged=True)
        user.send("run")
        user.wait(10)
        user.look_around()
    for profile in ("nimh", "li-ion", "auto"):
        user.ask("stop", f"config set profile={profile}")
    user.ask("start")
