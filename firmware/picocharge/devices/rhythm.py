"""Gives one channel its periods (NI-2): a pulse or a period of current, then a rest in which the cell is read."""

from picocharge.channel.channel import Channel
from picocharge.channel.demand import MEASURE, NOTHING, SEARCH, STEADY, TURN, Demand
from picocharge.channel.pack import NO_CELLS
from picocharge.channel.reading import COLLAPSED, CUT_SHORT, MET, OPEN
from picocharge.drivers.analog import FLOWING_MA
from picocharge.drivers.slots import SETTLED_MS, STRIKES, RestReading
from picocharge.native import const

REST_MS = 200
_TICK_SLACK_MS = const(5)  # a tick can come a little early
_READ_FROM_MS = const(115)  # open terminals have run down by then
_BETWEEN_SEARCHES_MS = const(1000)
_STARVED_TICKS = const(3)


class Rhythm:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._voltage = RestReading()
        self.period = Demand()
        self._unsearched_ms = self._strikes = 0
        self.rest()

    def rest(self) -> None:
        self.period.set(NOTHING, NO_CELLS, 0, REST_MS)
        self.phase_ms = self._ma_ms = self._sum_ma = self._starved_ticks = 0
        self._voltage.restart()

    def has_struck_out(self) -> bool:
        """True once, after several periods in a row that found a cell and no current."""
        if self._strikes < STRIKES:
            return False
        self._strikes = 0
        return True

    def follow(self, cell_uv: int, is_starved: bool, fresh_ms: int, allowed: bool) -> Demand:
        """Call in each tick. It returns what the stage must give now: the demand itself, unless that is in periods."""
        demand = self._channel.demand
        if demand.is_withdrawn:
            demand.is_withdrawn = False
            self.rest()
        if not demand.duration_ms:
            return demand
        if fresh_ms:
            self._advance(cell_uv, is_starved, fresh_ms, allowed)
        return self.period

    def _advance(self, cell_uv: int, is_starved: bool, elapsed_ms: int, allowed: bool) -> None:
        self.phase_ms += elapsed_ms
        self._unsearched_ms = min(self._unsearched_ms + elapsed_ms, _BETWEEN_SEARCHES_MS)
        if self.period.current_ma:
            self._pass_current(cell_uv, is_starved, elapsed_ms, allowed)
            return
        voltage, channel = self._voltage, self._channel
        if self.phase_ms >= _READ_FROM_MS:
            voltage.add(cell_uv)
        if self.phase_ms >= REST_MS - _TICK_SLACK_MS:
            is_steady = voltage.steady
            if is_steady:
                channel.reading.rest_uv = voltage.mean_uv()
                channel.chemistry.take_rest()
                self._strikes = 0 if channel.absent_ms else self._strikes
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
        if chosen.route and chosen.current_ma:
            self._unsearched_ms = 0 if channel.absent_ms else self._unsearched_ms
            self.period.set(chosen.purpose, chosen.route, chosen.current_ma, chosen.duration_ms)
            self.period.limit_mv = chosen.limit_mv

    def _pass_current(self, cell_uv: int, is_starved: bool, elapsed_ms: int, allowed: bool) -> None:
        period, reading = self.period, self._channel.reading
        current_ma, cell_mv = reading.current_ma, reading.highest_mv
        self._ma_ms += current_ma * elapsed_ms
        self._channel.chemistry.took(current_ma * elapsed_ms)
        self._starved_ticks = self._starved_ticks + 1 if is_starved else 0
        if period.purpose == MEASURE and self.phase_ms > SETTLED_MS:
            self._voltage.add(cell_uv)
            self._sum_ma += current_ma
        if self._starved_ticks >= _STARVED_TICKS or (period.current_ma > 0 and cell_mv > period.limit_mv):
            self._end(OPEN)
        elif period.current_ma < 0 and cell_mv < period.limit_mv and current_ma < -FLOWING_MA:
            self._end(COLLAPSED)
        elif not allowed:
            self._end(CUT_SHORT)
        elif self.phase_ms >= period.duration_ms - _TICK_SLACK_MS:
            self._end(MET)

    def _end(self, ending: int) -> None:
        period, reading, voltage = self.period, self._channel.reading, self._voltage
        self._strikes = self._strikes + 1 if ending == OPEN else 0
        mohm = None
        if ending == MET and self._sum_ma > 0:
            mohm = (voltage.sum_uv - reading.rest_uv * voltage.samples + self._sum_ma // 2) // self._sum_ma
        reading.steady_ma = max(period.current_ma, 0) if ending == MET and period.purpose == STEADY else 0
        self._channel.chemistry.end_period(ending, self._ma_ms, mohm)
        self.rest()
