"""What only one chip does."""

import pytest
from pytest import approx

from picocharge.protectors import rules as r
from picocharge.protectors.engine import Engine
from picocharge.protectors.rules import Rule, above, at_most, once
from workbench import MINUTE, cell, source

ON, OFF, CHARGE_ONLY, DISCHARGE_ONLY = (True, True), (False, False), (True, False), (False, True)


@pytest.fixture
def make(bench):
    def started(name, **settings):
        board = bench(name, source(3.7, count={"bms1s": 1, "bms3s": 3, "bms10s": 10}[name]), **settings)
        board.run(1)
        return board

    return started


def after(board, seconds, **change):
    board.change(**change)
    board.run(seconds)
    return board.gates()


def output(board, name):
    return board.circuit.switches[name][-1][1]


def test_a_new_table_needs_no_new_code():
    engine = Engine([Rule("warm", (above(r.CHARGE_HEAT_DC, 0),), 30, r.ALARM, once(at_most(r.CHARGE_HEAT_DC, -10)))])
    seen = []
    for heat in (1, 1, 1, 1, -5, -10):
        engine.step([0, 0, 0, heat, 0, 0, 0], 0, 10)
        seen.append(engine.raised)
    assert seen == [0, 0, 0, r.ALARM, r.ALARM, 0]


@pytest.mark.spec("LPB-1", "LPB-2")
def test_the_lpb3106s_second_ways_out(make):
    pack = make("bms10s")
    assert after(pack, 1.2, cell=4, volts=4.3, charger_a=0.1) == DISCHARGE_ONLY
    assert after(pack, 1, cell=4, volts=4.2) == DISCHARGE_ONLY
    assert after(pack, 0.15, charger_a=0) == ON
    assert after(pack, 1.2, cell=4, volts=2.6, load_a=1) == CHARGE_ONLY
    assert after(pack, 1, cell=4, volts=3.3) == CHARGE_ONLY
    assert after(pack, 0.02, load_a=0) == ON
    assert after(pack, 1.2, cell=4, volts=2.6) == CHARGE_ONLY
    assert after(pack, 1, cell=4, volts=2.8) == CHARGE_ONLY
    assert after(pack, 0.02, charger_a=0.1) == ON


@pytest.mark.spec("LPB-6")
def test_charge_over_current_opens_both_until_the_charger_goes(make):
    pack = make("bms10s")
    assert after(pack, 3, charger_a=6) == OFF
    assert after(pack, 0.12, charger_a=0) == ON


@pytest.mark.spec("LPB-9")
@pytest.mark.parametrize("wire", [1, 5, 10])
def test_an_open_wire_opens_both_and_discharge_waits_for_the_load_to_go(make, wire):
    pack = make("bms10s")
    assert after(pack, 0.7, fault="tap_open", cell=wire, load_a=1) == OFF
    assert pack.outcome() == ("fault", "open_wire")
    assert after(pack, 3, fault="none") == CHARGE_ONLY
    assert after(pack, 0.1, load_a=0) == ON


@pytest.mark.spec("LPB-10")
def test_the_low_voltage_inhibit(make):
    pack = make("bms10s", inhibit_mv=2000)
    assert after(pack, 0.02, cell=1, volts=1.9)[0]
    assert not after(pack, 0.1)[0]
    assert not after(pack, 2.2, cell=1, volts=2.1)[0]
    assert after(pack, 0.6)[0]


@pytest.mark.spec("LPB-11")
@pytest.mark.parametrize(("dip_s", "restarts"), [(0.01, False), (0.019, False), (0.03, True)])
@pytest.mark.parametrize("phase_s", [0, 0.004, 0.008])
def test_a_short_dip_does_not_restart_the_over_voltage_delay(make, dip_s, restarts, phase_s):
    pack = make("bms10s")
    after(pack, 0.5 + phase_s, cell=7, volts=4.3)
    after(pack, dip_s, cell=7, volts=4.2)
    assert after(pack, 0.6, cell=7, volts=4.3)[0] == restarts


def bled(pack, seconds):
    amps = pack.mean_amps(seconds)
    return [place + 1 for place, each in enumerate(amps) if each < max(amps) - 0.005]


@pytest.mark.spec("LPB-12")
def test_high_cells_bleed_in_turns_only_in_the_normal_state(make):
    pack = make("bms10s")
    for number in (2, 3, 4):
        pack.change(cell=number, volts=4.13)
    pack.change(cell=5, volts=4.12)
    pack.run(1.45)
    assert sorted([bled(pack, 0.9), pack.run(0.1) or bled(pack, 0.9)]) == [[2, 4], [3]]
    after(pack, 0.7, fault="tap_open", cell=8)
    assert bled(pack, 3) == []
    after(pack, 3, fault="none", volts=4.13)
    assert bled(pack, 3) == [] and pack.mean_amps(2) == approx([-0.011] * 10, abs=1e-4)  # the board's own drain


@pytest.mark.spec("LPB-12")
@pytest.mark.slow
def test_a_pack_five_percent_apart_gets_level_over_repeated_charges(bench):
    pack = bench("bms10s", *(cell("nca", 20, 0.9 + place / 180, resistance_mohm=300) for place in range(10)))
    for _ in range(4):
        for _ in range(300):  # a charger that holds 41.6 V
            room_v = 41.6 - sum(holder.emf_v for holder in pack.circuit.holders)
            pack.change(load_a=0, charger_a=min(max(room_v / 3 + 0.006, 0), 0.04))
            pack.run(0.5)
        pack.change(charger_a=0, load_a=0.1)
        pack.run(20)
    socs = pack.cells("soc")
    assert max(socs) - min(socs) < 0.01
    assert max(pack.cells("peak_v")) < 4.25


@pytest.mark.spec("LPB-13")
def test_a_sleeping_lpb3106_wakes_by_itself_once_the_cells_recover(make):
    pack = make("bms10s")
    assert after(pack, 35, volts=2.6) == OFF
    assert after(pack, MINUTE, volts=2.9) == OFF
    assert after(pack, 32, volts=3.1) == ON


@pytest.mark.spec("LPB-13", "LPB-6")
def test_charge_over_current_still_applies_in_sleep(make):
    pack = make("bms10s")
    after(pack, 35, volts=2.6)
    assert after(pack, 2, charger_a=6) == OFF
    assert pack.outcome()[1] == "charge_over_current"


@pytest.mark.spec("LPB-14")
@pytest.mark.parametrize("cause", [{"volts": 4.3}, {"temperature_c": 55}])
def test_three_and_a_half_millivolts_switch_the_charge_fet_and_the_ideal_diode(make, cause):
    pack = make("bms10s")
    for amps, seconds, on in [(0.6, 1, False), (0.8, 0.004, False), (0.8, 0.016, True), (0.6, 0.01, False)]:
        after(pack, seconds, charger_a=amps)
        assert output(pack, "ideal_diode") == on
    after(pack, 3, charger_a=0, **cause)
    for amps, seconds, on in [(0.6, 1, False), (0.8, 0.004, False), (0.8, 0.016, True), (0.6, 0.01, False)]:
        assert after(pack, seconds, load_a=amps)[0] == on


@pytest.mark.spec("LPB-15", "LPB-8")
def test_the_lpb3106s_options(make):
    pack = make("bms10s", discharge_off_charging="on", charge_hot2_c=40, hot_waits_for_load="on", over_mv=4200)
    assert after(pack, 1, charger_a=1) == CHARGE_ONLY
    assert after(pack, 3, charger_a=0, cell=1, temperature_c=45) == ON
    assert after(pack, 3, cell=10, temperature_c=45) == DISCHARGE_ONLY
    assert not after(pack, 3, temperature_c=75, load_a=0.1)[1]
    assert after(pack, 3, temperature_c=25) == CHARGE_ONLY
    assert after(pack, 0.1, load_a=0) == ON
    assert after(pack, 1.2, volts=4.21) == DISCHARGE_ONLY


@pytest.mark.spec("SAFE-25")
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("over_mv=5000", "from 3650 to 4500"),
        ("over_release_mv=4300", "under over_mv (4250)"),
        ("cells=3", "4 to 10"),
        ("cells=4 under_mv=1900", "needs 8 V"),
    ],
)
def test_unsafe_or_contradictory_thresholds_are_refused(make, words, complaint):
    assert complaint in make("bms10s").ask(f"config set {words}")["error"]


@pytest.mark.spec("LN-2")
@pytest.mark.parametrize("option", ["off", "on"])
def test_the_load_open_option(make, option):
    pack = make("bms3s", load_open=option)
    after(pack, 1.2, volts=2.65, load_a=1)
    assert after(pack, 0.5, volts=3.1)[1] == (option == "off")
    assert after(pack, 0.05, charger_a=1.1)[1]


@pytest.mark.spec("LN-3")
def test_the_timer_option_lengthens_the_delays_and_retries(make):
    pack = make("bms3s", current_timer="on")
    after(pack, 3.5, load_a=25)
    after(pack, 0.5, load_a=45)
    times = [t_s for t_s, _ in pack.circuit.switches["discharge"][2:]]
    assert times == approx([3, 3.9, 4.8], abs=0.04)


@pytest.mark.spec("LN-3")
def test_a_charger_releases_over_current(make):
    pack = make("bms3s")
    assert after(pack, 5, load_a=25) == CHARGE_ONLY
    assert after(pack, 0.03, charger_a=26) == ON


@pytest.mark.spec("LN-4")
def test_the_ln8953s_temperature_limits_depend_on_discharging(make):
    pack = make("bms3s")
    assert after(pack, 2, load_a=2, temperature_c=65) == ON
    assert after(pack, 2, temperature_c=72) == OFF
    assert after(pack, 2, load_a=0, temperature_c=53) == DISCHARGE_ONLY
    assert after(pack, 1, load_a=5) == DISCHARGE_ONLY
    assert after(pack, 0.05, load_a=6) == ON  # or the body diode would overheat
    assert after(pack, 0.05, load_a=0, charger_a=1) == DISCHARGE_ONLY
    pack.change(charger_a=0)
    assert after(pack, 2, temperature_c=46) == ON
    after(pack, 2, volts=4.3)
    assert after(pack, 2, load_a=2, temperature_c=72) == OFF


@pytest.mark.spec("LN-5")
def test_the_fuse_output_and_the_permanent_failure(make):
    pack = make("bms3s", profile="ln8953-ad5")
    after(pack, 5, cell=2, volts=4.34)
    assert not output(pack, "alarm")
    after(pack, 3.5, cell=2, volts=4.36)
    assert pack.circuit.switches["alarm"][1:] == [(approx(8.7, abs=0.02), True)]
    assert pack.mean_amps(1)[0] == approx(-0.08)
    assert (after(pack, 1, volts=4.05), output(pack, "alarm")) == (DISCHARGE_ONLY, False)
    assert pack.mean_amps(1)[0] == approx(-0.03)
    assert (after(pack, 2, fault="power_loss"), pack.outcome()) == (DISCHARGE_ONLY, ("fault", "fuse"))
    pack.ask("clear")
    assert after(pack, 0.5) == ON


@pytest.mark.spec("LN-5", "PR-4")
@pytest.mark.parametrize("fault", ["tap_open", "adc_high", "reference_sag"])
def test_a_sensing_fault_does_not_blow_the_fuse(make, fault):
    pack = make("bms3s", profile="ln8953-ad5")
    assert after(pack, 5, fault=fault, volts=4.32) == OFF
    assert pack.circuit.switches["alarm"] == [(0, False)]


@pytest.mark.spec("LN-5")
def test_the_indicator_follows_over_voltage(make):
    pack = make("bms3s")
    assert (after(pack, 5, volts=4.45), output(pack, "alarm")) == (DISCHARGE_ONLY, True)
    assert (after(pack, 0.1, volts=4.1), output(pack, "alarm")) == (ON, False)


@pytest.mark.spec("LN-6")
def test_only_a_charger_ends_a_shut_down(make):
    pack = make("bms3s")
    assert after(pack, 10, volts=2.62) == CHARGE_ONLY
    assert after(pack, 6, volts=2.58) == OFF
    assert after(pack, MINUTE, volts=3.7) == OFF
    assert after(pack, 1, charger_a=0.1) == ON


@pytest.mark.spec("LN-7")
def test_extc_overrides_everything(make):
    pack = make("bms3s")
    assert after(pack, 0.02, extc="high") == OFF
    after(pack, 2, volts=4.3)
    assert pack.ask("status")["rules"] == ["extc", "over_voltage"]
    assert after(pack, 0.1, extc="low", volts=3.7) == ON
    assert after(pack, 0.02, extc="floating") == OFF
    assert (after(pack, 5), pack.circuit.board_powered) == (OFF, False)
    assert after(pack, 1, extc="low") == ON


@pytest.mark.spec("FS-2")
def test_a_rebound_does_not_end_the_fs326s_under_voltage(make):
    pack = make("bms1s")
    after(pack, 0.2, volts=2.4)
    assert after(pack, 5, volts=3.5) == CHARGE_ONLY
    assert after(pack, MINUTE) == OFF


@pytest.mark.spec("FS-4")
@pytest.mark.parametrize(("mohm", "trips"), [(50, False), (65, True)])
def test_the_trip_current_is_the_threshold_over_the_fets_resistance(make, mohm, trips):
    assert after(make("bms1s", shunt_mohm=mohm), 1, load_a=2.6)[1] != trips
