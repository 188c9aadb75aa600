"""The PIO programs of every board. The assembler supplies the instructions' names, which no checker can see."""

# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload"
import rp2

PULSE_CYCLES = 6
BEAT_CYCLES = 20


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def dead_man() -> None:
    """Emit as many pulses as the last word pushed, then rest low. An empty FIFO makes `pull` copy X."""
    label("top")
    pull(noblock)
    mov(x, osr)
    jmp(not_x, "top")
    jmp(x_dec, "pulse")
    label("pulse")
    set(pins, 1)
    set(pins, 0)


@rp2.asm_pio()
def metronome() -> None:
    irq(rel(0))[19]
