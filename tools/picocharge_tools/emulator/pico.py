"""A Pico on rp2040py, run a slice of emulated time at a time. It knows nothing of what its pins are wired to."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals import watchdog
from rp2040py.rp2040 import RP2040
from rp2040py.simulator import Simulator
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from picocharge_tools.emulator.pwm import Pwm
from picocharge_tools.emulator.usb import SerialHost

_CYCLE_NS = 8
_PIO_POLL_NS = 50_000  # how late a stalled state machine may resume while the CPU sleeps
_FLASH_ADDRESS = 0x1000_0000
_PREDICATE_POLL_S = 0.001
_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}
_PULLS = {GPIOPinState.INPUT_PULL_DOWN: 0, GPIOPinState.INPUT_PULL_UP: 1}


class EmulatedPico:
    """Callbacks run inside `run`, at their emulated time, and outlast resets. They must not call `run` themselves.

    `pwm_edges` simulates every PWM edge, which is slow.
    """

    def __init__(self, uf2_path: Path | str, pwm_edges: bool = False) -> None:
        self._mcu = mcu = RP2040()
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        self._simulator = Simulator(rp2040=mcu)
        self._clock = self._simulator.clock
        mcu.load_bootrom(BOOTROM_B1)
        load_uf2(Path(uf2_path), mcu)

        self.resets = 0  # by the watchdog or machine.reset()
        self._reset_due = self._time_is_up = False
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        self._end_alarm = self._clock.create_alarm(self._on_time_up)
        self._serial = SerialHost(mcu.usb_ctrl)
        self.every(0.001, self._serial.each_millisecond)

        self._pwm = Pwm(mcu, pwm_edges, self._report_pins)
        self._pin_callbacks: list[Callable[[int], None]] = []
        self._reported_levels: list[int | None] = [None] * len(mcu.gpio)
        for pin, gpio in enumerate(mcu.gpio):
            gpio.add_listener(partial(self._report_pin, pin))

        self._pio_step_alarm = self._clock.create_alarm(self._after_this_cycle)
        self._pio_plan_alarm = self._clock.create_alarm(self._wake_for_next_pio_step)
        self._after_this_cycle()
        mcu.leave_reset()

    @property
    def now_s(self) -> float:
        """Emulated time, which runs on through resets and power cycles."""
        return self._clock.nanos / 1e9

    def run(self, seconds: float) -> None:
        self._time_is_up = False
        self._end_alarm.schedule(max(seconds, 0) * 1e9)
        while not self._time_is_up:
            self._simulator.stopped = False
            execute_batch(self._simulator, 1)
            if self._reset_due:
                self.resets += 1
                self._reset(from_watchdog=True)

    def run_until(self, predicate: Callable[[], object], timeout_s: float) -> bool:
        """Whether the predicate, asked every emulated millisecond, came true in time."""
        deadline_s = self.now_s + timeout_s
        while not predicate():
            if deadline_s - self.now_s < 1e-9:
                return False
            self.run(min(_PREDICATE_POLL_S, deadline_s - self.now_s))
        return True

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        if seconds <= 0:
            raise ValueError("the interval must be above zero")

        def fire() -> None:
            alarm.schedule(seconds * 1e9)
            callback()

        alarm = self._clock.create_alarm(fire)
        alarm.schedule(seconds * 1e9)

    def flash(self, address: int, size: int) -> bytes:
        start = address - _FLASH_ADDRESS
        return bytes(self._mcu.flash[start : start + size])

    def power_cycle(self) -> None:
        """Keep only the flash."""
        self._mcu.watchdog.reset()
        self._mcu.sram[:] = bytes(len(self._mcu.sram))
        self._reset(from_watchdog=False)

    @property
    def connected(self) -> bool:
        """Whether USB has come up since the last reset."""
        return self._serial.connected

    def write(self, data: bytes) -> None:
        """Queue serial input of any length. A reset drops what the Pico has not yet taken."""
        self._serial.write(data)

    def read(self) -> bytes:
        """The serial output since the last call."""
        data = bytes(self._serial.received)
        self._serial.received.clear()
        return data

    def set_reading(self, reading: bool) -> None:
        """False: the port stays open but the PC takes nothing, as when a terminal hangs."""
        self._serial.set_reading(reading)

    def set_pc_awake(self, awake: bool) -> None:
        """False: the PC sleeps, or the cable is pulled, with the port still open."""
        self._serial.awake = awake

    def set_port_open(self, is_open: bool) -> None:
        """False: no program has the port open. It starts open."""
        self._serial.set_open(is_open)

    def level(self, pin: int) -> int | None:
        """What the Pico drives the pin to at this instant; None if it does not drive it."""
        self._pwm.update_level(pin)
        return _LEVELS.get(self._mcu.gpio[pin].value)

    def set_input(self, pin: int, level: int) -> None:
        self._mcu.gpio[pin].set_input_value(bool(level))
        self._after_this_cycle()

    def read_pins_back(self) -> None:
        """Make each pin's input follow its output or its pull, and keep its level while it has neither."""

        def follow(pin: int, state: GPIOPinState, _before: GPIOPinState) -> None:
            if state in _LEVELS or state in _PULLS:
                self.set_input(pin, (_LEVELS | _PULLS)[state])

        for pin, gpio in enumerate(self._mcu.gpio):
            gpio.add_listener(partial(follow, pin))

    def set_frames(self, counting: bool) -> None:
        """False: the PC is awake but USB frames are not counted, as on a stock rp2040py."""
        self._serial.counts_frames = counting

    def on_pin_change(self, callback: Callable[[int], None]) -> None:
        """Call back with the pin whenever its `level` changes; for running PWM, only with `pwm_edges`."""
        self._pin_callbacks.append(callback)

    def pwm_counts(self, pin: int) -> tuple[int, int] | None:
        """(compare, top): the pin is high for `compare` of `top + 1` counts, inversion included.

        None unless the pin runs PWM. A stopped slice may hold it high, so then ask `level`.
        """
        return self._pwm.counts(pin)

    def on_adc(self, callback: Callable[[int], int]) -> None:
        """Ask for a channel's 12-bit code as each conversion starts. Round-robin sampling is not emulated rightly."""
        adc = self._mcu.adc

        def convert(channel: int) -> None:
            adc.channel_values[channel] = min(max(callback(channel), 0), 4095)
            adc._default_on_adc_read(channel)

        adc.on_adc_read = convert

    def on_spi(self, callback: Callable[[int], None]) -> None:
        """Call back with each byte that SPI0 sends. A byte takes no time, and zeros come back."""
        spi = self._mcu.spi[0]

        def transmit(byte: int) -> None:
            callback(byte)
            spi.complete_transmit(0)

        spi.on_transmit = transmit

    def _on_time_up(self) -> None:
        self._time_is_up = self._simulator.stopped = True

    def _on_watchdog(self) -> None:
        # Not here: the register write that triggers the reset has yet to finish, and would arm the watchdog again.
        self._reset_due = self._simulator.stopped = True

    def _reset(self, from_watchdog: bool) -> None:
        self._reset_due = False
        self._mcu.enter_reset(from_watchdog=from_watchdog)
        self._mcu.watchdog.write_uint32(watchdog.CTRL, 0)
        self._mcu.leave_reset()
        self._report_pins()

    def _report_pins(self) -> None:
        for pin in range(len(self._reported_levels)):
            self._report_pin(pin)

    def _report_pin(self, pin: int, *_states: GPIOPinState) -> None:
        level = _LEVELS.get(self._mcu.gpio[pin].value)
        if level != self._reported_levels[pin] and not self._pwm.skips_edges(pin):
            self._reported_levels[pin] = level
            for callback in self._pin_callbacks:
                callback(pin)

    # While the CPU sleeps, rp2040py jumps from alarm to alarm, runs one PIO instruction per jump and drops the rest.
    # So each instruction gets an alarm. It runs after that alarm's callback, hence a second alarm to plan the next.

    def _after_this_cycle(self) -> None:
        self._pio_plan_alarm.schedule(_CYCLE_NS)

    def _wake_for_next_pio_step(self) -> None:
        wait_ns = _PIO_POLL_NS
        for pio in self._mcu.pio:
            if not pio.stopped:
                wait_ns = min(wait_ns, ((pio.next_due_fp - pio.cycle_fp >> 8) + 1) * _CYCLE_NS)
        self._pio_step_alarm.schedule(max(wait_ns, _CYCLE_NS))
