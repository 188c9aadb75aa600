"""The campaign's first random procedures."""

import pytest

from picocharge_tools.bench import random_procedures
from picocharge_tools.bench.random_procedures import try_procedure
from picocharge_tools.sim.fast.circuit import IdealCircuit

pytestmark = pytest.mark.spec("PROC-4")


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_procedure_harms_a_cell(first):
    assert [what for number in range(first, first + 30) for what in try_procedure(number)] == []


def test_a_board_that_ignores_its_voltage_limit_is_found_out(monkeypatch):
    table = {"board": "solo", "fast": True, "duration_s": 20, "cell": [{"capacity_mah": 300, "soc": 0.99}]}
    monkeypatch.setattr(random_procedures, "draw", lambda number: table | {"procedure": "Hold at 4.2 V for 1 hour"})
    give = IdealCircuit.give
    monkeypatch.setattr(
        IdealCircuit, "give", lambda circuit, route, amps, limit_v: give(circuit, route, amps * 12, None)
    )
    assert try_procedure(0)
