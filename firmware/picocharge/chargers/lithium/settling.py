"""Foresees which of two cells will rest lower after the charge, so that it can be held at the voltage for longer.

Two cells that end at the same voltage and current still sag by different amounts: more with more resistance,
and more for charge taken in the last half hour, which has yet to diffuse inwards.
"""

from picocharge.native import const

_MEMORY_S = const(2048)
_UAH_PER_MA = const(500)  # recent charge that lifts a cell as much as 1 mA does
_CLOSE_MV = const(3)  # calibration can leave the two readings 5 mV apart, and 10 is the goal
_MOST_LIFT_MOHM = const(100_000)  # keeps every product a small integer


class Settling:
    def __init__(self) -> None:
        self.lift_mohm = [0, 0]  # how far current lifts each cell above its reading after a second's rest
        self._recent_uah = [0, 0]
        self._measured_at_ma = [0, 0]
        self.sags_more = 0  # the cell that will rest lower
        self.gap_mv = 0  # by this much more than matters
        self.end_ma = 0  # where it should end

    def restart(self) -> None:
        self.gap_mv = 0
        for cell in range(2):
            self.lift_mohm[cell] = self._recent_uah[cell] = self._measured_at_ma[cell] = 0

    def measured(self, cell: int, lift_mv: int, current_ma: int) -> None:
        if current_ma * 2 >= self._measured_at_ma[cell]:  # at a small current, noise outweighs the lift
            self._measured_at_ma[cell] = max(current_ma, self._measured_at_ma[cell])
            self.lift_mohm[cell] = min(max(lift_mv * 1000 // current_ma, 0), _MOST_LIFT_MOHM)

    def took(self, cell: int, uah: int) -> None:
        self._recent_uah[cell] += uah

    def age(self) -> None:
        """Call once a second."""
        for cell in range(2):
            self._recent_uah[cell] -= self._recent_uah[cell] // _MEMORY_S

    def foresee(self, end_ma: int) -> None:
        """Update `sags_more`, `gap_mv` and `end_ma`, for a charge that usually ends at `end_ma`."""
        difference_uv = self._sag_uv(1, end_ma) - self._sag_uv(0, end_ma)
        self.sags_more = 1 if difference_uv > 0 else 0
        gap_uv = max(abs(difference_uv) - _CLOSE_MV * 1000, 0) if min(self.lift_mohm) else 0
        self.gap_mv = gap_uv // 1000
        # Given time, a change of current moves a cell three times as far as its first second shows.
        self.end_ma = max(end_ma - gap_uv // (3 * self.lift_mohm[self.sags_more] or 1), end_ma // 3)

    def _sag_uv(self, cell: int, end_ma: int) -> int:
        steady_ma = end_ma * 2  # the slower polarisation adds as much again as one second shows
        return self.lift_mohm[cell] * (steady_ma + self._recent_uah[cell] // _UAH_PER_MA)
