"""The lithium board: two cells behind a four-switch matrix, each read by a difference amplifier."""

from math import exp, inf
from typing import Any

import numpy as np

from picocharge_tools.sim.charger_circuit import BUS_TAU_S, ChargerCircuit

_SHORTS = {("swp1", "swp2"): "cell 2", ("swn1", "swn2"): "cell 1", ("swp1", "swn2"): "the converter"}
_ROUTES = {("swp2", "swn1"): (0, 1), ("swp1", "swn1"): (0,), ("swp2", "swn2"): (1,)}
_SIDES = {"swp1": "enp", "swp2": "enp", "swn1": "enn", "swn2": "enn"}
_COMMON_MODE = 3.5e-4  # with 0.01% resistors
_FLOATING_TAP = 0.7  # of the supply: a weak bias holds an unswitched pack there
_LOOSE_SHARES = (0.43, 0.57)
_OPEN_TAP_SAG = 0.5  # what is left of an open tap's voltage under the nudge's load
_FILTERED_TAP_SAG = 0.06  # how much of it gets through the tap input's filter in that time
_PROTECTOR_WAKE_V = 0.3

# The cut-off, from ngspice. Its spread leaves out the common mode's share, which the amplifiers add here.
_CUT_OFF_V, _JUMPER_V, _CUT_OFF_SPREAD_V = 4.286, 0.155, 0.039
_CUT_OFF_LAG_S = 0.4e-3
_CUT_OFF_HOLD_US = 100_000
_HIGH_PROFILES = ("lihv", "ls3960")


class LithiumCircuit(ChargerCircuit):
    def __init__(self, board: dict[str, Any], seed: int) -> None:
        super().__init__(board, seed, holders=2)
        channels = self.front_end.channels
        self._cell1, self._cell2, self._tap, self._bus = (channels[n] for n in ("cell1", "cell2", "tap", "bus"))
        self._common_mode = self.rng.uniform(-_COMMON_MODE, _COMMON_MODE, 2).tolist()
        self._fails_high_side = bool(self.rng.integers(2))
        self.switch_mask = sum(1 << self.pins[name] for name in (*_SIDES, "enp", "enn", "swc"))
        self.joined = True
        self._stuck: str | None = None
        self._loose_v = [0.0, 0.0]  # on terminals that no cell holds
        self._cut_off_mask, self._low_cut_off_mask = self.mask_of("cut_off"), self.mask_of("low_cut_off")
        spread = np.random.default_rng([seed, 1]).uniform(-1, 1)
        self.low_cut_off_v = _CUT_OFF_V + _CUT_OFF_SPREAD_V * float(spread)
        self._cut_until_us = 0
        self._wants_jumper = False
        self.changed()

    def suit_profile(self, profile: str) -> None:
        """The board's owner sets the HV jumper as the profile needs it, unless the scenario says where it is."""
        if self._wants_jumper != (profile in _HIGH_PROFILES):
            self._wants_jumper = not self._wants_jumper
            self.refresh()

    def inputs(self) -> int:
        tripped = self._cut_off_mask if self.now_us < self._cut_until_us else 0
        return super().inputs() | tripped | (0 if self._has_jumper else self._low_cut_off_mask)

    def is_isolated(self) -> bool:
        return self.now_us < self._cut_until_us or self.latched

    def share_passed(self, amps: float, seconds: float) -> float:
        for holder in self._loop:
            if holder.emf_v + amps * holder.ohms > self._cut_off_v and amps > 0 and seconds:
                self._cut_until_us = self.now_us + round(seconds * 1e6) + _CUT_OFF_HOLD_US
                return 1.0 if "safety_switch_short" in self.faults else min(_CUT_OFF_LAG_S / seconds, 1.0)
        return 1.0

    def rewire(self) -> bool:
        self._has_jumper = self.outside.get("jumper_hv", self._wants_jumper)
        self._cut_off_v = self.low_cut_off_v + (_JUMPER_V if self._has_jumper else 0.0)
        if not self._cut_off_mask or "cut_off_dead" in self.faults:
            self._cut_off_v = inf
        high = {name for name in (*_SIDES, "enp", "enn", "swc") if self.levels >> self.pins[name] & 1}
        closed = {name for name, side in _SIDES.items() if self.runs and {name, side} <= high}
        powered = any(closed.issuperset(pair) for pair in _ROUTES)
        self._closed = closed = self._after_failures(closed)
        for pair, victim in _SHORTS.items():
            if high.issuperset(pair) or closed.issuperset(pair):
                self.violate(f"{pair[0].upper()} and {pair[1].upper()} shorted {victim}")
        self._route = next((cells for pair, cells in _ROUTES.items() if closed.issuperset(pair)), ())
        self._bus_scale = 2.0 if "swc" in high else 1.0

        connected = self.plugged and not self.faults & {"protector_open", "output_short"}
        self._held = [connected and holder.is_joined for holder in self.holders]
        self._tap_open = "tap_open" in self.faults and all(self._held)
        conducts = all(self._held[cell] for cell in self._route) and not (self._tap_open and len(self._route) == 1)
        self._loop = [self.holders[cell] for cell in self._route] if conducts else []
        self._cell1.nudged_value = self._cell2.nudged_value = self._tap.nudged_value = None
        return powered

    def _after_failures(self, closed: set[str]) -> set[str]:
        prone = sorted(name for name in closed if name.startswith("swp") == self._fails_high_side)
        if "switch_stuck" not in self.faults:
            self._stuck = None
        elif self._stuck is None and prone:
            self._stuck = prone[0]
        if "switch_open" in self.faults:
            closed = closed - set(prone)
        return closed | {self._stuck} if self._stuck else closed

    def load(self) -> tuple[float, float] | None:
        if not self._loop:
            return (0.0, self.path_ohms) if self._route and "output_short" in self.faults else None
        volts, ohms = 0.0, self.path_ohms
        for holder in self._loop:
            volts += holder.emf_v
            ohms += holder.ohms
        return volts, ohms

    def carry(self, amps: float, seconds: float) -> None:
        first, second = self.holders
        first.step(amps if first in self._loop else 0.0, seconds, self.now_us)
        second.step(amps if second in self._loop else 0.0, seconds, self.now_us)
        lower_v, upper_v = first.volts, second.volts
        if self._tap_open or not all(self._held):
            lower_v, upper_v = self._loose_terminals(lower_v, upper_v, seconds)
        if (lower_v > self._cut_off_v or upper_v > self._cut_off_v) and not self._can_wake():
            self._cut_until_us = self.now_us + _CUT_OFF_HOLD_US
            if self._route and not self._loop and "safety_switch_short" not in self.faults:
                # An open output gets no further than the threshold, and has begun to drain by the step's end.
                self.bus_v *= self._cut_off_v / max(lower_v, upper_v) * exp(-seconds / 2 / BUS_TAU_S)
                lower_v, upper_v = self._loose_terminals(first.volts, second.volts, 0.0)
        tap_v = lower_v if "swn1" in self._closed else 0.0 if self._closed else _FLOATING_TAP * self.supply_v
        self._cell1.value = lower_v + self._common_mode[0] * (tap_v - lower_v / 2)
        self._cell2.value = upper_v + self._common_mode[1] * (tap_v + upper_v / 2)
        self._tap.value = tap_v
        if self._cell1.nudged_value is not None:
            self._tap.nudged_value = tap_v - _FILTERED_TAP_SAG * lower_v
        self._bus.value = self.bus_v * self._bus_scale
        if self._can_wake() and self.bus_v > first.emf_v + second.emf_v + _PROTECTOR_WAKE_V:
            self.faults.discard("protector_open")
            self.refresh()

    def _can_wake(self) -> bool:
        """A protector conducts a little above its cell's voltage, and so keeps that terminal from the cut-off."""
        if "protector_open" not in self.faults or len(self._route) != 2 or not self.plugged:
            return False
        return max(holder.emf_v for holder in self.holders) + _PROTECTOR_WAKE_V < self._cut_off_v

    def _loose_terminals(self, lower_v: float, upper_v: float, seconds: float) -> tuple[float, float]:
        """Terminals without a cell follow the bus while the matrix joins them to it, and otherwise decay."""
        route = self._route
        if self._tap_open:
            pack_v = lower_v + upper_v
            lower_v = pack_v / 2 if len(route) != 1 else self.bus_v if route == (0,) else pack_v - self.bus_v
            volts = [lower_v, pack_v - lower_v]
        else:
            volts = [lower_v, upper_v]
            loose = [cell for cell in route if not self._held[cell]]
            spare_v = self.bus_v - self.amps * self.path_ohms - sum(volts[c] for c in route if self._held[c])
            for cell in (0, 1):
                if cell in loose:
                    self._loose_v[cell] = max(spare_v * (_LOOSE_SHARES[cell] if len(loose) == 2 else 1), 0.0)
                else:
                    self._loose_v[cell] *= exp(-seconds / BUS_TAU_S)
                if not self._held[cell]:
                    volts[cell] = self._loose_v[cell]
            if len(route) == 1 and not any(self._held):  # the amplifiers' input resistors
                volts[1 - route[0]] = -0.2 * volts[route[0]]
        floating = len(route) != 1 and (self._tap_open or not any(self._held))
        self._tap.nudged_value = None
        self._cell1.nudged_value = volts[0] * _OPEN_TAP_SAG if floating else None
        self._cell2.nudged_value = volts[1] + volts[0] * (1 - _OPEN_TAP_SAG) if floating else None
        return volts[0], volts[1]
