"""The few things that need the RP2040's registers, for speed or because MicroPython has no call for them."""

# Viper supplies the pointer types, takes `object` for any Python value, and refuses `-> None`.
# ruff: noqa: F821, ANN201
# mypy: disable-error-code="arg-type, index, no-untyped-def, name-defined"
import micropython


@micropython.viper
def write_pins(mask: int, levels: int):
    sio = ptr32(0xD0000000)
    sio[7] = (sio[4] ^ levels) & mask  # one write to OUT_XOR moves them all in the same cycle
    sio[9] = mask  # OE_SET


@micropython.viper
def release_pins(mask: int):
    ptr32(0xD0000000)[10] = mask  # OE_CLR


@micropython.viper
def read_pins() -> int:
    return int(ptr32(0xD0000000)[1]) & 0x7FFFFF


@micropython.viper
def scan(plan: object, sums: ptr32, first_select: int):
    sio = ptr32(0xD0000000)
    adc = ptr32(0x4004C000)
    timer = ptr32(0x40054000)
    addresses = ptr8(plan)
    mask = 15 << first_select
    for index in range(int(len(plan))):
        address = addresses[index]
        sio[7] = (sio[4] ^ (address << first_select)) & mask
        control = 1 | (address >> 4 & 3) << 12
        adc[0] = control
        # The mux settles in a few µs. The nudge enters ahead of the amplifiers' filters, and takes longer.
        settle_us = 60 if address & 8 else 6
        started = timer[10]
        while (timer[10] - started) & 0xFFFF < settle_us:
            pass
        total = 0
        scale = 2 if address & 64 else 0
        left = 16 >> scale
        control |= 4  # START_ONCE
        adc[0] = control
        while left:
            left -= 1
            while not adc[0] & 256:  # READY
                pass
            code = adc[1]
            if left:
                adc[0] = control  # the next conversion runs while this one is added
            total += code
        sums[index] = total << scale
    sio[6] = mask  # OUT_CLR


@micropython.viper
def usb_frame() -> int:
    """A PC that is awake counts this up every millisecond."""
    return int(ptr32(0x50110000)[18])  # SOF_RD


@micropython.viper
def await_usb_frame() -> int:
    usb = ptr32(0x50110000)
    timer = ptr32(0x40054000)
    frame = usb[18]
    started = timer[10]
    while (timer[10] - started) & 0xFFFF < 1100:
        if usb[18] != frame:
            return 1
    return 0


@micropython.viper
def keep_scratch(data: object):
    words = ptr32(data)
    scratch = ptr32(0x4005800C)
    for index in range(4):
        scratch[index] = words[index]


@micropython.viper
def read_scratch(data: object):
    words = ptr32(data)
    scratch = ptr32(0x4005800C)
    for index in range(4):
        words[index] = scratch[index]


@micropython.asm_thumb
def sleep_unless_set(r0):  # noqa: ANN001
    """Wait for an interrupt, unless the buffer's first byte is set. Masked, or one could slip in between."""
    cpsid(i)
    ldrb(r0, [r0, 0])
    cmp(r0, 0)
    bne(done)
    wfi()
    label(done)
    cpsie(i)
