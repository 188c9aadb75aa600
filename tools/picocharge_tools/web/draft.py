"""The procedure that is being written, and what the board would make of it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from picocharge.setting import Refused
from picocharge.storage import settings, tables
from picocharge_tools.boards import Board
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message
from picocharge_tools.errors import BadInput
from picocharge_tools.operate.plan import cautions_for
from picocharge_tools.operate.procedures import Order, chemistry_for, table_for
from picocharge_tools.presets import Preset
from picocharge_tools.procedures.sources import built_in_sources, source_of_text
from picocharge_tools.procedures.text import LONGEST_SENTENCE, LineError
from picocharge_tools.procedures.wording import describe_rows

OWN = ""


@dataclass
class Draft:
    """The server keeps it, so that it outlasts a reload. `own_text` also outlasts a look at a built-in procedure."""

    choice: str = OWN
    own_text: str = ""
    name: str = ""
    cell: str = ""
    label: str = ""
    slot: int = 0

    def order(self, presets: dict[str, Preset]) -> Order:
        source = built_in_sources().get(self.choice) or source_of_text(self.own_text)
        if self.name.strip() and not source.is_built_in:
            source = replace(source, name=self.name.strip())
        return Order(source, presets.get(self.cell), self.label.strip() or None, self.slot or None)


@dataclass(frozen=True)
class Preview:
    """It has `steps`, or else a `cause` of refusal, which may lie in one `line` of the `text`."""

    text: str
    steps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cause: str = ""
    line: int | None = None

    @property
    def wrong_text(self) -> str:
        lines = re.split(r"\r\n?|\n", self.text)  # as the parser counts them
        return "".join(lines[self.line - 1 : self.line]).strip()[:LONGEST_SENTENCE] if self.line else ""


def preview(order: Order, board: Board, values: dict[str, Any], status: Message) -> Preview:
    text = _text_for(order, board, values, status)
    try:
        table = table_for(order, board, values, status)
    except LineError as error:
        return Preview(text, cause=error.cause, line=error.line)
    except BadInput as error:
        return Preview(text, cause=str(error))
    return Preview(text, describe_rows(table, board), table.notes + cautions_for(board, table.values, status))


def _text_for(order: Order, board: Board, values: dict[str, Any], status: Message) -> str:
    """A built-in text depends on the cell. It is shown even while there is none."""
    try:
        values = settings.defaults(board.kind) | values | (order.preset.changes_for(board) if order.preset else {})
        chemistry = chemistry_for(board, values, status)
        return order.source.text_for(chemistry, tables.Ranges(board.kind, values, chemistry).cell_mv[0])
    except (BadInput, Refused):
        return order.source.text_for(Abilities.of_kind(board.kind).charges[0])
