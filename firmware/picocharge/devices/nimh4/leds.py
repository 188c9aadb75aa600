"""NI-1: what each slot's LED shows."""

from picocharge.channel.states import DISCHARGE, DONE, FAULT, FULL, IDLE, PAUSED, REST
from picocharge.drivers.leds import DARK, GREEN, RED, blink
from picocharge.native import const

_GREETING_MS = const(3000)


def colour(state: str, uptime_ms: int) -> int:
    if uptime_ms < _GREETING_MS:
        return RED if blink(uptime_ms, 500, 500) else GREEN
    if state == FAULT:
        return RED if blink(uptime_ms, 250, 250) else GREEN
    if state == DISCHARGE or state == REST:
        return RED if blink(uptime_ms, 500, 500) else DARK
    if state == PAUSED:
        return RED if blink(uptime_ms, 250, 1750) else DARK
    return DARK if state == IDLE else GREEN if state == FULL or state == DONE else RED
