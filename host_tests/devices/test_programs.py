import pytest
from pytest import approx

from workbench import HOUR, MINUTE, cell, source


def watch_discharge(board, until, within_s, channel=1):
    """Each cell's lowest voltage, and the mAh and mWh that it gave while the firmware said `discharge`."""
    holders = board.circuit.holders
    lowest_v, mah, mwh = [9.0] * len(holders), [0.0] * len(holders), [0.0] * len(holders)
    while board.state(channel) != until:
        assert board.now_s < within_s, board.board.events[-5:]
        amps = board.mean_amps(0.1)
        for place, holder in enumerate(holders):
            if holder.cell and board.now_s > 1:
                lowest_v[place] = min(lowest_v[place], holder.mean_v)
                mah[place] -= min(amps[place], 0) / 36
                mwh[place] -= min(amps[place], 0) / 36 * holder.mean_v
    board.run(1)
    return lowest_v, mah, mwh


@pytest.mark.parametrize("socs", [(0.95, 0.9), pytest.param((0.02, 0.3), marks=pytest.mark.long)])
@pytest.mark.slow
def test_storage_brings_each_cell_to_its_voltage_from_either_side(li2s, socs):
    pack = li2s(
        cell("nca", 200, socs[0]), cell("nmc", 180, socs[1]), program="storage", charge_ma=400, discharge_ma=400
    )
    pack.run_until("done", 1.5 * HOUR)
    assert pack.cells("final_v") == approx([3.8, 3.8], abs=0.015)


def test_storage_leaves_a_stored_pack_alone(li2s):
    pack = li2s(source(3.802), source(3.798), program="storage")
    pack.run_until("done", 6)
    assert pack.cells("charged_mah") == [0, 0]


@pytest.mark.parametrize(("setting", "end_v"), [(0, 3.0), (3300, 3.3)])
@pytest.mark.slow
def test_discharge_takes_each_cell_to_the_voltage_and_none_below(li2s, setting, end_v):
    pack = li2s(
        cell("nca", 200, 0.3), cell("nca", 150, 0.6), program="discharge", discharge_ma=400, discharge_mv=setting
    )
    lowest_v, mah, mwh = watch_discharge(pack, "done", HOUR)
    assert lowest_v == approx([end_v + 0.003] * 2, abs=0.008)
    assert pack.board.report["capacity_mah"] == approx(mah, rel=0.02)
    assert pack.board.report["energy_mwh"] == approx(mwh, rel=0.02)


@pytest.mark.parametrize("soc", [0.04, 0.5, 1])
@pytest.mark.parametrize("seed", [1, 2])
def test_resistance_is_measured_in_seconds(li2s, soc, seed):
    pack = li2s(cell("nca", 2900, soc, resistance_mohm=17), cell("nca", 2900, soc, resistance_mohm=120), seed=seed)
    pack.ask("start resistance")
    pack.run_until("done", 8)
    pack.run(1)
    assert pack.board.report["resistance_mohm"] == [approx(17, abs=5), approx(120, rel=0.1)]
    assert pack.board.report["dc_resistance_mohm"] == [approx(34, abs=5), approx(135, rel=0.1)]


@pytest.mark.parametrize(("board", "model"), [("li2s", "nca"), ("nimh4", "nimh")])
def test_any_charge_reports_resistance(bench, board, model):
    charger = bench(board, cell(model, 2000, 0.4, resistance_mohm=40), cell(model, 2000, 0.4, resistance_mohm=90))
    charger.run(32)
    assert charger.board.report["resistance_mohm"][:2] == [approx(40, abs=5), approx(90, rel=0.1)]


@pytest.mark.parametrize(
    ("profile", "cells", "volts"),
    [
        ("lifepo4", [cell("lfp", 100, 0.7), cell("lfp", 100, 0.9)], 3.6),
        ("li-ion-long-life", [cell("nmc", 100, 0.8, count=2)], 4.1),
        ("lihv", [source(4.345, count=2)], 4.35),
    ],
)
def test_each_profile_charges_to_its_own_voltage(li2s, profile, cells, volts):
    pack = li2s(*cells, profile=profile, charge_ma=200 if volts < 4.3 else 1000)
    pack.run_until("full", HOUR)
    assert pack.cells("peak_v") == approx([volts] * 2, abs=0.01)
    assert "balance" not in pack.states()


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize("program", ["charge", "storage"])
@pytest.mark.parametrize(("capacity_mah", "socs"), [(2500, (0.95, 0.95)), (100, (0.3, 0.6)), (500, (0.97, 0.9))])
@pytest.mark.slow
def test_iron_phosphate_on_a_lithium_ion_profile_is_stopped(li2s, program, capacity_mah, socs):
    pack = li2s(*(cell("lfp", capacity_mah, soc) for soc in socs), program=program)
    pack.run_until("fault", HOUR)
    assert pack.outcome() == ("fault", "wrong_chemistry")
    assert max(pack.cells("peak_v")) < 3.9


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize(("soc", "charge_ma"), [(1, 500), (0.99, 1000), (1, 2000)])
def test_so_is_iron_phosphate_that_goes_in_full(li2s, soc, charge_ma):
    pack = li2s(cell("lfp", 2000, soc, count=2), charge_ma=charge_ma)
    pack.run_until("fault", 3 * MINUTE)
    assert pack.outcome() == ("fault", "wrong_chemistry")


@pytest.mark.parametrize("fault", ["power_loss", "hang"])
@pytest.mark.parametrize(("board", "volts"), [("li2s", 3.9), ("nimh4", 1.3)])
def test_an_interrupted_program_stays_off_and_says_so(bench, board, volts, fault):
    charger = bench(board, source(volts, count=2), program="discharge")
    charger.run(5)
    assert charger.ask("status")["step"][0] == "discharge"
    for each in (fault, "power_loss"):
        charger.change(fault=each)
        charger.run(1)
        assert (any(charger.mean_amps(5)), charger.outcome()) == (False, ("idle", "program_interrupted"))
    charger.ask("config set program=charge")
    charger.ask("start")
    charger.run(5)
    charger.change(fault=fault)
    charger.run(2)  # a nickel cell is tested again first
    assert charger.mean_amps(5)[0] > 0.5


@pytest.mark.slow
def test_nimh_discharge_ends_each_slot_at_one_volt(nimh4):
    board = nimh4(cell("nimh", 300, 0.3), cell("nimh", 200, 0.8), program="discharge", discharge_ma=500)
    _, mah, mwh = watch_discharge(board, "done", HOUR, channel=2)
    assert board.states(1) == board.states(2) == ["idle", "discharge", "done"]
    assert board.board.report["capacity_mah"][:2] == approx(mah[:2], rel=0.02)
    assert board.board.report["energy_mwh"][:2] == approx(mwh[:2], rel=0.08)
    assert all(1.0 < volts < 1.12 for volts in board.cells("final_v")[:2])


@pytest.mark.long
def test_nimh_cycling_stops_when_the_capacity_no_longer_grows_and_ends_charged(nimh4):
    board = nimh4(
        cell("nimh", 250, 0.9), cell("nimh", 200, 0.5), program="cycle", cycles=5, discharge_ma=1000, rest_s=5
    )
    board.ask("config set charge_ma=500")
    for channel in (1, 2):
        board.run_until("done", 4 * HOUR, channel)
    board.run(1)
    assert board.board.report["cycles_mah"][:2] == [approx([250] * 2, rel=0.04), approx([200] * 2, rel=0.04)]
    assert min(board.cells("soc")[:2]) > 0.95


@pytest.mark.parametrize("profile", ["nimh", "nicd", "ls2992"])
def test_nimh_resistance_per_slot(nimh4, profile):
    ohms = [20, 60, 110, 200]
    board = nimh4(
        *(cell("nimh", 2000, 0.5, resistance_mohm=mohm) for mohm in ohms), program="resistance", profile=profile
    )
    board.run(18)
    assert [board.state(channel) for channel in (1, 2, 3, 4)] == ["done"] * 4
    assert board.board.report["resistance_mohm"] == [approx(mohm, rel=0.1, abs=5) for mohm in ohms]


def test_form_gives_a_tenth_for_sixteen_hours_unless_the_cell_gets_hot(nimh4):
    board = nimh4(source(1.3, count=2), program="form", capacity_mah=2000)
    board.run(20)
    board.change(volts=1.45)
    assert board.mean_amps(22.1)[0] == approx(0.18, rel=0.04)
    tally = board.board.loop.device.channels[0].tally
    tally.charge_ms, tally.taken[0].uah = (16 * HOUR - MINUTE) * 1000, 3_000_000
    board.change(cell=2, temperature_c=46)
    assert board.run_until("done", 2 * MINUTE) == approx(MINUTE, abs=3)
    assert board.outcome(2) == ("fault", "overheated")


@pytest.mark.spec("SAFE-25")
@pytest.mark.parametrize(
    ("board", "line", "complaint"),
    [
        ("nimh4", "start form", "needs capacity_mah"),
        ("nimh4", "config set profile=ls2991 program=cycle", "has no discharge"),
        ("li2s", "start form", "charge or storage"),
        ("li2s", "config set charge_mv=4300", "from 4050 to 4200"),
        ("li2s", "config set discharge_mv=2499", "from 2500 to 3700"),
        ("li2s", "config set charge_ma=100 end_percent=10", "15 or more"),
    ],
)
def test_what_cannot_work_is_refused(bench, board, line, complaint):
    assert complaint in bench(board, {"model": "none", "count": 2}).ask(line)["error"]


@pytest.mark.parametrize(("board", "volts"), [("li2s", 3.9), ("nimh4", 1.3)])
def test_the_program_setting_changes_only_while_stopped_and_then_applies(bench, board, volts):
    charger = bench(board, source(volts, count=2))
    charger.run(3)
    assert "send stop first" in charger.ask("config set program=discharge")["error"]
    for line in ("stop", "status", "config set program=discharge", "start"):
        assert charger.ask(line)["type"] != "error"
    charger.run_until("discharge", 2)
    assert charger.mean_amps(5)[0] < -0.2
