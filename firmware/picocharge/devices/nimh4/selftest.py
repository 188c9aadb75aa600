"""This board's part of the self-test."""

from picocharge.devices.buck.selftest import check_at_rest, check_enable
from picocharge.devices.device import Device
from picocharge.devices.nimh4.stage import LoopStage
from picocharge.drivers.slots import SLOTS
from picocharge.errors import Refused
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from picocharge.devices.required import Checking

transient(__name__)

_ALL_SLOTS_TICKS = const(240)
_ONE_PULSE_TICKS = const(100)
_DRAIN_TICKS = const(20)  # for the capacitor behind the safety switch
_RISEN_MV = const(700)


def run(device: Device, stage: LoopStage) -> "Checking":
    """Watches the wake-up pulses. Into an empty slot that is really in the loop, each lifts the bus.

    Without the enable, or with the safety switch held open, none may. A board may lack the pin for that.
    """
    stopped, device.stopped = device.stopped, False
    part = "that slot's switch, the output switch and the converter"
    try:
        highest_mv = yield from _watch(stage, _ALL_SLOTS_TICKS)
        checks = [("slot %d" % (n + 1), mv > _RISEN_MV, "%d mV" % mv, part) for n, mv in enumerate(highest_mv)]
        stage.enable_withheld = True
        highest_mv = yield from _watch(stage, _ONE_PULSE_TICKS)
        checks.append(check_enable(max(highest_mv), _RISEN_MV))
        stage.enable_withheld = False
        if stage.isolate_mask:
            device.hal.write(stage.isolate_mask, stage.isolate_mask)
            yield from _watch(stage, _DRAIN_TICKS)
            bus_mv = max((yield from _watch(stage, _ONE_PULSE_TICKS)))
            checks.append(
                ("safety switch opens", bus_mv < _RISEN_MV, "%d mV" % bus_mv, "the safety switch and its gate")
            )
    finally:
        device.stopped, stage.enable_withheld = stopped, False
        device.hal.write(stage.isolate_mask, 0)
    return check_at_rest(stage) + checks


def _watch(stage: LoopStage, ticks: int) -> "Generator[None, None, list[int]]":
    """The highest bus in each slot's pulses. It ends between two of them, so that none is half tested."""
    highest_mv = [0] * SLOTS
    while ticks > 0 or stage.cycle.driving:
        if any(not channel.presence.absent_ms for channel in stage.channels):
            raise Refused("remove the cells first")
        place = stage.arbiter.pulsed
        if stage.cycle.driving:
            highest_mv[place] = max(highest_mv[place], stage.bus.value)
        ticks -= 1
        yield
    return highest_mv
