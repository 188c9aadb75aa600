"""The one-cell board's part of the self-test, with the holder empty. The capacitor across it stands in for a cell."""

from picocharge.devices.device import Device
from picocharge.devices.solo.stage import LinearStage
from picocharge.errors import Refused
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from picocharge.devices.required import Check, Checking

transient(__name__)

PARTS = {
    "references": "U101 and U202, with R204 and R205",
    "cell1 input": "U201, with R201 to R203 and R208",
    "current input": "R206 and R207, and the wire to ADC1",
}
NEEDS_SOUND_INPUTS = True
LIFTING_MA = (40, 50, 60, 70, 80, 90)  # each has the ceiling cut in at its own pace, so some tick sees the low point
TEST_MA = 200

_TOLERANCE_MA = const(30)
_FLOWING_MA = const(20)
_SHORTED_MV = const(120)  # less than the load's diode drops
_EMPTIED_MV = const(350)
_FALLEN_MV = const(500)
_RISEN_MV = const(3500)
_CEILING_MV = const(4200)  # it lies between these two
_TRIPPED_MV = const(4300)
_SWING_MV = const(100)
_LEAST_DROP_MV, _MOST_DROP_MV = 30, 75  # the lower shunt takes half of the 100 mV that TEST_MA asks for
_NUDGED_TICKS = const(40)
_DRAIN_TICKS = const(20)
_STEP_TICKS = const(5)


class Seen:
    """The terminals' mV and the current's mA, in each state that the test puts the circuit in."""

    def __init__(self) -> None:
        self.zero_ma = self.held_mv = self.blocked_mv = 0
        self.lowest_mv = self.highest_mv = self.lifted_ma = 0  # the charge path on
        self.emptied_mv = 0  # and then the load
        self.looped_mv = self.looped_ma = self.drop_mv = 0  # both together, with the lower shunt's drop


def run(device: Device, stage: LinearStage) -> "Checking":
    for _ in range(_NUDGED_TICKS):
        yield
    if not stage.channels[0].presence.absent_ms:
        raise Refused("remove the cell first. If the holder is empty, check " + PARTS["cell1 input"])
    supply_mv, (least_mv, most_mv) = stage.supply_mv, stage.checks.supply_range_mv
    is_supplied = least_mv <= supply_mv <= most_mv
    checks = [("supply", is_supplied, "%d mV" % supply_mv, "the USB port and its cable")]
    if not is_supplied:
        return checks  # the rest would blame parts that are sound
    stage.is_testing = True
    try:
        seen = yield from _look(stage)
    finally:
        stage.is_testing = stage.enable_withheld = False
        stage.regulator.stop()
    if stage.sensing.cell_mv > _FALLEN_MV and not stage.analog.failed:
        raise Refused("a cell went in during the test; take it out, and test again")
    checks += judge(seen)
    for name, has_passed, _, _ in checks:
        if name == "ceiling":
            stage.lacks_ceiling, device.has_unnoted_change = not has_passed, True
    return checks


def _look(stage: LinearStage) -> "Generator[None, None, Seen]":
    seen, sensing = Seen(), stage.sensing
    yield from _drive(stage, 0, False, False, False, _DRAIN_TICKS)
    seen.zero_ma = abs(sensing.current_ma)
    if seen.zero_ma >= _TOLERANCE_MA:
        return seen  # the regulator may be blind, and would pass all that it can
    yield from _drive(stage, TEST_MA, False, False, True)
    seen.blocked_mv = sensing.cell_mv
    yield from _drive(stage, 0, False, False, False, _DRAIN_TICKS)
    yield from _drive(stage, TEST_MA, True, False, False)  # after pulses, since a monostable may never end its first
    seen.held_mv = sensing.cell_mv
    yield from _drive(stage, LIFTING_MA[0], True, False, True)
    seen.lowest_mv = seen.highest_mv = sensing.cell_mv
    for asked_ma in LIFTING_MA * _STEP_TICKS:
        yield from _drive(stage, asked_ma, True, False, True, 1)
        seen.lowest_mv, seen.highest_mv = min(seen.lowest_mv, sensing.cell_mv), max(seen.highest_mv, sensing.cell_mv)
    seen.lifted_ma = sensing.current_ma
    yield from _drive(stage, TEST_MA, False, True, True, 2)
    seen.emptied_mv = sensing.cell_mv
    yield from _drive(stage, 0, False, False, False)
    yield from _drive(stage, TEST_MA, True, True, True, 3)
    seen.looped_mv, seen.looped_ma, seen.drop_mv = sensing.cell_mv, sensing.current_ma, sensing.lower_shunt_mv()
    yield from _drive(stage, 0, False, False, False, _DRAIN_TICKS)
    return seen


def _drive(
    stage: LinearStage, asked_ma: int, charge: bool, load: bool, enabled: bool, ticks: int = _STEP_TICKS
) -> "Generator[None, None, None]":
    stage.regulator.force(asked_ma, charge, load)
    stage.enable_withheld = not enabled
    for _ in range(ticks):
        yield


def judge(seen: Seen) -> "list[Check]":
    """It leaves out a check that needs a part which has failed an earlier one."""
    zero = ("zero current", seen.zero_ma < _TOLERANCE_MA, "%d mA" % seen.zero_ma, "R409 and R410, and their wires")
    if not zero[1]:
        return [zero]
    is_drained = seen.lifted_ma >= _FLOWING_MA or (
        _SHORTED_MV < seen.highest_mv < _RISEN_MV and seen.drop_mv > _LEAST_DROP_MV
    )
    drain = (
        "the holder, which must be empty, and C201"
        if seen.highest_mv < _SHORTED_MV
        else "Q404, the load's transistor, and D402"
    )
    has_risen = seen.highest_mv > _RISEN_MV
    checks = [
        zero,
        ("off without the enable", seen.held_mv < _FALLEN_MV, "%d mV" % seen.held_mv, "U301, the 74HCT123"),
        ("off when not charging", seen.blocked_mv < _FALLEN_MV, "%d mV" % seen.blocked_mv, "Q402 and its driver Q403"),
        ("charge path", has_risen or is_drained, "%d mV" % seen.highest_mv, "Q401 to Q403, D401 and the fuse F401"),
        ("load off", not is_drained, "%d mA" % seen.lifted_ma, drain),
    ]
    if not all(check[1] for check in checks):
        return checks
    has_tripped = seen.lowest_mv < min(seen.highest_mv - _SWING_MV, _TRIPPED_MV) and seen.highest_mv > _CEILING_MV
    swing = "%d to %d mV" % (seen.lowest_mv, seen.highest_mv)
    checks.append(("ceiling", has_tripped, swing, "U201, and its wire to U301. Lithium is refused until this passes"))
    has_emptied = seen.emptied_mv < _EMPTIED_MV
    checks.append(("load", has_emptied, "%d mV" % seen.emptied_mv, "Q404, the load's transistor, with D403 and R409"))
    if seen.looped_mv < _RISEN_MV and has_emptied:  # on the first edition the ceiling cuts in before the load opens
        is_read = abs(seen.looped_ma - TEST_MA) < 2 * _TOLERANCE_MA
        part = PARTS["current input"] if seen.looped_ma < _FLOWING_MA else "the regulator, R401 to R405"
        checks.append(("current reading", is_read, "%d mA" % seen.looped_ma, part))
        is_shared = _LEAST_DROP_MV < seen.drop_mv < _MOST_DROP_MV
        checks += [("shunts", is_shared, "%d mV" % seen.drop_mv, "R409 and R410, the shunts")] if is_read else []
    return checks
