"""LI-1 and LI-13: what the four LEDs show."""

from picocharge.channel.states import DONE, FAULT, FULL, IDLE
from picocharge.drivers.leds import blink
from picocharge.native import const

_LEDS = const(4)
_GREETING_STEP_MS = const(200)


def lit(state: str, quarters: int, uptime_ms: int) -> int:
    """A bit for each LED, as LedBar takes them."""
    if uptime_ms < _LEDS * _GREETING_STEP_MS:
        return 1 << uptime_ms // _GREETING_STEP_MS
    if state == FAULT:
        return _first(_LEDS if blink(uptime_ms, 250, 250) else 0)
    if state == IDLE:
        return _first(0)
    return _first(_LEDS if state == FULL or state == DONE or blink(uptime_ms, 500, 500) else quarters)


def _first(count: int) -> int:
    return (1 << count) - 1
