"""Chooses the current for a nickel cell of unknown size.

Resistance is the only early sign of a small cell. A large one that is worn looks the same, but the charge that it
takes in then proves its size, and it gets more.
"""

from picocharge.chargers.nimh.limits import Limits

MID_CHARGE_UV = 1_400_000  # above this the peak may be near, and a change of current would hide it

_SMALL_MA = 250
_MEDIUM_MOHM, _MEDIUM_MA = 105, 500
_LARGE_MOHM, _LARGE_MA = 65, 1000
_PROVEN_UAH_PER_MA = 667  # a current is at most 1.5 C for a cell that has taken this much


class CurrentChooser:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._suited_ma = 0

    def must_judge(self, limits: Limits) -> bool:
        return limits.judges_size and not self._suited_ma

    def current_ma(self, limits: Limits) -> int:
        return min(self._suited_ma or _SMALL_MA, limits.charge_ma) if limits.judges_size else limits.charge_ma

    def judge(self, mohm: int) -> None:
        self._suited_ma = _LARGE_MA if mohm <= _LARGE_MOHM else _MEDIUM_MA if mohm <= _MEDIUM_MOHM else _SMALL_MA

    def grow(self, taken_uah: int, cell_uv: int) -> None:
        doubled_ma = min(2 * self._suited_ma, _LARGE_MA)
        if cell_uv < MID_CHARGE_UV and taken_uah >= doubled_ma * _PROVEN_UAH_PER_MA:
            self._suited_ma = doubled_ma
