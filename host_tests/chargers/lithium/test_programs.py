"""Choosing a program, the order of its steps, and its report."""

import pytest
from pytest import approx

from ideal.lithium import DAY, HOUR, MINUTE, NOTHING, PACK, SECOND, Bench

CYCLE = ("charge", "rest", "discharge", "rest")


def empty(bench, for_ms):
    """The cells give 500 mA at 3.7 and 3.6 V for so long, and are then flat."""
    bench.set(3700, 3600).until("discharge", 2 * MINUTE, SECOND)
    bench.until_route(PACK)
    bench.set(3700, 3600, ma=-500).run(for_ms, 100)
    bench.set(3000, 3000, ma=0).wait(lambda: bench.state != "discharge", 5 * SECOND)
    return bench


def discharged():
    return empty(Bench(3700, 3700, program="discharge"), 7200)


@pytest.mark.parametrize(
    ("program", "steps"),
    [
        ("charge", ("charge",)),
        ("balance", ("balance",)),
        ("capacity", (*CYCLE, "storage")),
        ("cycle", (*CYCLE * 3, "storage")),
    ],
)
def test_a_program_has_its_documented_steps(program, steps):
    assert Bench(3600, 3700, program=program).start().charger.program.steps == steps


def test_capacity_charges_rests_discharges_rests_and_ends_at_the_storage_voltage():
    bench = Bench(3700, 3700, program="capacity").start()
    assert bench.demand == (PACK, 1000)
    assert bench.fill().outcome == ("rest", None) and bench.demand == NOTHING
    assert bench.step(MINUTE - 1).step(0).state == "rest" and bench.demand == NOTHING
    assert bench.step(1).step(0).state == "discharge"
    assert empty(bench, 7200).state == "rest"
    assert bench.set(3800, 3800).run(MINUTE, SECOND) == {NOTHING} and bench.state == "rest"
    bench.until("done", MINUTE)
    assert bench.outcome == ("done", None) and bench.stays_off()
    assert bench.charger.program.report()["capacity_mah"] == [1.0, 1.0]


def test_ten_cycles_report_each_discharge():
    bench = Bench(3700, 3700, program="cycle", cycles=10, rest_s=5)
    for cycle in range(1, 11):
        bench.set(3700, 3700).until("fast", 10 * SECOND, 500)
        empty(bench.step().fill(), cycle * 1800)
    bench.set(3800, 3800).until("done", MINUTE, 100)
    report = bench.charger.program.report()
    assert report["cycles_mah"] == [[0.25 * cycle for cycle in range(1, 11)]] * 2
    assert report["capacity_mah"] == [2.5, 2.5] and report["energy_mwh"] == [9.2, 9.0]


def test_a_fault_in_one_step_ends_the_program():
    bench = Bench(2500, 2500, program="capacity").start().step(20 * MINUTE).step()
    assert bench.outcome == ("fault", "precharge_timeout") and bench.stays_off()


def test_a_finished_program_does_not_recharge():
    bench = discharged()
    assert bench.outcome == ("done", None) and bench.set(2000, 2000).stays_off()


@pytest.mark.spec("LI-12")
def test_the_next_pack_gets_the_program_again_with_an_empty_report():
    bench = discharged().swap(0, 0)
    assert bench.outcome == ("idle", None)
    assert bench.swap(3700, 3700).charger.program.report() == {}
    assert empty(bench, 3600).charger.program.report()["cycles_mah"] == [[0.5], [0.5]]


def test_a_started_program_is_for_this_pack_only():
    bench = Bench(3700, 3700, program="capacity").start().fill()
    bench.charger.run("discharge")
    assert bench.step().demand == NOTHING and bench.start().state == "discharge"
    bench.swap(3700, 3700).start()
    assert (bench.charger.program.name, bench.state) == ("capacity", "fast")
    assert bench.fill().state == "rest"


def test_a_program_started_with_no_pack_waits_for_one():
    bench = Bench(0, 0).swap(0, 0)
    bench.charger.run("discharge")
    assert bench.swap(3700, 3700).start().state == "discharge"


@pytest.mark.spec("LI-4", "LI-10")
def test_starting_again_in_mid_charge_gives_no_fresh_time():
    bench = Bench(2500, 2500).start().step(19 * MINUTE)
    bench.charger.run("charge")
    assert bench.until("fault", 2 * MINUTE, SECOND) == approx(MINUTE, abs=3 * SECOND)
    assert bench.charger.charge.charge_ms == approx(20 * MINUTE, abs=3 * SECOND)


@pytest.mark.spec("LI-10")
@pytest.mark.parametrize("finished", ["full", "done"])
def test_starting_again_after_the_end_gives_fresh_time(finished):
    bench = Bench(3700, 3700).start().step(3 * HOUR)
    bench.charger.resume(finished, None)
    bench.charger.run("charge")
    assert bench.start().charger.charge.charge_ms < SECOND


def test_a_program_started_while_a_contact_is_in_doubt_is_not_blamed_for_it():
    bench = Bench(3700, 3700).start().set(0, 0).step().set(3700, 3700)
    bench.charger.run("discharge")
    assert bench.start().charger.interruptions == 0


def test_setting_another_program_switches_to_it():
    bench = Bench(3700, 3700).start()
    bench.configure(program="discharge")
    assert bench.step().demand == NOTHING and bench.start().state == "discharge"


def test_another_setting_leaves_the_program_running():
    bench = Bench(3700, 3700).start()
    bench.configure(rest_s=5)
    assert bench.run(SECOND) == {(PACK, 1000)}


@pytest.mark.spec("LI-12")
@pytest.mark.parametrize("outcome", [("fault", "no_progress"), ("full", "end_current"), ("done", None)])
def test_a_program_set_after_the_end_waits_for_the_next_pack(outcome):
    bench = Bench(4100, 4100).start()
    bench.charger.resume(*outcome)
    bench.configure(program="discharge")
    assert bench.outcome == outcome and bench.stays_off()
    assert bench.swap(4100, 4100).start().state == "discharge"


@pytest.mark.parametrize("cell_mv", [0, 1000])
def test_a_new_number_of_cycles_applies_to_a_pack_that_has_yet_to_start(cell_mv):
    bench = Bench(0, 0, program="cycle").swap(cell_mv, cell_mv).step()
    bench.configure(cycles=1)
    assert bench.set(3700, 3700).start().charger.program.steps == (*CYCLE, "storage")
    bench.configure(cycles=2)
    assert bench.charger.program.steps == (*CYCLE, "storage")


def test_a_started_program_leaves_with_a_dead_cell():
    bench = Bench(0, 0).swap(1000, 1000)
    bench.charger.run("discharge")
    bench.until("fault", MINUTE, 100)
    assert bench.swap(3700, 3700).start().state == "fast"


@pytest.mark.spec("SAFE-9")
def test_a_step_keeps_its_time_through_a_lost_contact():
    bench = Bench(3700, 3700, program="discharge").start().step(3 * DAY)
    bench.set(0, 0).until("idle")
    assert bench.set(3700, 3700).start().step(DAY).step().outcome == ("fault", "discharge_timeout")
