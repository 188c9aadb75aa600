"""Everything the firmware asks of a board, with required.py. Pins are GP numbers; a mask has bit n set for GPn."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

if TYPE_CHECKING or sys.implementation.name != "micropython":
    from picocharge.hal.required import Required
else:
    Required = object  # a Pico has no memory to spare for methods that only raise

TICK_MS = 10
CLOCK_MASK = 0x3FFFFFFF  # now_ms() wraps here
PWM_COUNTS = 1042  # 120 kHz from 125 MHz
BURST = 16  # conversions summed into one reading
COARSE = 64  # in a plan: a quarter of the conversions, counted four times
NUDGE = 8  # the select line that lifts the analog inputs
ENABLE_MS = 30  # how long one renew() lasts
WATCHDOG_MS = 250
RETAINED_BYTES = 16


class Hal(Required):
    """The calls made in a tick never block or allocate. Claimed outputs start low."""

    def since_tick_us(self) -> int:
        """Since `wait_tick` last returned, and a tick more if the next is due. In a simulator it is 0."""
        return 0

    def strengthen(self, pin: int) -> None:
        """Rate a claimed output for 12 mA, in place of 4."""

    def stretch_watchdog(self, is_stretched: bool) -> None:
        """While it is, the watchdog waits for seconds. For work with the power off."""

    def load_part(self, name: str, offset: int, size: int) -> bytes:
        """Nothing, if the file has no such part or cannot be read."""
        return (self.load(name, offset + size) or b"")[offset:]

    def save_parts(self, name: str, *parts: "bytes | memoryview") -> None:
        """`save`, of these end to end. A Pico's heap may have no one block that would hold them."""
        self.save(name, b"".join(parts))

    def names(self, folder: str) -> list[str]:
        """Of the files that were saved as `folder/name`."""
        return []

    def remove(self, name: str) -> None:
        """It stalls the processor, as `save` does."""

    def lock_heap(self) -> None:
        """Until `unlock_heap`, an allocation raises, and calls take the same time however full the heap is."""

    def unlock_heap(self) -> None:
        pass

    def with_ticks(self, work: "Callable[[], Any]", meanwhile: "Callable[[], None]") -> "Any":
        """What `work` returns. Until then, ticks that fall due call `meanwhile`, by the rules of `collect`."""
        return work()
