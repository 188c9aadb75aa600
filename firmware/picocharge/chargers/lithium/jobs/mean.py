"""The readings that a job works from."""

from picocharge.channel.pack import Pack


class MeanPack(Pack):
    """The mean of the ticks since the last decision."""

    def __init__(self, cells: int) -> None:
        super().__init__(cells)
        self._sums_mv = [0] * cells
        self._sum_ma = self._ticks = 0

    def add(self, pack: Pack) -> None:
        for cell in range(self.cells):
            self._sums_mv[cell] += pack.cell_mv[cell]
        self._sum_ma += pack.current_ma
        self._ticks += 1

    def close(self, newest: Pack) -> None:
        """Work out the means of what has been added, and start afresh."""
        self.coldest_dc, self.long_timer = newest.coldest_dc, newest.long_timer
        ticks = self._ticks
        if not ticks:
            return
        for cell in range(self.cells):
            self.cell_mv[cell] = (self._sums_mv[cell] + ticks // 2) // ticks
            self._sums_mv[cell] = 0
        self.current_ma = (self._sum_ma + ticks // 2) // ticks
        self._sum_ma = self._ticks = 0
        self.update()
