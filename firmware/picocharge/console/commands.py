"""The console's commands. One that takes time is a generator: it yields to let a tick pass."""

import binascii

from picocharge.console import messages
from picocharge.console.lines import LINE_LIMIT, TOO_LONG
from picocharge.console.messages import message
from picocharge.console.station import ORDERS, PROCEDURES, Station
from picocharge.devices.device import ADVICE, CALIBRATING, SELF_TEST, needs_advice
from picocharge.errors import AtFault, Refused
from picocharge.native import Table
from picocharge.storage.results import PART_BYTES, file_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from picocharge.console.calibrating import Calibrating

    Reply = Table
    Job = Generator[None, None, Reply]

USAGE = (
    "status",
    "start [PROGRAM] [slot=N]",
    "stop",
    "config get [KEY...]",
    "config set KEY=VALUE...",
    "config reset",
    "calibrate [INPUT=READING...]",
    "calibrate holder[N]",
    "calibrate save|cancel|clear",
    "calibrate restore check_mv=N INPUT=GAIN_PPM,OFFSET...",
    "selftest",
    "clear",
    "history",
    "procedure ...",
    "results [ID OFFSET]",
    "telemetry SECONDS|off",
    "reset",
    "hang",
    "help",
)
_CALIBRATING_WORDS = ("cancel", "clear", "save", "restore", "holder")


class Commands:
    def __init__(self, loop: Station, kind: str | None = None) -> None:  # older programs pass the kind
        self._loop = loop
        self._calibrating: Calibrating | None = None

    def run(self, line: str) -> "Job":
        words = line.lower().split()
        self._loop.forced = words[-1:] == ["force"]
        if self._loop.forced:
            words.pop()
        try:
            if line == TOO_LONG:
                raise Refused("a line can have at most %d characters" % LINE_LIMIT)
            if words == ["status"]:
                return (yield from self._status())
            if words and words[0] == "config":
                return (yield from self._config(words[1:]))
            if words and words[0] == "calibrate":
                return (yield from self._calibrate(words[1:]))
            if words == ["selftest"]:
                selftest = yield from self._load(SELF_TEST, self._loop.device.self_test_module)
                return (yield from self._until_stop(selftest.run(self._loop.device)))
            if words == ["stop"]:
                self._loop.device.stop()
                self._loop.draft, self._loop.is_untidy = None, True
                return (yield from self._confirm())
            if words[:1] == ["start"] and len(words) < 4:
                (yield from self._orders()).start(self._loop, words[1:])
                return (yield from self._confirm())
            if words[:1] in (["procedure"], ["results"]) and not self._loop.abilities["charges"]:
                raise Refused("a protector runs no procedures, and keeps no results")
            if words[:1] == ["results"]:
                return (yield from self._results(words[1:]))
            if words[:1] == ["procedure"]:
                yield from (yield from self._load(PROCEDURES, self._loop.settings_module)).run(self._loop, words[1:])
                return message("ok") if self._loop.draft else (yield from self._confirm())
            if words == ["hang"] and self._loop.abilities["charges"]:
                hanging: Job = (yield from self._orders()).hang(self._loop)
                return (yield from hanging)
            if words == ["clear"]:
                yield from (yield from self._orders()).clear(self._loop)
                return message("ok")
            return self._run_at_once(words)
        except AtFault as error:
            reason = str(error)
        except Refused as error:
            return message("error", ("error", str(error)))
        yield from self._load(ADVICE)
        return message("error", ("error", "%s: %s" % (reason, self._loop.device.advice(reason))))

    def _load(self, module: str, *others: str) -> "Generator[None, None, Any]":
        """A charger's heap cannot hold the modules of every command at once, so it first lets go of the others."""
        if not self._loop.has_loaded(module):
            unwanted = [ADVICE]
            if not (self._calibrating and self._calibrating.has_unsaved()):
                self._calibrating = None
                unwanted.append(CALIBRATING)
            self._loop.let_go(unwanted)
        return (yield from self._loop.load(module, *others))

    def _status(self) -> "Job":
        """It is too much for one chore."""
        loop, device = self._loop, self._loop.device
        yield
        if any(map(needs_advice, device.reasons)) or any(device.doubts()):
            yield from self._load(ADVICE)
        reply = messages.status_of_cells(loop)
        loop.garbage_kb += 2
        yield
        return messages.add_board(reply, loop)

    def _calibrate(self, words: list[str]) -> "Job":
        if words and "=" not in words[0] and words[0].rstrip("0123456789") not in _CALIBRATING_WORDS:
            raise Refused("expected KEY=VALUE, not %s" % words[0])  # the PC greets so, which must not break a current
        calibrating = yield from self._load(CALIBRATING)
        self._calibrating = self._calibrating or calibrating.Calibrating(self._loop)
        job: Job = self._calibrating.run(words)
        return (yield from self._until_stop(job) if calibrating.is_measurement(words) else job)

    def _results(self, words: list[str]) -> "Job":
        """A file is read while ticks go on, and in parts that need little memory."""
        loop = self._loop
        runs = loop.charger().runner
        if not words:
            return message("results", ("ids", runs.results.ids[:]), ("running", runs.running_ids()))
        if len(words) != 2 or not all(word.isdigit() and len(word) < 9 for word in words):
            raise Refused("use results, or results ID OFFSET")
        loop.garbage_kb += 1
        number, offset, data = int(words[0]), int(words[1]), b""
        if number in runs.results.ids:
            data = yield from loop.aside(lambda: loop.hal.load_part(file_name(number), offset, PART_BYTES))
        return message("result", ("data", binascii.b2a_base64(data).decode().strip()))

    def _until_stop(self, job: "Job") -> "Job":
        """For a command that takes seconds. Meanwhile the port is served, and a `stop` ends the command."""
        console = self._loop.console
        try:
            while not console.stop_is_waiting():
                next(job)
                yield
                if console.queue:
                    console.flush()
        except StopIteration as finished:
            reply: Reply = finished.value
            return reply
        job.close()
        raise Refused("stopped on request")

    def _run_at_once(self, words: list[str]) -> "Reply":
        loop = self._loop
        if words == ["history"]:
            return message("history", ("history", loop.store.history))
        if words == ["help"]:
            return message("help", ("commands", USAGE))
        if words == ["reset"]:
            loop.reset_soon()
        elif words[:1] == ["telemetry"] and len(words) == 2:
            self._telemetry(words[1])
        else:
            raise Refused("not understood; the commands are " + ", ".join(USAGE))
        return message("ok")

    def _confirm(self) -> "Job":
        """SAFE-31: the command has taken effect. The reply waits until a power cut can no longer undo it."""
        yield from self._loop.save_all()
        return message("ok")

    def _orders(self) -> "Generator[None, None, Any]":
        """The module of the commands that change something, with the checks of this board's settings."""
        return (yield from self._load(ORDERS, self._loop.settings_module, *self._loop.device.NEEDED_TO_START))

    def _telemetry(self, text: str) -> None:
        if text != "off" and not (text.isdigit() and len(text) < 5 and 1 <= int(text) <= 3600):
            raise Refused("telemetry takes off, or a whole number of seconds from 1 to 3600")
        self._loop.telemetry_s = 0 if text == "off" else int(text)

    def _config(self, words: list[str]) -> "Job":
        store = self._loop.store
        names = list(store.settings)
        if store.settings_damage and words != ["reset"]:
            yield from self._load(ADVICE)
            raise Refused(self._loop.device.advice("settings_damaged"))
        if words[:1] != ["get"]:
            yield from (yield from self._orders()).configure(self._loop, words)
        elif words[1:]:
            for name in words[1:]:
                if name not in names:
                    raise Refused("%s is not a setting; there are %s" % (name, ", ".join(names)))
            names = words[1:]
        reply = message("config", ("settings", {name: store.settings[name] for name in names}))
        reply["warning"] = store.warning
        return reply
