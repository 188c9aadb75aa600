"""Readings of some cells in series. A *route* is the set of those cells that a current passes through."""

from picocharge.native import micropython

MOST_CELLS = 2
NO_CELLS = 0


@micropython.native
def only(cell: int) -> int:
    """The route through one cell. Cells count from 0, and routes combine with `|`."""
    return 1 << cell


@micropython.native
def includes(route: int, cell: int) -> bool:
    return route & 1 << cell != 0


class Pack:
    """What a board senses. Whoever changes `cell_mv` then calls `update`."""

    def __init__(self, cells: int = MOST_CELLS) -> None:
        self.cells = 0
        self.resize(cells)
        self.lowest_mv = self.highest_mv = self.current_ma = 0
        self.coldest_dc: int | None = None
        self.cut_off = False  # the hardware has found a cell too high, perhaps between two readings
        self.long_timer = False

    def resize(self, cells: int) -> None:
        if cells != self.cells:
            self.cells = cells
            self.all_cells = (1 << cells) - 1
            self.cell_mv = [0] * cells

    def update(self) -> None:
        self.lowest_mv = min(self.cell_mv)
        self.highest_mv = max(self.cell_mv)

    def lower_cell(self) -> int:
        return 0 if self.cell_mv[0] <= self.cell_mv[-1] else 1

    def lowest_cell_in(self, route: int) -> int:
        return self.lower_cell() if route == self.all_cells else 0 if includes(route, 0) else 1

    def highest_mv_in(self, route: int) -> int:
        return self.highest_mv if route == self.all_cells else self.cell_mv[self.lowest_cell_in(route)]
