"""Stand-ins, for CPython and mypy, of three things that MicroPython's compiler knows by name, and some types.

On the Pico `const()` is inlined, and `@micropython.native` makes machine code. `@micropython.viper` makes machine code
on machine integers, which is ten times as fast as bytecode but wraps at 32 bits. A viper function's arguments and its
result are `int`, `ptr32` or `ptr8`.
"""

import gc
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    T = TypeVar("T")
    ptr32 = array[int]
    ptr8 = bytes
    Table = dict[str, Any]  # as JSON has them: a board file, the settings, a message
else:
    ptr32, ptr8, Table = array, bytes, dict


def const(value: "T") -> "T":
    return value


class micropython:
    native = viper = staticmethod(const)


def collect_every(allocated_bytes: int) -> None:
    """-1 leaves collecting to the loop, or to a full heap. CPython has no need of it."""
    getattr(gc, "threshold", const)(allocated_bytes)


def collect_now() -> None:
    """With the power off."""
    if sys.implementation.name == "micropython":
        gc.collect()


TRANSIENT: list[str] = []


def transient(module: str) -> None:
    """A module that is needed only with the power off, or for one command, says so. A charger then lets go of it."""
    if module not in TRANSIENT:
        TRANSIENT.append(module)


def forget_modules(names: list[str]) -> None:
    """The next collection frees their memory. CPython may be running several boards on the same modules."""
    if sys.implementation.name == "micropython":
        for name in names:
            if sys.modules.pop(name, None):
                package, _, child = name.rpartition(".")
                if package in sys.modules:
                    delattr(sys.modules[package], child)


def words(count: int) -> ptr32:
    return array("i", bytes(4 * count))
