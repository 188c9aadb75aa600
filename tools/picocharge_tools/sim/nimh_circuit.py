"""The NiMH board: four slots in one series loop, each with a changeover that bypasses it."""

from typing import Any

from picocharge_tools.sim.charger_circuit import ChargerCircuit
from picocharge_tools.sim.holder import Holder

_CLAMP_V = (-0.2, 3.2)  # diodes guard the undivided input


class NimhCircuit(ChargerCircuit):
    def __init__(self, board: dict[str, Any], seed: int) -> None:
        super().__init__(board, seed, holders=4)
        self._bus, self._slot = (self.front_end.channels[name] for name in ("bus", "slot"))
        self.switch_mask = sum(1 << pin for pin in (*self.pins["slots"], self.pins["output"]))
        self.changed()

    def rewire(self) -> bool:
        self.joined = self.runs and bool(self.levels >> self.pins["output"] & 1)
        chosen = {slot for slot, pin in enumerate(self.pins["slots"]) if self.levels >> pin & 1}
        reaches_a_cell = any(self.holders[slot].cell is not None for slot in chosen)
        if "switch_stuck" in self.faults:
            chosen.add(self.failing_cell)
        if self.faults & {"switch_open", "output_short"}:
            chosen.discard(self.failing_cell)
        loop = [self.holders[slot] for slot in sorted(chosen)]
        self._closed = all(self.plugged and holder.is_joined for holder in loop)
        self._loop: list[Holder] = loop if self._closed else []
        if not self.joined:
            self.bus_v = 0.0  # the converter's capacitor is behind the output switch
        return self.runs and reaches_a_cell

    def load(self) -> tuple[float, float] | None:
        if not self._closed:
            return None
        volts, ohms = 0.0, self.path_ohms
        for holder in self._loop:
            volts += holder.emf_v
            ohms += holder.ohms
        return volts, ohms

    def carry(self, amps: float, seconds: float) -> None:
        for holder in self.holders:
            if holder.cell is not None:
                holder.step(amps if holder in self._loop else 0.0, seconds, self.now_us)
        self._bus.value = bus_v = self.bus_v
        self._slot.value = _CLAMP_V[0] if bus_v < _CLAMP_V[0] else _CLAMP_V[1] if bus_v > _CLAMP_V[1] else bus_v
