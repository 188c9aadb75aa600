"""Judges whether wake-up pulses are reviving a cell that reads almost nothing (NI-3)."""

from picocharge.chargers.nimh.limits import PRECHARGE_MS
from picocharge.native import const

_STEP_MA_MS = const(2_000_000)  # this much charge must lift even a D cell by _STEP_UV
_STEP_UV = const(5000)


class Revival:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._elapsed_ms = self._ma_ms = 0
        self._mark_uv = -1_000_000

    def took(self, ma_ms: int) -> None:
        self._ma_ms += ma_ms

    def hopeless(self, cell_uv: int, elapsed_ms: int) -> bool:
        self._elapsed_ms += elapsed_ms
        if cell_uv >= self._mark_uv + _STEP_UV:
            self._mark_uv = cell_uv
            self._ma_ms = 0
        return self._ma_ms >= _STEP_MA_MS or self._elapsed_ms >= PRECHARGE_MS
