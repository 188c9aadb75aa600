"""A short break in a charge. With no current a contact drops no voltage, so the cells show as they are (SAFE-30)."""

from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack
from picocharge.native import const

_EARLY_MS = const(150)  # the second decision is the first whose readings are all without current
_LENGTH_MS = const(550)


class Look:
    """While `is_on`, the current must be off. Afterwards it holds what was seen.

    `lift_mv` is how far `current_ma` had lifted each cell, contacts included. `sag_mv` is how far it fell within the
    look, which is the cell's own doing: about 16 mV for each C on ordinary lithium-ion, and 4 on LiFePO4.
    After a discharge they are taken the other way, so none of the three is negative.
    """

    def __init__(self) -> None:
        self.lift_mv = [0] * MOST_CELLS
        self.sag_mv = [0] * MOST_CELLS
        self.route = NO_CELLS
        self.current_ma = self.elapsed_ms = 0
        self._way = 1
        self.is_on = False

    def begin(self, pack: Pack, route: int, is_discharge: bool) -> None:
        for cell in range(pack.cells):
            self.lift_mv[cell] = pack.cell_mv[cell]
        self.route, self.current_ma = route, max(abs(pack.current_ma), 1)
        self._way = -1 if is_discharge else 1
        self.elapsed_ms = 0
        self.is_on = True

    def has_ended(self, pack: Pack, elapsed_ms: int) -> bool:
        is_early = self.elapsed_ms < _EARLY_MS
        self.elapsed_ms += elapsed_ms
        self.is_on = self.elapsed_ms < _LENGTH_MS
        for cell in range(pack.cells):
            if is_early:
                self.sag_mv[cell] = pack.cell_mv[cell]
            if not self.is_on:
                self.lift_mv[cell] = max(self._way * (self.lift_mv[cell] - pack.cell_mv[cell]), 0)
                self.sag_mv[cell] = max(self._way * (self.sag_mv[cell] - pack.cell_mv[cell]), 0)
        return not self.is_on
