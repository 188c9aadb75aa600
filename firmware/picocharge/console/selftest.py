"""The `selftest` command: checks what can be checked with no cells, and names the part to look at."""

from picocharge.console.messages import message
from picocharge.devices.device import Device
from picocharge.drivers.thermistor import BROKEN
from picocharge.modules import load
from picocharge.native import Table, const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

transient(__name__)

_ROUND_TICKS = const(60)  # every input has been nudged by then


def run(device: Device) -> "Generator[None, None, Table]":
    results = yield from device.test_outputs()
    for _ in range(_ROUND_TICKS):
        yield
    stuck = device.stuck_inputs()
    for _ in range(_ROUND_TICKS if stuck else 0):  # one that a wake-up pulse was moving responds the next time
        yield
        stuck = [name for name in stuck if name in device.stuck_inputs()]
    checks = [
        (
            "references",
            device.analog.references_agree(device.check.value),
            "%d mV" % device.check.value,
            "both references",
        )
    ]
    for name in device.analog.tested_names():
        reading = "stuck" if name in stuck else "responds"
        checks.append((name + " input", name not in stuck, reading, "its amplifier or divider, and the mux"))
    can_read = all(check[1] for check in checks)
    for place, tenths in enumerate(device.readings()[1] if device.has_thermistors else ()):
        reading = "open or shorted" if tenths == BROKEN else "%d C" % (tenths // 10)
        checks.append(("thermistor %d" % (place + 1), tenths != BROKEN, reading, "that thermistor and its leads"))
    own = load(device.self_test_module)
    if can_read or not getattr(own, "NEEDS_SOUND_INPUTS", False):
        checks += results
    parts = getattr(own, "PARTS", {})  # a circuit's own names for them
    rows = [
        {"name": name, "ok": ok, "reading": reading, "part": parts.get(name, part)}
        for name, ok, reading, part in checks
    ]
    return message("selftest", ("ok", all(check[1] for check in checks)), ("checks", rows))
