"""Runs a scenario from start to end."""

from collections import deque
from collections.abc import Callable
from typing import Any

from picocharge.abilities import ABILITIES
from picocharge.channel.procedure import CUSTOM
from picocharge.channel.states import DONE, FAULT, FULL, IDLE
from picocharge.storage import settings
from picocharge.storage.records import procedure_record
from picocharge_tools.results.decode import results_in
from picocharge_tools.settings import record_files
from picocharge_tools.sim.calibrate import calibration_files
from picocharge_tools.sim.changes import apply_to_circuit
from picocharge_tools.sim.charger_circuit import ChargerCircuit
from picocharge_tools.sim.contact import NEVER_US
from picocharge_tools.sim.fake_hal import PowerLost
from picocharge_tools.sim.fast.board import FastBoard
from picocharge_tools.sim.injection import apply_change
from picocharge_tools.sim.protector_circuit import ProtectorCircuit
from picocharge_tools.sim.scenario import Scenario
from picocharge_tools.sim.virtual_board import VirtualBoard

SLICE_US = 500_000
_ANY_SEED = 1  # the fast simulator reads its cells exactly, so any board's calibration will do
_LAST_WORDS_US = 1_000_000  # the report follows the last event
_IDLE_FOR_GOOD = ("stopped", "reversed", "program_interrupted", "unsuited_program")
_SAVING_US = 10_000_000
_REACTION_US = 6_000_000  # by then the firmware has seen the last change, on any board


def stored_files(scenario: Scenario) -> dict[str, bytes]:
    files = record_files(scenario.board, "settings", scenario.settings)
    if table := scenario.procedure_table():
        filled = [number for number, cell in enumerate(scenario.cells, 1) if cell["model"] != "none"]
        numbers = [number for number in filled if number <= ABILITIES[scenario.board.kind]["channels"]]
        for number in numbers:
            files |= record_files(scenario.board, procedure_record(number), table.content())
        files |= record_files(scenario.board, "failures", [f"{CUSTOM} {number}" for number in numbers])
    seed = _ANY_SEED if scenario.fast else scenario.seed
    return files | calibration_files(scenario.board, seed, scenario.build) if scenario.calibrated else files


class Run:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        make = FastBoard if scenario.fast else VirtualBoard
        self.board: VirtualBoard = make(scenario.board, scenario.seed, stored_files(scenario), scenario.settings)
        self.board.circuit.build_as(scenario.build, scenario.seed)
        for number, cell in enumerate(scenario.cells, 1):
            apply_to_circuit(self.board.circuit, cell | {"cell": number})
        self._pending = deque(change for change in scenario.changes if change["t_s"] <= scenario.duration_s)
        self._settled_at_us = 0
        self.board.during_stall = self._change_unseen

    def advance_to(self, end_us: int) -> None:
        """Run on, making each change at its time."""
        while self._pending and (at_us := round(self._pending[0]["t_s"] * 1e6)) <= end_us:
            change = self._pending[0]
            self.board.run_to(at_us)
            if self._pending and self._pending[0] is change:
                self._make_change()
        self.board.run_to(end_us)

    def _make_change(self) -> None:
        apply_change(self.board, self._pending.popleft())
        self._settled_at_us = self.board.circuit.now_us + _REACTION_US

    def _change_unseen(self, end_us: int) -> None:
        """The world goes on while a save stalls the firmware. Any other fault waits for the stall's end."""
        while self._pending and (at_us := round(self._pending[0]["t_s"] * 1e6)) < end_us:
            fault = self._pending[0].get("fault")
            if fault not in (None, "power_loss"):
                return
            self.board.circuit.advance_to(max(at_us, self.board.circuit.now_us))
            self._make_change()
            if fault:
                raise PowerLost

    def finish_saving(self) -> None:
        """A result follows the last event."""
        deadline_us = self.board.circuit.now_us + _SAVING_US
        while self.board.loop and self.board.loop.device.must_save and self.board.circuit.now_us < deadline_us:
            self.advance_to(self.board.circuit.now_us + SLICE_US)

    def finish(self, watch: Callable[[VirtualBoard], None] | None = None) -> dict[str, Any]:
        """Run to the end, calling `watch` after every slice, and return the result."""
        circuit = self.board.circuit
        end_us = round(self.scenario.duration_s * 1e6)
        while circuit.now_us < end_us and not (self.scenario.until_done and self._done()):
            self.advance_to(min((self._dormant_until_us() // SLICE_US + 1) * SLICE_US, end_us))
            if watch:
                watch(self.board)
        if circuit.now_us < end_us:
            self.finish_saving()
            self.advance_to(min(circuit.now_us + _LAST_WORDS_US, end_us))
        return self.result()

    def _dormant_until_us(self) -> int:
        """A month's sleep passes in long slices."""
        circuit = self.board.circuit
        change_us = max(round(self._pending[0]["t_s"] * 1e6), circuit.now_us) if self._pending else NEVER_US
        return min(circuit.dormant_until_us(), change_us)

    def result(self) -> dict[str, Any]:
        board = self.board
        circuit = board.circuit
        return {
            "board": board.board.name,
            "simulated_s": board.now_s,
            "events": board.events,
            "switches": {name: [list(change) for change in changes] for name, changes in circuit.switches.items()},
            "cells": [holder.figures() for holder in circuit.holders],
            "violations": [f"{what} (at {t_s:.3f} s)" for what, t_s in circuit.violations.items()],
            "report": board.report,
            "results": results_in(board.chip.files),
            "replies": board.replies,
            "warning": (board.loop.device.warning() or board.loop.store.warning)
            if board.loop
            else settings.warning(board.board.kind, self.scenario.settings),
            **({"peak_inductor_a": round(circuit.peak_inductor_a, 4)} if isinstance(circuit, ChargerCircuit) else {}),
            **({"body_diode_j": round(circuit.diode_joules, 4)} if isinstance(circuit, ProtectorCircuit) else {}),
        }

    def _done(self) -> bool:
        board = self.board
        if self._pending or board.circuit.now_us < self._settled_at_us or not board.latest:
            return False
        if isinstance(board.circuit, ProtectorCircuit):
            return False
        if board.board.kind in ("lithium", "solo"):
            return _is_over(board.latest[1])
        filled = [number for number, holder in enumerate(board.circuit.holders, 1) if holder.cell]
        return bool(filled) and all(number in board.latest and _is_over(board.latest[number]) for number in filled)


def _is_over(event: dict[str, Any]) -> bool:
    return event["state"] in (FULL, DONE, FAULT) or (event["state"] == IDLE and event["reason"] in _IDLE_FOR_GOOD)
