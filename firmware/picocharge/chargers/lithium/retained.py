"""SAFE-6: a lithium charge, packed for a reset. Times and charge are rounded up, so that a reset earns no more."""

import struct

from picocharge.channel.channel import Channel
from picocharge.channel.units import DAY_MS
from picocharge.chargers.outcomes import outcome, outcome_code, rounded_up
from picocharge.native import const

# The outcome, interruptions with pauses for heat, two times between recharges, the two timers, each cell's mAh.
_LAYOUT = "<BBBBBHHH"
_RECHARGE_UNIT_MS = DAY_MS // 250
_PRECHARGE_UNIT_MS = const(10_000)
_CHARGE_UNIT_MS = const(8000)


class Recharges:
    """When a full pack was last charged again, and how long after the time before."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.since_last_ms = self.between_last_ms = DAY_MS

    def age(self, elapsed_ms: int) -> None:
        self.since_last_ms = min(self.since_last_ms + elapsed_ms, DAY_MS)

    def grant(self) -> bool:
        """LI-9: not the third in a day."""
        if self.since_last_ms + self.between_last_ms < DAY_MS:
            return False
        self.between_last_ms, self.since_last_ms = self.since_last_ms, 0
        return True


def pack_charge(channel: Channel, recharges: Recharges, memory: bytearray, at: int) -> None:
    tally = channel.tally
    fields = (
        outcome_code(channel.state, channel.reason),
        min(channel.interruptions, 15) + 16 * min(tally.heat_pauses, 15),
        recharges.since_last_ms // _RECHARGE_UNIT_MS,
        recharges.between_last_ms // _RECHARGE_UNIT_MS,
        rounded_up(tally.precharge_ms, _PRECHARGE_UNIT_MS, 1),
        rounded_up(tally.charge_ms, _CHARGE_UNIT_MS, 2),
        rounded_up(tally.taken[0].uah, 1000, 2),
        rounded_up(tally.taken[-1].uah, 1000, 2),
    )
    struct.pack_into(_LAYOUT, memory, at, *fields)


def unpack_charge(channel: Channel, recharges: Recharges, memory: bytearray, at: int) -> None:
    fields = struct.unpack_from(_LAYOUT, memory, at)
    code, breaks, since_recharge, between_recharges, precharge_time, charge_time = fields[:6]
    channel.resume(*outcome(code))
    channel.tally.heat_pauses, channel.interruptions = divmod(breaks, 16)
    recharges.since_last_ms = since_recharge * _RECHARGE_UNIT_MS
    recharges.between_last_ms = between_recharges * _RECHARGE_UNIT_MS
    channel.tally.precharge_ms = precharge_time * _PRECHARGE_UNIT_MS
    channel.tally.charge_ms = charge_time * _CHARGE_UNIT_MS
    for count, mah in zip(channel.tally.taken, fields[6:]):
        count.uah = mah * 1000
