"""Released names that the firmware no longer has in that form or place. A board never loads this folder.

Their old modules still import: on a PC through the Finder, and on a Pico from forwarding modules that the build makes.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# An old module, and those that hold its names now.
MOVED = {
    "chargers.charge_count": "channel.charge_count",
    "chargers.lithium": "released.lithium",
    "chargers.lithium.charger": "released.lithium",
    "chargers.lithium_charge": "released.lithium",
    "chargers.lithium_level": "chargers.lithium.level",
    "chargers.lithium_limits": "channel.pack chargers.lithium.limits chargers.lithium.settings",
    "chargers.lithium_program": "released.lithium",
    "chargers.lithium_progress": "chargers.lithium.progress",
    "chargers.lithium_settling": "released.lithium",
    "chargers.lithium_steepness": "released.lithium",
    "chargers.lithium_steps": "chargers.lithium.steps released.lithium",
    "chargers.lithium_taper": "chargers.lithium.progress",
    "chargers.lithium_wake": "chargers.lithium.wake",
    "chargers.nimh": "released.nimh",
    "chargers.nimh.slot": "released.nimh",
    "chargers.nimh_end": "chargers.nimh.end",
    "chargers.nimh_limits": "chargers.nimh.limits chargers.nimh.settings",
    "chargers.nimh_program": "released.nimh",
    "chargers.nimh_slot": "released.nimh",
    "chargers.nimh_wake": "chargers.nimh.wake",
    "chargers.pack": "channel.pack",
    "chargers.peak": "chargers.nimh.peak",
    "chargers.states": "channel.states",
    "hal.speed": "native released.forwarding",
    "system.calibrating": "console.calibrating",
    "system.calibration": "storage.calibration storage.fitting",
    "system.carryover": "devices.carryover",
    "system.charger_device": "released.devices",
    "system.commands": "console.commands",
    "system.console": "console.lines",
    "system.device": "devices.device",
    "system.devices": "kinds",
    "system.faults": "safety.faults",
    "system.lithium_checks": "released.devices",
    "system.lithium_device": "released.devices",
    "system.loop": "loop",
    "system.messages": "console.messages",
    "system.nimh_cycle": "released.devices",
    "system.nimh_device": "released.devices",
    "system.nimh_retained": "released.devices",
    "system.protector_device": "devices.protector.device",
    "system.protector_sensing": "devices.protector.sensing",
    "system.records": "storage.records",
    "system.retained": "chargers.outcomes storage.retained",
    "system.selftest": "console.selftest",
    "system.settings": "storage.settings",
    "system.store": "storage.store",
    "system.supervisor": "safety.supervisor",
}
OLD_PACKAGE = "system"


def forwarding_source(old: str) -> str:
    return "".join("from picocharge.%s import *\n" % new for new in MOVED.get(old, "").split())


def old_name(module: str, name: str) -> object:
    """For a module whose name is now a package's, which cannot be replaced by a forwarding one."""
    if not name[0].isupper():  # it offered only classes, and any other name is one of the package's modules
        raise AttributeError(name)
    return getattr(__import__("picocharge." + MOVED[module], None, None, (name,)), name)


class Finder:
    """CPython asks this for a module once it has found no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> "Any":
        package, _, old = name.partition(".")
        if package != "picocharge" or not (old in MOVED or old == OLD_PACKAGE):
            return None
        return __import__("importlib.util").util.spec_from_loader(name, self, is_package=old == OLD_PACKAGE)

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: "Any") -> None:
        exec(forwarding_source(module.__name__.partition(".")[2]), module.__dict__)
