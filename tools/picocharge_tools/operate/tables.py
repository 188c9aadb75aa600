"""A board's status as a table for the terminal. Whatever the board sent is shown as plain text."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from picocharge.channel.states import FAULT, FULL, IDLE, PAUSED
from picocharge_tools.connection.link import Message
from picocharge_tools.logs.text import printable
from picocharge_tools.operate.view import (
    describe_results,
    describe_steps,
    describe_waits,
    fets,
    figure,
    has_slots,
    is_empty,
    is_uncounted,
    of_cell,
    pack_facts,
    problems,
    program_names,
)

_STYLES = {FAULT: "bold red", PAUSED: "yellow", FULL: "bold green", "done": "bold green", IDLE: "dim"}


def plain(text: object, style: str = "") -> Text:
    return Text(printable(str(text)), style)


def status_view(status: Message, simulated: bool, more_columns: Mapping[str, Sequence[str]] | None = None) -> Group:
    title = f"{status['board']}{' (simulated)' * simulated}"
    chosen = {"profile": status.get("profile"), "program": " / ".join(program_names(status))}
    facts = [f"picocharge {status['version']}", *(f"{key} {value}" for key, value in chosen.items() if value)]
    facts.append("calibrated" if status.get("calibrated") else "NOT calibrated")
    alarm = "red" if FAULT in status["state"] else "yellow"
    return Group(
        plain(title, "bold") + plain("  " + ", ".join(facts)),
        _cell_table(status, more_columns or {}),
        plain("   ".join(pack_facts(status))),
        *map(plain, fets(status) + describe_steps(status) + describe_waits(status) + describe_results(status)),
        *(plain(line, alarm) for line in problems(status)),
        *([plain(f"Warning: {status['warning']}", "yellow")] if status.get("warning") else []),
    )


def _cell_table(status: Message, more_columns: Mapping[str, Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Slot" if has_slots(status) else "Cell", justify="right")
    table.add_column("State")
    for heading in ("V", "°C", "mAh", *more_columns):
        table.add_column(heading, justify="right", no_wrap=True)
    for cell, cell_mv in enumerate(status["cell_mv"]):
        state, reason = of_cell(status, "state", cell), of_cell(status, "reason", cell)
        if is_empty(status, cell) and reason in (None, "stopped"):
            table.add_row(str(cell + 1), plain("empty", "dim"))
            continue
        table.add_row(
            str(cell + 1),
            plain(f"{state} ({reason})" if reason else state, _STYLES.get(state, "cyan")),
            figure(cell_mv, 1000, 3),
            figure(of_cell(status, "temperature_dc", cell), 10, 1),
            figure(None if is_uncounted(status) else of_cell(status, "charged_uah", cell), 1000, 1),
            *(plain(column[cell]) for column in more_columns.values()),
        )
    return table
