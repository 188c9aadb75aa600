"""What a channel wants of its stage."""

from picocharge.channel.pack import NO_CELLS

# What the current is for. A stage that serves several channels from one source shares it out by this.
NOTHING = 0
STEADY = 1  # a charge or a discharge. A charge may be lowered to suit another cell, but should seldom change
MEAN = 2  # a small charge, which may be made of bursts of a larger one
EXACT = 3  # a charge that must never get another's current
SPARE = 4  # a mean, for when no cell needs anything else
MEASURE = 5  # a pulse, to find the resistance
WAKE = 6  # a pulse into a cell that reads too low to be seen
SEARCH = 7  # the same now and then, in case there is one
TURN = 8  # none yet: the next step waits until the source can flow its way


class Demand:
    """`current_ma` through `route`. Negative discharges.

    With no `duration_ms` it stands until the channel changes it, and the stage holds the cells under `limit_mv`.
    With one it is a *period*, and a reading at rest follows. A stage that can read the cell meanwhile ends it early
    at `limit_mv`.
    """

    def __init__(self) -> None:
        self.limit_mv = 0
        self.most_ma = 0  # the largest charge that these settings can ask for
        self.most_drawn_ma = 0  # and the largest discharge
        self.least_ma = 0  # a stage that gives less than this cannot finish the charge
        self.is_paused = False  # the route stays closed, with no current
        self.is_withdrawn = False  # the period that is under way must end now
        self.is_provisional = False  # the cell may yet be refused
        self.may_rise = True  # a larger current would hide nothing
        self.set(NOTHING, NO_CELLS, 0, 0)

    def set(self, purpose: int, route: int, current_ma: int, duration_ms: int = 0) -> None:
        self.purpose = purpose
        self.route = route
        self.current_ma = current_ma
        self.duration_ms = duration_ms
