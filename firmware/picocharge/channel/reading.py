"""What a stage has measured for one channel."""

from picocharge.channel.pack import NO_CELLS, Pack

REVERSED_MV = -150

# How a period of current ended.
PASSING = -1  # it has not
MET = 0
CUT_SHORT = 1  # the power had to go off
OPEN = 2  # no current would flow
COLLAPSED = 3  # the cell gave way under the load


class Reading(Pack):
    """A Pack of the newest voltages and the current, with all else that a stage knows of those cells."""

    def __init__(self, cells: int) -> None:
        super().__init__(cells)
        self.route = NO_CELLS  # the cells that the current passes through
        self.temperatures_dc: list[int] = []
        self.hottest_dc = 0  # valid when `coldest_dc` is
        self.test_timer = False  # the Timer jumper is in its place for testing
        self.is_reversed = False  # for a stage that cannot read below 0 V
        self.is_open = False  # the voltage is the stage's own, on terminals with no cell

        # For a demand in periods, each of which is followed by a reading at rest.
        self.rest_uv = self.rest_age_ms = 0
        self.steady_ma = 0  # the current of the last period, if that was a STEADY one and was met
        self.was_put_off = False  # other channels had the source
