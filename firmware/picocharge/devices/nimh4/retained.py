"""SAFE-6: the four slots, packed for a reset."""

from picocharge.devices.nimh4.planner import NimhCharger
from picocharge.devices.nimh_retained import SLOT_BYTES, recall_slot, remember_slot
from picocharge.storage.retained import DEVICE, FIRST_DEVICE_FLAG, FLAGS


def remember_slots(charger: NimhCharger, memory: bytearray) -> None:
    for place, slot in enumerate(charger.slots):
        remember_slot(slot, memory, DEVICE + place * SLOT_BYTES)
        memory[FLAGS] |= FIRST_DEVICE_FLAG << place if slot.held else 0


def recall_slots(charger: NimhCharger, memory: bytearray) -> bool:
    """Whether any slot had something to carry on with."""
    resumed = [recall_slot(slot, memory, DEVICE + place * SLOT_BYTES) for place, slot in enumerate(charger.slots)]
    for place, slot in enumerate(charger.slots):
        if memory[FLAGS] & FIRST_DEVICE_FLAG << place:
            slot.hold()
    return any(resumed)
