"""Counts charge without ever leaving the small integers."""

from picocharge.channel.units import MA_MS_PER_UAH
from picocharge.native import const, micropython

_LIMIT_UAH = const(1_000_000_000)


class ChargeCount:
    def __init__(self) -> None:
        self.uah = 0
        self._remainder = 0

    def reset(self) -> None:
        self.uah = self._remainder = 0

    @micropython.native
    def add(self, ma_ms: int) -> None:
        total = self._remainder + ma_ms
        self._remainder = total % MA_MS_PER_UAH
        if -_LIMIT_UAH < self.uah < _LIMIT_UAH:
            self.uah += total // MA_MS_PER_UAH
