"""Each check that feeds the supervisor, from both sides of its limit. They are short, for the mutation run."""

import pytest
from pytest import approx

from workbench import EMPTY, source

VOLTS = {"li2s": 3.7, "nimh4": 1.3}
both_boards = pytest.mark.parametrize("board", VOLTS)


@pytest.fixture
def working(bench):
    def make(board="li2s", cells=None, **settings):
        made = bench(board, *(cells or [source(VOLTS[board], count=2)]), **{"charge_ma": 1000} | settings)
        made.run(2.2 if board == "nimh4" else 1.6)  # nickel cells are tested first, one by one
        assert made.powered
        return made

    return make


def skew(board, name, units):
    """From now on an input reads this many volts or amps too high."""
    channel = board.circuit.front_end.channels[name]
    channel.bias_v += units * channel.gain


def outcome_after(board, seconds):
    """An event may wait a little in the port, behind the telemetry."""
    board.run(seconds)
    deadline_s = board.now_s
    while board.board.loop and board.board.loop.console.queue:
        board.run(0.01)
    return [event for event in board.board.events if event["channel"] == 1 and event["t_s"] <= deadline_s][-1]["reason"]


@pytest.mark.parametrize(
    ("board", "limit_v", "reason"),
    [("li2s", 10, "low"), ("nimh4", 9, "low"), ("li2s", 16, "high"), ("nimh4", 16, "high")],
)
def test_a_supply_out_of_range_pauses_until_it_is_well_inside(working, board, limit_v, reason):
    charger = working(board)
    outside, near, inside = (limit_v + (volts if reason == "low" else -volts) for volts in (-0.2, 0.14, 0.5))
    for volts, seconds, wanted in ((near, 0.3, None), (outside, 0.2, reason), (near, 1.3, reason), (inside, 1.3, None)):
        charger.change(supply_v=volts)
        assert outcome_after(charger, seconds) == (wanted and f"supply_{wanted}")


@both_boards
@pytest.mark.parametrize(
    ("change", "within_s", "reason"),
    [
        ({"fault": "converter_short"}, 0.2, "hardware_trip"),
        ({"fault": "reference_drift"}, 0.2, "reference"),
        ({"fault": "current_sense_zero"}, 0.9, "no_current"),
        ({"fault": "adc_stuck", "input": "current"}, 0.8, "input_stuck"),
        ({"fault": "adc_stuck", "input": "supply"}, 0.9, "input_stuck"),
        ({"fault": "probe_short", "cell": 1}, 1.1, "thermistor"),
    ],
)
def test_a_broken_part_stops_the_current_by_name(working, board, change, within_s, reason):
    charger = working(board)
    charger.change(**change)
    assert outcome_after(charger, within_s) == reason
    assert charger.mean_amps(0.2)[0] == 0


@both_boards
@pytest.mark.parametrize(("fault", "reason"), [("converter_short", "converter_short"), ("none", None)])
def test_an_empty_board_is_checked_too(bench, board, fault, reason):
    empty = bench(board, EMPTY, EMPTY)
    empty.change(fault=fault)
    assert outcome_after(empty, 2) == reason


@both_boards
@pytest.mark.parametrize(
    ("amps", "reason"), [(0.025, "stopped"), (-0.025, "stopped"), (0.06, "input_stuck"), (-0.06, "input_stuck")]
)
def test_with_the_power_off_a_small_current_is_an_offset_and_a_large_one_a_fault(working, board, amps, reason):
    charger = working(board)
    charger.ask("stop")
    skew(charger, "current", amps)
    assert outcome_after(charger, 0.9) == reason
    assert reason != "stopped" or charger.ask("status")["current_ma"] == approx(0, abs=5)


def test_a_current_with_the_power_off_and_the_bus_up_is_a_shorted_converter(working):
    charger = working()
    charger.ask("stop")
    charger.run(0.2)
    skew(charger, "current", 0.1)
    skew(charger, "bus", 11.5)
    assert outcome_after(charger, 0.9) == "converter_short"


@both_boards
@pytest.mark.parametrize(("amps", "reason"), [(1.1, None), (1.19, "over_current")])
def test_a_current_that_the_regulator_cannot_bring_down_is_a_fault(working, board, amps, reason):
    charger = working(board)
    charger.circuit.buck.amps = lambda duty, *_: amps * bool(charger.circuit.enabled)
    charger.run(0.06)
    assert charger.powered
    assert outcome_after(charger, 0.25) == reason
    charger.circuit.violations.clear()  # the switches had to open under that current


def test_so_is_one_that_dips_now_and_then(working):
    pack = working()
    circuit = pack.circuit
    circuit.buck.amps = lambda duty, *_: (1.3 if circuit.now_us // 10_000 % 5 else 1) * bool(circuit.enabled)
    assert outcome_after(pack, 0.5) == "over_current"
    circuit.violations.clear()


@pytest.mark.parametrize("cells", [(3.7, 3.7), (3.5, 3.8), (3.8, 3.5)])
@pytest.mark.parametrize(
    ("volts", "reason"), [(0.15, None), (-0.1, None), (0.8, "bus_mismatch"), (-0.55, "bus_mismatch")]
)
def test_the_bus_must_read_as_the_routed_cells_do(working, cells, volts, reason):
    pack = working(cells=list(map(source, cells)))
    skew(pack, "bus", volts)
    assert outcome_after(pack, 0.4) == reason


@pytest.mark.parametrize("cell", [1, 2])
@pytest.mark.parametrize(("volts", "reason"), [(4.24, None), (4.26, "over_voltage"), (-0.3, "reversed")])
def test_a_cell_that_is_too_high_or_reversed_is_a_fault(li2s, cell, volts, reason):
    pack = li2s(source(4.0, count=2))
    pack.change(cell=cell, volts=volts)
    assert outcome_after(pack, 0.9) == reason


@pytest.mark.parametrize("name", ["supply", "current"])
def test_an_input_that_sticks_between_wake_up_pulses_is_found(li2s, name):
    empty = li2s(EMPTY, EMPTY)
    assert outcome_after(empty, 4) is None
    empty.change(fault="adc_stuck", input=name)
    assert outcome_after(empty, 1.2) == "input_stuck"


def test_a_cell_that_reverses_under_current_loses_it_at_once(working):
    pack = working()
    pack.change(cell=2, volts=-0.3)
    assert pack.time_to_off() < 0.03 and outcome_after(pack, 0.9) == "reversed"


def test_an_open_tap_and_an_extra_cell_are_named(working, li2s):
    pack = working()
    pack.change(fault="tap_open")
    assert outcome_after(pack, 0.7) == "tap_open"
    assert outcome_after(li2s(source(3.7), source(0.7), cells=1), 1) == "extra_cell"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("supply_v", [10.3, 15])
@pytest.mark.parametrize(("fault", "reason"), [("switch_stuck", "switch_stuck"), ("none", "stopped")])
def test_a_matrix_switch_that_stays_closed_is_found(working, seed, supply_v, fault, reason):
    pack = working(seed=seed)
    pack.change(fault=fault, supply_v=supply_v)
    pack.ask("stop")
    assert outcome_after(pack, 0.5) == reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, None),
        ({"fault": "current_sense_zero"}, "no_current"),
        ({"load": 1.15}, None),
        ({"load": 1.8}, "over_discharge"),
    ],
)
def test_the_load_must_draw_its_current_and_no_more(working, change, reason):
    pack = working(program="discharge")
    pack.run(0.5)
    pack.circuit._load_full_a *= change.get("load", 1)
    pack.change(fault=change.get("fault", "none"))
    assert outcome_after(pack, 0.5) == reason


@pytest.mark.parametrize("cell", [1, 2])
def test_the_supervisor_stops_a_discharge_that_the_rules_do_not(working, cell):
    pack = working(program="discharge")
    rules = pack.board.loop.device.channels[0].chemistry
    rules.step = rules.watch = lambda *_: None
    for volts, reason in ((2.95, None), (2.88, "over_discharge")):
        pack.change(cell=cell, volts=volts)
        assert outcome_after(pack, 0.3) == reason


@pytest.mark.parametrize("cell", [1, 2])
@pytest.mark.parametrize(
    ("steps", "reason"), [((44.5, 45.5, 40.5, 39.5), "too_hot"), ((0.5, -0.5, 4.5, 5.5), "too_cold")]
)
def test_lithium_pauses_outside_0_to_45_degrees_until_five_inside(working, cell, steps, reason):
    pack = working()
    for celsius, wanted in zip(steps, (None, reason, reason, None), strict=True):
        pack.change(cell=cell, temperature_c=celsius)
        assert outcome_after(pack, 1.6) == wanted


def test_without_thermistors_no_temperature_counts(working):
    pack = working(thermistors="off")
    pack.change(cell=1, temperature_c=50)
    pack.change(cell=2, fault="probe_open")
    assert outcome_after(pack, 1.2) is None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"fault": "switch_stuck", "cell": 2}, "switch_stuck"),
        ({"fault": "switch_stuck", "cell": 2, "reversed": True}, "switch_stuck"),
        ({"cell": 1, "reversed": True}, "reversed"),
        ({"cell": 1, "volts": 3.7}, "over_voltage"),
        ({"cell": 2, "model": "none"}, None),
    ],
)
def test_each_rest_checks_the_slots(nimh4, change, reason):
    board = nimh4(source(1.3, count=2), charge_ma=1000)
    board.change(**change)
    assert outcome_after(board, 2) == reason


@pytest.mark.parametrize(
    ("volts", "reason"), [(0.15, None), (-0.15, None), (0.3, "bus_mismatch"), (-0.3, "bus_mismatch")]
)
def test_a_slot_and_the_bus_must_agree(nimh4, volts, reason):
    board = nimh4(source(1.25), charge_ma=1000)
    skew(board, "slot", volts)
    assert outcome_after(board, 1) == reason


def test_a_period_ends_at_once_when_a_cell_is_pulled_or_the_user_stops(working):
    for change in ({"cell": 2, "model": "none"}, {"command": "stop"}, {"cell": 2, "volts": 0.9}):
        board = working("nimh4")
        board.change(**change)
        assert board.time_to_off() < 0.05


def test_a_discharge_stops_before_a_collapsing_cell_is_reversed(working):
    board = working("nimh4", program="discharge")
    board.change(cell=2, volts=0.3)
    assert board.time_to_off() < 0.03


def test_periods_and_rests_follow_each_other_and_their_charge_is_counted(working):
    board = working("nimh4")
    board.run(11)
    status = board.ask("status")
    assert status["cell_ma"] == approx([900, 900, 0, 0], abs=70)
    assert status["cell_mv"][:2] == approx([1300, 1300], abs=3)
    assert status["report"]["resistance_mohm"][:2] == approx([50, 50], abs=5)
    assert 0.6 < status["charged_uah"][0] / 1000 / board.cells("charged_mah")[0] < 1.01


@both_boards
def test_a_crash_is_kept_with_its_file_and_line(working, board):
    charger = working(board)
    charger.change(fault="exception")
    charger.run(0.1)
    cause, place = charger.ask("status")["detail"].split(" (")
    assert cause == "RuntimeError: injected by the scenario"
    assert place.split()[0].endswith("fake_hal.py") and place.split()[1] == "line" and int(place.split()[2][:-1]) > 1
