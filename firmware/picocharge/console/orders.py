"""The commands that change what a board does: `start`, `config set` and `clear`. A charger loads them for each."""

from picocharge.channel.states import FAULT, PAUSED, WORKING
from picocharge.console.station import Station
from picocharge.native import Table
from picocharge.setting import Refused
from picocharge.storage import settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_SLOT = "slot="


def start(loop: Station, words: list[str]) -> None:
    device = loop.device
    slot = words.pop()[len(_SLOT) :] if words and words[-1].startswith(_SLOT) else None
    if len(words) > 1 or not (slot is None or slot.isdigit()):
        raise Refused("use start [PROGRAM] [slot=N]")
    program = words[0] if words else None
    if program:
        settings.changed(loop.kind, device.settings, {"program": program})
    if all(state == FAULT for state in device.states) and not device.stopped:
        raise Refused("%s: %s" % (device.reasons[0], device.advice(device.reasons[0])))
    if slot is None:
        device.start(program)
    else:
        device.start_slot(int(slot), program)


def configure(loop: Station, words: list[str]) -> "Generator[None, None, None]":
    if words == ["reset"]:
        yield from _save(loop, settings.defaults(loop.kind))
    elif words[:1] == ["set"] and words[1:]:
        changes = settings.parse_changes(loop.kind, words[1:])
        yield from _save(loop, settings.changed(loop.kind, loop.store.settings, changes))
    else:
        raise Refused("use config get [KEY...], config set KEY=VALUE... or config reset")


def _save(loop: Station, values: Table) -> "Generator[None, None, None]":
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


def clear(loop: Station) -> "Generator[None, None, None]":
    def forget() -> None:
        loop.store.save_failures([])
        loop.device.clear_failures()

    if loop.store.failures or loop.device.failures():
        yield from loop.write_flash(forget)
        loop.store.failures_unsaved = bool(loop.device.failures())  # what still stands is not forgotten
    loop.device.retry_thermistors()
