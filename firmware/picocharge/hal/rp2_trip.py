"""The short-circuit trip, in PIO. Only a protector loads this."""

# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload"
import machine
import rp2

from picocharge.native import const

_TRIP_HZ = const(2_000_000)
# PIO instructions, ready assembled so that the tick allocates nothing.
_PULL = const(0x8080)
_X_FROM_OSR = const(0xA027)
_Y_FROM_X = const(0xA041)
_SET_PINS = const(0xE000)


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def trip() -> None:
    """Drop the gate and say so once the comparator has been high for X counts of two cycles. Python raises it."""
    label("armed")
    mov(y, x)
    wait(1, pin, 0)
    label("count")
    jmp(pin, "still_high")
    jmp("armed")
    label("still_high")
    jmp(y_dec, "count")
    set(pins, 0)
    push(noblock)


class Trip:
    def __init__(self, gate_pin: int, comparator_pin: int) -> None:
        comparator, gate = machine.Pin(comparator_pin), machine.Pin(gate_pin)
        self._machine = rp2.StateMachine(2, trip, freq=_TRIP_HZ, in_base=comparator, jmp_pin=comparator, set_base=gate)
        self._machine.active(1)
        self._armed = False

    def arm(self, delay_us: int) -> None:
        guard = self._machine
        self._armed = False
        if delay_us:
            self.tripped()  # the comparator means nothing until its threshold has risen
            self._armed = True
            guard.put(delay_us - 2)
            guard.exec(_PULL)
            guard.exec(_X_FROM_OSR)
            guard.exec(_Y_FROM_X)
        guard.exec(_SET_PINS | 1 if delay_us else _SET_PINS)

    def tripped(self) -> bool:
        guard = self._machine
        if not guard.rx_fifo():
            return False
        for _ in range(guard.rx_fifo()):
            guard.get()
        return self._armed
