"""The 16 bytes that outlive a reset, so that a reset gives no cell a fresh allowance (SAFE-2, SAFE-6).

Byte 0 is a checksum seeded with the layout's version; 1 counts hangs; 2 is the supervisor's row plus one;
3 holds flags. The device has the rest.
"""

from picocharge.chargers.states import DONE, FAULT, FULL, FULL_REASONS, IDLE
from picocharge.hal.contract import RETAINED_BYTES, Hal
from picocharge.safety.faults import RAISED

HANGS = 1
FAULT_ROW = 2
FLAGS = 3
DEVICE = 4

STOPPED = 1
INTERRUPTED = 2
FIRST_DEVICE_FLAG = 16  # the upper four are the device's

OUTCOME_CODES = 29

_LAYOUT = 0xA2
_DONE = OUTCOME_CODES - 1
_OUTCOMES = FULL_REASONS + ("over_voltage", "thermistor", "wrong_chemistry") + tuple(row[0] for row in RAISED)


def recall(hal: Hal) -> bytearray:
    """All zeros after a power loss."""
    memory = hal.retained()
    return memory if memory[0] == _checksum(memory) else bytearray(RETAINED_BYTES)


def keep(hal: Hal, memory: bytearray) -> None:
    memory[0] = _checksum(memory)
    hal.retain(memory)


def _checksum(memory: bytearray) -> int:
    return (sum(memory) - memory[0] + _LAYOUT) & 255


def rounded_up(value: int, unit: int, size: int) -> int:
    """In units, to fit `size` bytes."""
    return min(value // unit + 1, 256**size - 1) if unit and value > 0 else 0


def outcome_code(state: str, reason: str | None) -> int:
    """Under OUTCOME_CODES for a finished or failed charge, else 0."""
    if state == DONE:
        return _DONE
    return _OUTCOMES.index(reason) + 1 if state in (FULL, FAULT) and reason else 0


def outcome(code: int) -> tuple[str, str | None]:
    if code == _DONE:
        return DONE, None
    if not 0 < code <= len(_OUTCOMES):
        return IDLE, None
    return FULL if code <= len(FULL_REASONS) else FAULT, _OUTCOMES[code - 1]
