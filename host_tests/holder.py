"""Runs the commands that keep a port, as a user would in another terminal, and reads what they log."""

import csv
import json
import os
import select
import subprocess
import sys
import time
from contextlib import contextmanager
from threading import Event, Thread
from types import SimpleNamespace

from picocharge_tools.connection.virtual import VirtualWire


def eventually(check, patience_s=120):
    deadline_s = time.monotonic() + patience_s
    while not (result := check()):
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.1)
    return result


@contextmanager
def holding(*arguments, launcher=("-m", "picocharge_tools"), **options):
    """Yields the process, once it has printed its `first_line`."""
    command = [sys.executable, "-u", *launcher, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            process.first_line = process.stdout.readline().strip()
            yield process
        finally:
            process.kill()


@contextmanager
def on_a_serial_port(scenario, speed=1):
    """Yields a virtual board that outlives any command, behind the pty that its `port` names."""
    import tty

    wire, (ours, theirs), is_done = VirtualWire(f"sim:{scenario}", speed), os.openpty(), Event()
    tty.setraw(theirs)
    wire.port = os.ttyname(theirs)

    def run():
        while not is_done.is_set():
            readable, writable, _ = select.select([ours], [ours], [], 0)
            if readable:
                wire.write(os.read(ours, 4096))
            if (data := wire.read()) and writable:
                os.write(ours, data)

    os.set_blocking(ours, False)
    (thread := Thread(target=run, daemon=True)).start()
    try:
        yield wire
    finally:
        is_done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def logged_runs(out):
    """Oldest first: each folder's run.json as `facts`, and its `rows` by cell number."""
    runs = []
    for folder in sorted(
        out.glob("*-*"), key=lambda folder: (folder.name.split("-")[:3], len(folder.name), folder.name)
    ):
        rows = {
            int(path.name.removeprefix("cell").partition(".")[0]): list(csv.DictReader(path.read_text().splitlines()))
            for path in folder.glob("cell*.bdf.csv")
        }
        runs.append(SimpleNamespace(folder=folder, facts=json.loads((folder / "run.json").read_text()), rows=rows))
    return runs


def during_reads(monkeypatch, action):
    """Calls `action` with a virtual board's wire before each read, and returns a list that will hold the wire."""
    read, wires = VirtualWire.read, []

    def wrapped(wire):
        wires[:] = [wire]
        action(wire)
        return read(wire)

    monkeypatch.setattr(VirtualWire, "read", wrapped)
    return wires
