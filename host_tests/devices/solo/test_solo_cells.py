"""The one-cell board with healthy cells: which rules it chooses, and its programs."""

import pytest
from pytest import approx

from workbench import EMPTY, HOUR, MINUTE, cell, source


@pytest.mark.parametrize(("volts", "chemistry"), [(0.9, "nimh"), (1.42, "nimh"), (2.6, "lithium"), (4.1, "lithium")])
def test_auto_tells_the_chemistry_by_the_voltage(solo, volts, chemistry):
    board = solo(source(volts))
    board.run(4)
    assert board.ask("status")["chemistry"] == chemistry and board.mean_amps(2.2)[0] > 0.015


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize("volts", [0.3, 0.8, 1.75, 2.4])
def test_auto_refuses_what_it_cannot_tell_until_that_cell_is_out(solo, volts):
    board = solo(source(volts))
    board.run(2)
    board.change(volts=3.7)
    board.run(2)
    assert (board.outcome(), board.circuit.power) == (("fault", "unknown_cell"), [(0, False)])
    board.change(**EMPTY)
    board.run(1.5)
    board.change(**source(1.3))
    board.run_until("fast", 2)


def test_a_cell_that_auto_refused_charges_once_its_profile_is_set(solo):
    board = solo(source(2.3))
    board.run(2)
    board.ask("config set profile=lifepo4")
    board.ask("start")
    board.run_until("precharge", 2)


@pytest.mark.parametrize(("first_v", "second_v", "chemistry"), [(3.7, 1.3, "nimh"), (1.3, 3.7, "lithium")])
def test_one_kind_can_follow_the_other_and_does_not_inherit_its_program(solo, first_v, second_v, chemistry):
    board = solo(EMPTY)
    board.run(2)
    board.ask("start discharge")
    board.change(**source(first_v))
    board.run_until("discharge", 3)
    board.change(**EMPTY)
    board.run(2)
    board.change(**source(second_v))
    board.run_until("fast", 3)
    assert [board.ask("status")[key] for key in ("chemistry", "program")] == [chemistry, "charge"]


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize("gap_s", [0.05, 0.5, 0.9])
@pytest.mark.parametrize(("first_v", "second_v"), [(3.7, 1.3), (1.3, 3.7)])
def test_a_quick_swap_never_gets_the_other_kinds_charge(solo, first_v, second_v, gap_s):
    board = solo(source(first_v))
    board.run(4)
    board.change(**EMPTY)
    board.run(gap_s)
    board.change(**source(second_v))
    assert board.mean_amps(40)[0] < 0.012 and board.state() == "fault"


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize("gap_s", [1.0, 1.1, 1.2, 1.5, 2.5])
@pytest.mark.parametrize(("first_v", "second_v", "kind"), [(3.7, 1.3, "nimh"), (1.3, 3.7, "lithium")])
def test_a_slower_swap_is_charged_as_its_own_kind_or_not_at_all(solo, first_v, second_v, kind, gap_s):
    board = solo(source(first_v))
    board.run(4)
    board.change(**EMPTY)
    board.run(gap_s)
    board.change(**source(second_v))
    assert board.mean_amps(10)[0] < 0.012 or board.ask("status")["chemistry"] == kind


@pytest.mark.parametrize(
    ("profile", "volts"), [("li-ion", 1.3), ("lifepo4", 3.9), ("nimh", 3.7), ("ls2992", 3.7), ("auto", 4.3)]
)
def test_the_wrong_cell_for_the_profile_is_a_fault(solo, profile, volts):
    board = solo(source(volts), profile=profile)
    assert board.mean_amps(40)[0] < 0.012 and board.state() == "fault"


@pytest.mark.spec("SAFE-14")
def test_lifepo4_on_auto_is_caught_before_it_is_overcharged(solo):
    board = solo(cell("lfp", 600, 0.96))
    board.run_until("fault", 10 * MINUTE)
    assert board.outcome()[1] == "wrong_chemistry" and board.cells("peak_v")[0] < 3.65
    board.change(fault="power_loss")
    assert board.mean_amps(5) == [0] and board.outcome() == ("fault", "wrong_chemistry")
    board.change(**EMPTY)
    board.run_until("idle", 2)


@pytest.mark.spec("SAFE-22")
@pytest.mark.parametrize(("volts", "outcome"), [(3.7, ("fault", "not_calibrated")), (1.3, ("fast", None))])
def test_lithium_needs_calibration_and_nimh_does_not(solo, volts, outcome):
    board = solo(source(volts), calibrated=False)
    board.run(3)
    assert board.outcome() == outcome and (board.cells("charged_mah")[0] > 0) == (volts < 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("setting", "amps"), [({}, 0.4), ({"charge_ma": 100}, 0.1), ({"charge_ma": 600}, 0.6)])
def test_the_current_is_within_three_percent(solo, seed, setting, amps):
    board = solo(source(3.7), seed=seed, discharge_ma=round(amps * 1000), **setting)
    board.run(4)
    assert board.mean_amps(2)[0] == approx(amps, rel=0.03)
    board.ask("start discharge")
    board.run(3)
    assert board.mean_amps(2)[0] == approx(-amps, rel=0.03)


@pytest.mark.parametrize(
    ("profile", "model", "volts", "supply_v", "seed"),
    [("auto", "nmc", 4.2, 4.75, 0), ("ls3960", "nca", 4.255, 5.25, 2), ("lifepo4", "lfp", 3.6, 5.0, 3)],
)
def test_a_lithium_charge_ends_full_within_15_mv(solo, profile, model, volts, supply_v, seed):
    board = solo(cell(model, 60, 0.93, resistance_mohm=150), profile=profile, charge_ma=400, seed=seed)
    board.change(supply_v=supply_v)
    board.run_until("full", 20 * MINUTE)
    assert board.outcome()[1] == "end_current" and board.cells("peak_v")[0] == approx(volts, abs=0.015)


@pytest.mark.spec("NI-2")
def test_nimh_gets_two_seconds_of_current_and_a_fifth_of_rest(solo):
    board = solo(source(1.3))
    board.run(12)
    times = [t_s for t_s, _ in board.circuit.power[-6:]]
    assert sorted(b - a for a, b in zip(times, times[1:], strict=False))[1:4:2] == approx([0.2, 2], abs=0.012)


@pytest.mark.long
def test_a_large_nimh_cell_ends_full_at_the_default_current(solo):
    board = solo(cell("nimh", 2800, 0.8), calibrated=False)
    board.run_until("full", 3 * HOUR)
    assert board.cells("soc")[0] > 0.95 and board.cells("charged_mah")[0] < (0.2 + 0.4) * 2800
    assert 0.005 < board.mean_amps(22)[0] < 0.015  # the trickle


@pytest.mark.parametrize(("model", "soc"), [("nmc", 0.04), ("nimh", 0.03)])
def test_a_discharge_reports_what_came_out(solo, model, soc):
    board = solo(cell(model, 600, soc), program="discharge", seed=2)
    board.run_until("done", 30 * MINUTE)
    board.run(1)
    assert board.board.report["capacity_mah"] == approx([-board.cells("charged_mah")[0]], rel=0.03)


@pytest.mark.parametrize("volts", [1.3, 3.7, 4.19])
def test_the_resistance_program(solo, volts):
    board = solo(source(volts, resistance_mohm=90), program="resistance")
    board.run_until("done", 10)
    board.run(1)
    assert board.board.report["resistance_mohm"] == approx([90], abs=10)


def test_storage_is_for_lithium_alone(solo):
    board = solo(source(1.3), program="storage")
    board.run(3)
    assert (board.outcome(), board.circuit.power) == (("idle", "unsuited_program"), [(0, False)])
    assert "not a program for a nimh cell" in board.ask("start storage")["error"]
    board.ask("start charge")
    board.run_until("fast", 1)
    board.change(**EMPTY)
    board.run(2)
    board.change(**source(4.1))
    board.run_until("discharge", 5)


@pytest.mark.spec("SAFE-25")
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("charge_ma=1000", "from 100 to 600"),
        ("profile=lihv", "cannot charge above 4255 mV"),
        ("discharge_mv=2000", "from 900 to 1200 for NiMH"),
        ("profile=li-ion discharge_mv=1000", "from 2500 to 3700 for lithium"),
        ("profile=lifepo4 discharge_mv=3300", "with lifepo4, discharge_mv must be from 2500"),
        ("profile=nimh program=storage", "nimh has no program storage"),
        ("program=balance", "program must be"),
    ],
)
def test_settings_that_the_board_or_the_chemistry_cannot_meet_are_refused(solo, words, complaint):
    assert complaint in solo(EMPTY).ask(f"config set {words}")["error"]


@pytest.mark.parametrize(("volts", "profile"), [(0.0, "nimh"), (3.7, "li-ion")])
@pytest.mark.parametrize("seed", range(4))
def test_a_named_profile_wakes_a_cell_that_reads_nothing(solo, volts, profile, seed):
    board = solo(source(volts), profile=profile, seed=seed)
    board.change(fault="protector_open" if volts else "none")
    board.run(6)
    assert board.cells("charged_mah")[0] > 0.02


@pytest.mark.parametrize("profile", ["auto", "li-ion", "nimh"])
def test_an_empty_holder_stays_idle_and_reads_as_empty(solo, profile):
    board = solo(EMPTY, profile=profile)
    board.run(2)
    assert max(board.ask("status")["cell_mv"][0] for _ in range(150)) < 100
    assert board.states() == ["idle"]


@pytest.mark.parametrize(("volts", "lit_share"), [(None, 0), (3.7, 0.5), (4.199, 1)])
def test_the_picos_led_shows_the_state(solo, volts, lit_share):
    board = solo(source(volts, resistance_mohm=200) if volts else EMPTY)
    board.run(15)
    lit = [board.run(0.05) or board.circuit.levels >> 25 & 1 for _ in range(40)]
    assert sum(lit) / 40 == approx(lit_share, abs=0.03)
