"""Where released modules have gone. Their old names still import: on a PC from here, on a Pico from the build."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# An old module, and those that hold its names now.
MOVED = {
    "chargers.lithium": "chargers.lithium.charger",
    "chargers.lithium_charge": "chargers.lithium.charge",
    "chargers.lithium_level": "chargers.lithium.level",
    "chargers.lithium_limits": "chargers.pack chargers.lithium.limits",
    "chargers.lithium_program": "chargers.lithium.program",
    "chargers.lithium_progress": "chargers.lithium.progress",
    "chargers.lithium_settling": "retired",
    "chargers.lithium_steepness": "chargers.lithium.steepness",
    "chargers.lithium_steps": "chargers.lithium.steps",
    "chargers.lithium_taper": "chargers.lithium.progress",
    "chargers.lithium_wake": "chargers.lithium.wake",
    "chargers.nimh": "devices.nimh4.planner",
    "chargers.nimh_end": "chargers.nimh.end",
    "chargers.nimh_limits": "chargers.nimh.limits",
    "chargers.nimh_program": "chargers.nimh.program",
    "chargers.nimh_slot": "chargers.nimh.slot",
    "chargers.nimh_wake": "chargers.nimh.wake",
    "chargers.peak": "chargers.nimh.peak",
    "hal.speed": "native retired",
    "system.calibrating": "console.calibrating",
    "system.calibration": "storage.calibration",
    "system.carryover": "devices.carryover",
    "system.charger_device": "devices.charger",
    "system.commands": "console.commands",
    "system.console": "console.lines",
    "system.device": "devices.device",
    "system.devices": "kinds",
    "system.faults": "safety.faults",
    "system.lithium_checks": "retired",
    "system.lithium_device": "devices.li2s.device",
    "system.loop": "loop",
    "system.messages": "console.messages",
    "system.nimh_cycle": "devices.nimh4.cycle",
    "system.nimh_device": "devices.nimh4.device",
    "system.nimh_retained": "devices.nimh4.retained",
    "system.protector_device": "devices.protector.device",
    "system.protector_sensing": "devices.protector.sensing",
    "system.records": "storage.records",
    "system.retained": "storage.retained",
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
    if name[0] == "_":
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
