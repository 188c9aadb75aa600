"""The converter and its guards in ngspice, against what the host model assumes of them."""

import pytest
from boards.kit.bench import RAIL_V, pwm, steps
from boards.kit.charger_bench import ChargerBench, ConverterBench, final_mean, settled_mean
from pytest import approx

from picocharge_tools.sim.buck import Buck

pytestmark = [pytest.mark.usefixtures("ngspice"), pytest.mark.slow]


class NominalParts:
    def uniform(self, low, high):
        return (low + high) / 2


def host_buck(bench):
    return Buck(bench.spec["converter"], NominalParts())


def tripped(bench, result):
    return result.volts(bench.net_of("tripped"))


@pytest.mark.parametrize(
    ("board", "supply", "load_v", "ohms", "duty", "continuous"),
    [
        ("li2s", 12, 7.4, 0.21, 0.30, False),
        ("li2s", 12, 7.4, 0.21, 0.60, False),
        ("li2s", 12, 7.4, 0.21, 0.67, True),
        ("li2s", 12, 7.4, 0.21, 0.72, True),
        ("li2s", 12, 3.7, 0.16, 0.22, False),
        ("li2s", 12, 3.7, 0.16, 0.36, True),
        ("li2s", 16, 7.4, 0.21, 0.45, False),
        ("li2s", 16, 7.4, 0.21, 0.54, True),
        ("li2s", 10, 7.4, 0.21, 0.82, True),
        ("nimh4", 12, 1.3, 0.16, 0.10, False),
        ("nimh4", 12, 1.3, 0.16, 0.17, True),
        ("nimh4", 12, 1.3, 0.16, 0.22, True),
        ("nimh4", 12, 5.2, 0.37, 0.40, False),
        ("nimh4", 12, 5.2, 0.37, 0.52, True),
    ],
)
def test_current_against_duty_is_within_5_percent_of_the_host_model(board, supply, load_v, ohms, duty, continuous):
    bench = ConverterBench(board, supply, load_v, ohms, guarded=False)
    inductor = bench.design.roles["inductor"]
    bench.metered.add(inductor)
    result = bench.switch(duty, 0.65e-3 if continuous else 0.15e-3)
    amps = result.amps(inductor.name)
    assert (amps[result.time > result.time[-1] - 20e-6].min() > 0.01) == continuous
    bleed_a = final_mean(result, result.volts(bench.output)) / bench.spec["converter"]["bleed_ohms"]
    delivered_a = (settled_mean if continuous else final_mean)(result, result.amps("LOAD")) + bleed_a
    assert host_buck(bench).amps(duty, 9.0, supply, load_v, ohms) == approx(delivered_a, rel=0.05)


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize(("board", "limit_a"), [("li2s", 0.28), ("nimh4", 1.45), ("li2s", 2.75)])
def test_the_limit_holds_on_a_shorted_output_and_the_latch_stays_out_of_it(board, limit_a):
    bench = ConverterBench(board, 16, 0, 0.12, guarded=True)
    bench.limit(limit_a)
    result = bench.switch(0.7, 0.125e-3)
    amps = bench.shunt_amps(result)
    assert limit_a < amps.max() < limit_a + 0.1
    assert final_mean(result, amps) == approx(host_buck(bench).amps(0.7, limit_a, 16, 0, 0.12), rel=0.05, abs=0.05)
    assert tripped(bench, result).max() < 0.1


@pytest.mark.spec("SAFE-15")
def test_the_limit_holds_when_the_supply_steps_from_10_to_16_volts():
    bench = ConverterBench("li2s", steps(10, (0.05e-3, 16), edge_s=10e-6), 7.4, 0.21, guarded=True)
    bench.limit(1.45)
    result = bench.switch(0.83, 0.17e-3)
    amps = bench.shunt_amps(result)
    assert amps[result.time < 0.05e-3].max() < 1.0
    assert 1.45 < amps.max() < 1.55
    assert tripped(bench, result).max() < 0.1


def test_the_limit_is_its_pin_filtered():
    bench = ConverterBench("li2s", 12, 7.4, 0.21, guarded=False)
    bench.units = [unit for unit in bench.design.sheets["limit"].units if unit.part.prefix in ("R", "C")]
    bench.drive("limit", pwm(0.5))
    result = bench.run(10e-3, 4e-6)
    amps = result.volts("LIMIT_LEVEL")[result.time > 9.9e-3] / 0.5
    half_a = bench.spec["converter"]["limit_full_ma"] / 2000
    assert (amps.min(), amps.max()) == approx((half_a, half_a), rel=0.01)


@pytest.mark.spec("SAFE-16")
@pytest.mark.parametrize("limit_a", [0, 1.45, 2.75])
def test_the_latch_opens_the_safety_switch_when_the_buck_switch_shorts(charger, limit_a):
    bench = ConverterBench(charger, 12, 5.0, 0.2, guarded=True)
    bench.limit(limit_a)
    bench.short(bench.design.roles["buck switch"], 20e-6)
    result = bench.run(0.25e-3, 400e-9)
    amps = bench.shunt_amps(result)
    tripped_s = result.first_above(tripped(bench, result), 2)
    assert result.at(amps, tripped_s) == approx(1.25 * limit_a + 0.2, abs=0.12)
    assert amps.max() < 1.25 * limit_a + 1.2
    assert result.last_above(amps, 0.02) < tripped_s + 100e-6
    assert tripped(bench, result)[-1] == approx(RAIL_V, abs=0.1)
    assert result.volts("RUN")[-1] < 0.1


@pytest.mark.spec("SAFE-16")
def test_only_removing_the_supply_clears_the_latch():
    supply = steps(12, (0.3, 0), (0.8, 12), edge_s=1e-3)
    bench = ConverterBench("li2s", supply, 5.0, 0.2, guarded=True)
    del bench.lines["ic"]
    bench.drive("enable", 0)
    bench.add("Isurge", "GND", "RETURN", steps(0, (0.01, 1), (0.011, 0)))
    result = bench.run(1.0, 1e-3)
    healthy = result.volts("HEALTHY")
    assert [result.at(tripped(bench, result), at) > 2 for at in (0.005, 0.29, 0.79, 1.0)] == [False, True, False, False]
    assert [result.at(healthy, at) > 2 for at in (0.005, 0.29, 0.79, 1.0)] == [True, False, False, True]


@pytest.mark.spec("SAFE-14")
@pytest.mark.parametrize(
    ("board", "route", "held_v", "cell_v", "ohms", "spike_a", "surge_a", "lasts_s"),
    [("li2s", "pack", 16, 8.4, 0.04, 40, 24, 1.1e-3), ("nimh4", "1", 16, 1.5, 0.02, 30, 3, 1e-3)],
)
def test_a_reversed_cell_that_meets_a_wake_up_pulse_is_cut_off(
    board, route, held_v, cell_v, ohms, spike_a, surge_a, lasts_s
):
    """At its worst: the output capacitor at the supply, a stiff cell, no lead inductance, the inductor saturated."""
    bench = ChargerBench.power_stage(board, [None] * (2 if board == "li2s" else 4))
    bench.route(route)
    bench.limit(0.215)
    bench.hold_enable()
    bench.values[bench.design.roles["inductor"]] = 10e-6
    output = bench.design.roles["blocking diode"].nets["B"]
    bench.source("HELD", output, "RETURN", held_v, "R = {time < 19u ? 1 : 1e7}")
    ends = ("LEAD_P", "PACK_N") if board == "li2s" else bench.terminals[0]
    bench.source("REVERSED", *ends, -cell_v, f"R = {{time < 20u ? 1e7 : {ohms}}}")
    result = bench.run(1.3e-3, 10e-6)
    amps = result.amps("REVERSED")
    assert surge_a < amps.max() < spike_a  # the pairs take 40 A in a pulse
    assert result.last_above(amps, surge_a) < 20e-6 + 15e-6
    assert result.last_above(amps, 0.1) < lasts_s
    assert tripped(bench, result)[-1] > 3
    for fet in (unit for unit in bench.units if unit.part.symbol in ("nfet", "pfet")):
        assert abs(result.volts(fet.nets["D"], fet.nets["S"])).max() < 0.9 * fet.part.rated_v, fet.name


@pytest.mark.spec("SAFE-2", "SAFE-3")
@pytest.mark.parametrize("rests", ["low", "high"])
def test_the_enable_drops_2_ms_after_its_last_edge(charger, rests):
    bench = ChargerBench.power_stage(charger, [3.7, 3.7] if charger == "li2s" else [1.3] * 4, "load")
    bench.route("pack" if charger == "li2s" else "1234")
    bench.high("load")
    edges = [(0.1e-3 + n * 500e-6 + late, level) for n in range(6) for late, level in ((0, RAIL_V), (83e-6, 0))]
    last_s = edges[-2][0]
    bench.drive("enable", steps(0, *(edges if rests == "low" else edges[:-1]), edge_s=1e-8))
    result = bench.run(6.5e-3, 40e-6)
    run, drawn = result.volts("RUN"), -result.amps("CELL1")
    assert run[(result.time > 0.11e-3) & (result.time < last_s + 1.8e-3)].min() > 3
    assert result.last_above(run, 1) - last_s == approx(2e-3, rel=0.1)
    assert result.at(drawn, last_s) > 1.0
    assert result.last_above(drawn, 0.005) - last_s < 3.5e-3


@pytest.mark.spec("SAFE-3")
def test_pwm_without_the_enable_never_reaches_the_gate():
    bench = ConverterBench("li2s", 12, 3.7, 0.16, guarded=True)
    del bench.lines["ic"]
    bench.drive("enable", RAIL_V)
    bench.limit(2.0)
    result = bench.switch(0.5, 40e-6)
    assert result.volts("PULSE_ALLOWED").max() > 3
    assert result.volts("VSWITCHED", "BUCK_GATE").max() < 0.1


def test_a_reversed_supply_drives_no_current(charger):
    bench = ConverterBench(charger, -16, 0, 1e3, guarded=False)
    result = bench.settle()
    assert abs(result.amps("SUPPLY")[0]) < 1e-5
    assert result.volts("VIN")[0] > -0.1


def test_a_surge_that_the_tvs_clamps_passes_no_gates_rating_nor_the_drivers():
    """Of 23 A, which is the TVS's rating."""
    bench = ConverterBench("li2s", 16, 7.4, 0.21, guarded=True)
    bench.source("SUPPLY", "JACK", "GND", steps(16, (20e-6, 49)), 1.0)
    bench.limit(2.0)
    result = bench.switch(0.5, 0.3e-3)
    assert result.volts("VIN").max() > 23
    assert result.volts("VSWITCHED").max() < 20  # the driver takes 22 V
    for fet in (bench.design.roles[role] for role in ("reverse blocker", "safety switch", "buck switch")):
        assert abs(result.volts(fet.nets["S"], fet.nets["G"])).max() < 20, fet.name


def test_the_isolate_pin_opens_the_safety_switch_and_nothing_else():
    bench = ConverterBench("nimh4", 12, 0, 1e3, guarded=True)
    bench.high("isolate")
    bench.limit(0.2)
    result = bench.switch(0.3, 50e-6)
    assert result.volts("DRIVE").max() > 3 and result.volts("RUN")[-1] > 3
    assert result.volts(bench.output).max() < 0.1


@pytest.mark.parametrize("supply", [9, 16])
def test_3_volt_pins_drive_both_series_switches_fully_and_within_their_ratings(supply):
    bench = ConverterBench("nimh4", supply, 5.2, 0.37, guarded=True)
    bench.source("RAIL", "3V3", "GND", 3.0)
    bench.limit(2.0)
    result = bench.switch(0.5, 25e-6)
    buck, safety = result.volts("VSWITCHED", "BUCK_GATE"), result.volts("VIN", "SAFETY_GATE")
    assert 8 < buck.max() < 17 and buck[-1] < 0.1
    assert 6 < safety.min() < 17
