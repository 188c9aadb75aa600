"""Measures each routed cell's instant resistance, from a break of two ticks in the current."""

from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes
from picocharge.native import const

_LEAST_MA = const(40)
_BREAK_TICKS = const(2)
_MOST_RESULTS = const(8)
_BETWEEN_BREAKS_MS = const(10_000)
_BETWEEN_BREAKS_IN_TEST_MS = const(640)
_ENOUGH_MA = const(1500)  # of breaks, added up: a small current lifts a cell so little that it needs more of them


class Ohmmeter:
    """While `breaking`, the current must be off and the route unchanged."""

    def __init__(self) -> None:
        self._loaded_mv = [0] * MOST_CELLS
        self._first_mv = [0] * MOST_CELLS
        self._lift_mv = [0] * MOST_CELLS
        self._step_ma = [0] * MOST_CELLS
        self.results = [0] * MOST_CELLS
        self._loaded_ma = self._unbroken_ms = self.breaking = 0
        self._route = self._broken_route = NO_CELLS

    def forget(self) -> None:
        for cell in range(MOST_CELLS):
            self._lift_mv[cell] = self._step_ma[cell] = self.results[cell] = 0

    def is_unsure(self, route: int) -> bool:
        for cell in range(MOST_CELLS):
            if includes(route, cell) and self._step_ma[cell] < _ENOUGH_MA and self.results[cell] < _MOST_RESULTS:
                return True
        return False

    def watch(self, pack: Pack, route: int, elapsed_ms: int, is_test: bool, may_break: bool) -> None:
        """Call in each tick. It breaks the current often in a test, and otherwise only until it is sure."""
        if self.breaking and self._broken_route == NO_CELLS and abs(pack.current_ma) * 2 > abs(self._loaded_ma):
            self.start(pack, self._route, route == NO_CELLS)  # a decision's demand takes a tick to be met
            self.breaking = self.breaking if route == NO_CELLS else 0
            return
        if self.breaking:
            self.step(pack, route)
            return
        self._unbroken_ms = 0 if route == NO_CELLS else self._unbroken_ms + elapsed_ms
        if self._unbroken_ms >= (_BETWEEN_BREAKS_IN_TEST_MS if is_test else _BETWEEN_BREAKS_MS):
            self._unbroken_ms = 0
            if is_test or (may_break and self.is_unsure(route)):
                self.start(pack, route)

    def start(self, pack: Pack, route: int, is_last: bool = False) -> None:
        """`is_last`: the current is ending anyway, and its route opens."""
        if abs(pack.current_ma) >= _LEAST_MA:
            for cell in range(len(pack.cell_mv)):
                self._loaded_mv[cell] = pack.cell_mv[cell]
            self._loaded_ma = pack.current_ma
            self._route, self._broken_route = route, NO_CELLS if is_last else route
            self.breaking = _BREAK_TICKS

    def step(self, pack: Pack, route: int) -> None:
        self.breaking = self.breaking - 1 if route == self._broken_route else 0
        sign = 1 if self._loaded_ma > 0 else -1
        for cell in range(len(pack.cell_mv)):
            if self.breaking:
                self._first_mv[cell] = pack.cell_mv[cell]
            elif route == self._broken_route and includes(self._route, cell) and self.results[cell] < _MOST_RESULTS:
                # The cell has been relaxing since the break, so the two readings are carried back to it.
                self._lift_mv[cell] += sign * (self._loaded_mv[cell] - 2 * self._first_mv[cell] + pack.cell_mv[cell])
                self._step_ma[cell] += sign * (self._loaded_ma - pack.current_ma)
                self.results[cell] += 1

    def milliohms(self) -> list[int | None]:
        return [self.of_cell(cell) for cell in range(MOST_CELLS)]

    def of_cell(self, cell: int) -> int | None:
        step_ma = self._step_ma[cell]
        return (self._lift_mv[cell] * 1000 + step_ma // 2) // step_ma if step_ma > 0 else None
