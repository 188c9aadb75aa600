"""The time that a lithium program has left."""

from dataclasses import replace
from typing import Any

from picocharge.channel.listing import step_names
from picocharge.channel.states import PAUSED, REST
from picocharge.chargers.lithium.level import LONG_REST_MS
from picocharge.chargers.lithium.limits import PROCEDURES, Limits
from picocharge_tools.connection.link import Message
from picocharge_tools.forecast import lithium_ahead as ahead
from picocharge_tools.forecast.inference import Belief
from picocharge_tools.forecast.lithium_fit import FittedCell, fit_pack
from picocharge_tools.forecast.lithium_history import PackHistory
from picocharge_tools.forecast.long_rests import LongRests
from picocharge_tools.forecast.steps import Step, parse_step
from picocharge_tools.forecast.taper import Taper

_LEAST_READINGS = 5
_BOOTING_MS = 30_000
_FAR_V, _ROUTE_KNOWN_S = 0.03, 120
_SLOWING = 1.5  # how much longer than its present pace suggests a taper may take


class LithiumForecast:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._limits = Limits(settings)
        label_ah = settings["capacity_mah"] / 1000
        self._belief = Belief(0.95 * label_ah, 0.15) if label_ah else Belief(self._limits.charge_ma / 800, 0.7)
        self._pack: PackHistory | None = None
        self._step: Step | None = None
        self._steps: tuple[str, ...] = ()
        self._state = ""
        self._taper = Taper(self._limits.charge_mv, self._limits.end_ma)
        self._began_ah: list[float] = []
        self._in_step_s = 0.0
        self._has_heard = self._long_timer = False
        self._rests = LongRests(False)

    def add(self, status: Message, seconds: float) -> None:
        step = parse_step(status["step"][0])
        self._state = status["state"][0]
        self._long_timer = bool(status.get("jumper_timer"))
        if (charge_ma := status.get("charge_ma", self._limits.charge_ma)) != self._limits.charge_ma:
            self._limits.use_current(charge_ma)
            self._taper = Taper(self._limits.charge_mv, self._limits.end_ma)
        saw_start, self._has_heard = self._has_heard, True
        if step is None and self._state != PAUSED:
            self._pack = self._step = None
            return
        if self._pack:
            self._pack.add(status, seconds)
        else:
            self._pack = PackHistory(status)
        self._taper.add(self._pack.time_s, max(status["cell_mv"]), status["current_ma"])
        if step is None:
            return
        steps = step_names(PROCEDURES.get(status["program"], ()), step.count // 4)
        if (step, steps) != (self._step, self._steps):
            self._step, self._steps = step, steps
            self._began_ah = [cell.ah for cell in self._pack.cells]
            self._in_step_s = max(status["charged_uah"]) * 3.6 / self._limits.charge_ma if step.name == "charge" else 0
            just_booted = status["t_ms"] < (_BOOTING_MS if self._state == REST else LONG_REST_MS)
            self._rests = LongRests(saw_start or just_booted)
        self._in_step_s += seconds
        self._rests.add(self._state == REST, seconds)
        if self._in_step_s > _ROUTE_KNOWN_S and not self._rests.begun:
            # Only the first moves leave a cell far short of the target even under current.
            target_v = self._target_mv(step.name) / 1000 or max(cell.volts for cell in self._pack.cells)
            self._rests.is_sure |= any(
                cell.amps * (target_v - cell.volts) > abs(cell.amps) * _FAR_V for cell in self._pack.cells
            )

    def outcomes_s(self) -> list[list[float]]:
        """For the one channel, the time left on each of several packs that fit."""
        pack, step = self._pack, self._step
        if not pack or not step or self._steps[step.place : step.place + 1] != (step.name,):
            return [[]]
        if step.name == "resistance" or any(len(cell.readings.rows) < _LEAST_READINGS for cell in pack.cells):
            return [[]]
        if not any(cell.travel_ah for cell in pack.cells):
            return [[]]
        if step.name in ("storage", "balance") and not self._rests.is_sure:
            return [[]]
        packs = fit_pack(pack, self._limits.flat, self._belief)
        return [[self._this_step_s(cells, step.name) + self._later_steps_s(cells, step.place) for cells in packs]]

    def _this_step_s(self, cells: list[FittedCell], name: str) -> float:
        limits = self._limits
        if name == "charge":
            allowed_s = max(self._timer_s() - self._in_step_s, 0)
            seconds = ahead.charge(cells, limits, allowed_s, self._state)
            if not cells[0].is_close and (least_s := self._taper.left_s()) is not None:
                seconds = min(max(seconds, least_s), _SLOWING * least_s, allowed_s)
            return seconds
        if name == "discharge":
            return ahead.discharge(cells, limits)
        if name == "rest":
            return ahead.rest(cells, max(limits.rest_ms / 1000 - self._in_step_s, 0))
        return self._level_s(cells, self._target_mv(name))

    def _timer_s(self) -> float:
        return self._limits.allowance(self._long_timer).ms / 1000

    def _target_mv(self, name: str) -> int:
        return self._limits.storage_mv if name == "storage" else 0

    def _level_s(self, cells: list[FittedCell], target_mv: int) -> float:
        assert self._pack
        at_first = [
            replace(cell, soc=cell.soc - (seen.ah - began_ah) / cell.ah, middle_a=0, slow_a=0)
            for cell, seen, began_ah in zip(cells, self._pack.cells, self._began_ah, strict=True)
        ]
        target_v = target_mv / 1000 or max(cell.resting_v() for cell in at_first)
        least_s = ahead.shortest_moves(cells, self._limits, target_v) + self._rests.left_s()
        if self._rests.begun:
            return least_s
        # How the first moves go depends on where they began, so the step is run from there.
        return max(ahead.level(at_first, self._limits, target_mv) - self._in_step_s, least_s)

    def _later_steps_s(self, cells: list[FittedCell], place: int) -> float:
        limits = self._limits
        seconds = 0.0
        taken_s: dict[str, list[float]] = {}
        for name in self._steps[place + 1 :]:
            times = taken_s.setdefault(name, [])
            if name == "rest":
                times.append(ahead.rest(cells, limits.rest_ms / 1000))
            elif name == "storage":
                times.append(ahead.level(cells, limits, limits.storage_mv))
            elif len(taken_s.get("discharge", ())) >= 2 and times:
                times.append(times[-1])  # every further cycle is like the last
            elif name == "charge":
                times.append(ahead.charge(cells, limits, self._timer_s()))
            else:
                times.append(ahead.discharge(cells, limits))
            seconds += times[-1]
        return seconds
