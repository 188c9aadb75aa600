"""What a Pico must measure. Each check gives whether it passed, and the figures in words."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import fmean, pstdev

from picocharge.drivers.gates import SHORT_US
from picocharge.hal.contract import BURST, ENABLE_MS, TICK_MS, WATCHDOG_MS
from picocharge_tools.boards import Board
from picocharge_tools.connection.filesystem import PicoError
from picocharge_tools.pico_test import rehearsal
from picocharge_tools.pico_test.session import Session

Verdict = tuple[bool | None, str]

UNREAD_S = 6.0
# What the firmware needs in order to keep time and answer. Its design goals leave more room.
_WORST_TICK_US = 8000
_FREE_HEAP_BYTES = 50_000
_PULSES_PER_MS = 2
_OFFSET_CODES = (2, 48)  # beyond these the firmware takes its ground input for broken
_NOISE_CODES = 2.0  # as much as the simulator assumes with a converter running
_SAVE_MS = 2000
# The memory that the rehearsal itself takes is not the firmware's.
_IMPORT_REHEARSAL = """import gc, picocharge.hal.rp2, picocharge.loop
from picocharge.native import words
gc.collect()
own_bytes = gc.mem_free()
from picocharge.rehearsal import rehearse
gc.collect()
own_bytes -= gc.mem_free()"""
_REHEARSAL_S = 600  # an emulated Pico takes a minute or more over it


@dataclass(frozen=True)
class Result:
    name: str
    passed: bool | None  # None: skipped, since there was nothing to measure
    measured: str


def pwm(session: Session) -> Verdict:
    hertz, (quarter, under, over) = session.probe("pwm(hal)")
    passed = abs(hertz - 120_000) <= 2000 and abs(quarter - 250) <= 20 and (under, over) == (0, 1000)
    return passed, f"{hertz / 1000:.0f} kHz; duty {quarter / 10}% for 25%, clamped to {under / 10} and {over / 10}%"


def enable_pulses(session: Session) -> Verdict:
    pulses, _, _ = session.probe("enable(hal, False)")
    return abs(pulses - ENABLE_MS * _PULSES_PER_MS) <= 2, f"{pulses} pulses for one renewal"


def enable_after_a_hang(session: Session) -> Verdict:
    pulses, last_us, level = session.probe("enable(hal, True)")
    passed = pulses > 0 and last_us <= (ENABLE_MS + 2) * 1000 and not level
    return passed, f"last pulse after {last_us / 1000:.1f} ms, then {'high' if level else 'low'}"


def trip(session: Session) -> Verdict:
    inrush_us, short_us = session.probe(f"trip(hal, {SHORT_US})")
    passed = not inrush_us and abs(short_us - SHORT_US) <= 25
    return passed, f"{short_us or 'no trip in 500'} µs; an inrush of half that {'trips' if inrush_us else 'passes'}"


def adc(session: Session) -> Verdict:
    means = session.probe("adc(hal)")
    offset, noise = fmean(means), pstdev(means) * BURST**0.5
    passed = _OFFSET_CODES[0] < offset < _OFFSET_CODES[1] and noise <= _NOISE_CODES
    return passed, f"offset {offset:.1f} codes, noise {noise:.2f} codes rms"


def flash_write(session: Session) -> Verdict:
    is_whole, ms = session.probe("flash(hal)")
    return is_whole and ms < _SAVE_MS, f"{ms} ms, and it reads back {'whole' if is_whole else 'wrong'}"


def unread_port(session: Session) -> Verdict:
    filled, longest_us = session.probe("unread_port(hal)", UNREAD_S)
    on_time = longest_us <= (TICK_MS + 1) * 1000
    if on_time and not filled:
        return None, "skipped: this PC never stopped taking data, so the port did not stay full"
    return on_time, f"ticks at most {longest_us / 1000:.1f} ms apart"


def watchdog(session: Session) -> Verdict:
    session.probe_through_reset("hang(hal)")
    hung, lasted, ms = session.probe("after_hang(hal)")
    passed = hung and lasted and abs(ms - WATCHDOG_MS) <= WATCHDOG_MS // 10
    seen, kept = "seen as a hang" if hung else "not seen as a hang", "kept" if lasted else "lost"
    return passed, f"reset after {ms} ms, {seen}; the retained bytes were {kept}"


def firmware(board: Board, session: Session) -> Verdict:
    recorded = rehearsal.record(board)
    session.start_afresh()
    session.put(recorded.files)
    call = f"({recorded.call}, own_bytes)"
    (worst_us, free_bytes, states), own_bytes = session.evaluate(call, _IMPORT_REHEARSAL, extra_s=_REHEARSAL_S)
    free_bytes += own_bytes
    passed = worst_us <= _WORST_TICK_US and free_bytes >= _FREE_HEAP_BYTES
    return passed, f"worst tick {worst_us / 1000:.2f} ms, {free_bytes / 1000:.1f} kB free, in {', '.join(states)}"


CHECKS: dict[str, Callable[[Session], Verdict]] = {
    "PWM": pwm,
    "enable pulses": enable_pulses,
    "enable after a hang": enable_after_a_hang,
    "short-circuit trip": trip,
    "ADC": adc,
    "flash write": flash_write,
    "PC not reading": unread_port,
    "watchdog": watchdog,
}


def run(session: Session, boards: Iterable[Board]) -> Iterator[Result]:
    for name, check in (CHECKS | {f"{board.name} firmware": partial(firmware, board) for board in boards}).items():
        try:
            yield Result(name, *check(session))
        except PicoError as error:
            yield Result(name, False, error.cause)
            session.start_afresh()
