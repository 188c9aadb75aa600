"""How a charge's outcome and its counts are fitted into the few bytes that outlast a reset."""

from picocharge.channel.states import DONE, FAULT, FULL, FULL_REASONS, IDLE
from picocharge.safety.causes import RAISED

OUTCOME_CODES = 29

_DONE = OUTCOME_CODES - 1
_OUTCOMES = FULL_REASONS + ("over_voltage", "thermistor", "wrong_chemistry") + RAISED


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
