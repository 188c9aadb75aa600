"""PROC-5 and PROC-6: what a channel measures of the step that is under way."""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes, only
from picocharge.native import const

NO_TEMPERATURE = -9999
FAR_OFF_MS = 1_000_000

_LONGEST_COUNTED_MS = const(2500)  # keeps the energy a small integer
_FLOWING_MA = const(8)
_ONE_SECOND_MS = const(950)  # the decision that is nearest to it
_LEAST_CHANGE_MA = const(40)


class Meter:
    """Charging counts as positive. The step's clock stands while it waits, and `waited_ms` counts that time.

    `now_mv` and `now_ma` are the newest readings. `end_mv` is the last one under current, if there was any.
    """

    def __init__(self, cells: int = MOST_CELLS) -> None:
        self.cells = cells
        self.moved = [ChargeCount() for _ in range(cells)]
        self.energy = [ChargeCount() for _ in range(cells)]  # in µWh
        self.now_mv, self.now_ma = [0] * cells, [0] * cells
        self.start_mv, self.end_mv = [0] * cells, [0] * cells
        self.dc_mohm, self.change_ma = [0] * cells, [0] * cells  # 0 unless the current changed cleanly
        self._start_ma = [0] * cells
        self.holder_mohm = 0  # as calibrated. Only resistances leave it out: a voltage limit must not rely on it
        self.begin()

    def without_holder(self, mohm: int) -> int:
        """0 stands for no result, so a result stays above it."""
        return max(mohm - self.holder_mohm, min(mohm, 1))

    def begin(self, is_settled: bool = True) -> None:
        self.seconds = self.ms = self.waited_ms = 0
        self.hottest_dc = NO_TEMPERATURE
        self._driven = NO_CELLS
        self._awaits_second = is_settled
        for cell in range(self.cells):
            self.moved[cell].reset()
            self.energy[cell].reset()
            self.dc_mohm[cell] = self.change_ma[cell] = 0
        self._mark_start()

    def net_uah(self) -> int:
        """Into the cells together. Only its sign is of use."""
        return self.moved[0].uah + self.moved[-1].uah

    def has_started(self) -> bool:
        return self.seconds > 0 or self.ms > 0

    def left_ms(self, tenths: int) -> int:
        """Of a step that is so long. With no length, or much of it left, its end is just far off."""
        left = tenths - self.seconds * 10
        return left * 100 - self.ms if tenths and left < FAR_OFF_MS // 100 else FAR_OFF_MS

    def see(self, pack: Pack, route: int, has_voltages: bool) -> None:
        """Those of a cell that has just dropped out mean nothing."""
        for cell in range(pack.cells):
            if has_voltages:
                self.now_mv[cell] = pack.cell_mv[cell]
            self.now_ma[cell] = pack.current_ma if includes(route, cell) else 0

    def follow(self, cells: int, is_running: bool, elapsed_ms: int) -> None:
        """The newest readings are the means of this much time."""
        for cell in range(cells):
            current_ma = self.now_ma[cell]
            if current_ma:
                self.add(cell, current_ma * min(elapsed_ms, _LONGEST_COUNTED_MS), self.now_mv[cell])
            if abs(current_ma) >= _FLOWING_MA:
                self._driven |= only(cell)
                self.end_mv[cell] = self.now_mv[cell]
            elif not includes(self._driven, cell):
                self.end_mv[cell] = self.now_mv[cell]
        self.count_time(is_running, elapsed_ms)
        if self._awaits_second and (self.seconds or self.ms >= _ONE_SECOND_MS):
            self._awaits_second = False
            for cell in range(cells):
                self._find_resistance(cell)

    def add(self, cell: int, ma_ms: int, cell_mv: int) -> None:
        self.moved[cell].add(ma_ms)
        self.energy[cell].add(ma_ms // 100 * cell_mv // 10 + ma_ms % 100 * cell_mv // 1000)

    def count_time(self, is_running: bool, elapsed_ms: int) -> None:
        if is_running:
            self.seconds += (self.ms + elapsed_ms) // 1000
            self.ms = (self.ms + elapsed_ms) % 1000
            return
        self.waited_ms = min(self.waited_ms + elapsed_ms, 1_000_000_000)
        if self.has_started():
            self._awaits_second = False
        else:
            self._mark_start()

    def _mark_start(self) -> None:
        for cell in range(self.cells):
            self.start_mv[cell] = self.end_mv[cell] = self.now_mv[cell]
            self._start_ma[cell] = self.now_ma[cell]

    def _find_resistance(self, cell: int) -> None:
        """The charge shows whether the current took its new value at once, and kept it."""
        current_ma = self.now_ma[cell]
        change_ma = current_ma - self._start_ma[cell]
        mean_ma = self.moved[cell].uah * 3600 // (self.seconds * 1000 + self.ms)
        if abs(change_ma) >= _LEAST_CHANGE_MA and abs(mean_ma - current_ma) * 4 <= abs(change_ma):
            mohm = ((self.now_mv[cell] - self.start_mv[cell]) * 2000 // change_ma + 1) // 2
            self.dc_mohm[cell] = self.without_holder(max(mohm, 0))
            self.change_ma[cell] = abs(change_ma)
