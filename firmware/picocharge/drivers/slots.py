"""The NiMH board's slot switches, and the reading of one slot at rest."""

from picocharge.hal.contract import Hal
from picocharge.native import Table, const

SLOTS = 4
SLOT_SAMPLES = 4
_STEADY_UV = const(30_000)


class Slots:
    def __init__(self, hal: Hal, board: Table) -> None:
        pins = board["pins"]["slots"]
        self._hal = hal
        self._output = 1 << board["pins"]["output"]
        self._levels = [sum(1 << pins[n] for n in range(SLOTS) if chosen >> n & 1) for chosen in range(1 << SLOTS)]
        self._mask = self._levels[-1] | self._output
        hal.claim_outputs(self._mask)

    def select(self, chosen: int) -> None:
        """Put these slots (a bit each) in the loop, bypass the rest, and part the loop from the converter."""
        self._hal.write(self._mask, self._levels[chosen & 15])

    def connect(self) -> None:
        self._hal.write(self._output, self._output)


class RestReading:
    """The mean of some bursts. A cell that comes or goes meanwhile leaves it unsteady."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.samples = self.sum_uv = self._first_uv = 0
        self.steady = True

    def add(self, cell_uv: int) -> None:
        if not self.samples:
            self._first_uv = cell_uv
        elif not -_STEADY_UV < cell_uv - self._first_uv < _STEADY_UV:
            self.steady = False
        self.sum_uv += cell_uv
        self.samples += 1

    def mean_uv(self) -> int:
        return self.sum_uv // self.samples
