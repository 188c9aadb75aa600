"""The time that each NiMH slot's program has left."""

from dataclasses import dataclass
from typing import Any

from picocharge.channel.states import FAST, PAUSED, REST
from picocharge.chargers.nimh.limits import FORM_MS, Limits
from picocharge_tools.connection.link import Message
from picocharge_tools.forecast.inference import QUANTILES, Belief, draw
from picocharge_tools.forecast.nimh_fit import fit_slot, last_fill
from picocharge_tools.forecast.readings import Readings
from picocharge_tools.forecast.steps import Step, parse_step
from picocharge_tools.operate.view import of_cell

CHARGE, DISCHARGE, FORM = "charge", "discharge", "form"  # as `step` names them
REFRESH = (DISCHARGE, CHARGE)
_DUTY = 0.9  # the current stops for each reading
_READINGS, _LEAST_READINGS = 36, 10
_LEAST_LEFT_S = 20
_CAUTIOUS_V = 0.085  # this near to its end, a discharge is read so often that the whole loop slows
_CAUTIOUS_PACE = 0.45
_EASING_S = 60


@dataclass
class _Job:
    charging: bool
    seconds: float
    wait_s: float
    slowing_s: float = 0  # what its cautious end adds to every discharge still going


class _Slot:
    def __init__(self, limits: Limits, belief: Belief) -> None:
        self._limits, self._belief = limits, belief
        self.step: Step | None = None
        self.state = ""
        self.has_probe = False
        self._readings = Readings()
        self._working_s = self._waited_s = self._ah = self._eased = 0.0
        self._discharges = 0

    def add(self, step: Step, state: str, cell_mv: int, uah: int, cycles_mah: list[float], seconds: float) -> None:
        if step != self.step or abs(uah) < abs(self._ah) * 1e6 / 2:
            if self.step and self.step.name in REFRESH and len(self._readings.rows) >= _LEAST_READINGS:
                capacities = sorted(ah for ah, _ in self._fit())
                self._belief = Belief(capacities[len(capacities) // 2], 0.1)
            self.step, self._readings, self._waited_s, self._eased = step, Readings(), 0, 0
            self._working_s = uah * 3.6 / 1000 / self._set_a(step.name)
        elif state == DISCHARGE:
            missed_s = seconds - (uah / 1e6 - self._ah) * 3600 / self._set_a(DISCHARGE)
            self._eased += (missed_s - self._eased * seconds) / (_EASING_S + seconds)
        self.state, self._ah, self._discharges = state, uah / 1e6, len(cycles_mah)
        if cycles_mah and cycles_mah[-1] > 0 and step.place > 1:
            emptied = last_fill(self._set_a(DISCHARGE) * 1000 / cycles_mah[-1], self._end_v())
            self._belief = Belief(cycles_mah[-1] / 1000 / max(1 - emptied, 0.1), 0.02)
        if state == REST:
            self._waited_s += seconds
        elif state in (FAST, DISCHARGE):
            self._working_s += seconds
            self._readings.add((self._working_s, self._ah, cell_mv / 1000, self._eased))

    def plans(self) -> list[list[_Job]]:
        """What is still to do, for each of several cells that fit. None of them, if that cannot be told."""
        step = self.step
        if step and step.name == FORM:
            return [[_Job(True, max(FORM_MS / 1000 - self._working_s, 0), 0)] for _ in QUANTILES]
        if not step or step.name not in REFRESH:
            return []
        if len(self._readings.rows) >= _LEAST_READINGS:
            cells = self._fit()
        elif (first_fill := self._first_fill()) is not None:
            cells = [(self._belief.ah * (1 + self._belief.spread) ** (3 * at - 1.5), first_fill) for at in QUANTILES]
        else:
            return []
        return sorted((self._plan(step, *cell) for cell in cells), key=lambda jobs: sum(job.seconds for job in jobs))

    def _plan(self, step: Step, ah: float, first_fill: float) -> list[_Job]:
        rest_s = 0 if step.count == len(REFRESH) else self._limits.rest_ms / 1000
        later = step.count - step.place - 1
        if later > 1:
            # A sound cell stops growing at once, and `cycle` then ends after its second discharge.
            later = min(later, 2 * max(2 - self._discharges, 1) - (step.name == DISCHARGE))
        jobs: list[_Job] = []
        name, fill, done_ah, done_s = step.name, first_fill, self._ah, self._working_s
        for _ in range(1 + later):
            amps = self._set_a(name) if jobs else self._mean_a()
            end_fill = last_fill(amps / ah, self._end_v(), self.has_probe and self._limits.guarded)
            seconds = ((end_fill - fill) * ah - done_ah) / amps * 3600
            if name == CHARGE:
                seconds = min(seconds, self._allowed_s(amps, done_ah, done_s))
            seconds = max(seconds, _LEAST_LEFT_S)
            wait_s = rest_s if jobs else max(rest_s - self._waited_s, 0) * (self.state == REST)
            jobs.append(_Job(name == CHARGE, seconds, wait_s))
            if name == DISCHARGE and step.count != len(REFRESH):
                cautious_ah = (end_fill - last_fill(amps / ah, self._end_v() + _CAUTIOUS_V)) * ah
                jobs[-1].slowing_s = min(cautious_ah / amps * 3600, seconds) * (1 / _CAUTIOUS_PACE - 1)
            fill = min(fill + (done_ah + amps * seconds / 3600) / ah, 1)
            name, done_ah, done_s = DISCHARGE if name == CHARGE else CHARGE, 0, 0
        return jobs

    def _allowed_s(self, amps: float, done_ah: float, done_s: float) -> float:
        seconds = self._limits.fast_ms / 1000 - done_s
        limit_ah = self._limits.capacity_uah / 1e6
        return min(seconds, (limit_ah - done_ah) / amps * 3600)

    def _fit(self) -> list[tuple[float, float]]:
        rivals = fit_slot(self._readings.summary(_READINGS), self._mean_a(), self._belief, self._first_fill())
        return [rivals[rival].at(quantile) for rival, quantile in draw([each.log_evidence for each in rivals])]

    def _first_fill(self) -> float | None:
        """A later step begins where the one before it ended."""
        if not self.step or not self.step.place:
            return None
        if self.step.name == DISCHARGE:
            return 1.0
        return last_fill(self._set_a(DISCHARGE) / self._belief.ah, self._end_v())

    def _end_v(self) -> float:
        by_button = self.step and self.step.count == len(REFRESH)
        return (self._limits.button_uv if by_button else self._limits.discharged_uv) / 1e6

    def _set_a(self, name: str) -> float:
        limits = self._limits
        milliamps = {DISCHARGE: -limits.discharge_ma, FORM: max(limits.form_ma, 1)}.get(name, limits.charge_ma)
        return milliamps / 1000 * _DUTY

    def _mean_a(self) -> float:
        set_a = self._set_a(self.step.name if self.step else CHARGE)
        rows = self._readings.rows
        if set_a < 0 or not rows or rows[-1][0] - rows[0][0] < 60:
            return set_a
        return set_a * min(max((rows[-1][1] - rows[0][1]) * 3600 / (rows[-1][0] - rows[0][0]) / set_a, 0.3), 1.2)


class NimhForecast:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._limits = Limits(settings)
        label_ah = settings["capacity_mah"] / 1000
        self._belief = Belief(0.92 * label_ah, 0.15) if label_ah else Belief(self._limits.charge_ma / 700, 0.7)
        self._slots: list[_Slot | None] = []

    def add(self, status: Message, seconds: float) -> None:
        self._limits.follow_jumper(bool(status.get("jumper_timer")), False)
        self._limits.charge_ma = status.get("charge_ma", self._limits.charge_ma)
        self._slots = self._slots or [None] * len(status["state"])
        cycles = (status.get("report") or {}).get("cycles_mah") or [[]] * len(self._slots)
        for place, state in enumerate(status["state"]):
            if step := parse_step(status["step"][place]):
                slot = self._slots[place] = self._slots[place] or _Slot(self._limits, self._belief)
                slot.has_probe = of_cell(status, "temperature_dc", place) is not None
                slot.add(step, state, status["cell_mv"][place], status["charged_uah"][place], cycles[place], seconds)
            elif state != PAUSED:
                self._slots[place] = None

    def outcomes_s(self) -> list[list[float]]:
        """For each slot, the time left with each of several sets of cells that fit."""
        slots = {place: slot for place, slot in enumerate(self._slots) if slot and slot.state != PAUSED}
        plans = {place: plan for place, slot in slots.items() if (plan := slot.plans())}
        if len(plans) < len(slots):  # a slot that will wait for one of unknown length cannot be told either
            plans = {place: plan for place, plan in plans.items() if len(plan[0]) == 1 and slots[place].state != REST}
        running = {place for place in plans if slots[place].state != REST}
        ends = [
            _share_loop({place: plan[each] for place, plan in plans.items()}, running) for each in range(len(QUANTILES))
        ]
        return [[end_s[place] for end_s in ends] if place in plans else [] for place in range(len(self._slots))]


def _slow_each_other(jobs: list[_Job]) -> None:
    added_s = slowed_to_s = 0.0
    for job in sorted(jobs, key=lambda job: job.seconds):
        if job.slowing_s:
            added_s += min(job.slowing_s, (job.seconds - slowed_to_s) * (1 / _CAUTIOUS_PACE - 1))
            slowed_to_s = job.seconds
            job.seconds += added_s


def _share_loop(queues: dict[int, list[_Job]], running: set[int]) -> dict[int, float]:
    """When each slot finishes, given that none may start while another's current flows the other way."""
    for turn in range(1, 1 + max(map(len, queues.values()), default=0)):
        _slow_each_other([jobs[-turn] for jobs in queues.values() if len(jobs) >= turn])
    ends = {place: queues[place][0].seconds if place in running else 0.0 for place in queues}
    busy_until = {True: 0.0, False: 0.0}
    for place in running:
        charging = queues[place].pop(0).charging
        busy_until[charging] = max(busy_until[charging], ends[place])

    def start_s(place: int) -> float:
        job = queues[place][0]
        return max(ends[place] + job.wait_s, busy_until[not job.charging])

    while waiting := [place for place, jobs in queues.items() if jobs]:
        place = min(waiting, key=start_s)
        begins_s = start_s(place)
        job = queues[place].pop(0)
        ends[place] = begins_s + job.seconds
        busy_until[job.charging] = max(busy_until[job.charging], ends[place])
    return ends
