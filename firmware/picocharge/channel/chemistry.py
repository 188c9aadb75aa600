"""What a channel and a stage may ask of any chemistry."""

from picocharge.channel.demand import Demand
from picocharge.channel.pack import includes
from picocharge.channel.reading import Reading
from picocharge.native import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure


class Chemistry:
    """It admits or refuses a cell, does each step on it, keeps it full, and guards it.

    The channel keeps the state and the counts, which a chemistry changes only while it is in charge.
    """

    NAME: str | None = None
    PROCEDURES: "dict[str, Procedure]" = {}
    NEEDS_CALIBRATION = False
    MARK = 0  # tells its retained bytes from another's
    refresh: "Procedure | None" = None  # what a board's discharge button starts

    def __init__(self, reading: Reading, demand: Demand) -> None:
        self._reading = reading
        self._demand = demand
        self.must_load = False  # it demands nothing until `load_wanted`

    def load_wanted(self) -> None:
        """Import what the next step needs. It outlasts a tick."""

    def configure(self, values: Table) -> None:
        """Take up the settings, whether in charge or not."""

    def share_with(self, other: "Chemistry") -> None:
        """Where another channel has the same settings, keep one copy of what follows from them."""

    def take_over(self) -> None:
        """It is put in charge of a cell that it knows nothing of."""

    def start_over(self) -> None:
        """The channel has been given a program."""

    def guard(self, elapsed_ms: int) -> int:
        """In each tick with readings that can be trusted: the supervisor's causes that stand, whatever the step."""
        return 0

    def watch(self, elapsed_ms: int, allowed: bool) -> None:
        """In each tick. It may lower the demand, and never raises it."""

    def decide(self, elapsed_ms: int, allowed: bool) -> None:
        """In each decision. With `allowed` false nothing is demanded, and the timers stand still."""

    def overlook(self, elapsed_ms: int) -> None:
        """There were no ticks for this long, and the power was off."""

    # A stage calls these while the demand is in periods.

    def plan(self) -> None:
        """Fill in the demand and the pulse for the next period."""

    def proceed(self) -> None:
        """The TURN that it asked for has come."""

    def took(self, ma_ms: int) -> None:
        """This much more of the period's charge has flowed."""

    def end_period(self, ending: int, ma_ms: int, mohm: int | None) -> None:
        """`mohm` is what a pulse to MEASURE found."""

    def take_rest(self) -> None:
        """There is a new reading at rest."""

    # For the user.

    def charge_ma(self) -> int:
        """The charging current in use."""
        raise NotImplementedError

    def cell_ma(self, cell: int) -> int:
        return self._reading.current_ma if includes(self._reading.route, cell) else 0

    def milliohms(self, cell: int) -> int | None:
        return None

    def doubt(self) -> str | None:
        """SAFE-28: the setting that the cell contradicts."""
        return None

    def take_samples(self, undecided_ms: int) -> list[int]:
        """Readings for the log, from between two lines of telemetry."""
        return []

    def quarters(self) -> int:
        """How full the cells are, if it can tell."""
        return 0

    def remember(self, memory: bytearray, at: int) -> None:
        """SAFE-6: pack what a reset must not make fresh."""

    def recall(self, memory: bytearray, at: int) -> bool:
        """Whether there was something to carry on with."""
        return False
