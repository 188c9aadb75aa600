"""A user's own step on a nickel cell. Its current is a mean over the periods and their rests (PROC-9)."""

from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import CAPACITY_LIMIT, TIME, TIME_LIMIT, VOLTAGE, VOLTAGE_LIMIT
from picocharge.channel.procedure import CHARGE, LONGEST_STEP_S, REST
from picocharge.chargers.nimh.limits import BOOST_PERCENT, FORM_MS, PERIOD_MS, Limits
from picocharge.native import const

EARLY_UV = 15_000  # an empty cell falls this far between two readings

_CYCLE_MS = const(2200)  # a period and its rest
_SHORTEST_MS = const(150)
_NO_TIME_LEFT_MS = const(250)
_HALF_A_REST_MS = const(100)


class Drive:
    """Each period is a little stronger than the step asks for, and as long as it takes to pay what is owed."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.owed_ma_ms = 0

    def current_ma(self) -> int:
        return abs(self._channel.sequencer.current_ma) * BOOST_PERCENT // 100

    def passed(self, ma_ms: int, counted_ms: int) -> None:
        """Since the last reading. What cannot be made up soon is not owed."""
        asked_ma = abs(self._channel.sequencer.current_ma)
        self.owed_ma_ms = min(self.owed_ma_ms + asked_ma * min(counted_ms, 10_000) - abs(ma_ms), asked_ma * _CYCLE_MS)

    def duration_ms(self) -> int:
        sequencer = self._channel.sequencer
        left_ms = min(self._channel.meter.left_ms(sequencer.tenths), _CYCLE_MS)
        due_ms = (self.owed_ma_ms + abs(sequencer.current_ma) * left_ms) // self.current_ma()
        return min(max(due_ms, _SHORTEST_MS), PERIOD_MS)

    def is_slow(self, limits: Limits) -> bool:
        """PROC-4: a full cell bears a tenth of its capacity for 16 hours, and shows no peak on it."""
        return 0 < self._channel.sequencer.current_ma <= (limits.capacity_mah + 5) // 10

    def empty_uv(self, limits: Limits) -> int:
        return max(self._channel.sequencer.cell_mv * 1000, limits.discharged_uv + EARLY_UV)

    def ended_by(self, limits: Limits) -> str | None:
        """Voltages are judged at rest."""
        channel = self._channel
        sequencer, meter, tally = channel.sequencer, channel.meter, channel.tally
        cell_uv, until_uv = channel.reading.rest_uv, sequencer.cell_mv * 1000
        if sequencer.kind == REST:
            if until_uv and (cell_uv >= until_uv) != (meter.start_mv[0] >= sequencer.cell_mv):
                return VOLTAGE
        elif sequencer.kind != CHARGE:
            if cell_uv <= self.empty_uv(limits):
                return VOLTAGE if until_uv >= limits.discharged_uv else VOLTAGE_LIMIT
        elif until_uv and cell_uv >= until_uv:
            return VOLTAGE
        if meter.left_ms(sequencer.tenths) <= (_HALF_A_REST_MS if sequencer.kind == REST else _NO_TIME_LEFT_MS):
            return TIME
        fast_ms = tally.charge_ms - tally.precharge_ms
        if meter.seconds >= LONGEST_STEP_S or (self.is_slow(limits) and fast_ms >= FORM_MS):
            return TIME_LIMIT
        if sequencer.kind == CHARGE and not self.is_slow(limits):
            spent = limits.allowance().spent(fast_ms, tally.taken[0].uah)
            return CAPACITY_LIMIT if spent == "capacity" else TIME_LIMIT if spent else None
        return None
