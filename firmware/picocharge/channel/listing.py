"""Writes a procedure out, step by step. The PC and the released names need that; a board does not."""

from picocharge.channel.procedure import NAMES, REPEAT, kind_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.channel.procedure import Procedure


def step_names(procedure: "Procedure", cycles: int) -> tuple[str, ...]:
    """Each step in its turn, with the repeats written out."""
    if not procedure:
        return ()
    row = procedure[0]
    if row[0] != REPEAT:
        return (NAMES[kind_of(row)],) + step_names(procedure[1:], cycles)
    end = 1 + row[3]
    return step_names(procedure[1:end], cycles) * (row[2] or cycles) + step_names(procedure[end:], cycles)
