"""The two pins of the hardware's over-voltage cut-off. A board without one has neither."""

from picocharge.native import Table, const
from picocharge.safety.causes import bit

_CUT_OFF = bit("cut_off")
_HV_JUMPER = bit("hv_jumper")

_LOWEST_MV = const(4230)  # without the jumper, it may trip anywhere above this
_HIGHEST_MV = const(4350)
_HIGHEST_WITH_JUMPER_MV = const(4500)


class CutOff:
    def __init__(self, board: Table) -> None:
        pins = board["pins"]
        self.tripped_mask: int = 1 << pins["cut_off"] if "cut_off" in pins else 0
        self._low_mask: int = 1 << pins["low_cut_off"] if "low_cut_off" in pins else 0
        self.causing_mask = self.tripped_mask  # the pins that stop a charge while they are high

    def configure(self, charge_mv: int) -> None:
        self.causing_mask = self.tripped_mask | (self._low_mask if charge_mv > _LOWEST_MV else 0)

    def highest_mv(self, pins: int) -> int:
        return _HIGHEST_MV if pins & self._low_mask else _HIGHEST_WITH_JUMPER_MV

    def find_causes(self, pins: int) -> int:
        """Call only with a pack in: a wake-up pulse into open terminals may well trip it."""
        pins &= self.causing_mask
        return (_CUT_OFF if pins & self.tripped_mask else 0) | (_HV_JUMPER if pins & self._low_mask else 0)
