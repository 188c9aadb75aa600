"""The MAX14920: samples every cell at once, then shows them one by one on its analog output.

A frame is 24 bits, the lowest first: 16 balancer outputs, ECS, four select bits, SMPLB, DIAG and LOPW.
"""

from picocharge.drivers.analog import Analog
from picocharge.hal.contract import Hal
from picocharge.native import Table, const, words

_CELL = const(0x10000)
_STACK = const(0x180000)  # a twelfth of the whole pack
_HOLD = const(0x200000)
_DIAGNOSE = const(0x400000)  # leaks 10 µA from each wire, so that an open one runs down within half a second
_STACK_DIVIDER = const(12)
_SELECT_SHIFT = const(17)
_ERROR_MV = const(400)
_ERROR_PERCENT = const(3)


def _frame(bits: int) -> bytes:
    """The SPI block sends the highest bit first."""
    return bytes(sum((bits >> 8 * byte + bit & 1) << 7 - bit for bit in range(8)) for byte in range(3))


class Max14920:
    def __init__(self, hal: Hal, board: Table, analog: Analog) -> None:
        pins = board["pins"]
        self._hal = hal
        self._analog = analog
        self._input = analog.inputs["cells"]
        hal.claim_spi(pins["monitor_sck"], pins["monitor_mosi"], pins["monitor_cs"])
        self.use(board["protector"]["cells"])

    def use(self, cells: int) -> None:
        # The top cell's capacitor droops fastest, so it is read first.
        held = b"".join(_frame(_HOLD | _CELL | (cells - 1 - place) << _SELECT_SHIFT) for place in range(cells))
        # A raised balancer output spoils the sampling, so it is only blipped. The board stretches the blip.
        self._quiet = held + _frame(_STACK | _DIAGNOSE) * 2
        self._bleeding = self._quiet
        self._cells = cells
        self._readings = words(cells + 2)
        self._scale_at = self._input.scale_at * (cells + 2)
        self.cell_mv = words(cells)
        self.consistent = True  # the cells add up to the pack

    def choose_bleeders(self, cells: int) -> None:
        """A bit per cell. Allocates."""
        self._bleeding = self._quiet[:-6] + _frame(_STACK | _DIAGNOSE | cells) + self._quiet[-3:]

    def scan(self, bleed: bool) -> None:
        readings = self._readings
        self._hal.sweep(self._bleeding if bleed else self._quiet, self._input.address >> 4, readings)
        self._analog.convert(readings, self._scale_at, self._cells + 2)
        for cell in range(self._cells):
            self.cell_mv[cell] = readings[self._cells - 1 - cell]
        pack_mv = readings[-1] * _STACK_DIVIDER
        self.consistent = abs(pack_mv - sum(self.cell_mv)) < _ERROR_MV + pack_mv * _ERROR_PERCENT // 100
