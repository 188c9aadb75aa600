"""What a charger notes of its channels: in flash for a power loss, and in the retained bytes for a reset."""

from picocharge.channel.channel import Channel
from picocharge.channel.procedure import CUSTOM, STORED
from picocharge.channel.states import DONE
from picocharge.hal.contract import RETAINED_BYTES
from picocharge.storage.retained import DEVICE, FIRST_DEVICE_FLAG, FLAGS

INTERRUPTED, STOPPED, CELLS_IN = "program_interrupted", "stopped", "cells_in"
NO_CEILING = "no_ceiling"
CELL_FAULTS = (
    "precharge_timeout", "charge_timeout", "recharge_limit", "no_progress", "balance_stalled", "overheated",
    "wrong_chemistry", "capacity_limit", "over_voltage", "high_resistance", "dead_cell", "not_rechargeable",
)  # fmt: skip


def notes_on(channels: list[Channel], is_interrupted: bool) -> list[str]:
    """A program is noted for as long as it runs, so that a power loss leaves the note behind."""
    notes, is_running = [], False
    for number, channel in enumerate(channels, 1):
        if channel.program != "charge" and (is_interrupted or channel.is_on_a_step()):
            notes.append("%s %d" % (channel.program, number))
            is_running = True
        has_finished = channel.state == DONE and channel.program in (CUSTOM, STORED)  # and must not be tested twice
        if channel.held or has_finished:
            notes.append("%s %d" % (STOPPED, number))
        if channel.reason in CELL_FAULTS:
            notes.append("%s %d" % (channel.reason, number))
    return notes + [INTERRUPTED] * (is_running or is_interrupted)


def remember(channels: list[Channel], memory: bytearray) -> None:
    """The channels share the bytes. One that is alone has room to mark them with its chemistry."""
    for place, channel in enumerate(channels):
        memory[FLAGS] |= FIRST_DEVICE_FLAG << place if channel.held else 0
        if len(channels) == 1:
            memory[DEVICE] = channel.chemistry.MARK
        channel.chemistry.remember(memory, bytes_of(place, len(channels)))


def bytes_of(place: int, count: int) -> int:
    return DEVICE + 1 if count == 1 else DEVICE + place * (RETAINED_BYTES - DEVICE) // count
