"""Reads a cell monitor through SPI and the ADC. Only a board that has one loads this."""

# Viper supplies the pointer types, takes `object` for any Python value, and refuses `-> None`.
# ruff: noqa: F821, ANN201
# mypy: disable-error-code="arg-type, index, no-untyped-def, name-defined"
import micropython


@micropython.viper
def sweep(frames: object, channel: int, sums: object, cs_mask: int):
    sio = ptr32(0xD0000000)
    spi = ptr32(0x4003C000)
    adc = ptr32(0x4004C000)
    timer = ptr32(0x40054000)
    data = ptr8(frames)
    control = 5 | channel << 12
    results = ptr32(sums)
    settle_us = 60  # the first frame also waits for the monitor to shift its samples to ground
    for index in range(int(len(sums))):
        sio[6] = cs_mask
        spi[2] = data[3 * index]
        spi[2] = data[3 * index + 1]
        spi[2] = data[3 * index + 2]
        while spi[3] & 16:  # BSY
            pass
        sio[5] = cs_mask
        started = timer[10]
        while spi[3] & 4:  # RNE
            total = spi[2]
        while (timer[10] - started) & 0xFFFF < settle_us:
            pass
        settle_us = 8
        total = 0
        left = 8  # half a burst, counted twice: ten cells must fit in a tick
        adc[0] = control
        while left:
            left -= 1
            while not adc[0] & 256:
                pass
            code = adc[1]
            if left:
                adc[0] = control
            total += code
        results[index] = total << 1
