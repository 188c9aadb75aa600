"""SAFE-6: a nickel cell's charge, packed into three bytes for a reset.

They hold its state and its restarts, the share of its time that is spent, and the share of its charge. Shares are
rounded up, so that a reset never earns a cell more.
"""

from picocharge.channel.channel import Channel
from picocharge.channel.procedure import JUST_CHARGE
from picocharge.channel.states import DISCHARGE, FAST, FULL, PAUSED, PRECHARGE
from picocharge.chargers.nimh.cell import Cell
from picocharge.chargers.nimh.limits import PRECHARGE_MS, REFRESH, TRICKLE_MS, Limits
from picocharge.chargers.outcomes import OUTCOME_CODES, outcome, outcome_code, rounded_up
from picocharge.native import const

_IN_PROGRESS = (DISCHARGE, FAST, PRECHARGE)  # their codes follow those of the outcomes
_CODES = OUTCOME_CODES + len(_IN_PROGRESS)
_SHARES = const(250)


def pack_charge(channel: Channel, cell: Cell, limits: Limits, memory: bytearray, at: int) -> None:
    tally = channel.tally
    fast_ms = tally.charge_ms - tally.precharge_ms
    state = FAST if channel.state == PAUSED and fast_ms else channel.state
    code = OUTCOME_CODES + _IN_PROGRESS.index(state) if state in _IN_PROGRESS else outcome_code(state, channel.reason)
    spent_ms = tally.precharge_ms if state == PRECHARGE else fast_ms if state == FAST else cell.trickle_ms
    memory[at] = code + cell.restarts * _CODES
    memory[at + 1] = rounded_up(spent_ms, _share_ms(limits, state), 1)
    memory[at + 2] = rounded_up(tally.taken[0].uah, _share_uah(limits), 1)


def unpack_charge(channel: Channel, cell: Cell, limits: Limits, memory: bytearray, at: int) -> bool:
    restarts, code = divmod(memory[at], _CODES)
    if not code:
        return False
    state, reason = (_IN_PROGRESS[code - OUTCOME_CODES], None) if code >= OUTCOME_CODES else outcome(code)
    channel.resume(state, reason)
    channel.begin_procedure(REFRESH if state == DISCHARGE else JUST_CHARGE)
    cell.present, cell.restarts, cell.admission.is_low_enough = True, restarts, state in (FAST, FULL)
    spent_ms = memory[at + 1] * _share_ms(limits, state)
    channel.tally.precharge_ms = spent_ms if state == PRECHARGE else 0
    channel.tally.charge_ms = spent_ms if state in (PRECHARGE, FAST) else 0
    cell.trickle_ms = spent_ms if state == FULL else 0
    channel.tally.taken[0].uah = memory[at + 2] * _share_uah(limits)
    return True


def _share_ms(limits: Limits, state: str) -> int:
    longest_ms = limits.allowances[-1].ms if state == FAST else PRECHARGE_MS if state == PRECHARGE else TRICKLE_MS
    return longest_ms // _SHARES


def _share_uah(limits: Limits) -> int:
    """The chips' profiles have no limit on the charge, and keep no count of it."""
    return limits.allowances[-1].uah // _SHARES if limits.guarded else 0
