"""Shares one series loop between channels: after each rest, it turns their demands into one pulse and one period.

A set of slots is written as a route is: `only(place)`, joined with `|`.
"""

from picocharge.channel.channel import Channel
from picocharge.channel.demand import EXACT, MEAN, MEASURE, NOTHING, SEARCH, SPARE, STEADY, TURN, WAKE, Demand
from picocharge.channel.pack import NO_CELLS, includes, only
from picocharge.channel.procedure import DISCHARGE, FORM
from picocharge.channel.reading import COLLAPSED
from picocharge.devices.nimh4.button import Button
from picocharge.devices.period import Period
from picocharge.drivers.analog import FLOWING_MA
from picocharge.drivers.slots import SLOTS
from picocharge.native import const

NO_SLOT = only(SLOTS)  # a pulse through the bypasses alone
_LEAST_MA = const(20)  # smaller currents are made by skipping periods
_RESTS_PER_SEARCH = const(4)
_MOST_PATH_MOHM = const(200)  # more would hide a worn cell


class Arbiter:
    """`pulse` is for the slot `pulsed` alone, to wake it or to measure its resistance. `main` follows."""

    def __init__(self, channels: list[Channel]) -> None:
        self.channels = channels
        self.button = Button(channels)
        self.pulse, self.main = Demand(), Demand()
        self.pulsed = 0
        self.steady_ma = self._most_ma = 0  # what the steady charge runs at, and could
        self.path_mohm = 0  # measured once, with every slot bypassed
        self.trickling = self.discharge_singly = False
        self._owed_ma = [0] * SLOTS  # times one period
        self._rests = self._charging = self._discharging = self._forming = 0

    def configure(self) -> None:
        if self.channels[0].demand.most_ma != self._most_ma:
            self.steady_ma = self._most_ma = self.channels[0].demand.most_ma

    def take_withdrawal(self) -> bool:
        """True once, after a channel has asked that the present period end."""
        found = False
        for channel in self.channels:
            if channel.demand.is_withdrawn:
                found, channel.demand.is_withdrawn = True, False
        return found

    def plan(self) -> None:
        duration_ms = self._gather()
        steady, means, exact = self._asking(STEADY) & self._charging, self._asking(MEAN), self._asking(EXACT)
        self.trickling = False
        if self._give_a_turn():
            self.main.set(NOTHING, NO_CELLS, 0)
        elif self._discharging:
            chosen = self._discharging & -self._discharging if self.discharge_singly else self._discharging  # the first
            self.main.set(STEADY, chosen, self._least_ma(chosen), duration_ms)
        elif steady and not self._forming:
            self._plan_steady_charge(steady, means, duration_ms)
        elif means:
            self.main.set(MEAN, means, self._least_ma(means), duration_ms)
        elif exact:
            self.main.set(EXACT, exact | steady, self._least_ma(exact), duration_ms)
        elif self._charging:
            self.main.set(NOTHING, NO_CELLS, 0)  # they get only their pulses
        else:
            self._plan_trickle(duration_ms)
        self._prepare_channels()

    def plan_pulse(self) -> None:
        """The slots take turns. While the loop is busy, an empty one is tried only now and then (NI-3)."""
        self._rests = (self._rests + 1) % _RESTS_PER_SEARCH
        may_search = self._rests == 0 or not (self._charging or self._discharging or self.trickling)
        for _ in range(SLOTS):
            self.pulsed = place = (self.pulsed + 1) % SLOTS
            asked = self.channels[place].pulse
            if asked.purpose == MEASURE and not self.path_mohm:
                self.pulse.set(MEASURE, NO_SLOT, self._most_ma, asked.duration_ms)
                return
            if asked.purpose == MEASURE or asked.purpose == WAKE or (asked.purpose == SEARCH and may_search):
                self.pulse.set(asked.purpose, only(place), asked.current_ma, asked.duration_ms)
                self.pulse.limit_mv = asked.limit_mv
                return
        self.pulse.set(NOTHING, NO_CELLS, 0)

    def _gather(self) -> int:
        """Have each channel say what it wants, and return the longest period that suits them all."""
        self._charging = self._discharging = self._forming = duration_ms = 0
        for place in range(SLOTS):
            channel = self.channels[place]
            channel.chemistry.plan()
            demand = channel.demand
            duration_ms = min(duration_ms or demand.duration_ms, demand.duration_ms)
            if not demand.route or demand.purpose == TURN or demand.purpose == SPARE:
                continue
            if demand.current_ma < 0:
                self._discharging |= only(place)
            else:
                self._charging |= only(place)
                self._forming |= only(place) if channel.sequencer.action == FORM else 0
        return duration_ms

    def _plan_steady_charge(self, steady: int, means: int, duration_ms: int) -> None:
        """The smallest cell sets the current. NI-4: one that may yet be refused lowers it only for the moment."""
        steady_ma = now_ma = self._most_ma
        may_rise = True
        for place in range(SLOTS):
            demand = self.channels[place].demand
            if demand.is_paused:
                steady &= ~only(place)
            if demand.purpose != STEADY or demand.current_ma < 0:
                continue
            if not demand.current_ma:
                self.main.set(NOTHING, NO_CELLS, 0)  # it cannot yet say how much it takes
                return
            if demand.is_provisional:
                now_ma = min(now_ma, demand.current_ma)
            else:
                steady_ma = min(steady_ma, demand.current_ma)
                may_rise = may_rise and demand.may_rise
        self.steady_ma = steady_ma if may_rise else min(steady_ma, self.steady_ma)
        now_ma = min(now_ma, self.steady_ma)
        purpose = STEADY if now_ma == self.steady_ma else MEAN
        self.main.set(purpose, steady | self._share(means, self._least_ma(means), now_ma), now_ma, duration_ms)

    def _plan_trickle(self, duration_ms: int) -> None:
        """NI-10: only once no slot is charging."""
        full = self._asking(SPARE)
        self.trickling = full != NO_CELLS
        self.steady_ma = self._most_ma
        wanted_ma = self._least_ma(full)
        current_ma = max(wanted_ma, _LEAST_MA)
        self.main.set(SPARE, self._share(full, wanted_ma, current_ma), current_ma, duration_ms)

    def _asking(self, purpose: int) -> int:
        found = NO_CELLS
        for place in range(SLOTS):
            demand = self.channels[place].demand
            if demand.purpose == purpose and demand.route:
                found |= only(place)
        return found

    def _least_ma(self, slots: int) -> int:
        least_ma = self._most_ma
        for place in range(SLOTS):
            if includes(slots, place):
                least_ma = min(least_ma, self.channels[place].demand.current_ma)
        return least_ma

    def _give_a_turn(self) -> bool:
        for channel in self.channels:
            if channel.demand.purpose == TURN and channel.demand.route and self._suits(channel.sequencer.action):
                channel.chemistry.proceed()
                channel.chemistry.plan()
                return True
        return False

    def _prepare_channels(self) -> None:
        """Say what a cell that goes in before the next plan may do."""
        self.button.prepare(self._charging != NO_CELLS, self._discharging != NO_CELLS)
        for channel in self.channels:
            channel.may_start = self._suits(channel.chosen_procedure()[0][0])
            channel.reading.was_put_off = not self.trickling
        if not self._discharging:
            self.discharge_singly = False

    def _suits(self, action: int) -> bool:
        """The loop carries a discharge, a forming charge or a fast one, and never two of them at once."""
        if action == DISCHARGE:
            return not self._charging
        return not self._discharging and (not self._charging or (action == FORM) == (self._forming != NO_CELLS))

    def _share(self, slots: int, wanted_ma: int, loop_ma: int) -> int:
        """NI-5: those of the slots whose turn it is, if each is to average `wanted_ma`."""
        chosen = NO_CELLS
        owed_ma = self._owed_ma
        for place in range(SLOTS):
            if includes(slots, place):
                owed_ma[place] += wanted_ma
                if owed_ma[place] >= loop_ma:
                    owed_ma[place] = min(owed_ma[place] - loop_ma, loop_ma)
                    chosen |= only(place)
        return chosen

    def is_too_high(self, demand: Demand, loop_mv: int, current_ma: int) -> bool:
        """A cell that goes in during a wake-up pulse has not been read, and may be a lithium one."""
        is_waking = demand.purpose == WAKE or demand.purpose == SEARCH
        return is_waking and loop_mv > demand.limit_mv and current_ma >= FLOWING_MA

    def end_period(self, period: Period) -> None:
        """Tell the period's channels what flowed. With several in the loop, a collapse may be any one's."""
        route = period.demand.route
        for place in range(SLOTS):
            if includes(route, place):
                channel = self.channels[place]
                channel.chemistry.took(period.ma_ms)
                channel.reading.steady_ma = period.steady_ma()
                if period.ending != COLLAPSED or route == only(place):
                    channel.chemistry.end_period(period.ending, period.ma_ms, None)
        self.discharge_singly = self.discharge_singly or period.ending == COLLAPSED

    def end_pulse(self, period: Period) -> None:
        channel, mohm = self.channels[self.pulsed], period.resistance_mohm()  # of the whole loop
        if self.pulse.route != NO_SLOT:
            channel.chemistry.end_period(period.ending, period.ma_ms, None if mohm is None else mohm - self.path_mohm)
            channel.chemistry.took(period.ma_ms)
            channel.chemistry.plan()
            if channel.demand.is_paused or not channel.demand.route:
                self.main.route &= ~self.pulse.route  # what the pulse found has ended its step, or holds it up
        elif mohm is not None:
            self.path_mohm = min(max(mohm, 1), _MOST_PATH_MOHM)
