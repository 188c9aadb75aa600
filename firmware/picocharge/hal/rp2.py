"""The HAL on a real Pico."""

import binascii
import errno
import gc
import os
import time

import machine
import micropython
import rp2

from picocharge.hal import rp2_pio
from picocharge.hal import rp2_registers as registers
from picocharge.hal.contract import ENABLE_MS, PWM_COUNTS, RETAINED_BYTES, TICK_MS, WATCHDOG_MS, Hal
from picocharge.hal.rp2_port import Port
from picocharge.native import const, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from picocharge.hal.rp2_trip import Trip

_PWM_HZ = const(120_000)
_DEAD_MAN_HZ = const(12_000)
_LISTEN_HZ = const(500)
_SPI_HZ = const(4_000_000)
_PADS_SET = const(0x4001E004)  # GP0's pad, through its bit-setting alias
_DRIVE_12_MA = const(0x30)
_WATCHDOG_CLEAR = const(0x4005B000)  # CTRL, through its bit-clearing alias
_WATCHDOG_REASON = const(0x40058008)
_WATCHDOG_MARK = const(0x4005801C)  # the SDK leaves _ARMED_MARK here, and a reset by the boot ROM does not
_ARMED_MARK = const(0x6AB73121)
_TRACEBACK_BYTES = const(200)
_SAVE_WATCHDOG_MS = const(8000)
_SIZE = const(6)  # its place in what os.stat gives
_BLOCK_BYTES = const(16)
_ROOMY_BLOCKS = const(64)
_MOST_HOLES = const(1000)
_PULSES = _DEAD_MAN_HZ * ENABLE_MS // (1000 * rp2_pio.PULSE_CYCLES)


def _collect() -> None:
    gc.collect()
    _fill_small_holes()


def _fill_small_holes() -> None:
    """MicroPython takes a large function's frame from the heap, and searches from the lowest free block for it.

    Past the small holes that a collection leaves, that would double a chore. So fill them with garbage.
    """
    last_address = in_a_row = 0
    for _ in range(_MOST_HOLES):
        address = id(object())
        in_a_row = in_a_row + 1 if address == last_address + _BLOCK_BYTES else 0
        last_address = address
        if in_a_row == _ROOMY_BLOCKS:
            return


class Rp2Hal(Hal):
    def __init__(self) -> None:
        micropython.alloc_emergency_exception_buf(_TRACEBACK_BYTES)  # or a crash in an interrupt has no line
        machine.freq(125_000_000)  # PWM_COUNTS depends on it
        self._outputs = 0
        self._pwms: dict[int, machine.PWM] = {}
        self._dead_man: rp2.StateMachine | None = None
        self._trip: Trip | None = None
        self._renewed = False
        self._first_select = 0
        self._is_stretched = False
        self._watchdog: machine.WDT | None = None
        self._port = Port()
        self._due = bytearray(1)
        self._ticked_us = 0
        self._metronome: rp2.StateMachine | None = None
        self._listener = rp2.StateMachine(3, rp2_pio.metronome, freq=rp2_pio.BEAT_CYCLES * _LISTEN_HZ)
        self._listener.irq(self._on_listen, hard=True)
        self._meanwhile: Callable[[], None] | None = None
        self._kept: BaseException | None = None

    def claim_outputs(self, mask: int) -> None:
        self._outputs |= mask
        for pin in range(26):  # GP25 is the Pico's LED
            if mask >> pin & 1:
                machine.Pin(pin, machine.Pin.OUT, value=0)

    def strengthen(self, pin: int) -> None:
        machine.mem32[_PADS_SET + 4 * pin] = _DRIVE_12_MA

    def claim_pwm(self, pin: int) -> None:
        self._pwms[pin] = machine.PWM(machine.Pin(pin), freq=_PWM_HZ, duty_u16=0)

    def claim_enable(self, pin: int) -> None:
        self._dead_man = rp2.StateMachine(0, rp2_pio.dead_man, freq=_DEAD_MAN_HZ, set_base=machine.Pin(pin))
        self._dead_man.exec("set(x, 0)")  # X keeps its count through a soft reset
        self._dead_man.active(1)

    def claim_adc(self, first_select_pin: int) -> None:
        self.claim_outputs(15 << first_select_pin)
        self._first_select = first_select_pin
        for pin in (26, 27, 28, 29):
            machine.ADC(machine.Pin(pin))  # by pin, since by channel the pull-down stays on

    def claim_trip(self, gate_pin: int, comparator_pin: int) -> None:
        from picocharge.hal import rp2_trip

        self._trip = rp2_trip.Trip(gate_pin, comparator_pin)

    def arm_trip(self, delay_us: int) -> None:
        if self._trip is not None:
            self._trip.arm(delay_us)

    def tripped(self) -> bool:
        return self._trip is not None and self._trip.tripped()

    def claim_spi(self, sck_pin: int, mosi_pin: int, cs_pin: int) -> None:
        from picocharge.hal import rp2_sweep

        self._sweep = rp2_sweep.sweep
        machine.Pin(cs_pin, machine.Pin.OUT, value=1)
        self._cs_mask = 1 << cs_pin
        machine.SPI(0, _SPI_HZ, sck=machine.Pin(sck_pin), mosi=machine.Pin(mosi_pin))

    def sweep(self, frames: bytes, adc: int, sums: ptr32) -> None:
        self._sweep(frames, adc, sums, self._cs_mask)

    def write(self, mask: int, levels: int) -> None:
        registers.write_pins(mask, levels)

    def read(self) -> int:
        return registers.read_pins()

    def now_ms(self) -> int:
        return time.ticks_ms()

    def receive(self) -> int:
        return self._port.receive()

    def send(self, data: bytes, start: int) -> int:
        return self._port.send(data, start)

    def release(self, mask: int) -> None:
        registers.release_pins(mask)

    def pwm(self, pin: int, counts: int) -> None:
        # duty_u16 takes a negative number for 100%.
        self._pwms[pin].duty_u16(0 if counts <= 0 else 65535 if counts >= PWM_COUNTS else counts * 65535 // PWM_COUNTS)

    def scan(self, plan: bytes, sums: ptr32) -> None:
        registers.scan(plan, sums, self._first_select)  # type: ignore[arg-type]

    def renew(self) -> None:
        if self._dead_man is not None and not self._dead_man.tx_fifo():
            self._dead_man.put(_PULSES)
            self._renewed = True

    def expire(self) -> None:
        if self._renewed and self._dead_man is not None:
            self._dead_man.put(0)
            self._renewed = False

    def all_off(self) -> None:
        self.expire()
        self.arm_trip(0)
        for pin in self._pwms:  # values() allocates, and an interrupt may be the caller
            self._pwms[pin].duty_u16(0)
        time.sleep_us(300)  # the inductor empties before the switches open
        registers.write_pins(self._outputs, 0)

    def wait_tick(self) -> None:
        if self._metronome is None:
            self._metronome = rp2.StateMachine(1, rp2_pio.metronome, freq=rp2_pio.BEAT_CYCLES * 1000 // TICK_MS)
            self._metronome.irq(self._on_beat, hard=True)  # a Timer's callback would wait for the collector
            self._metronome.active(1)
        due = self._due
        while not due[0]:
            self._raise_kept()
            registers.sleep_unless_set(due)
        due[0] = 0
        self._ticked_us = time.ticks_us()

    def since_tick_us(self) -> int:
        """After a stall a tick starts at any moment, so the next may be due already. Then no time is left."""
        return time.ticks_diff(time.ticks_us(), self._ticked_us) + self._due[0] * TICK_MS * 1000

    def _on_beat(self, _: object) -> None:
        try:
            if self._meanwhile is None:
                self._due[0] = 1
            else:
                self._meanwhile()
        except BaseException as error:
            self._keep(error)

    def _on_listen(self, _: object) -> None:
        """The collector holds up the USB stack, and Ctrl-C with it. Polling the port runs that stack."""
        try:
            self._port.poll()
            if self._meanwhile is None:  # a jump is where MicroPython raises what is pending
                return
        except OSError:
            pass  # the stack was already running
        except BaseException as error:
            self._keep(error)

    def _keep(self, error: BaseException) -> None:
        """Out of an interrupt, MicroPython would print it and drop the handler."""
        self._meanwhile = None
        self._kept = error
        self.all_off()

    def _raise_kept(self) -> None:
        error = self._kept
        if error is not None:
            self._kept = None
            raise error

    def feed_watchdog(self) -> None:
        if self._watchdog is None:
            self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self._watchdog.feed()

    def stretch_watchdog(self, is_stretched: bool) -> None:
        self._is_stretched = is_stretched
        if self._watchdog is not None:
            machine.WDT(timeout=_SAVE_WATCHDOG_MS if is_stretched else WATCHDOG_MS)

    def stop_watchdog(self) -> None:
        machine.mem32[_WATCHDOG_CLEAR] = 1 << 30
        if self._metronome is not None:
            self._metronome.active(0)
            self._metronome = None
        self._watchdog = None

    def hung(self) -> bool:
        return bool(machine.mem32[_WATCHDOG_REASON] & 1) and machine.mem32[_WATCHDOG_MARK] == _ARMED_MARK

    def reset(self) -> None:
        machine.reset()

    def retain(self, data: bytearray) -> None:
        registers.keep_scratch(data)

    def retained(self) -> bytearray:
        data = bytearray(RETAINED_BYTES)
        registers.read_scratch(data)
        return data

    def load(self, name: str, limit: int) -> bytes | None:
        try:
            with open(name, "rb") as file:
                return bytes(file.read(min(limit, os.stat(name)[_SIZE])))  # it allocates all that is asked for
        except OSError as error:
            return None if error.errno == errno.ENOENT else b""  # unreadable is damaged, not absent

    def save(self, name: str, data: bytes) -> None:
        self.save_parts(name, data)

    def save_parts(self, name: str, *parts: "bytes | memoryview") -> None:
        was_stretched = self._is_stretched
        self.stretch_watchdog(True)  # one erase can take 400 ms
        try:
            # The name sorts last: cut off in a move to a folder, some littlefs versions hide the file after it.
            with open("writing", "wb") as file:
                for part in parts:
                    file.write(part)
            folder = name.rpartition("/")[0]
            if folder and folder not in os.listdir():
                os.mkdir(folder)
            os.rename("writing", name)
        finally:
            self.stretch_watchdog(was_stretched)

    def load_part(self, name: str, offset: int, size: int) -> bytes:
        try:
            with open(name, "rb") as file:
                file.seek(offset)
                return bytes(file.read(size))
        except OSError:
            return b""

    def names(self, folder: str) -> list[str]:
        return os.listdir(folder) if folder in os.listdir() else []

    def remove(self, name: str) -> None:
        os.remove(name)

    def lock_heap(self) -> None:
        micropython.heap_lock()

    def unlock_heap(self) -> None:
        micropython.heap_unlock()

    def collect(self, meanwhile: "Callable[[], None] | None") -> None:
        self.with_ticks(_collect, meanwhile)

    def with_ticks(self, work: "Callable[[], Any]", meanwhile: "Callable[[], None] | None") -> "Any":
        self._meanwhile = meanwhile
        self._listener.active(meanwhile is not None)
        try:
            result = work()
        finally:
            self._listener.active(0)
            self._meanwhile = None
        self._raise_kept()
        return result

    def serial_number(self) -> str:
        return binascii.hexlify(machine.unique_id()).decode()
