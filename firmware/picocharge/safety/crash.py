"""SAFE-1: says in one line what went wrong, and where."""

import io
import sys

from picocharge.native import const

_CAUSE_CHARACTERS = const(80)


def describe(error: BaseException) -> str:
    """Such as `ValueError: too late (loop.py line 12)`."""
    cause = ("%s: %s" % (type(error).__name__, error))[:_CAUSE_CHARACTERS]
    frames = [line.split('"') for line in _traceback(error).split("\n") if line.startswith('  File "')]
    if not frames:
        return cause
    path, place = frames[-1][1].replace("\\", "/"), frames[-1][-1]
    if path.startswith("picocharge."):  # compiled, it has its module's name
        path = path.replace(".", "/") + ".py"
    return "%s (%s %s)" % (cause, path.split("picocharge/")[-1], (place + ",").split(",")[1].strip())


def _traceback(error: BaseException) -> str:
    text = io.StringIO()
    print_exception = getattr(sys, "print_exception", None)
    if print_exception:
        print_exception(error, text)
    else:
        __import__("traceback").print_tb(error.__traceback__, file=text)
    return str(text.getvalue())
