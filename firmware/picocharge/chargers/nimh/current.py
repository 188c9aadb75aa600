"""Chooses the current for a nickel cell: no more than it shows that it can take.

Resistance is the only early sign of a small cell, but a large one that is worn, or has a poor contact, looks the same.
The charge that such a cell takes in proves its size in the end. Where the settings claim a size or a current, a pause
tells sooner: the smaller the cell, the further its voltage dips.
"""

from picocharge.chargers.nimh.limits import Limits
from picocharge.chargers.sizing import ANY_MAH, Sizing
from picocharge.native import const

MID_CHARGE_UV = 1_400_000  # above this the peak may be near, and a change of current would hide it

SMALL_MA = 250
_MEDIUM_MOHM = const(105)
_MEDIUM_MA = const(500)
_LARGE_MOHM = const(65)
_LARGE_MA = const(1000)
_PROVEN_UAH_PER_MA = const(667)  # a current is at most 1.5 C for a cell that has taken this much

_FIRST_PAUSE_MS = const(30_000)
_BETWEEN_PAUSES_MS = const(180_000)
_PAUSE_MS = const(1950)
_DIP_UV_PER_C = const(7400)  # it levels off at twice the first
_DIP_ERROR_UV = const(400)
_MOST_DIP_UV = const(14_000)
_EMPTY_UV = const(1_240_000)  # a cell that starts under this dips like a small one, until its false dip is over
_FALSE_DIP_PERMILLE = const(150)


def _size_mah(dip_uv: int, current_ma: int) -> int:
    dip_uv = min(max(dip_uv, 1), _MOST_DIP_UV)
    return current_ma * (_DIP_UV_PER_C - dip_uv // 2) // dip_uv


class CurrentChooser:
    def __init__(self) -> None:
        self.sizing = Sizing()
        self.restart()

    def restart(self) -> None:
        self.sizing.restart()
        self.begin_charge(MID_CHARGE_UV)

    def begin_charge(self, cell_uv: int) -> None:
        self.is_pausing = False
        self._was_empty = cell_uv < _EMPTY_UV
        self._due_ms = _FIRST_PAUSE_MS
        self._last_uv = self._expected_uv = self._steady_ma = 0

    def must_judge(self, limits: Limits) -> bool:
        return limits.guarded and not self.sizing.suited_ma

    def current_ma(self, limits: Limits) -> int:
        sizing = self.sizing
        return min(sizing.suited_ma or SMALL_MA, sizing.highest_ma) if limits.guarded else sizing.highest_ma

    def judge(self, mohm: int, limits: Limits) -> None:
        """Low resistance shows a large cell, since a contact can only add to it."""
        sizing = self.sizing
        is_large = mohm * max(sizing.highest_ma, 0 if sizing.asked_ma else _LARGE_MA) <= _LARGE_MOHM * _LARGE_MA
        judges_size = limits.guarded and sizing.judges_size
        if not sizing.suited_ma:
            is_medium = judges_size and mohm <= _MEDIUM_MOHM
            sizing.suit(sizing.highest_ma if is_large else _MEDIUM_MA if is_medium else SMALL_MA)
        sizing.is_sure = sizing.is_sure or judges_size or (is_large and sizing.suited_ma == sizing.highest_ma)

    def charged(self, cell_uv: int, steady_ma: int, taken_uah: int, elapsed_ms: int, limits: Limits) -> None:
        """A period at `steady_ma` has just ended."""
        sizing = self.sizing
        if cell_uv < MID_CHARGE_UV:
            sizing.has_taken(taken_uah)
            has_proved = taken_uah >= min(2 * sizing.suited_ma, _LARGE_MA) * _PROVEN_UAH_PER_MA
            if limits.guarded and sizing.judges_size and has_proved:
                sizing.suit(2 * sizing.suited_ma)
        if steady_ma != self._steady_ma:
            self._due_ms, self._steady_ma = _FIRST_PAUSE_MS, steady_ma
        self._due_ms = max(self._due_ms - elapsed_ms, 0)
        is_wanted = limits.guarded and not sizing.is_sure and (cell_uv < MID_CHARGE_UV or not self._expected_uv)
        if is_wanted and not self._due_ms:
            self.is_pausing, self._due_ms = True, _PAUSE_MS
            self._expected_uv = 2 * cell_uv - self._last_uv  # where one more period would have taken it
        self._last_uv = cell_uv

    def paused(self, cell_uv: int, taken_uah: int, elapsed_ms: int) -> None:
        self._due_ms -= elapsed_ms
        if self._due_ms > 0:
            return
        self.is_pausing, self._due_ms = False, _BETWEEN_PAUSES_MS
        sizing, dip_uv = self.sizing, self._expected_uv - cell_uv
        may_mislead = self._was_empty and taken_uah < (sizing.stored_mah or sizing.own_ma) * _FALSE_DIP_PERMILLE
        most_mah = ANY_MAH if may_mislead else _size_mah(dip_uv - _DIP_ERROR_UV, self._steady_ma)
        sizing.shown(_size_mah(dip_uv + _DIP_ERROR_UV // 2, self._steady_ma), most_mah)
