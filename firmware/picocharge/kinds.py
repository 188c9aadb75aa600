"""The kinds of board. Each is imported only when asked for, so that a board pays no memory for the others."""

import sys

from picocharge.abilities import ABILITIES
from picocharge.native import collect_at_least_every, collect_every, collect_now, const, forget_modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IMPORT_GARBAGE_BYTES = const(16_000)

# The module with the kind's settings, and the module and the class of its stage, or of a protector's device.
KINDS = {
    "lithium": ("chargers.lithium.settings", "devices.li2s.stage", "MatrixStage"),
    "nimh": ("chargers.nimh.settings", "devices.nimh4.stage", "LoopStage"),
    "solo": ("devices.solo.settings", "devices.solo.stage", "LinearStage"),
    "protector1": ("protectors.common", "devices.protector.device", "Protector1"),
    "protector3": ("protectors.common", "devices.protector.device", "Protector3"),
    "protector10": ("protectors.common", "devices.protector.device", "Protector10"),
}


def load(module: str) -> "Any":
    name = "picocharge." + module
    if name not in sys.modules:
        before = collect_at_least_every(_IMPORT_GARBAGE_BYTES)
        try:
            __import__(name)
        finally:
            collect_every(before)
    return sys.modules[name]


def unload(*modules: str) -> None:
    """Free the memory of what is not needed again soon."""
    forget_modules(["picocharge." + module for module in modules])


def settings_module(kind: str) -> "Any":
    """It has `settings(kind)`, `check(kind, values)` and `warning(values)`."""
    return load(KINDS[kind][0])


def limits_of(chemistry: str) -> "Any":
    return load("chargers.%s.limits" % chemistry)


def settings_of(chemistry: str) -> "Any":
    """Like a kind's, with `limits_for(values, cells, usual_ma)`."""
    return load("chargers.%s.settings" % chemistry)


def rules_of(chemistry: str) -> "Any":
    return load("chargers.%s.rules" % chemistry).Rules


def unload_rules(chemistry: str) -> None:
    """All of a chemistry but its limits, which the settings need."""
    prefix = "picocharge.chargers.%s." % chemistry
    forget_modules([name for name in sys.modules if name.startswith(prefix) and name != prefix + "limits"])
    collect_now()


def stage_class(kind: str) -> "Any":
    _, module, name = KINDS[kind]
    return getattr(load(module), name)


def device_class(kind: str) -> "Any":
    """It takes a HAL and a board."""
    named = stage_class(kind)
    return load("devices.charger").charger_on(named) if ABILITIES[kind]["charges"] else named
