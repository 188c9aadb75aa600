"""The command-line options of every command that reads a log."""

from contextlib import suppress
from typing import Annotated

import typer

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.headers import ROLES
from picocharge_tools.logs.reader import ReadOptions
from picocharge_tools.logs.text import quoted

_PANEL = "For a log that can be read in two ways"
_TIME_UNITS = ("ms", "s", "min", "h", "d")
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_CHARGE_SIGNS = {"charge": 1, "discharge": -1}

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=COLUMN",
        help="Take time, voltage, current or temperature from this column: a name, or a number from 1.",
        rich_help_panel=_PANEL,
    ),
]
TimeUnitOption = Annotated[
    str | None,
    typer.Option(
        "--time-unit", metavar="UNIT", help="The time column's unit: ms, s, min, h or d.", rich_help_panel=_PANEL
    ),
]
ScaleOption = Annotated[
    list[str] | None,
    typer.Option(
        "--scale",
        metavar="ROLE=FACTOR",
        help="What 1 in the voltage, current or temperature column stands for, in V, A or °C.",
        rich_help_panel=_PANEL,
    ),
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="MARK", help="The decimal mark: point or comma.", rich_help_panel=_PANEL),
]
PositiveOption = Annotated[
    str | None,
    typer.Option(
        "--positive",
        metavar="WAY",
        help="What a positive current is: charge or discharge. Default: judged from the log.",
        rich_help_panel=_PANEL,
    ),
]


def read_options(
    columns: list[str] | None,
    time_unit: str | None,
    decimal: str | None,
    scales: list[str] | None = None,
    positive: str | None = None,
) -> ReadOptions:
    chosen = {}
    for assignment in columns or []:
        role, equals, name = assignment.partition("=")
        if role not in ROLES or not equals or (not name and role in ("time", "voltage")):
            raise BadInput(f"--column {quoted(assignment)}: write ROLE=COLUMN, with a role of {', '.join(ROLES)}")
        chosen[role] = name
    if time_unit is not None and time_unit not in _TIME_UNITS:
        raise BadInput(f"--time-unit {quoted(time_unit)}: choose one of {', '.join(_TIME_UNITS)}")
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise BadInput(f"--decimal {quoted(decimal)}: choose point or comma")
    if positive is not None and positive not in _CHARGE_SIGNS:
        raise BadInput(f"--positive {quoted(positive)}: choose charge or discharge")
    mark, charge_sign = _DECIMAL_MARKS.get(decimal or ""), _CHARGE_SIGNS.get(positive or "")
    return ReadOptions(chosen, time_unit, mark, dict(map(_scale, scales or [])), charge_sign)


def _scale(assignment: str) -> tuple[str, float]:
    role, _, text = assignment.partition("=")
    with suppress(ValueError):
        if role in ROLES and role != "time" and 0 < abs(factor := float(text.replace(",", "."))) < 1e9:
            return role, factor
    raise BadInput(f"--scale {quoted(assignment)}: write voltage, current or temperature, and a factor: current=0.01")
