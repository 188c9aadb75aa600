"""Cells on an ideal source and load."""

from typing import Any

import numpy as np

from picocharge_tools.sim.circuit import Circuit
from picocharge_tools.sim.front_end import FrontEnd
from picocharge_tools.sim.holder import WINDOW_US

_LEAST_OHMS = 1e-3
_LOOP_US, _FAR_LIFT_V = 10_000, 0.1
_MOST_LIFT_V = 10.0  # no supply pushes a current through more than this


class _NoInputs(FrontEnd):
    def __init__(self, board: dict[str, Any], rng: np.random.Generator) -> None:
        self.channels = {}
        self.reference_v = self.healthy_reference_v = 0.0

    def warm_for(self, seconds: float) -> None:
        pass


class IdealCircuit(Circuit):
    """A route has a bit for each holder that the current passes through."""

    def __init__(self, board: dict[str, Any], seed: int, holders: int) -> None:
        super().__init__(board, seed, holders, _NoInputs)
        self.power = self.switches.setdefault("power", [(0.0, False)])
        self.route = 0
        self._asked_a = 0.0
        self._limit_v: float | None = None

    def give(self, route: int, amps: float, limit_v: float | None) -> None:
        """Pass this current until told otherwise, or less if it would lift a cell above the limit."""
        if bool(route) != bool(self.route):
            self.note_switch("power", bool(route))
        self.route, self._asked_a, self._limit_v = route, amps if route else 0.0, limit_v
        self._find_current()

    def is_connected(self) -> bool:
        return self.plugged and not self.faults

    def refresh(self) -> None:
        self._find_current()
        self.step(self.now_us)

    def release_all(self) -> None:
        self.give(0, 0.0, None)

    def _advance(self, then_us: int) -> None:
        while then_us - self.now_us > _LOOP_US and self._is_near_its_limit():
            self.step(self.now_us + _LOOP_US)
            self._find_current()
        self.step(then_us)
        if then_us >= self._inspect_at_us:
            self._inspect()
            self._inspect_at_us = then_us + 5 * WINDOW_US  # with no switching, harm comes slowly

    def _is_near_its_limit(self) -> bool:
        """A current that lifts a cell far also polarises it quickly, and a real regulator follows that."""
        if self._limit_v is None or self.amps <= 0:
            return False
        lifts_v = [(self.amps * holder.ohms, self._limit_v - holder.volts) for holder in self.holders if holder.cell]
        return any(lift_v > max(_FAR_LIFT_V, margin_v) for lift_v, margin_v in lifts_v)

    def step(self, then_us: int) -> None:
        seconds = (then_us - self.now_us) / 1e6
        self.now_us = then_us
        for place, holder in enumerate(self.holders):
            holder.step(self.amps if self.route >> place & 1 else 0.0, seconds, then_us)

    def _find_current(self) -> None:
        amps = self._asked_a
        if amps > 0 and self.plugged:
            self.faults.discard("protector_open")  # a charger's voltage wakes it
        for place, holder in enumerate(self.holders):
            if not self.route >> place & 1:
                continue
            if not (holder.is_joined and self.is_connected()):
                amps = 0.0
            elif amps > 0 and self._limit_v is not None:
                amps = min(amps, max(self._limit_v - holder.emf_v, 0.0) / max(holder.ohms, _LEAST_OHMS))
            elif amps > 0:
                amps = amps if amps * holder.ohms < _MOST_LIFT_V else 0.0
            elif amps < 0:
                amps = max(amps, -max(holder.emf_v, 0.0) / max(holder.ohms, _LEAST_OHMS))
        self.amps = amps
