"""The kinds of board. Each is imported only when asked for, so that a board pays no memory for the others."""

from picocharge.abilities import ABILITIES
from picocharge.modules import load
from picocharge.native import transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

transient(__name__)

# The module with the kind's settings, and the module and the class of its stage, or of a protector's device.
KINDS = {
    "lithium": ("chargers.lithium.settings", "devices.li2s.stage", "MatrixStage"),
    "nimh": ("chargers.nimh.settings", "devices.nimh4.stage", "LoopStage"),
    "solo": ("devices.solo.settings", "devices.solo.stage", "LinearStage"),
    "protector1": ("protectors.common", "devices.protector.device", "Protector1"),
    "protector3": ("protectors.common", "devices.protector.device", "Protector3"),
    "protector10": ("protectors.common", "devices.protector.device", "Protector10"),
}


def settings_module(kind: str) -> "Any":
    """It has `settings(kind)`, `check(kind, values)` and `warning(values)`."""
    return load(KINDS[kind][0])


def stage_class(kind: str) -> "Any":
    _, module, name = KINDS[kind]
    return getattr(load(module), name)


def device_class(kind: str) -> "Any":
    """It takes a HAL and a board."""
    named = stage_class(kind)
    return load("devices.charger").charger_on(named) if ABILITIES[kind]["charges"] else named
