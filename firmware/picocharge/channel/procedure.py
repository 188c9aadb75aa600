"""A procedure is a table of rows, each a step or a repeat. The sequencer keeps a channel's place in one."""

from picocharge.native import Table

# Up to FORM, a chemistry does the step in its own way. HOLD and CURRENT are a user's own steps, with their figures.
CHARGE, DISCHARGE, REST, STORAGE, BALANCE, RESISTANCE, FORM, HOLD, CURRENT, REPEAT = range(10)
NAMES = ("charge", "discharge", "rest", "storage", "balance", "resistance", "form", "hold", "current", "repeat")
MOST_CYCLES = 10
MOST_DEPTH = 3  # two of a user's repeats, around that of `cycle`
LONGEST_STEP_S = 30 * 86_400

# Programs that no chemistry has a table for: the one that was sent for this cell, and the one that the board keeps.
CUSTOM, STORED = "custom", "procedure"

# Options, which combine with `|`.
PLAIN = 0
KEEP_FULL = 1  # this charge ends the procedure as `full`, and the cell is kept so
THEN_REST = 2  # the next step begins with a rest
SHALLOW = 4  # this discharge is no measurement, and ends sooner
WHILE_GROWING = 8  # this repeat goes round again only while the capacity grows

_BY_ROW = ["%s %d/%d" + ", repeat %d/%d" * depth for depth in range(MOST_DEPTH + 1)]

TYPE_CHECKING = False
if TYPE_CHECKING:
    Row = tuple[int, ...]
    Procedure = tuple[Row, ...]


def step(
    action: int, options: int = PLAIN, current_ma: int = 0, cell_mv: int = 0, end_ma: int = 0, tenths: int = 0
) -> "Row":
    """CURRENT gives `current_ma`, or rests, until `cell_mv`. HOLD keeps `cell_mv` with at most `current_ma`, until
    `end_ma`. Either also ends after `tenths` of a second. An end that is 0 does not apply.
    """
    return action, options, current_ma, cell_mv, end_ma, tenths


def repeat(times: int, rows: int, options: int = PLAIN) -> "Row":
    """For the rows that follow. With 0 times, the `cycles` setting counts."""
    return REPEAT, options, times, rows, 0, 0


JUST_CHARGE = (step(CHARGE, KEEP_FULL),)


def kind_of(row: "Row") -> int:
    """The action, with a CURRENT counted as the charge, discharge or rest that it is."""
    return row[0] if row[0] != CURRENT else CHARGE if row[2] > 0 else DISCHARGE if row[2] else REST


def first_step(procedure: "Procedure") -> "Row":
    place = 0
    while procedure[place][0] == REPEAT:
        place += 1
    return procedure[place]


def step_label(name: str, steps_before: int, count: int) -> str:
    return name if count == 1 else "%s %d/%d" % (name, steps_before + 1, count)


class Custom:
    """A user's procedure, once it has been checked. `settings` stand in for the board's, for one slot's cell."""

    def __init__(self, content: Table) -> None:
        self.name: str = content["name"]  # this and the label are UTF-8, in hex
        self.label: str = content["label"]
        self.chemistry: str = content["chemistry"]
        self.settings: Table = content["settings"]
        self.rows: Procedure = tuple(tuple(row) for row in content["rows"])
        self.most_ma = self.most_drawn_ma = 0
        for row in self.rows:
            if row[0] == HOLD or row[0] == CURRENT:
                self.most_ma = max(self.most_ma, row[2])
                self.most_drawn_ma = max(self.most_drawn_ma, row[2] if row[0] == HOLD else -row[2])


class Sequencer:
    """A tick may call `begin`, so a procedure must be kept alive by something else, as a module keeps its constants."""

    def __init__(self) -> None:
        self._heads = [0] * MOST_DEPTH  # the repeats around this step, outermost first
        self._turns = [0] * MOST_DEPTH
        self.begin(JUST_CHARGE, 1)

    def begin(self, procedure: "Procedure", cycles: int) -> None:
        self.procedure = procedure
        self.cycles = cycles
        self.cycle = 1  # goes up whenever an outermost repeat goes round
        self.steps_before = self._depth = 0  # as listing.py counts them
        self._go_to(0)

    def advance(self, has_grown: bool, is_at_limit: bool = False) -> bool:
        """Go on from a finished step. One that has met a limit ends the repeat around it. False if it was the last."""
        place, depth = self.place + 1, self._depth
        while depth:
            head, turn = self._heads[depth - 1], self._turns[depth - 1]
            _, options, times, rows, _, _ = self.procedure[head]
            if place <= head + rows and not is_at_limit:
                break
            if turn < (times or self.cycles) and not is_at_limit and (has_grown or not options & WHILE_GROWING):
                self._turns[depth - 1], place = turn + 1, head + 1
                self.cycle += 1 if depth == 1 else 0
                break
            self.steps_before += 0 if times else (self.cycles - turn) * rows
            place, depth, is_at_limit = head + 1 + rows, depth - 1, False
        if place == len(self.procedure):
            return False
        self.steps_before += 1
        self._depth = depth
        self._go_to(place)
        return True

    def is_last(self) -> bool:
        return self.place + 1 == len(self.procedure) and not self._depth

    def describe(self, by_row: bool = False) -> str:
        """A user's procedure may be very long when it is written out, so that goes by its rows."""
        name, procedure = NAMES[self.kind], self.procedure
        if not by_row:
            count = sum(row[3] * (self.cycles - 1) if row[0] == REPEAT else 1 for row in procedure)
            return step_label(name, self.steps_before, count)
        figures = [name, self.place + 1, len(procedure)]
        for depth in range(self._depth):
            figures += self._turns[depth], procedure[self._heads[depth]][2] or self.cycles
        return _BY_ROW[self._depth] % tuple(figures) if len(procedure) > 1 else name

    def _go_to(self, place: int) -> None:
        while self.procedure[place][0] == REPEAT:
            self._heads[self._depth], self._turns[self._depth] = place, 1
            self._depth += 1
            place += 1
        self.place = place
        self.row = row = self.procedure[place]
        self.action, self.options, self.current_ma, self.cell_mv, self.end_ma, self.tenths = row
        self.kind = kind_of(row)
        self.is_own = self.action >= HOLD
