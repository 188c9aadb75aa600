"""Measures whether a bare Pico does what the HAL assumes. `picocharge pico-test` judges the results."""

# mypy: disable-error-code="call-overload"
import select
import sys
import time

import machine
import micropython

from picocharge.hal.contract import BURST, PWM_COUNTS, RETAINED_BYTES
from picocharge.hal.rp2 import Rp2Hal
from picocharge.native import const, ptr32, words

_PWM_PIN, _ENABLE_PIN, _GATE_PIN, _COMPARATOR_PIN, _SELECT_PINS, _ADC_PIN = 0, 6, 2, 3, 8, 26
_GPIO_IN = const(0xD0000004)
_GPIO_OUT_XOR = const(0xD000001C)
_TIMER_US = const(0x40054028)
_PWM_WATCH_US = const(1000)
_ENABLE_WATCH_US = const(45_000)
_ADC_BURSTS = const(32)
_UNREAD_TICKS = const(30)
RETAINED_PATTERN = bytes(range(200, 200 + RETAINED_BYTES - 2))


@micropython.viper
def _watch(pin: int, duration_us: int, seen: ptr32) -> int:
    """Store the rising edges, the time of the last, and the samples that were high. Returns all of the samples."""
    levels = ptr32(_GPIO_IN)
    timer = ptr32(_TIMER_US)
    edges = last_us = high = samples = elapsed_us = 0
    before = (levels[0] >> pin) & 1
    started = timer[0]
    while elapsed_us < duration_us:
        level = (levels[0] >> pin) & 1
        elapsed_us = timer[0] - started
        if level > before:
            edges += 1
            last_us = elapsed_us
        before = level
        high += level
        samples += 1
    seen[0] = edges
    seen[1] = last_us
    seen[2] = high
    return samples


@micropython.viper
def _pulse_comparator(gate_mask: int, comparator_mask: int, duration_us: int) -> int:
    """When the gate fell, or 0 if it did not."""
    timer = ptr32(_TIMER_US)
    fell_us = elapsed_us = 0
    started = timer[0]
    ptr32(_GPIO_OUT_XOR)[0] = comparator_mask
    while elapsed_us < duration_us:
        elapsed_us = timer[0] - started
        if not fell_us and not ptr32(_GPIO_IN)[0] & gate_mask:
            fell_us = elapsed_us + 1
    ptr32(_GPIO_OUT_XOR)[0] = comparator_mask
    return fell_us


def pwm(hal: Rp2Hal) -> tuple[int, list[int]]:
    """The frequency, and the duties in permille when asked for a quarter, for under nothing and for over everything."""
    seen = words(3)
    duties = []
    hal.claim_pwm(_PWM_PIN)
    for counts in (PWM_COUNTS + 200, -200, PWM_COUNTS // 4):
        hal.pwm(_PWM_PIN, counts)
        time.sleep_us(50)
        state = machine.disable_irq()
        samples = _watch(_PWM_PIN, _PWM_WATCH_US, seen)
        machine.enable_irq(state)
        duties.append(seen[2] * 1000 // samples)
    machine.PWM(machine.Pin(_PWM_PIN)).deinit()
    machine.Pin(_PWM_PIN, machine.Pin.IN, machine.Pin.PULL_DOWN)
    return seen[0] * 1_000_000 // _PWM_WATCH_US, duties[::-1]


def enable(hal: Rp2Hal, hang: bool) -> tuple[int, int, int]:
    """After one renewal: the pulses, when the last began in µs, and the level that is left."""
    seen = words(3)
    hal.claim_enable(_ENABLE_PIN)
    hal.renew()
    state = machine.disable_irq() if hang else False
    _watch(_ENABLE_PIN, _ENABLE_WATCH_US, seen)
    if hang:
        machine.enable_irq(state)
    return seen[0], seen[1], hal.read() >> _ENABLE_PIN & 1


def trip(hal: Rp2Hal, delay_us: int) -> list[int]:
    """When the gate falls for a comparator that is high for half the delay, and for twice the delay."""
    hal.claim_trip(_GATE_PIN, _COMPARATOR_PIN)
    hal.claim_outputs(1 << _COMPARATOR_PIN)
    hal.arm_trip(delay_us)
    time.sleep_us(50)
    state = machine.disable_irq()
    inrush_us = _pulse_comparator(1 << _GATE_PIN, 1 << _COMPARATOR_PIN, delay_us // 2)
    time.sleep_us(50)
    short_us = _pulse_comparator(1 << _GATE_PIN, 1 << _COMPARATOR_PIN, delay_us * 2)
    machine.enable_irq(state)
    hal.arm_trip(0)
    return [inrush_us, short_us]


def adc(hal: Rp2Hal) -> list[float]:
    """The mean code of each of several bursts, with the pin driven low."""
    sums = words(_ADC_BURSTS)
    hal.claim_adc(_SELECT_PINS)
    machine.Pin(_ADC_PIN, machine.Pin.OUT, value=0)
    hal.scan(bytes(_ADC_BURSTS), sums)
    machine.Pin(_ADC_PIN, machine.Pin.IN, machine.Pin.PULL_DOWN)
    return [total / BURST for total in sums]


def flash(hal: Rp2Hal) -> tuple[bool, int]:
    """Whether a file reads back as it was replaced, and how many ms that took. It stays in the present folder."""
    data = bytes(range(256)) * 4
    hal.save("probe", b"old")
    started_ms = time.ticks_ms()
    hal.save("probe", data)
    return hal.load("probe", 2 * len(data)) == data, time.ticks_diff(time.ticks_ms(), started_ms)


def unread_port(hal: Rp2Hal) -> tuple[bool, int]:
    """Fill the port. Whether it then stayed full, and the longest gap between two ticks that send, in µs.

    The PC sends a byte when it reads again, which ends the filling.
    """
    filler = b" " * 64
    from_pc = select.poll()
    from_pc.register(sys.stdin, select.POLLIN)
    hal.stop_watchdog()
    written_ms = time.ticks_ms()
    # A PC takes tens of kB before it stops, and `send` is too slow for that. A plain write stalls once it has.
    while time.ticks_diff(time.ticks_ms(), written_ms) < 100 and not from_pc.poll(0):
        written_ms = time.ticks_ms()
        sys.stdout.buffer.write(filler)
    blocked = longest_us = 0
    hal.wait_tick()
    then_us = time.ticks_us()
    for _ in range(_UNREAD_TICKS):
        blocked += not hal.send(filler, 0)
        hal.wait_tick()
        now_us = time.ticks_us()
        longest_us = max(longest_us, time.ticks_diff(now_us, then_us))
        then_us = now_us
    hal.stop_watchdog()
    return blocked == _UNREAD_TICKS, longest_us


def hang(hal: Rp2Hal) -> None:
    """Wait for the watchdog, leaving a pattern and the time that has passed in the retained bytes."""
    memory = bytearray(RETAINED_PATTERN + bytes(2))
    time.sleep_ms(20)  # the PC is still being told that this has started
    hal.feed_watchdog()
    started_ms = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), started_ms) < 2000:
        memory[-2:] = time.ticks_diff(time.ticks_ms(), started_ms).to_bytes(2, "little")
        hal.retain(memory)
    hal.reset()


def after_hang(hal: Rp2Hal) -> tuple[bool, bool, int]:
    """Whether the reset counts as a hang, whether the pattern lasted, and how many ms the watchdog took."""
    memory = hal.retained()
    return hal.hung(), memory[:-2] == RETAINED_PATTERN, int.from_bytes(memory[-2:], "little")
