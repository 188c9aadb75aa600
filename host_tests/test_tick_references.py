"""A tick can interrupt the garbage collector, so it must never move the last reference to an object."""

import sys

import pytest

from picocharge.loop import Loop
from workbench import EMPTY, Bench, source

PLAIN = (int, str, type(None))  # the firmware's strings are constants, which their code keeps alive


def firmware_modules():
    return [module for name, module in sys.modules.items() if name.split(".")[0] == "picocharge"]


def is_firmware(thing):
    return type(thing).__module__.split(".")[0] == "picocharge"


class Stores:
    """Notes each attribute that is written during a tick, and the objects that are stored there."""

    def __init__(self, monkeypatch):
        self.places, self.objects, self.ticking = set(), {}, False
        tick = Loop.tick

        def watched_tick(loop):
            self.ticking = True
            tick(loop)
            self.ticking = False

        def watched_store(thing, name, value):
            if self.ticking:
                assert name in vars(thing), f"a tick gives {type(thing).__name__} the new attribute {name}"  # allocates
                self.places.add((id(thing), name))
                if not isinstance(value, PLAIN):
                    self.objects[id(value)] = (value, f"{type(thing).__name__}.{name}")
            object.__setattr__(thing, name, value)

        monkeypatch.setattr(Loop, "tick", watched_tick)
        for module in firmware_modules():
            for kind in vars(module).values():
                if isinstance(kind, type) and kind.__module__ == module.__name__ and not issubclass(kind, Exception):
                    monkeypatch.setattr(kind, "__setattr__", watched_store, raising=False)

    def unanchored(self, loop):
        """Where ticks have stored an object that only such places keep alive."""
        reached, waiting = set(), [loop, *(vars(module) for module in firmware_modules())]
        while waiting:
            if id(thing := waiting.pop()) in reached:
                continue
            reached.add(id(thing))
            if isinstance(thing, list | tuple):
                waiting += thing
            elif isinstance(thing, dict):
                waiting += thing.values()
            elif is_firmware(thing):
                waiting += [part for name, part in vars(thing).items() if (id(thing), name) not in self.places]
        found = {place for key, (_, place) in self.objects.items() if key not in reached}
        self.objects.clear()
        return found


CHARGER = [{"command": "start cycle"}, EMPTY, {"model": "source"}, {"command": "start resistance"}]
PROTECTOR = [
    {"load_a": 100},
    {"load_a": 0, "charger_a": 1},
    {"volts": 4.4},
    {"command": "config set capacity_mah=9 force"},
]


@pytest.mark.parametrize(
    ("board", "cells", "changes"),
    [
        ("li2s", 2, CHARGER),
        ("nimh4", 3, [{"button": True}, *CHARGER]),
        ("solo", 1, [*CHARGER, EMPTY, source(1.25), {"command": "start cycle"}, {"command": "stop"}, EMPTY]),
        ("bms3s", 3, PROTECTOR),
        ("bms10s", 10, PROTECTOR),
    ],
)
def test_whatever_a_tick_stores_is_kept_alive_by_something_that_no_tick_writes(monkeypatch, board, cells, changes):
    bench = Bench(board, [{"model": "source", "count": cells}])
    stores = Stores(monkeypatch)
    for change in [{}, *changes]:
        bench.change(**change)
        for _ in range(12):
            bench.run(0.5)
            assert stores.unanchored(bench.board.loop) == set() and not bench.board.loop.crash
    assert len(stores.places) > 20


def test_a_tick_that_moves_the_only_reference_is_noticed(monkeypatch):
    bench = Bench("li2s", [source(3.7, count=2)])
    stores = Stores(monkeypatch)
    bench.run(1)
    device = bench.board.loop.device
    device.here, device.there = [], None

    def swap(elapsed_ms):
        device.here, device.there = device.there, device.here

    device.decide = swap
    bench.run(0.25)
    assert stores.unanchored(bench.board.loop) in ({"BoardCharger.here"}, {"BoardCharger.there"})
