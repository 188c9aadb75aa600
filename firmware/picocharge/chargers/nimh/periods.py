"""The current that each state of a nickel cell asks for."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.demand import EXACT, MEAN, MEASURE, NOTHING, SEARCH, SPARE, STEADY, TURN, WAKE
from picocharge.channel.pack import NO_CELLS, only
from picocharge.channel.states import DISCHARGE, FAST, FULL, IDLE, PRECHARGE, REST
from picocharge.chargers.nimh.cell import Cell
from picocharge.chargers.nimh.current import MID_CHARGE_UV, SMALL_MA
from picocharge.chargers.nimh.limits import (
    BOOST_PERCENT,
    HOTTEST_START_DC,
    LONG_TEST_MS,
    PERIOD_MS,
    TEST_MS,
    TRICKLE_MS,
    WAKE_MS,
    Limits,
)
from picocharge.chargers.nimh.steps.drive import EARLY_UV
from picocharge.native import const

_THE_CELL = only(0)
_LEAVING_PERIOD_MS = const(900)
_TESTING_PERIOD_MS = const(800)
_NEARLY_EMPTY_UV = const(70_000)
_CAUTIOUS_PERIOD_MS = const(150)
_NO_NICKEL_CELL_MV = const(2500)  # under current
_COLLAPSED_MV = const(700)  # under the load
_UNREAD_MS = const(8000)  # three periods


def plan_periods(channel: Channel, cell: Cell, limits: Limits) -> None:
    demand = channel.demand
    _plan_period(channel, cell, limits)
    _plan_pulse(channel, cell, limits)
    custom = channel.custom_for(channel.program)
    demand.most_ma, demand.least_ma = max(limits.charge_ma, custom.most_ma * BOOST_PERCENT // 100 if custom else 0), 0
    demand.limit_mv = _COLLAPSED_MV if demand.current_ma < 0 else _NO_NICKEL_CELL_MV
    channel.pulse.limit_mv = _NO_NICKEL_CELL_MV
    demand.is_paused = channel.state == FAST and (cell.chooser.is_pausing or cell.admission.is_waiting)
    demand.is_provisional = not cell.admission.is_tested
    demand.may_rise = channel.reading.rest_uv < MID_CHARGE_UV or not limits.judges_size


def _plan_period(channel: Channel, cell: Cell, limits: Limits) -> None:
    state, action, is_own = channel.state, channel.sequencer.action, channel.sequencer.is_own
    purpose, current_ma = NOTHING, 0
    if state == FAST and action == procedure.RESISTANCE:
        purpose = MEASURE  # it gets only its pulses
    elif state == FAST and action == procedure.FORM:
        purpose, current_ma = EXACT, limits.form_ma
    elif state == FAST:
        admission = cell.admission
        is_untested = limits.guarded and admission.is_tested_first and not admission.tests
        must_wait = is_untested or cell.chooser.must_judge(limits)
        purpose, current_ma = STEADY, 0 if cell.present and must_wait else cell.chooser.current_ma(limits)
        if admission.tests and not admission.is_tested:  # SAFE-27: it may be an alkaline
            current_ma = min(current_ma, SMALL_MA)
    elif state == PRECHARGE:
        purpose, current_ma = MEAN, limits.precharge_ma
    elif state == DISCHARGE:
        purpose, current_ma = STEADY, -cell.drive.current_ma() if is_own else -limits.discharge_ma
    elif state == REST and not cell.rest_ms and not is_own_rest(channel):
        purpose = TURN
    elif may_trickle(channel, cell, limits):
        purpose, current_ma = SPARE, limits.trickle_after(cell.chooser.current_ma(limits))
    if is_own and current_ma > 0:
        current_ma = min(current_ma, cell.drive.current_ma())
    route = _THE_CELL if cell.present and purpose != NOTHING and _is_read(channel) else NO_CELLS
    channel.demand.set(purpose, route, current_ma, _duration_ms(channel, cell, limits))


def _plan_pulse(channel: Channel, cell: Cell, limits: Limits) -> None:
    """NI-17: tests until it has passed, and throughout the resistance program. NI-3: pulses for a cell not seen."""
    is_asked = channel.sequencer.action == procedure.RESISTANCE or (limits.guarded and not cell.admission.is_tested)
    is_unseen = channel.state == IDLE and channel.reading.rest_uv < limits.present_uv and not channel.held
    if not _is_read(channel):
        channel.pulse.set(NOTHING, NO_CELLS, 0)
    elif channel.state == FAST and cell.present and (is_asked or cell.chooser.must_judge(limits)):
        is_last = channel.sequencer.action == procedure.RESISTANCE and cell.admission.tests > 1
        channel.pulse.set(MEASURE, _THE_CELL, cell.chooser.current_ma(limits), LONG_TEST_MS if is_last else TEST_MS)
    elif is_unseen and channel.reason != "reversed":
        channel.pulse.set(WAKE if channel.reason else SEARCH, _THE_CELL, limits.precharge_ma, WAKE_MS)
    else:
        channel.pulse.set(NOTHING, NO_CELLS, 0)


def _is_read(channel: Channel) -> bool:
    """Every limit is judged on a steady reading at rest, so a cell that gives none must get no current."""
    return channel.reading.rest_age_ms < _UNREAD_MS


def _duration_ms(channel: Channel, cell: Cell, limits: Limits) -> int:
    """A cell that is nearly empty falls quickly, so it is read more often."""
    is_measured = channel.state == DISCHARGE and not channel.sequencer.options & procedure.SHALLOW
    if not (cell.present or channel.presence.vacant):
        return _LEAVING_PERIOD_MS
    is_nearly_empty = channel.reading.rest_uv < limits.discharged_uv + EARLY_UV + _NEARLY_EMPTY_UV
    if is_measured and is_nearly_empty:
        return _CAUTIOUS_PERIOD_MS
    if channel.sequencer.is_own and (channel.state == FAST or channel.state == DISCHARGE):
        return cell.drive.duration_ms()
    return _TESTING_PERIOD_MS if limits.testing else PERIOD_MS


def discharge_end_uv(channel: Channel, limits: Limits) -> int:
    return limits.button_uv if channel.sequencer.options & procedure.SHALLOW else limits.discharged_uv + EARLY_UV


def is_own_rest(channel: Channel) -> bool:
    return channel.sequencer.is_own and channel.sequencer.kind == procedure.REST


def may_trickle(channel: Channel, cell: Cell, limits: Limits) -> bool:
    """NI-10: for ever on the chips, and two hours under our own rules; never when hot."""
    timed_out = limits.guarded and cell.trickle_ms >= TRICKLE_MS
    temperature_dc = channel.reading.coldest_dc
    is_hot = temperature_dc is not None and temperature_dc > HOTTEST_START_DC
    return channel.state == FULL and not (timed_out or channel.held or is_hot)
