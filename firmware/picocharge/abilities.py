"""What each kind of board can do. `status` sends its row, so that no tool needs to know the kinds."""

from collections import OrderedDict

from picocharge.native import Table, transient

transient(__name__)

# Each has a folder of that name in chargers/, with the modules `settings`, `limits` and `rules`.
CHEMISTRIES = ("lithium", "nimh")


def _row(charges: tuple[str, ...], channels: int = 1) -> Table:
    row: Table = OrderedDict((("charges", charges), ("protects", not charges), ("channels", channels)))
    row["starts_one_slot"], row["runs_procedures"] = channels > 1, bool(charges)
    return row


_PROTECTOR = _row(())
ABILITIES: dict[str, Table] = {
    "lithium": _row(("lithium",)),
    "nimh": _row(("nimh",), 4),
    "solo": _row(CHEMISTRIES),
    "protector1": _PROTECTOR,
    "protector3": _PROTECTOR,
    "protector10": _PROTECTOR,
}
