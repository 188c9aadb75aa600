"""The console's commands. One that takes time is a generator: it yields to let a tick pass."""

from picocharge.abilities import ABILITIES
from picocharge.channel.states import FAULT, PAUSED, WORKING
from picocharge.console import messages
from picocharge.console.lines import LINE_LIMIT, TOO_LONG
from picocharge.console.messages import message
from picocharge.console.station import Station
from picocharge.devices.device import ADVICE, CALIBRATING, SELF_TEST, needs_advice
from picocharge.native import Table
from picocharge.setting import Refused
from picocharge.storage import settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from picocharge.console.calibrating import Calibrating

    Reply = Table
    Job = Generator[None, None, Reply]

_SLOT = "slot="
_PROCEDURES = "console.procedures"
USAGE = (
    "status",
    "start [PROGRAM] [slot=N]",
    "stop",
    "config get [KEY...]",
    "config set KEY=VALUE...",
    "config reset",
    "calibrate [INPUT=READING...]",
    "calibrate save|cancel|clear",
    "calibrate restore check_mv=N INPUT=GAIN_PPM,OFFSET...",
    "selftest",
    "clear",
    "history",
    "procedure ...",
    "results [ID OFFSET]",
    "telemetry SECONDS|off",
    "reset",
    "help",
)


class Commands:
    def __init__(self, loop: Station, kind: str) -> None:
        self._loop = loop
        self._kind = kind
        self._calibrating: Calibrating | None = None

    def run(self, line: str) -> "Job":
        words = line.lower().split()
        self._loop.forced = words[-1:] == ["force"]
        if self._loop.forced:
            words.pop()
        try:
            if line == TOO_LONG:
                raise Refused("a line can have at most %d characters" % LINE_LIMIT)
            if words and words[0] in ("status", "start", "config", "procedure") and self._has_advice():
                yield from self._loop.load(ADVICE)
            if words and words[0] == "config":
                return (yield from self._config(words[1:]))
            if words and words[0] == "calibrate":
                return (yield from self._calibrate(words[1:]))
            if words == ["selftest"]:
                return (yield from self._self_test())
            if words == ["stop"]:
                self._loop.device.stop()
                self._loop.draft = None
                return (yield from self._confirm())
            if words[:1] == ["start"] and len(words) < 4:
                yield from self._start(words[1:])
                return (yield from self._confirm())
            if words[:1] in (["procedure"], ["results"]) and not ABILITIES[self._kind]["charges"]:
                raise Refused("a protector runs no procedures, and keeps no results")
            if words[:1] == ["procedure"]:
                return (yield from self._procedure(words[1:]))
            if words == ["clear"]:
                return (yield from self._clear())
            return self._run_at_once(words)
        except Refused as error:
            return message("error", ("error", str(error)))

    def _has_advice(self) -> bool:
        device = self._loop.device
        return bool(self._loop.store.settings_damage) or any(map(needs_advice, device.reasons)) or any(device.doubts())

    def _calibrate(self, words: list[str]) -> "Job":
        calibrating = yield from self._loop.load(CALIBRATING)
        self._calibrating = self._calibrating or calibrating.Calibrating(self._loop)
        job: Job = self._calibrating.run(words)
        return (yield from self._until_stop(job) if calibrating.is_measurement(words) else job)

    def _self_test(self) -> "Job":
        loop = self._loop
        yield from loop.load(loop.device.self_test_module)
        reply = yield from self._until_stop((yield from loop.load(SELF_TEST)).run(loop.device))
        if loop.device.is_short_of_memory:
            yield from loop.unload(SELF_TEST, loop.device.self_test_module)
        return reply

    def _procedure(self, words: list[str]) -> "Job":
        loop = self._loop
        procedures = yield from loop.load(_PROCEDURES)
        if words[:1] not in (["run"], ["keep"]):
            yield from procedures.run(loop, words)
            return message("ok")
        try:
            yield from procedures.run(loop, words)
        finally:
            del procedures
            yield from loop.unload(_PROCEDURES, "storage.tables")
        return (yield from self._confirm())

    def _results(self, words: list[str]) -> "Reply":
        """A file is read while ticks go on, and in parts that need little memory."""
        loop = self._loop
        runs = loop.charger().runner
        if not words:
            return message("results", ("ids", runs.results.ids[:]), ("running", runs.running_ids()))
        if len(words) != 2 or not all(word.isdigit() and len(word) < 9 for word in words):
            raise Refused("use results, or results ID OFFSET")
        loop.heavy_chores += 2
        data = loop.aside(lambda: runs.results.read(int(words[0]), int(words[1])))
        return message("result", ("data", data))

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
        if words == ["status"]:
            return messages.status(loop)
        if words == ["history"]:
            return message("history", ("history", loop.store.history))
        if words[:1] == ["results"]:
            return self._results(words[1:])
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

    def _clear(self) -> "Job":
        loop = self._loop

        def forget() -> None:
            loop.store.save_failures([])
            loop.device.clear_failures()

        if loop.store.failures or loop.device.failures():
            yield from loop.write_flash(forget)
            loop.store.failures_unsaved = bool(loop.device.failures())  # what still stands is not forgotten
        loop.device.retry_thermistors()
        return message("ok")

    def _start(self, words: list[str]) -> "Generator[None, None, None]":
        device = self._loop.device
        slot = words.pop()[len(_SLOT) :] if words and words[-1].startswith(_SLOT) else None
        if len(words) > 1 or not (slot is None or slot.isdigit()):
            raise Refused("use start [PROGRAM] [slot=N]")
        program = words[0] if words else None
        if program:
            yield from self._loop.check_settings(
                lambda: settings.changed(self._kind, device.settings, {"program": program})
            )
        if all(state == FAULT for state in device.states) and not device.stopped:
            raise Refused("%s: %s" % (device.reasons[0], device.advice(device.reasons[0])))
        if slot is None:
            device.start(program)
        else:
            device.start_slot(int(slot), program)

    def _telemetry(self, text: str) -> None:
        if text != "off" and not (text.isdigit() and len(text) < 5 and 1 <= int(text) <= 3600):
            raise Refused("telemetry takes off, or a whole number of seconds from 1 to 3600")
        self._loop.telemetry_s = 0 if text == "off" else int(text)

    def _config(self, words: list[str]) -> "Job":
        store, kind, check = self._loop.store, self._kind, self._loop.check_settings
        names = list(store.settings)
        if words == ["reset"]:
            yield from self._save((yield from check(lambda: settings.defaults(kind))))
        elif store.settings_damage:
            raise Refused(self._loop.device.advice("settings_damaged"))
        elif words[:1] == ["set"] and words[1:]:
            changes = words[1:]
            values = yield from check(
                lambda: settings.changed(kind, store.settings, settings.parse_changes(kind, changes))
            )
            yield from self._save(values)
        elif words[:1] == ["get"]:
            for name in words[1:]:
                if name not in names:
                    raise Refused("%s is not a setting; there are %s" % (name, ", ".join(names)))
            names = words[1:] or names
        else:
            raise Refused("use config get [KEY...], config set KEY=VALUE... or config reset")
        reply = message("config", ("settings", {name: store.settings[name] for name in names}))
        reply["warning"] = store.warning
        return reply

    def _save(self, values: Table) -> "Generator[None, None, None]":
        loop = self._loop
        if values == loop.store.settings and not loop.store.settings_damage:
            return
        busy = any(state in WORKING or state == PAUSED for state in loop.device.states)
        for name in ("profile", "program", "cells"):
            if busy and values.get(name) != loop.store.settings.get(name):
                raise Refused("the %s cannot change during a charge; send stop first" % name)
        other_cells = loop.store.settings_damage or values["profile"] != loop.store.settings["profile"]
        yield from loop.write_flash(lambda: loop.store.save_settings(values))
        if other_cells:
            loop.device.stop_if_finished()
            loop.note_failures()
