"""Measures a slot's holder, with a metal slug in it."""

from picocharge.devices.device import Device
from picocharge.devices.nimh4.stage import LoopStage
from picocharge.errors import Refused
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

transient(__name__)

_PATIENCE_TICKS = const(400)  # for two pulses, the first of which may measure the loop


def measure(device: Device, stage: LoopStage, place: int) -> "Generator[None, None, int]":
    """In mΩ, by the pulse that measures a cell. The slot's own switch counts as part of the holder."""
    arbiter = stage.arbiter
    stopped, device.stopped = device.stopped, False
    arbiter.slug, arbiter.slug_mohm = place, None
    try:
        for _ in range(_PATIENCE_TICKS):
            if any(not channel.presence.absent_ms for channel in stage.channels):
                raise Refused("take the cells out, and put a metal slug in that slot")
            if arbiter.slug_mohm is not None:
                return arbiter.slug_mohm
            yield
    finally:
        device.stopped, arbiter.slug = stopped, None
    raise Refused("no metal slug is in that slot, or its contact is very poor")
