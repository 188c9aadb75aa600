"""The 16 bytes that outlive a reset, so that a reset gives no cell a fresh allowance (SAFE-2, SAFE-6).

Byte 0 is a checksum seeded with the layout's version; 1 counts hangs; 2 is the supervisor's row plus one;
3 holds flags. The device has the rest.
"""

from picocharge.hal.contract import RETAINED_BYTES, Hal
from picocharge.native import const

HANGS = 1
FAULT_ROW = 2
FLAGS = 3
DEVICE = 4

STOPPED = 1
INTERRUPTED = 2
FIRST_DEVICE_FLAG = 16  # the upper four are the device's

_LAYOUT = const(0xA2)


def recall(hal: Hal) -> bytearray:
    """All zeros after a power loss."""
    memory = hal.retained()
    return memory if memory[0] == _checksum(memory) else bytearray(RETAINED_BYTES)


def keep(hal: Hal, memory: bytearray) -> None:
    memory[0] = _checksum(memory)
    hal.retain(memory)


def _checksum(memory: bytearray) -> int:
    return (sum(memory) - memory[0] + _LAYOUT) & 255
