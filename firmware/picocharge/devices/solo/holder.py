"""Measures the holder, with a metal slug in it."""

from picocharge.devices.device import Device
from picocharge.devices.solo.stage import LinearStage
from picocharge.errors import Refused
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

transient(__name__)

_LOW_MA, _HIGH_MA = 60, 400  # the difference leaves out the amplifier's offset
_SETTLE_TICKS = const(3)
_READ_TICKS = const(40)
_SLUG_MV = const(300)
_OWN_UV = const(25_000)  # more than the offsets


def measure(device: Device, stage: LinearStage, place: int) -> "Generator[None, None, int]":
    """In mΩ."""
    if not stage.channels[0].presence.absent_ms:
        raise Refused("take the cell out, and put a metal slug in its place")
    stage.is_testing = True
    try:
        low_uv, low_ma = yield from _sums_at(stage, _LOW_MA)
        high_uv, high_ma = yield from _sums_at(stage, _HIGH_MA)
    finally:
        stage.is_testing = False
        stage.regulator.stop()
    mohm = (high_uv - low_uv) // max(high_ma - low_ma, 1)
    if low_uv - low_ma * mohm > _OWN_UV * _READ_TICKS:
        raise Refused("that has a voltage of its own, so it is a cell and no metal slug; take it out")
    return mohm


def _sums_at(stage: LinearStage, asked_ma: int) -> "Generator[None, None, tuple[int, int]]":
    """The channel stands by, so each tick must see that this is no cell."""
    sensing = stage.sensing
    stage.regulator.force(asked_ma, True)
    sum_uv = sum_ma = 0
    for tick in range(_SETTLE_TICKS + _READ_TICKS):
        yield
        is_settled = tick >= _SETTLE_TICKS
        if sensing.cell_mv > _SLUG_MV or (is_settled and not asked_ma // 2 < sensing.current_ma < asked_ma * 2):
            raise Refused("no metal slug is in the holder, or its contact is very poor")
        if is_settled:
            sum_uv, sum_ma = sum_uv + sensing.cell_uv, sum_ma + sensing.current_ma
    return sum_uv, sum_ma
