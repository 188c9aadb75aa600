"""What a reset carries over: the count of hangs, the ruling fault, a stop, and the device's own timers."""

from picocharge.devices.device import Device
from picocharge.hal.contract import Hal
from picocharge.native import const
from picocharge.safety.causes import CAUSES, HOLD, LATCH, bit
from picocharge.storage import retained

_HANG_LIMIT = const(3)


class Carryover:
    """Making one restores the device. `gave_up` says that this boot is the one that found too many hangs."""

    def __init__(self, hal: Hal, device: Device) -> None:
        self._hal = hal
        self._device = device
        memory = self._memory = retained.recall(hal)
        flags = memory[retained.FLAGS]
        self.last_reset = "interrupted" if flags & retained.INTERRUPTED else "watchdog" if hal.hung() else None
        self.gave_up = False
        device.stopped |= bool(flags & retained.STOPPED)
        device.recall(memory)
        if 0 < memory[retained.FAULT_ROW] <= len(CAUSES):
            device.supervisor.impose(1 << memory[retained.FAULT_ROW] - 1)
        if self.last_reset == "watchdog":
            memory[retained.HANGS] = min(memory[retained.HANGS] + 1, _HANG_LIMIT)
            if memory[retained.HANGS] == _HANG_LIMIT and device.supervisor.reason != "watchdog":
                device.supervisor.impose(bit("watchdog"))
                self.gave_up = True
        self.keep()

    def keep(self) -> None:
        self.is_due = False
        device = self._device
        memory = self._memory
        row = device.supervisor.shown_row
        memory[retained.FAULT_ROW] = row + 1 if row >= 0 and CAUSES[row][1] in (HOLD, LATCH) else 0
        memory[retained.FLAGS] = retained.STOPPED if device.stopped else 0
        device.remember(memory)
        retained.keep(self._hal, memory)

    def forgive_hangs(self) -> None:
        self._memory[retained.HANGS] = 0

    def keep_interruption(self) -> None:
        self._memory[retained.FLAGS] |= retained.INTERRUPTED
        retained.keep(self._hal, self._memory)

    def clear_latches(self) -> None:
        """A reset that the user asked for is a fresh start."""
        self.forgive_hangs()
        if CAUSES[self._memory[retained.FAULT_ROW] - 1][1] == LATCH:
            self._memory[retained.FAULT_ROW] = 0
        retained.keep(self._hal, self._memory)
