"""The kinds of board, and the chemistries. Each is imported only when asked for, so a board pays for no others."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each has a folder in chargers/, with its settings in `limits` and this class in `rules`.
CHEMISTRIES = (("lithium", "LithiumRules"), ("nimh", "NimhRules"))

# The module with the kind's settings, and the module and the class of its stage, or of a protector's device.
KINDS = {
    "lithium": ("chargers.lithium.limits", "devices.li2s.stage", "MatrixStage"),
    "nimh": ("chargers.nimh.limits", "devices.nimh4.stage", "LoopStage"),
    "solo": ("devices.solo.settings", "devices.solo.stage", "LinearStage"),
    "protector1": ("protectors.common", "devices.protector.device", "Protector1"),
    "protector3": ("protectors.common", "devices.protector.device", "Protector3"),
    "protector10": ("protectors.common", "devices.protector.device", "Protector10"),
}


def load(module: str) -> "Any":
    return __import__("picocharge." + module, None, None, ("__name__",))


def settings_module(kind: str) -> "Any":
    """It has `settings(kind)`, `check(kind, values)` and `warning(values)`, and names the chemistries in `TAKES`."""
    return load(KINDS[kind][0])


def chemistry_classes(kind: str) -> "list[Any]":
    module = settings_module(kind)
    return [getattr(load("chargers.%s.rules" % folder), name) for folder, name in CHEMISTRIES if folder in module.TAKES]


def stage_class(kind: str) -> "Any":
    _, module, name = KINDS[kind]
    return getattr(load(module), name)


def device_class(kind: str) -> "Any":
    """It takes a HAL and a board."""
    named = stage_class(kind)
    return load("devices.charger").charger_on(named) if chemistry_classes(kind) else named
