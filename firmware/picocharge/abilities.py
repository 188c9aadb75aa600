"""What each kind of board can do. `status` sends its row, so that no tool needs to know the kinds."""

from picocharge.native import Table

# Each has a folder of that name in chargers/, with its settings in `limits` and its `Rules` in `rules`.
CHEMISTRIES = ("lithium", "nimh")

_PROTECTOR: Table = {"charges": (), "protects": True, "channels": 1, "starts_one_slot": False}

# Keep the rows short: a whole status must be turned into JSON between two ticks.
ABILITIES: dict[str, Table] = {
    "lithium": {"charges": ("lithium",), "protects": False, "channels": 1, "starts_one_slot": False},
    "nimh": {"charges": ("nimh",), "protects": False, "channels": 4, "starts_one_slot": True},
    "solo": {"charges": CHEMISTRIES, "protects": False, "channels": 1, "starts_one_slot": False},
    "protector1": _PROTECTOR,
    "protector3": _PROTECTOR,
    "protector10": _PROTECTOR,
}
