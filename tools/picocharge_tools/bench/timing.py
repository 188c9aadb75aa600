"""Tick time, allocation, heap and the dead-man's delay, on the emulated RP2040."""

from pathlib import Path
from typing import Any

from picocharge_tools.bench.extremes import full_store, largest_procedure
from picocharge_tools.emulator.rig import wire_up
from picocharge_tools.errors import Failure
from picocharge_tools.image.files import compiled
from picocharge_tools.sim.changes import apply_to_circuit
from picocharge_tools.sim.scenario import parse_scenario

Table = dict[str, Any]


def _pack(cells: int) -> tuple[list[Table], list[tuple[float, Table]]]:
    changes: list[tuple[float, Table]] = [
        (0.4, {"load_a": 2}),
        (0.6, {"load_a": 200}),
        (0.8, {"load_a": 0, "charger_a": 1}),
        (1.1, {"volts": 4.4}),
    ]
    return [{"model": "source", "count": cells}], [*changes, (2.3, {"volts": 3.7})]


# Cells, and changes by the time since the first tick, that take each board down its longest paths.
WORKOUTS: dict[str, tuple[list[Table], list[tuple[float, Table]]]] = {
    "li2s": (
        [{"model": "source", "volts": 3.6}, {"model": "source", "volts": 3.8}],
        [(0.9, {"volts": 4.18, "cell": 1}), (0.9, {"volts": 4.18, "cell": 2}), (3.1, {"volts": 4.198})],
    ),
    "li2s storage": ([{"model": "source", "volts": 3.6}, {"model": "source", "volts": 4.0}], []),
    "li2s discharge": ([{"model": "source", "count": 2}], [(1.8, {"cell": 1, "volts": 3.0}), (2.2, {"volts": 3.0})]),
    "nimh4": ([{"model": "source", "count": 3}], [(0.2, {"cell": 3, "model": "none"})]),
    "nimh4 charge": ([{"model": "source", "count": 4}], []),
    "solo": ([{"model": "source"}], [(2.6, {"volts": 4.19}), (4.2, {"volts": 4.198})]),
    "solo cycle": ([{"model": "source", "volts": 1.3}], []),
    "solo procedure": ([{"model": "source"}], []),
    "li2s procedure": ([{"model": "source", "count": 2}], []),
    "nimh4 procedure": ([{"model": "source", "count": 4}], []),
    "bms1s": _pack(1),
    "bms3s": _pack(3),
    "bms10s": _pack(10),
    "bms10s li-ion": (_pack(10)[0], [(0.25, {"load_uf": 4700, "load_a": 1}), (0.7, {"load_a": 0}), *_pack(10)[1][2:]]),
}
# `nimh4 charge` is long enough for the peak detector's first block.
_SECONDS = {"li2s": 5, "li2s storage": 4.2, "nimh4": 3.5, "nimh4 charge": 13, "solo": 4.8, "solo cycle": 4.5}
_SECONDS |= {"solo procedure": 6, "li2s procedure": 5.5, "nimh4 procedure": 8}

# The memory that the probe itself takes is not the firmware's.
_MAIN = """
import gc, picocharge.hal.rp2, picocharge.loop
gc.collect()
own_bytes = gc.mem_free()
import probe
gc.collect()
probe.run(own_bytes - gc.mem_free())
"""
# It ends in a hang.
_PROBE = """
import gc, json, machine, sys, time
from picocharge.hal.rp2 import Rp2Hal
from picocharge.modules import load
from picocharge.loop import Loop
from picocharge.rehearsal import TimedLoop
class Probed(TimedLoop):
    def tick(self):
        start = time.ticks_us()
        try:
            Loop.tick(self)
        except MemoryError:
            self.allocating += 1
        self.total_us += time.ticks_diff(time.ticks_us(), start)
def free_heap(hal):
    gc.collect()
    free = gc.mem_free()
    hal.collect(None)
    return free
def make_loop():
    with open("board.json") as file:
        return Probed(Rp2Hal(), json.load(file))
def measure(loop, ticks):
    loop.allocating = loop.total_us = 0
    loop.tick()
    loop.late_ticks = collections = worst_number = 0  # that tick waited for the first line
    for number in range(ticks):
        loop.hal.wait_tick()
        collections += loop.collection_due()
        worst_us = loop.worst_us
        loop.timed_step()
        worst_number = number if loop.worst_us > worst_us else worst_number
    figures = dict(worst_tick_us=loop.worst_us, worst_tick_number=worst_number, mean_tick_us=loop.total_us // ticks)
    figures.update(type="timing", allocating_ticks=loop.allocating, collections=collections, late_ticks=loop.late_ticks)
    return figures
def run(own_bytes):
    loop = make_loop()
    hal = loop.hal
    hal.collect(None)
    print('\\r\\n{"type": "started"}')
    figures = measure(loop, %d)
    hal.all_off()
    hal.stretch_watchdog(True)
    figures["free_heap"] = free_heap(hal) + own_bytes
    assert "picocharge.released" not in sys.modules
    for module in ("safety.faults", "console.calibrating", "console.selftest", loop.device.self_test_module):
        start = time.ticks_ms()
        load(module)
        figures["longest_load_ms"] = max(figures.get("longest_load_ms", 0), time.ticks_diff(time.ticks_ms(), start))
    figures["free_heap_with_all_loaded"] = free_heap(hal) + own_bytes
    print("\\r\\n" + json.dumps(figures))
    hal.stretch_watchdog(False)
    for _ in range(8):
        hal.wait_tick()
        hal.renew()
        hal.feed_watchdog()
    machine.disable_irq()
    machine.Pin(22, machine.Pin.OUT, value=0)
    machine.Pin(22).on()
    while True:
        pass
"""
_AFTERWARDS_S = 4  # to load the other modules, and to measure the heap
_COMMANDS = b"status\nconfig get\nhistory\nhelp\nnonsense\nstatus\n" + b"telemetry 1\n" * 8


def measure_board(stock: Path, workout: str) -> Table:
    """With telemetry on, and a PC that sends commands."""
    cells, changes = WORKOUTS[workout]
    seconds = _SECONDS.get(workout, 2.6)
    board, _, program = workout.partition(" ")
    is_procedure = program == "procedure"
    chosen = {"profile" if board.startswith("bms") else "program": program} if program else {}
    task = {"procedure": largest_procedure(board)} if is_procedure else {"settings": chosen}
    scenario = parse_scenario({"board": board, "cell": cells} | task)
    files = full_store() if is_procedure else {}
    probe = {"main.py": _MAIN.encode(), "probe.mpy": compiled(_PROBE % (seconds * 100), "probe.py")}
    wired = wire_up(stock, scenario, files | probe)
    pico = wired.pico

    def wait_for(kind: str, timeout_s: float) -> Table:
        def heard() -> list[Table]:
            wired.listen()
            return [message for message in wired.messages if message["type"] == kind]

        if not pico.run_until(heard, timeout_s):
            raise Failure(f"the emulated {board} never said {kind}: {wired.text[-300:]!r}")
        return heard()[0]

    wait_for("started", 8)
    started_s = pico.now_s
    pico.write(_COMMANDS + b"results\nresults 56 0\nresults 1 2100\n" * is_procedure)
    for at_s, change in changes:
        pico.run(started_s + at_s - pico.now_s)
        apply_to_circuit(wired.circuit, change)
    figures = wait_for("timing", seconds + _AFTERWARDS_S)
    hung_s: list[float] = []
    pico.on_pin_change(lambda pin: hung_s.append(pico.now_s) if pin == 22 else None)
    pico.run_until(lambda: hung_s and not wired.circuit.enabled, 0.2)
    states = dict.fromkeys(message["state"] for message in wired.messages if message["type"] == "event")
    del figures["type"]
    return figures | {
        "boot_s": round(started_s, 2),
        "hang_to_off_ms": round((pico.now_s - hung_s[0]) * 1000),
        "states": "/".join(states),
    }
