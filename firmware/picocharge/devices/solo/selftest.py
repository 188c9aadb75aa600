"""The one-cell board's part of the self-test, with the holder empty. The load needs a cell, so it is left out."""

from picocharge.devices.device import Device
from picocharge.devices.solo.stage import LinearStage
from picocharge.native import const
from picocharge.setting import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from picocharge.devices.device import Checking

_TEST_MA = const(150)
_TOLERANCE_MA = const(30)
_RISEN_MV = const(3500)
_FALLEN_MV = const(500)
_STEP_TICKS = const(20)


def run(device: Device, stage: LinearStage) -> "Checking":
    if not stage.channels[0].presence.absent_ms:
        raise Refused("remove the cell first")
    supply_mv, (least_mv, most_mv) = stage.supply_mv, stage.checks.supply_range_mv
    stage.is_testing = True
    try:
        _, zero_ma = yield from _try(stage, 0, False, False)
        held_mv, _ = yield from _try(stage, _TEST_MA, True, False)
        blocked_mv, _ = yield from _try(stage, _TEST_MA, False, True)
        lifted_mv, _ = yield from _try(stage, _TEST_MA, True, True)
        yield from _try(stage, 0, False, False)
    finally:
        stage.is_testing = stage.enable_withheld = False
        stage.regulator.stop()
    return [
        ("supply", least_mv <= supply_mv <= most_mv, "%d mV" % supply_mv, "the USB port and its cable"),
        ("zero current", abs(zero_ma) < _TOLERANCE_MA, "%d mA" % zero_ma, "the shunts and their wires"),
        ("off without the enable", held_mv < _FALLEN_MV, "%d mV" % held_mv, "the 74HCT123"),
        ("off when not charging", blocked_mv < _FALLEN_MV, "%d mV" % blocked_mv, "the TIP42C and its driver"),
        ("charge path", lifted_mv > _RISEN_MV, "%d mV" % lifted_mv, "the IRF4905, the TIP42C and its driver"),
    ]


def _try(stage: LinearStage, asked_ma: int, charge: bool, enabled: bool) -> "Generator[None, None, tuple[int, int]]":
    """The mV at the terminals and the mA, once they have settled."""
    stage.regulator.force(asked_ma, charge)
    stage.enable_withheld = not enabled
    for _ in range(_STEP_TICKS):
        yield
    return stage.sensing.cell_mv, abs(stage.sensing.current_ma)
