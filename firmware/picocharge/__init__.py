"""The picocharge firmware. It runs on a Pico, and unchanged under CPython."""

import sys

VERSION = "0.1.0"

if sys.implementation.name != "micropython":
    from picocharge.released import Finder

    sys.meta_path.append(Finder())  # type: ignore[attr-defined, unused-ignore]
