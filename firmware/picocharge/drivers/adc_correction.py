"""The RP2040 ADC's fixed error (erratum E11), which barely differs between chips.

The figures are means over five boards, from the sweeps in kitanokitsune/rp2040adc_correction.
"""

from picocharge.native import transient

transient(__name__)

BIAS = 128  # keeps the table's entries positive

# What to add to a code, in tenths of an LSB, per block of 64 codes. Each row ends at a wide code or halfway.
_BLOCKS = (
    (-14, -17, -24, -27, -29, -33, -41, -45),
    (51, 46, 38, 33, 30, 25, 17, 12),
    (10, 4, -4, -10, -13, -18, -28, -33),
    (52, 47, 38, 32, 29, 23, 14, 9),
    (-9, -15, -23, -29, -32, -37, -45, -50),
    (35, 30, 22, 17, 14, 9, 1, -4),
    (-9, -15, -23, -29, -32, -37, -46, -51),
    (44, 38, 29, 24, 20, 15, 5, 1),
)
_WIDE_CODES = (511, 1535, 2559, 3583)


def correction_table() -> bytes:
    """BIAS plus the correction in sixteenths of an LSB. A block's last code has an entry of its own."""
    table = bytearray()
    for row in _BLOCKS:
        for tenths in row:
            table.extend(bytes((BIAS + (tenths * 16 + 5) // 10,)) * 2)
    for code in _WIDE_CODES:
        table[code >> 5] = (table[(code >> 5) - 1] + table[(code >> 5) + 1]) // 2
    return bytes(table)
