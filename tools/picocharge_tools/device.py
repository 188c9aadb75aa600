"""The released names `picocharge_tools.device.*`. Each is the very module that now lies in another folder."""

import sys
from importlib import import_module

MOVED = {
    "connection": ("connect", "filesystem", "guests", "hub", "link", "ports", "sharing", "virtual"),
    "flashing": ("backup", "bootsel", "update"),
    "operate": ("calibrating", "control", "guide", "stored", "view"),
    "follow": ("follower", "recording", "watch"),
}

for _folder, _names in MOVED.items():
    for _name in _names:
        # Python imports this module before any name under it, and then looks for that name in sys.modules.
        sys.modules[f"{__name__}.{_name}"] = globals()[_name] = import_module(f"picocharge_tools.{_folder}.{_name}")
