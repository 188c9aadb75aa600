"""Is a charge getting anywhere, and has it got there?"""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.pack import MOST_CELLS, Pack, includes
from picocharge.channel.units import MINUTE_MS, SECOND_MS
from picocharge.native import const

HELD_MV = 2  # a cell this near to the charge voltage is being held there
RISE_MV = 3  # that counts as progress

_FALL_PERCENT = const(3)
_STALL_MS = 30 * MINUTE_MS
_HOVER_PERCENT = const(120)  # of the end current
_HOVER_MS = const(90_000)
_NONE_YET_MA = const(10_000)
_LEAST_MEASURED_MA = const(40)
_BELOW_ERROR_MV = const(6)
_SETTLED_BELOW_MV = const(30)
_MOST_BELOW_MV = const(200)
_DOUBT_MS = 10 * MINUTE_MS


def takes_full_current(current_ma: int, wanted_ma: int) -> bool:
    return current_ma >= wanted_ma * 7 // 8


def _is_new_low(current_ma: int, lowest_ma: int) -> bool:
    return current_ma * 100 < lowest_ma * (100 - _FALL_PERCENT)


class Progress:
    """SAFE-12: under full current the voltage must keep making new highs; once held, the current must make new lows."""

    def __init__(self) -> None:
        self._stalled = ChargeCount()
        self.restart()

    def restart(self) -> None:
        self._highest_mv = self._stalled_ms = 0
        self._lowest_ma = _NONE_YET_MA
        self._stalled.reset()

    def stalled(self, cell_mv: int, current_ma: int, held: bool, elapsed_ms: int, stall_uah: int) -> bool:
        if cell_mv >= self._highest_mv + RISE_MV:
            self._highest_mv = cell_mv
        elif held and _is_new_low(current_ma, self._lowest_ma):
            self._lowest_ma = current_ma
        else:
            self._stalled_ms += elapsed_ms
            self._stalled.add(current_ma * elapsed_ms)
            return self._stalled_ms >= _STALL_MS and (held or self._stalled.uah >= stall_uah)
        self._stalled_ms = 0
        self._stalled.reset()
        return False


class Contact:
    """SAFE-30: a contact that worsens lowers the current as a full cell does. But the cell then rests too low."""

    def __init__(self) -> None:
        self._rested_mv = [0] * MOST_CELLS
        self.restart()

    def restart(self) -> None:
        self._best_mohm = self._doubt_ms = 0
        self._is_measuring = False

    def rested(self, pack: Pack) -> None:
        for cell in range(pack.cells):
            self._rested_mv[cell] = pack.cell_mv[cell]
        self._is_measuring = True

    def follow(self, pack: Pack, route: int, flowed_ms: int, elapsed_ms: int) -> None:
        """In each step with current, which began `flowed_ms` ago."""
        if self._doubt_ms:
            self._doubt_ms = min(self._doubt_ms + elapsed_ms, _DOUBT_MS)
        if self._is_measuring and flowed_ms >= SECOND_MS and pack.current_ma >= _LEAST_MEASURED_MA:
            self._is_measuring, mohm = False, 1
            for cell in range(pack.cells):
                if includes(route, cell):
                    mohm = max(mohm, (pack.cell_mv[cell] - self._rested_mv[cell]) * 1000 // pack.current_ma)
            self._best_mohm = min(self._best_mohm or mohm, mohm)

    def is_in_doubt(self) -> bool:
        return self._doubt_ms != 0

    def explains_end(self, below_mv: int, end_ma: int) -> bool:
        """Whether the cells rest too far below the charge voltage. Once they have settled, a little more will do."""
        most_mv = self._best_mohm * end_ma * 9 // 8000 + _BELOW_ERROR_MV if self._best_mohm else _MOST_BELOW_MV
        most_mv = min(max(most_mv, _SETTLED_BELOW_MV if self._doubt_ms == _DOUBT_MS else 0), _MOST_BELOW_MV)
        self._doubt_ms = max(self._doubt_ms, 1) if below_mv > most_mv else 0
        return below_mv > most_mv


class Taper:
    """Follows the current as it tapers off, while the highest cell in the route is held at the charge voltage."""

    def __init__(self) -> None:
        self.restart()
        self.forget_hover()

    def restart(self) -> None:
        """The current starts again from nothing."""
        self.held = False
        self.mean_ma = self._under_ms = 0

    def forget_hover(self) -> None:
        self._under_ms = self._hover_ms = 0
        self._lowest_ma = _NONE_YET_MA

    def finished(self, margin_mv: int, current_ma: int, end_ma: int, elapsed_ms: int) -> bool:
        """LI-8: a second at the end current, while held. SAFE-13: or a while just above it, with no new low."""
        self.mean_ma = current_ma
        self.held = margin_mv <= HELD_MV
        if self.held and self.mean_ma <= end_ma:
            self._under_ms += elapsed_ms
        else:
            self._under_ms = max(self._under_ms - elapsed_ms, 0)
        if self.held and self.mean_ma * 100 <= end_ma * _HOVER_PERCENT:
            self._hover_ms += elapsed_ms
            if _is_new_low(self.mean_ma, self._lowest_ma):
                self._lowest_ma = self.mean_ma
                self._hover_ms = 0
        return self._under_ms >= SECOND_MS or self._hover_ms >= _HOVER_MS
