"""Imports a module of the firmware by its name, and lets go of it again."""

import sys

from picocharge.native import collect_now, forget_modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(module: str) -> "Any":
    name = "picocharge." + module
    if name not in sys.modules:
        __import__(name)
    return sys.modules[name]


def unload(*modules: str) -> None:
    """Free the memory of what is not needed again soon."""
    forget_modules(["picocharge." + module for module in modules])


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
