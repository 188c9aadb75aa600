"""Turns a procedure's text into the table that one board will run, and refuses what that board would refuse."""

from dataclasses import dataclass, field, replace
from typing import Any

from picocharge.channel import procedure
from picocharge.kinds import stage_class
from picocharge.modules import limits_of, settings_of
from picocharge.setting import Refused
from picocharge.storage import settings, tables
from picocharge_tools.boards import Board
from picocharge_tools.errors import BadInput
from picocharge_tools.procedures.sources import Source, built_in_sources
from picocharge_tools.procedures.text import Body, Current, LineError, Repeat, Step, parse

Row = tuple[int, ...]
_PULSE_RATIO = 5  # of iec-resistance's two currents


@dataclass(frozen=True)
class Table:
    """`lines` has each row's line in the text. `notes` say where a built-in procedure had to give way to the board."""

    name: str
    chemistry: str
    rows: list[Row]
    lines: list[int]
    values: dict[str, Any]  # the settings that it was made for
    notes: list[str] = field(default_factory=list)

    def content(self, label: str | None = None, own_settings: dict[str, Any] | None = None) -> dict[str, Any]:
        """As the board stores it."""
        name = self.name.encode(errors="replace")[: tables.MOST_TEXT_BYTES].decode(errors="ignore")
        texts = {"name": name.encode().hex(), "label": encoded_label(label).hex()}
        return texts | {"chemistry": self.chemistry, "settings": own_settings or {}, "rows": self.rows}


def encoded_label(label: str | None) -> bytes:
    data = (label or "").encode(errors="replace")
    if len(data) > tables.MOST_TEXT_BYTES:
        raise BadInput(f"the label is too long; it can have {tables.MOST_TEXT_BYTES} plain letters, or fewer others")
    return data


def make_table(source: Source, board: Board, values: dict[str, Any], chemistry: str) -> Table:
    """A wrong line raises LineError, whose message also names the file."""
    try:
        return _Maker(source, board, settings.defaults(board.kind) | values, chemistry).table
    except BadInput as error:
        if where := source.origin or source.is_built_in and source.name:
            error.args = (f"{where}: {error}",)
        raise


class _Maker:
    def __init__(self, source: Source, board: Board, values: dict[str, Any], chemistry: str) -> None:
        try:
            self._ranges = tables.Ranges(board.kind, values, chemistry)
        except Refused as error:
            raise BadInput(str(error)) from None
        self._source, self._values = source, values
        self._programs = limits_of(chemistry).PROCEDURES
        self._last_ma = settings_of(chemistry).limits_for(values, 1, stage_class(board.kind).USUAL_MA).charge_ma
        self.table = Table(source.name, chemistry, [], [], values)
        body = parse(source.text_for(chemistry, self._ranges.cell_mv[0]))
        self._is_one_step = len(body) == 1 and isinstance(body[0], Step)
        self._add_all(body)
        if self._is_one_step and isinstance(body[0], Step) and body[0].is_program and not source.is_built_in:
            self.table = replace(self.table, name=body[0].verb)
        elif not source.is_built_in and source.name.lower() in built_in_sources():
            self.table = replace(self.table, name=f"my {source.name}")  # its result must not pass for that one's

    def _add_all(self, body: Body) -> None:
        for each in body:
            try:
                if isinstance(each, Repeat):
                    self._add_repeat(each)
                else:
                    for row in self._program(each.verb) if each.is_program else [self._own_step(each)]:
                        if row[0] != procedure.REPEAT:
                            self._ranges.check_step(row)
                        self._add(row, each.line)
            except Refused as error:
                raise LineError(each.line, str(error) + _hint(str(error))) from None

    def _add(self, row: Row, line: int) -> None:
        if len(self.table.rows) == tables.MOST_ROWS:
            raise Refused(f"with its repeats, and its programs' own steps, it has over {tables.MOST_ROWS} rows")
        self.table.rows.append(row)
        self.table.lines.append(line)

    def _add_repeat(self, repeat: Repeat) -> None:
        if repeat.times > tables.MOST_TIMES:
            raise Refused(f"a repeat can run at most {tables.MOST_TIMES} times")
        rows, head = self.table.rows, len(self.table.rows)
        self._add((), repeat.line)
        self._add_all(repeat.body)
        rows[head] = procedure.repeat(repeat.times, len(rows) - head - 1)

    def _program(self, name: str) -> list[Row]:
        if name not in self._programs:
            raise Refused(f"{name} is not a program for this kind of cell; there are {', '.join(self._programs)}")
        is_charge_among_others = name == "charge" and not self._is_one_step
        return [procedure.step(procedure.CHARGE)] if is_charge_among_others else list(self._programs[name])

    def _own_step(self, step: Step) -> Row:
        cell_mv = max(round(step.volts * 1000), 1) if step.volts else 0
        if step.seconds is not None and step.seconds < 0.0999:
            raise Refused("the time must be from %d.%d s to 30 days" % divmod(self._ranges.tenths[0], 10))  # noqa: UP031
        tenths = round((step.seconds or 0) * 10)
        if step.verb == "hold":
            end_ma = self._milliamps(step.end_current) if step.end_current else 0
            least_ma, most_ma = self._ranges.charge_ma
            current_ma = min(max(self._last_ma, end_ma, least_ma), most_ma)
            return procedure.step(procedure.HOLD, 0, current_ma, cell_mv, end_ma, tenths)
        if step.verb == "rest" and not tenths:
            self.table.notes.append(
                f"Row {len(self.table.rows) + 1} lasts 30 days, unless the cell gets to that voltage."
            )
        current_ma = self._suited_ma(step, step.current) if step.current else 0
        self._last_ma = current_ma or self._last_ma
        return procedure.step(
            procedure.CURRENT, 0, current_ma * (1 if step.verb == "charge" else -1), cell_mv, 0, tenths
        )

    def _milliamps(self, current: Current) -> int:
        if current.unit == "C" and not self._values["capacity_mah"]:
            raise Refused("a current in C needs the cell's size: set capacity_mah, or choose a cell's preset")
        return max(round(current.amount * (self._values["capacity_mah"] if current.unit == "C" else 1)), 1)

    def _suited_ma(self, step: Step, current: Current) -> int:
        asked_ma = self._milliamps(current)
        if not self._source.is_built_in:
            return asked_ma
        least_ma, most_ma = self._ranges.charge_ma if step.verb == "charge" else self._ranges.discharge_ma
        if self._source.name == "iec-resistance" and current.amount < 1:
            most_ma //= _PULSE_RATIO  # or too little would be left of the step between the two
        current_ma = min(max(asked_ma, least_ma), most_ma)
        if current_ma != asked_ma:
            self.table.notes.append(
                f"Row {len(self.table.rows) + 1} uses {current_ma} mA in place of {current.amount:g} C "
                f"({asked_ma} mA), to stay within what this board can do."
            )
        return current_ma


def _hint(cause: str) -> str:
    return "; the profile, discharge_mv and charge_mv set that range" if cause.startswith("the voltage") else ""
