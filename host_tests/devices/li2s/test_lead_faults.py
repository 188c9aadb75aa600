"""Faults of the lithium pack and its leads."""

import pytest
from pytest import approx

from workbench import MINUTE, cell, source

PHASES = {
    "precharge": (source(2.6), source(2.7)),
    "balance": (source(3.6), source(3.8)),
    "fast": (source(3.7), source(3.7)),
    "cv": (source(4.18), source(4.18)),
}


@pytest.fixture(params=PHASES)
def pack(request, li2s):
    board = li2s(*PHASES[request.param])
    board.run(4.003)
    assert (board.state(), board.powered) == (request.param, True)
    return board


@pytest.mark.spec("SAFE-7", "LI-12")
def test_pulling_the_pack_switches_off_and_putting_it_back_starts_gently(pack):
    phase = pack.state()
    pack.change(plugged=False)
    assert pack.time_to_off() <= 0.1
    pack.run(5)
    assert pack.states()[-2:] == [phase, "idle"]
    pack.change(plugged=True)
    pack.run_until(phase, 3)
    pack.run(1)
    assert max(pack.cells("peak_a")) <= 1.1 and max(pack.cells("peak_v")) <= 4.21


@pytest.mark.spec("SAFE-8")
def test_an_open_middle_lead_is_a_fault_during_a_charge(pack):
    pack.change(fault="tap_open")
    pack.run_until("fault", 2)
    assert pack.outcome() == ("fault", "tap_open")
    assert not any(pack.mean_amps(3))


@pytest.mark.spec("SAFE-8")
@pytest.mark.parametrize("volts", [(3.7, 3.7), (3.2, 4.2)])
def test_an_open_middle_lead_is_found_before_any_charge(li2s, volts):
    board = li2s(*map(source, volts))
    board.change(fault="tap_open")
    board.run_until("fault", 2)
    assert (board.outcome(), board.cells("charged_mah")) == (("fault", "tap_open"), [0, 0])


@pytest.mark.spec("SAFE-9")
@pytest.mark.parametrize("open_s", [0.6, 1.5, 2.6])
def test_a_protector_that_opens_three_times_is_a_fault_and_never_a_surge(pack, open_s):
    for count in range(3):
        assert pack.state() != "fault", count
        pack.change(plugged=False)
        pack.run(open_s)
        pack.change(plugged=True)
        pack.run(5)
    assert pack.outcome() == ("fault", "interrupted")
    assert max(pack.cells("peak_a")) <= 1.1


@pytest.mark.spec("SAFE-10")
@pytest.mark.parametrize("charge_ma", [500, 2000])
@pytest.mark.parametrize(
    "cells",
    [
        ({"volts": 3.7, "resistance_mohm": 50}, {"volts": 4.19, "resistance_mohm": 50}),
        ({"volts": 4.0, "resistance_mohm": 50}, {"volts": 3.95, "resistance_mohm": 150}),
    ],
)
def test_no_cell_of_an_awkward_pack_passes_the_voltage(li2s, cells, charge_ma):
    board = li2s(*({"model": "nca", "capacity_mah": 80, **each} for each in cells), charge_ma=charge_ma)
    board.run_until("full", 40 * MINUTE)
    assert max(board.cells("peak_v")) <= 4.215


@pytest.mark.spec("SAFE-11")
@pytest.mark.parametrize("key", ["lead_mohm", pytest.param("resistance_mohm", marks=pytest.mark.long)])
@pytest.mark.slow
def test_resistance_in_a_lead_costs_little_and_causes_no_balancing(li2s, key):
    good = cell("nca", 1000, 0.88, resistance_mohm=49)
    plain, poor = (li2s(first, good, charge_ma=1000) for first in (good, good | {key: 100 + good.get(key, 0)}))
    for board in (plain, poor):
        board.run_until("full", 60 * MINUTE)
    assert poor.cells("final_v") == approx(plain.cells("final_v"), abs=0.02)
    assert "balance" not in poor.states()
    assert max(poor.cells("peak_v")) <= 4.21


@pytest.mark.spec("SAFE-12")
@pytest.mark.parametrize(
    ("soc", "leak_ma", "reason"),
    [(0.5, 1000, "no_progress"), pytest.param(0.3, 1100, "balance_stalled", marks=pytest.mark.long)],
)
@pytest.mark.slow
def test_a_leaking_cell_is_a_fault_well_before_the_timer(li2s, soc, leak_ma, reason):
    board = li2s(cell("nca", 20_000, soc, leak_ma=leak_ma), cell("nca", 20_000, 0.5))
    board.run_until("fault", 70 * MINUTE)
    assert board.outcome() == ("fault", reason)


@pytest.mark.spec("SAFE-13")
@pytest.mark.parametrize("volts", [4.1265, 4.125, 4.1235])
def test_a_current_that_hovers_at_the_end_current_is_full_within_five_minutes(li2s, volts):
    board = li2s(source(volts, resistance_mohm=500, count=2), charge_ma=1000)
    for step in range(5 * MINUTE):
        board.change(volts=volts + (0.004 if step % 2 else -0.004))
        board.run(0.7)
    assert board.outcome() == ("full", "end_current")


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize(
    ("cells", "change", "reason"),
    [
        ([cell("nca", 2900, 0.5, reversed=True, count=2)], {}, "reversed"),
        ([cell("nca", 2900, 0.5), cell("nca", 2900, 0.5, reversed=True)], {}, "reversed"),
        ([cell("nca", 2900, 0.5, count=2)], {"fault": "output_short"}, "dead_cell"),
        ([cell("nimh", 2000, 0.5, count=2)], {}, "dead_cell"),
        ([cell("alkaline", 2500, 1, count=2)], {}, "dead_cell"),
    ],
)
def test_the_wrong_thing_on_the_terminals_gets_only_test_pulses(li2s, cells, change, reason):
    board = li2s(*cells)
    board.change(**change)
    highest_a = 0
    for _ in range(4000):
        board.run(0.01)
        highest_a = max(highest_a, abs(board.circuit.amps))
    assert board.outcome() == ("fault", reason)
    assert highest_a < 0.07 and max(map(abs, board.cells("charged_mah"))) < 0.1


@pytest.mark.spec("SAFE-14", "LI-14")
@pytest.mark.parametrize("place", [0, 1])
def test_a_reversed_pack_that_wakes_and_drives_the_diodes_is_cut_off_by_the_enable(li2s, place):
    cells = [source(3.5), source(3.5)]  # too little the wrong way to trip the latch
    cells[place] = source(4.1, reversed=True)
    board = li2s(*cells)
    board.change(fault="protector_open")
    board.run_until("fault", 3)
    assert board.outcome() == ("fault", "reversed")
    (on_s, _), (off_s, is_on) = board.circuit.switches["power"][-2:]
    assert not is_on and off_s - on_s < 0.015


@pytest.mark.spec("SAFE-14")
def test_a_short_in_mid_charge_is_held_by_the_comparator_then_switched_off(pack):
    pack.change(fault="output_short")
    assert pack.time_to_off() < 0.05
    assert pack.circuit.peak_inductor_a < 1.55


@pytest.mark.spec("SAFE-14")
def test_a_lithium_cell_in_a_nimh_slot_gets_nothing(nimh4):
    board = nimh4(cell("nca", 800, 0.5), source(1.3))
    assert board.mean_amps(10)[0] == 0
    assert (board.outcome(), board.state(2)) == (("fault", "over_voltage"), "fast")


@pytest.mark.spec("SAFE-20")
@pytest.mark.parametrize(("outside", "near", "inside", "reason"), [(46, 41, 39, "too_hot"), (-1, 4, 6, "too_cold")])
def test_a_hot_or_cold_cell_pauses_until_five_degrees_inside_the_limit(pack, outside, near, inside, reason):
    phase = pack.state()
    pack.change(cell=2, temperature_c=outside)
    assert pack.time_to_off() < 0.3
    pack.change(cell=2, temperature_c=near)
    pack.run(10)
    assert (pack.outcome(), pack.powered) == (("paused", reason), False)
    pack.change(cell=2, temperature_c=inside)
    pack.run(5)
    assert pack.states()[-3:] == [phase, "paused", phase] and pack.powered
