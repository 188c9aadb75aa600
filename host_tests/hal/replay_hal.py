"""Runs under MicroPython: plays a recording's inputs to the compiled firmware, and compares its every output."""

import json
import sys
from array import array

sys.path.insert(0, "")
from picocharge.loop import Loop  # noqa: E402

recording = open("calls.jsonl")  # noqa: SIM115


def plain(value):
    return list(value) if isinstance(value, (bytes, bytearray)) else value


def replayed(name):
    def call(*arguments):
        expected_name, expected, result = json.loads(recording.readline())
        compared = {"scan": 1, "sweep": 2, "save": 1, "save_parts": 1, "collect": 0}.get(name, len(arguments))
        if [name, [plain(each) for each in arguments[:compared]]] != [expected_name, expected[:compared]]:
            raise SystemExit("differs: %s%r, not %s%r" % (name, arguments, expected_name, expected))  # noqa: UP031
        if name in ("scan", "sweep"):
            arguments[-1][:] = array("i", expected[-1])
        if isinstance(result, list) and name != "names":
            return bytearray(result) if name == "retained" else bytes(result)
        return result

    return call


class ReplayHal:
    def with_ticks(self, work, meanwhile):
        return work()

    def __getattr__(self, name):
        return replayed(name)


with open("board.json") as file:
    loop = Loop(ReplayHal(), json.load(file))
for _ in range(int(sys.argv[1])):
    loop.step()
print("same" if not recording.readline() and not loop.crash else "stopped short: " + str(loop.crash))
