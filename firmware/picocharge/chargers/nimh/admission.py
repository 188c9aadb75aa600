"""NI-17 and SAFE-27: keeps a cell that is not rechargeable from passing for a nickel one."""

from picocharge.chargers.nimh.limits import Limits
from picocharge.native import const

_ALKALINE_FROM_MOHM = const(140)
_STILL_MS = const(4000)
_STILL_UV = const(1000)
_SETTLED_MS = const(120_000)  # into a charge. Sooner, an empty nickel cell also leaps
_LEAP_UV = const(70_000)
_PROBATION_UAH = const(4000)
_PROBATION_MS = const(45_000)


class Admission:
    """A fresh alkaline rests too high, and a used one has too much resistance."""

    def __init__(self) -> None:
        self.is_tested_first = True  # SAFE-27: no fast charge before the first test
        self.restart()

    def restart(self) -> None:
        self.is_low_enough = self.is_tested = self.is_waiting = False
        self.tests = self._still_ms = self._still_uv = self._from_uv = self._until_uah = self._until_ms = 0

    def admits(self, cell_uv: int, limits: Limits) -> bool:
        """Once it has, the cell may rise as it likes."""
        self.is_low_enough |= cell_uv <= limits.primary_uv
        return self.is_low_enough

    def measured(self, mohm: int, cell_uv: int, limits: Limits) -> bool:
        """True if it is refused, which takes two bad results. An empty cell can seem worn for its first moments."""
        if not self.is_tested and (mohm <= limits.worn_mohm or not limits.guarded):
            self.is_tested = True
            self.is_waiting = limits.guarded and mohm >= _ALKALINE_FROM_MOHM and self.is_low_enough
            self._still_ms, self._still_uv = 0, cell_uv
        self.tests += 1
        return not self.is_tested and self.tests > 1

    def wait(self, cell_uv: int, elapsed_ms: int, limits: Limits) -> None:
        """A fresh alkaline that comes from a load reads low for a minute. So one that might be must stop rising."""
        self._still_ms += elapsed_ms
        if cell_uv > self._still_uv + _STILL_UV:
            self._still_ms, self._still_uv = 0, cell_uv
            self.is_low_enough = cell_uv <= limits.primary_uv
        self.is_waiting = self._still_ms < _STILL_MS and self.is_low_enough

    def came_back(self, from_uv: int, taken_uah: int, charge_ms: int) -> None:
        """After an opening it is taken for the same cell, but it may have been changed very quickly."""
        if charge_ms >= _SETTLED_MS:
            self._from_uv = from_uv
            self._until_uah, self._until_ms = taken_uah + _PROBATION_UAH, charge_ms + _PROBATION_MS

    def has_leapt(self, cell_uv: int, taken_uah: int, charge_ms: int) -> bool:
        if taken_uah >= self._until_uah or charge_ms >= self._until_ms:
            self._until_ms = 0
        return self._until_ms > 0 and cell_uv > self._from_uv + _LEAP_UV
