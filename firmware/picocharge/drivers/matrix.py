"""The lithium board's switch matrix. Only whole routes are ever written, with a break between them."""

from picocharge.hal.contract import Hal
from picocharge.native import Table, const

# A route has a bit for each cell that it reaches.
OFF = 0
CELL1 = 1
CELL2 = 2
PACK = 3

_BREAK_TICKS = const(5)  # the bus has drained by then, so a stuck switch shows before the next one closes


class Matrix:
    def __init__(self, hal: Hal, board: Table) -> None:
        pins = board["pins"]
        self._hal = hal
        sides = 1 << pins["enp"] | 1 << pins["enn"]
        single = sides | 1 << pins["swc"]
        self._levels = (
            0,
            single | 1 << pins["swp1"] | 1 << pins["swn1"],
            single | 1 << pins["swp2"] | 1 << pins["swn2"],
            sides | 1 << pins["swp2"] | 1 << pins["swn1"],
        )
        self._mask = self._levels[CELL1] | self._levels[CELL2]
        hal.claim_outputs(self._mask)
        self.route = OFF
        self.settled_open = False  # open for long enough that the bus and the pack's tap can be judged
        self._open_ticks = 0

    def steer(self, route: int, current_may_flow: bool) -> bool:
        """Take one step towards `route`. True once it has been closed for a tick and may carry current."""
        if route == self.route and route != OFF:
            return True
        if self.route != OFF:
            if not current_may_flow:
                self._switch(OFF)
        elif self.settled_open:
            self._switch(route)
        else:
            self._open_ticks += 1
            self.settled_open = self._open_ticks >= _BREAK_TICKS
        return False

    def _switch(self, route: int) -> None:
        self._hal.write(self._mask, self._levels[route])
        if route != self.route:
            self.route = route
            self._open_ticks = 0
            self.settled_open = False
