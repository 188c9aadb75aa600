"""The NiMH state machines, given readings at rest by hand. Voltages are in mV, so 1 µV is 0.001."""

from picocharge.chargers.nimh.slot import Slot

from picocharge.chargers.nimh import NimhCharger
from picocharge.chargers.nimh.limits import Limits
from picocharge.storage import settings

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
READING = 2200
IDLE, PRECHARGE, FAST, DISCHARGE = ("idle", None), ("precharge", None), ("fast", None), ("discharge", None)
REST, DONE = ("rest", None), ("done", None)


def limits(**changes):
    return Limits(settings.changed("nimh", settings.defaults("nimh"), {"charge_ma": 1000} | changes))


def read(slot, mv, ms=READING, charged=True, times=1):
    """The slot's state and reason afterwards."""
    for _ in range(times):
        slot.read(round(mv * 1000), ms, ms, charged)
    return slot.state, slot.reason


def slot_with(mv=None, celsius=None, steps=("charge",), **changes):
    slot = Slot(limits(**changes))
    slot.next_steps = steps
    warm(slot, celsius)
    if mv is not None:
        read(slot, mv)
    return slot


def warm(slot, celsius):
    slot.temperature_dc = None if celsius is None else round(celsius * 10)


def remove(slot):
    return read(slot, 0, times=3)


def fill(slot):
    """Lets the fast charge run out of time."""
    read(slot, 1450)
    return read(slot, 1450, DAY)


def count(slot, mah):
    slot.took(round(mah * HOUR))


def charger_with(*cells_mv, **changes):
    charger = NimhCharger(limits())
    charger.configure(limits(**changes))
    rest(charger, *cells_mv)
    return charger


def rest(charger, *cells_mv, ms=READING):
    """Reads the first slots, and plans as the board does. Returns the main period."""
    for slot, mv in zip(charger.slots, cells_mv, strict=False):
        read(slot, mv, ms)
    charger.plan()
    charger.plan_pulse()
    return period(charger.main)


def period(planned):
    """Which slots, counted from 1; the current; and for how long."""
    return [place + 1 for place in range(8) if planned.slots >> place & 1], planned.current_ma, planned.duration_ms


def states(charger):
    return [slot.state for slot in charger.slots]
