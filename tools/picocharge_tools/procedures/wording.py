"""Says a table's rows as the board will do them, in mA and V."""

from picocharge.channel import procedure
from picocharge.kinds import stage_class
from picocharge.modules import settings_of
from picocharge_tools.boards import Board
from picocharge_tools.procedures.table import Row, Table


def describe_rows(table: Table, board: Board) -> list[str]:
    """Numbered, as `status` and the results count them."""
    lines: list[str] = []
    ends: list[int] = []
    for place, row in enumerate(table.rows):
        ends = [end for end in ends if end > place]
        lines.append(f"{place + 1:>2}  {'    ' * len(ends)}{_describe(row, table, board)}")
        ends += [place + 1 + row[3]] if row[0] == procedure.REPEAT else []
    return lines


def duration(seconds: float) -> str:
    """Exact, in the largest unit that it is a round figure in."""
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= size and seconds * 2 % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:.10g} s"


def _describe(row: Row, table: Table, board: Board) -> str:
    action, options, current_ma, cell_mv, end_ma, tenths = row
    if action == procedure.REPEAT:
        growing = ", while the capacity grows" if options & procedure.WHILE_GROWING else ""
        return f"Repeat {current_ma or table.values['cycles']} times{growing}:"
    if action < procedure.HOLD:
        then = f", then rest for {duration(table.values['rest_s'])}" if options & procedure.THEN_REST else ""
        return _describe_program(action, table, board) + then
    until = f"{end_ma} mA" if end_ma else f"{cell_mv / 1000:.3f} V" if cell_mv and action != procedure.HOLD else ""
    ends = " or ".join([f"for {duration(tenths / 10)}"] * bool(tenths) + [f"until {until}"] * bool(until))
    if action == procedure.HOLD:
        return f"Hold at {cell_mv / 1000:.3f} V, with at most {current_ma} mA, {ends}"
    if not current_ma:
        return f"Rest {ends}"
    return f"{'Charge' if current_ma > 0 else 'Discharge'} at {abs(current_ma)} mA {ends or 'until a limit is met'}"


def _describe_program(action: int, table: Table, board: Board) -> str:
    limits = settings_of(table.chemistry).limits_for(table.values, 1, stage_class(board.kind).USUAL_MA)
    if action == procedure.CHARGE:
        to = f" ({limits.charge_mv / 1000:.3f} V)" if table.chemistry == "lithium" else ""
        return f"Charge to full{to} at up to {limits.charge_ma} mA"
    if action == procedure.DISCHARGE:
        shared = ", or at another slot's gentler current" * (stage_class(board.kind).CHANNELS > 1)
        return f"Discharge to {limits.discharge_mv / 1000:.3f} V at {limits.discharge_ma} mA{shared}"
    if action == procedure.REST:
        return f"Rest for {duration(table.values['rest_s'])}"
    if action == procedure.FORM:
        return f"Form at {limits.form_ma} mA for 16 h"
    if action == procedure.RESISTANCE:
        return "Measure the resistance"
    goal = f"Bring to {limits.storage_mv / 1000:.3f} V" if action == procedure.STORAGE else "Balance the cells"
    return f"{goal}, charging at up to {limits.charge_ma} mA or discharging at {limits.discharge_ma} mA"
