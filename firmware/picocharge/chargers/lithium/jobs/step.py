"""What every job but the built-in charge is made from."""

from picocharge.channel.pack import NO_CELLS, Pack
from picocharge.channel.states import REST
from picocharge.chargers.lithium.limits import Limits


class Step:
    """Negative current discharges. It is over once `state` is DONE or FAULT, and `reason` then says why."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.begin()

    def begin(self) -> None:
        self.state = REST
        self.reason: str | None = None
        self.route = self.emptied = NO_CELLS
        self.current_ma = self.elapsed_ms = 0

    def interrupt(self) -> None:
        """Power was taken away."""
        self.route = NO_CELLS

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        pass

    def forget_progress(self) -> None:
        """The current has changed, or a look has shown that the cells rise."""

    def end(self, state: str, reason: str | None = None) -> None:
        self.route = NO_CELLS
        self.state = state
        self.reason = reason
