"""Gives one channel its periods (NI-2): a pulse or a period of current, then a rest in which the cell is read."""

from picocharge.channel.channel import Channel
from picocharge.channel.demand import MEASURE, NOTHING, SEARCH, TURN, Demand
from picocharge.channel.pack import NO_CELLS
from picocharge.channel.reading import OPEN, PASSING
from picocharge.devices.period import TICK_SLACK_MS, Period
from picocharge.drivers.slots import RestReading
from picocharge.native import const

REST_MS = 200
_READ_FROM_MS = const(115)  # open terminals have run down by then
_BETWEEN_SEARCHES_MS = const(1000)


class Rhythm:
    """A rest is a period with no current."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._voltage = RestReading()
        self.period = Period()
        self._given = Demand()  # a copy, since the channel may change its own in mid-period
        self._unsearched_ms = 0
        self.rest()

    def rest(self) -> None:
        self._given.set(NOTHING, NO_CELLS, 0, REST_MS)
        self.period.begin(self._given)
        self._voltage.restart()

    def follow(self, cell_uv: int, is_starved: bool, fresh_ms: int, allowed: bool) -> Demand:
        """Call in each tick. It returns what the stage must give now: the demand itself, unless that is in periods."""
        demand = self._channel.demand
        if demand.is_withdrawn:
            demand.is_withdrawn = False
            self.rest()
        if not demand.duration_ms:
            return demand
        self._unsearched_ms = min(self._unsearched_ms + fresh_ms, _BETWEEN_SEARCHES_MS)
        if fresh_ms and self._given.current_ma:
            self._pass_current(cell_uv, is_starved, fresh_ms, allowed)
        elif fresh_ms:
            self._read(cell_uv, fresh_ms, allowed)
        return self._given

    def _read(self, cell_uv: int, elapsed_ms: int, allowed: bool) -> None:
        voltage, channel, period = self._voltage, self._channel, self.period
        period.phase_ms += elapsed_ms
        if period.phase_ms >= _READ_FROM_MS:
            voltage.add(cell_uv)
        if period.phase_ms >= REST_MS - TICK_SLACK_MS:
            is_steady = voltage.steady
            if is_steady:
                channel.reading.rest_uv = voltage.mean_uv()
                channel.chemistry.take_rest()
                if channel.presence.absent_ms:
                    period.forgive()
            self.rest()
            if is_steady and allowed:
                self._plan()

    def _plan(self) -> None:
        channel = self._channel
        channel.chemistry.plan()
        if channel.demand.purpose == TURN and channel.demand.route:
            channel.chemistry.proceed()
            channel.chemistry.plan()
        chosen = channel.pulse if channel.pulse.route else channel.demand
        if chosen.purpose == SEARCH and self._unsearched_ms < _BETWEEN_SEARCHES_MS:
            return
        if chosen.route and chosen.current_ma and not chosen.is_paused:
            self._unsearched_ms = 0 if channel.presence.absent_ms else self._unsearched_ms
            self._given.set(chosen.purpose, chosen.route, chosen.current_ma, chosen.duration_ms)
            self._given.limit_mv = chosen.limit_mv

    def _pass_current(self, cell_uv: int, is_starved: bool, elapsed_ms: int, allowed: bool) -> None:
        given, period = self._given, self.period
        reading, chemistry = self._channel.reading, self._channel.chemistry
        current_ma, cell_mv = reading.current_ma, reading.highest_mv
        chemistry.took(current_ma * elapsed_ms)
        period.follow(current_ma, is_starved, given.current_ma < 0 and cell_mv < given.limit_mv, allowed, elapsed_ms)
        if given.purpose == MEASURE:
            period.measure(cell_uv - reading.rest_uv, current_ma)
        is_lifted = given.current_ma > 0 and cell_mv > given.limit_mv
        if is_lifted:
            period.ending = OPEN
        if period.ending == PASSING:
            return
        if period.ending == OPEN:
            period.strike(is_lifted or cell_mv < reading.rest_uv // 2000)
        else:
            period.forgive()
        reading.steady_ma = period.steady_ma()
        chemistry.end_period(period.ending, period.ma_ms, period.resistance_mohm())
        self.rest()
