"""The calls that every HAL must have. contract.py has the rest, and the figures."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from picocharge.native import ptr32


class Required:
    def claim_outputs(self, mask: int) -> None:
        raise NotImplementedError

    def claim_pwm(self, pin: int) -> None:
        raise NotImplementedError

    def claim_enable(self, pin: int) -> None:
        """Give the pin to the dead-man, which pulses it only while renew() keeps coming."""
        raise NotImplementedError

    def claim_adc(self, first_select_pin: int) -> None:
        """Take the ADC and four consecutive select pins."""
        raise NotImplementedError

    def claim_trip(self, gate_pin: int, comparator_pin: int) -> None:
        """Give the gate to a guard that works whatever the processor is doing."""
        raise NotImplementedError

    def arm_trip(self, delay_us: int) -> None:
        """Raise the gate, until the comparator has been high for this long. With 0, drop it now."""
        raise NotImplementedError

    def tripped(self) -> bool:
        """Whether the guard has dropped the gate since the last call."""
        raise NotImplementedError

    def claim_spi(self, sck_pin: int, mosi_pin: int, cs_pin: int) -> None:
        raise NotImplementedError

    def sweep(self, frames: bytes, adc: int, sums: "ptr32") -> None:
        """For each three bytes: send them as one SPI frame, let the output settle, and store a coarse burst's sum."""
        raise NotImplementedError

    def write(self, mask: int, levels: int) -> None:
        """Drive the masked outputs, all in the same instant."""
        raise NotImplementedError

    def release(self, mask: int) -> None:
        """Let the masked outputs float until the next write()."""
        raise NotImplementedError

    def read(self) -> int:
        """The level of every pin. Pins that nobody has claimed are inputs, pulled down."""
        raise NotImplementedError

    def pwm(self, pin: int, counts: int) -> None:
        """Set a duty out of PWM_COUNTS. Values outside that range are clamped."""
        raise NotImplementedError

    def scan(self, plan: bytes, sums: "ptr32") -> None:
        """For each byte of the plan, `COARSE | adc << 4 | selects`, store the sum of BURST 12-bit conversions."""
        raise NotImplementedError

    def renew(self) -> None:
        """Keep the enable pulsing for ENABLE_MS from now."""
        raise NotImplementedError

    def expire(self) -> None:
        """Stop the enable now."""
        raise NotImplementedError

    def all_off(self) -> None:
        """Stop the enable and zero every PWM, then take every output low."""
        raise NotImplementedError

    def now_ms(self) -> int:
        raise NotImplementedError

    def wait_tick(self) -> None:
        """Return at the next multiple of TICK_MS."""
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        """Put off a reset for WATCHDOG_MS. The first call starts the watchdog."""
        raise NotImplementedError

    def stop_watchdog(self) -> None:
        raise NotImplementedError

    def hung(self) -> bool:
        """Whether the last hard reset was the watchdog running out."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def retain(self, data: bytearray) -> None:
        """Keep RETAINED_BYTES through resets, though not through a power loss."""
        raise NotImplementedError

    def retained(self) -> bytearray:
        raise NotImplementedError

    def load(self, name: str, limit: int) -> bytes | None:
        """The first `limit` bytes of a file, or None if there is no such file."""
        raise NotImplementedError

    def save(self, name: str, data: bytes) -> None:
        """Replace a file atomically. Stalls the processor, so everything must be off. May raise OSError."""
        raise NotImplementedError

    def receive(self) -> int:
        """The next byte from the serial port, or -1."""
        raise NotImplementedError

    def send(self, data: bytes, start: int) -> int:
        """Send what the port takes at once of data[start:], and return the new start."""
        raise NotImplementedError

    def collect(self, meanwhile: "Callable[[], None] | None") -> None:
        """Collect garbage. That outlasts a tick, so ticks that fall due call `meanwhile`, from an interrupt.

        The collector is then half way through marking. So `meanwhile` must not allocate, and may store a reference only
        to an object that something else keeps alive, in a place that no tick writes. Otherwise it could move the last
        reference behind the collector's back, and the object would be freed while in use.
        """
        raise NotImplementedError

    def serial_number(self) -> str:
        raise NotImplementedError
