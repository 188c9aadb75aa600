"""This board's part of the self-test: pulses into the open terminals."""

from picocharge.channel.demand import NOTHING, WAKE, Demand
from picocharge.channel.pack import NO_CELLS, only
from picocharge.channel.states import IDLE
from picocharge.devices.buck.selftest import check_at_rest, check_enable
from picocharge.devices.device import Device
from picocharge.devices.li2s.stage import MatrixStage
from picocharge.drivers.matrix import CELL1, CELL2, PACK
from picocharge.errors import Refused
from picocharge.hal.contract import PWM_COUNTS
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from picocharge.devices.required import Check, Checking

transient(__name__)

_ROUTES = ((CELL1, "SWP1 and SWN1"), (CELL2, "SWP2 and SWN2"), (PACK, "SWP2 and SWN1"))
_REST_TICKS = const(40)
_PULSE_TICKS = const(20)
_PULSE_MA = const(50)
_RISEN_MV = const(1000)
_PAST_CUT_OFF_MV = const(50)  # for the error of a board that is not calibrated yet
_ROOM_MV = const(1000)
_FIRST_COUNTS = const(35)  # about 2 V at an open output


class _Pulse:
    def __init__(self) -> None:
        self.highest_mv = [0, 0]
        self.tripped = False  # the cut-off
        self.collapsed = False  # and then the terminals fell, though the converter ran on


def run(device: Device, stage: MatrixStage) -> "Checking":
    channel, cut_off = stage.channels[0], stage.cut_off
    if channel.state != IDLE:
        raise Refused("remove the pack first")
    checks: list[Check] = []
    stage.demand, stage.is_testing = Demand(), True
    try:
        for route, switches in _ROUTES if channel.reading.cells == 2 else _ROUTES[:1]:
            goal_mv = cut_off.highest_mv(stage.pins) + _PAST_CUT_OFF_MV if cut_off.tripped_mask and route != PACK else 0
            pulse = yield from _pulse(stage, route, goal_mv)
            checks += _judge(pulse, route, switches, goal_mv != 0)
        stage.enable_withheld = True
        pulse = yield from _pulse(stage, CELL1, 0)
        checks.append(check_enable(max(pulse.highest_mv), _RISEN_MV))
        yield from _rest(stage)
    finally:
        stage.demand, stage.converter.most_counts = channel.demand, PWM_COUNTS
        stage.is_testing = stage.enable_withheld = False
    return check_at_rest(stage) + checks


def _rest(stage: MatrixStage) -> "Generator[None, None, None]":
    stage.demand.set(NOTHING, NO_CELLS, 0)
    for _ in range(_REST_TICKS):
        yield
        if stage.matrix.settled_open and max(each.value for each in stage.cell_inputs) > _RISEN_MV:
            raise Refused("remove the pack first")


def _pulse(stage: MatrixStage, route: int, goal_mv: int) -> "Generator[None, None, _Pulse]":
    """With a goal, it creeps up to that voltage and no further."""
    converter, pulse = stage.converter, _Pulse()
    yield from _rest(stage)
    stage.demand.set(WAKE, route, _PULSE_MA)
    stage.demand.limit_mv = goal_mv + _ROOM_MV if goal_mv else stage.channels[0].demand.limit_mv
    converter.most_counts = _FIRST_COUNTS if goal_mv else PWM_COUNTS
    counts = 0  # the duty that made this tick's reading
    for _ in range(_PULSE_TICKS):
        yield
        cell_mv = [each.value for each in stage.cell_inputs]
        pulse.highest_mv = [max(pair) for pair in zip(pulse.highest_mv, cell_mv)]
        if stage.pins & stage.cut_off.tripped_mask:
            pulse.tripped = True
            pulse.collapsed = pulse.collapsed or (converter.running and max(cell_mv) < _RISEN_MV)
        elif _RISEN_MV < max(cell_mv) < goal_mv and counts == converter.most_counts and not pulse.tripped:
            # An open output rises a little less than the duty does, so this never overshoots.
            converter.most_counts = 1 + counts * goal_mv // max(cell_mv)
        counts = converter.counts
    return pulse


def _judge(pulse: _Pulse, route: int, switches: str, meets_cut_off: bool) -> "list[Check]":
    """The terminals of the route's cells, and no others, must rise. On one cell, the cut-off must stop them."""
    risen = sum(only(cell) for cell, mv in enumerate(pulse.highest_mv) if mv > _RISEN_MV)
    reading = "%d and %d mV" % (pulse.highest_mv[0], pulse.highest_mv[1])
    checks = [("route " + switches, risen == route, reading, switches + ", and the converter")]
    if meets_cut_off:
        name = "cut-off of cell %d" % (1 if route == CELL1 else 2)
        reading = "%s %d mV" % ("tripped above" if pulse.tripped else "no trip at", max(pulse.highest_mv))
        checks.append((name, pulse.tripped, reading, "that cell's comparator, and the cut-off's reference"))
        if pulse.tripped and route == CELL1:
            reading = "opens" if pulse.collapsed else "stays closed"
            checks.append(("safety switch opens", pulse.collapsed, reading, "the safety switch and its gate"))
    return checks
