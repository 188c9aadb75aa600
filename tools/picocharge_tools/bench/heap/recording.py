"""A recording of what the HAL returned, and its player. Each entry is a call's number, a value, and perhaps bytes."""

import json
import struct
from collections.abc import Callable
from typing import Any

from picocharge.hal.contract import Hal
from picocharge_tools.sim.fake_hal import FakeHal

# Those that return something, and those that show whether the firmware still does what it did.
_CALLS = (
    "read", "now_ms", "hung", "receive", "send", "scan", "retained", "load", "load_part", "names", "feed_watchdog",
    "save_parts", "save",
)  # fmt: skip


def recording_hal(boots: list[bytearray]) -> type[FakeHal]:
    """Each HAL that is made from it adds a recording to `boots`."""

    class Recorder(FakeHal):
        depth = 0  # the fake's calls to itself are not the firmware's

        def __init__(self, *arguments: Any) -> None:
            boots.append(bytearray())
            super().__init__(*arguments)

    def recorded(name: str) -> Callable[..., Any]:
        def call(self: Recorder, *arguments: Any) -> Any:
            self.depth += 1
            try:
                result = getattr(FakeHal, name)(self, *arguments)
            finally:
                self.depth -= 1
            if not self.depth and name in _CALLS:
                boots[-1] += _entry(name, arguments[1].tobytes() if name == "scan" else result)
            return result

        return call

    for name in dir(Hal):
        if not name.startswith("_") and name != "with_ticks":  # whose work is the firmware's
            setattr(Recorder, name, recorded(name))
    return Recorder


def _entry(name: str, result: Any) -> bytes:
    data = json.dumps(result).encode() if isinstance(result, list) else result
    if isinstance(data, bytes | bytearray):
        return struct.pack("ii", _CALLS.index(name), len(data)) + data
    return struct.pack("ii", _CALLS.index(name), -1 if data is None else data)


# For MicroPython. Like the real HAL, it allocates only for files and fills small holes after a collection.
PLAYER = f"""
import gc, json, micropython, sys
from array import array
from picocharge.hal.contract import Hal
from picocharge.loop import Loop
CALLS = {_CALLS}
recording, entry = open(sys.argv[1], "rb"), array("i", (0, 0))
def end(outcome):
    while micropython.heap_unlock() > 0:
        pass
    outcome = outcome or "MISS: it went another way after %d s" % (hal.seen_ms // 1000)
    print("%s, least free %d, unplanned collections %d" % (outcome, hal.least_free, hal.unplanned))
    sys.exit()
def value(name):
    if not recording.readinto(entry):
        end("whole")
    if CALLS[entry[0]] != name:
        end(None)
    return entry[1]
def data(name):
    size = value(name)
    return None if size < 0 else recording.read(size)
def nothing(self, first=0, second=0):
    pass
class Player(Hal):
    least_free, unplanned, seen_ms, may_collect = 1 << 20, 0, 0, True
    claim_outputs = claim_pwm = claim_enable = claim_adc = write = release = pwm = renew = expire = nothing
    all_off = stop_watchdog = reset = retain = nothing
    def read(self): return value("read")
    def now_ms(self): self.seen_ms = value("now_ms"); return self.seen_ms
    def hung(self): return bool(value("hung"))
    def receive(self): return value("receive")
    def send(self, line, start): return min(value("send"), len(line))
    def scan(self, plan, sums): value("scan"); recording.readinto(sums)
    def retained(self): return bytearray(data("retained"))
    def names(self, folder): return json.loads(data("names"))
    def serial_number(self): return "0123456789abcdef"
    def feed_watchdog(self): value("feed_watchdog")
    def open_file(self): bytearray(1100)
    def load(self, name, limit): self.open_file(); return data("load")
    def load_part(self, name, offset, size): self.open_file(); return data("load_part")
    def save_parts(self, name, *parts): self.open_file(); value("save_parts")
    def save(self, name, content): self.open_file(); value("save")
    def lock_heap(self): micropython.heap_lock()
    def unlock_heap(self): micropython.heap_unlock()
    def stretch_watchdog(self, is_stretched): self.may_collect = True
    def with_ticks(self, work, meanwhile):
        used, result = gc.mem_alloc(), work()
        self.may_collect |= gc.mem_alloc() < used - 2000
        return result
    def collect(self, meanwhile):
        gc.collect()
        self.least_free, self.may_collect = min(self.least_free, gc.mem_free()), True
        last = in_a_row = 0
        for _ in range(1000):
            address = hash(object())  # here `id` would allocate
            in_a_row, last = in_a_row + 1 if address == last + 16 else 0, address
            if in_a_row == 64:
                return
def make_loop():
    with open("board.json") as file:
        return Loop(hal, json.load(file))
hal = Player()
def play():
    loop, used = make_loop(), 0
    while not loop.crash:
        hal.may_collect, before = False, used
        for _ in range(20):
            loop.step()
        used = gc.mem_alloc()
        hal.unplanned += not hal.may_collect and used < before - 2000
    end("MISS: " + loop.crash)
"""
