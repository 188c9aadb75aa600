"""The commands that change what a board does: `start`, `config set`, `clear` and `hang`.

A charger loads them for each.
"""

from picocharge.channel.states import FAULT, PAUSED, WORKING
from picocharge.console.messages import message
from picocharge.console.station import STARVED_S, Station
from picocharge.errors import AtFault, Refused
from picocharge.hal.contract import ENABLE_MS
from picocharge.native import Table, const, transient
from picocharge.storage import settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

transient(__name__)

_SLOT = "slot="
_CHARGING_MA = const(50)
_RESUMING_MS = const(8000)  # loading this module has broken the current
_BETWEEN_TRIES_MS = const(110)
_REPLYING_S = const(2)


def start(loop: Station, words: list[str]) -> None:
    device = loop.device
    slot = words.pop()[len(_SLOT) :] if words and words[-1].startswith(_SLOT) else None
    if len(words) > 1 or not (slot is None or slot.isdigit()):
        raise Refused("use start [PROGRAM] [slot=N]")
    program = words[0] if words else None
    if program:
        settings.changed(loop.kind, device.settings, {"program": program})
    if all(state == FAULT for state in device.states) and not device.stopped:
        raise AtFault(device.reasons[0])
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


def hang(loop: Station) -> "Generator[None, None, Table]":
    """Renew nothing from now on, so that a builder can see the outputs expire and the watchdog bite."""
    stage, since_ms, before_ma = loop.charger().stage, loop.uptime_ms(), 0
    while before_ma < _CHARGING_MA:  # a hang that falls in one of the current's breaks would prove nothing
        loop.is_feigning_hang = False
        if loop.uptime_ms() - since_ms > _RESUMING_MS or loop.console.stop_is_waiting():
            raise Refused("no charge is flowing; start one first")
        yield from _wait(loop, _BETWEEN_TRIES_MS)
        loop.is_feigning_hang = stage.current_ma >= _CHARGING_MA
        loop.garbage_kb = 0  # a garbage collection would outlast the enable
        yield from _wait(loop, ENABLE_MS // 2)
        before_ma = stage.current_ma if loop.is_feigning_hang else 0
    loop.reset_at_s = loop.seconds + _REPLYING_S + STARVED_S
    yield from _wait(loop, ENABLE_MS + ENABLE_MS // 3)
    return message("hang", ("before_ma", before_ma), ("after_ma", stage.current_ma))


def _wait(loop: Station, duration_ms: int) -> "Generator[None, None, None]":
    end_ms = loop.uptime_ms() + duration_ms
    while loop.uptime_ms() < end_ms:
        yield
