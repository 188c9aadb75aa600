"""A procedure is a table of steps, each an action and its options. The sequencer keeps a channel's place in one."""

CHARGE, DISCHARGE, REST, STORAGE, BALANCE, RESISTANCE, FORM, REPEAT = range(8)
_NAMES = ("charge", "discharge", "rest", "storage", "balance", "resistance", "form")
MOST_CYCLES = 10

# Options, which combine with `|`.
PLAIN = 0
KEEP_FULL = 1  # this charge ends the procedure as `full`, and the cell is kept so
THEN_REST = 2  # the next step begins with a rest
SHALLOW = 4  # this discharge is no measurement, and ends sooner
WHILE_GROWING = 8  # REPEAT, which goes back to the first step, does so only while the capacity grows

TYPE_CHECKING = False
if TYPE_CHECKING:
    Procedure = tuple[tuple[int, int], ...]

JUST_CHARGE = ((CHARGE, KEEP_FULL),)


def step_names(procedure: "Procedure", cycles: int) -> tuple[str, ...]:
    """Each step in its turn, with the repeat written out."""
    names: tuple[str, ...] = ()
    for action, _ in procedure:
        names = names * cycles if action == REPEAT else names + (_NAMES[action],)
    return names


def step_label(name: str, steps_before: int, count: int) -> str:
    return name if count == 1 else "%s %d/%d" % (name, steps_before + 1, count)


class Sequencer:
    """A tick may call `begin`, so a procedure must be kept alive by something else, as a module keeps its constants."""

    def __init__(self) -> None:
        self.begin(JUST_CHARGE, 1)

    def begin(self, procedure: "Procedure", cycles: int) -> None:
        self.procedure = procedure
        self.cycles = cycles
        self._cycle = 1
        self.steps_before = 0  # as `step_names` counts them
        self._go_to(0)

    def advance(self, has_grown: bool) -> bool:
        """Go on from a finished step. False if it was the last."""
        row = self._row + 1
        if row == len(self.procedure):
            return False
        self.steps_before += 1
        action, options = self.procedure[row]
        if action != REPEAT:
            self._go_to(row)
        elif self._cycle < self.cycles and (has_grown or not options & WHILE_GROWING):
            self._cycle += 1
            self._go_to(0)
        else:
            self.steps_before = row * self.cycles
            self._go_to(row + 1)
        return True

    def describe(self) -> str:
        name, count = _NAMES[self.action], 0
        for action, _ in self.procedure:
            count = count * self.cycles if action == REPEAT else count + 1
        return step_label(name, self.steps_before, count)

    def _go_to(self, row: int) -> None:
        self._row = row
        self.action, self.options = self.procedure[row]
