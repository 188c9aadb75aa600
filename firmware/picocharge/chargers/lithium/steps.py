"""The short steps of the lithium programs. Like a Charge, each has a `state`, a `route` and a `current_ma`."""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import MEASURED, TIME, VOLTAGE
from picocharge.channel.pack import NO_CELLS, Pack, only
from picocharge.channel.states import DISCHARGE, DONE, FAST, FAULT
from picocharge.chargers.lithium.jobs.step import Step as Step
from picocharge.chargers.lithium.limits import DISCHARGE_MS, Limits
from picocharge.chargers.ohmmeter import Ohmmeter
from picocharge.native import const

_BREAKS = const(4)
_RESISTANCE_MS = const(6000)
_WORN_MOHM = const(400)  # a cell has room for the whole current if even this much would leave it above its end
_AT_END_MV = const(2)  # from the discharge voltage
_PAST_END_MV = const(-3)
_CLEAR_OF_END_MV = const(20)
_REBOUND_MV = const(150)  # an empty cell rests no further above the discharge voltage, at first
_REBOUND_MS = const(300)
_LONGEST_OPENING_MS = const(2500)


class Rest(Step):
    def step(self, pack: Pack, elapsed_ms: int) -> None:
        self.elapsed_ms += elapsed_ms
        if self.elapsed_ms >= self.limits.rest_ms:
            self.end(DONE, TIME)


class Discharge(Step):
    """Takes each cell to the discharge voltage and holds it there until the current has fallen to a quarter."""

    def begin(self) -> None:
        super().begin()
        self.state = DISCHARGE
        self._ending = self._doubted = NO_CELLS
        self._waited_ms = 0
        self._is_checking = False

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        self.elapsed_ms += elapsed_ms
        limits = self.limits
        least_ma = limits.discharge_ma // 4
        drawn_ma = -self.current_ma
        left = pack.all_cells & ~self.emptied
        lowest = pack.lowest_cell_in(left)
        margin_mv = pack.cell_mv[lowest] - limits.discharge_mv
        if self.elapsed_ms >= DISCHARGE_MS:
            self.end(FAULT, "discharge_timeout")
        elif self._is_checking:
            self._check_end(pack, elapsed_ms)
        elif margin_mv <= _AT_END_MV and (self.route == NO_CELLS or drawn_ma <= least_ma):
            self.route, self._ending = NO_CELLS, only(lowest)
            self._is_checking, self._waited_ms = True, 0
        elif self.route == NO_CELLS:
            self.route = left
            drawn_ma = least_ma
        elif margin_mv <= _AT_END_MV:
            drawn_ma -= 1 + drawn_ma // (16 if margin_mv > _PAST_END_MV else 4)
        elif margin_mv > _CLEAR_OF_END_MV and -pack.current_ma > least_ma // 2:
            has_room = margin_mv > limits.discharge_ma * _WORN_MOHM // 1000  # a sharp step shows the 1 s resistance
            drawn_ma = limits.discharge_ma if has_room else min(drawn_ma + least_ma // 2, limits.discharge_ma)
            self._doubted = NO_CELLS if drawn_ma == limits.discharge_ma else self._doubted
        self.current_ma = -drawn_ma

    def _check_end(self, pack: Pack, elapsed_ms: int) -> None:
        """SAFE-30: a cell that springs back may have had a poor contact, so it is tried once more a little later."""
        self._waited_ms += elapsed_ms
        has_sprung_back = pack.highest_mv_in(self._ending) > self.limits.discharge_mv + _REBOUND_MV
        if has_sprung_back and self._doubted != self._ending:
            self._is_checking = self._waited_ms < _LONGEST_OPENING_MS
            self._doubted = NO_CELLS if self._is_checking else self._ending
        elif self._waited_ms >= _REBOUND_MS:
            self._is_checking = False
            self.emptied |= self._ending
            if self.emptied == pack.all_cells:
                self.end(DONE, VOLTAGE)


class Resistance(Step):
    """Passes current, whichever way there is room for, while the ohmmeter breaks it a few times."""

    def __init__(self, limits: Limits, ohmmeter: Ohmmeter) -> None:
        super().__init__(limits)
        self._ohmmeter = ohmmeter

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        limits = self.limits
        if not self.elapsed_ms:
            self._ohmmeter.forget()
        self.elapsed_ms += elapsed_ms
        low = pack.lowest_mv < (limits.discharge_mv if self.state == DISCHARGE else limits.precharge_mv)
        is_sure = self._ohmmeter.results[0] >= _BREAKS and not self._ohmmeter.is_unsure(pack.all_cells)
        if is_sure or self.elapsed_ms >= _RESISTANCE_MS or low:
            self.end(DONE, MEASURED)
        elif self.route == NO_CELLS:
            self.route = pack.all_cells
            sag_mv = limits.discharge_ma * _WORN_MOHM // 1000
            self.state = DISCHARGE if pack.lowest_mv - sag_mv > limits.discharge_mv else FAST
        self.current_ma = limits.charge_ma if self.state == FAST else -limits.discharge_ma


def make_jobs(limits: Limits, channel: Channel, ohmmeter: Ohmmeter) -> dict[int, Step]:
    jobs = {procedure.DISCHARGE: Discharge(limits), procedure.REST: Rest(limits)}
    jobs[procedure.RESISTANCE] = Resistance(limits, ohmmeter)
    return jobs
