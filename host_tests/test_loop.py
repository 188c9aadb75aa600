"""Faults of the program and of the PC, on both chargers."""

import re

import pytest
from pytest import approx

from picocharge.channel.charge_count import ChargeCount
from picocharge.console.lines import LINE_LIMIT
from workbench import MINUTE, cell, source

CELLS = {"li2s": [source(3.7, count=2)], "nimh4": [source(1.3, count=2)]}


@pytest.fixture(params=CELLS)
def charging(request, bench):
    board = bench(request.param, *CELLS[request.param])
    board.run(2.005)
    assert board.powered and board.state() == "fast"
    return board


@pytest.mark.spec("SAFE-1")
def test_an_exception_switches_off_at_once_and_its_cause_is_kept(charging):
    charging.change(fault="exception")
    assert charging.time_to_off() <= 0.005
    charging.board.loop.device.show = lambda _: 1 / 0  # a second failure
    charging.run(0.2)
    status = charging.ask("status")
    assert (status["state"][0], status["reason"][0]) == ("fault", "exception")
    assert re.fullmatch(r"RuntimeError: injected by the scenario \(.*fake_hal.py line \d+\)", status["detail"])
    assert not any(charging.mean_amps(3))
    assert charging.ask("history")["history"][-1]["detail"] == status["detail"]


@pytest.mark.spec("SAFE-1")
def test_after_an_exception_only_the_reset_command_brings_power_back(charging):
    charging.change(fault="exception")
    charging.run(1)
    assert charging.ask("start")["type"] == "error"
    charging.change(fault="reset")
    assert not any(charging.mean_amps(3))
    charging.ask("reset")
    charging.run_until("fast", 4)


@pytest.mark.spec("SAFE-1", "SAFE-3")
def test_ctrl_c_leaves_everything_off_and_the_watchdog_stopped(charging):
    charging.board.type_line("\x03")
    assert charging.time_to_off() <= 0.011
    charging.run(2)
    assert not charging.powered
    assert charging.board.hal.watchdog_due_us is None
    assert charging.circuit.levels == 0
    charging.change(fault="reset")
    assert charging.ask("status")["last_reset"] == "interrupted"


@pytest.mark.spec("SAFE-2")
def test_a_hang_switches_off_and_the_third_in_a_row_stays_off(charging):
    for _ in range(3):
        while not charging.powered:
            charging.run(0.01)
            assert charging.now_s < 20
        charging.change(fault="hang")
        assert charging.time_to_off() < 0.05
        charging.run(2)
    assert charging.outcome() == ("fault", "watchdog")
    assert not any(charging.mean_amps(3))


@pytest.mark.spec("SAFE-3")
def test_a_hard_reset_lets_go_of_everything(charging):
    charging.change(fault="reset")
    assert not charging.powered
    assert not any(charging.mean_amps(0.3))


@pytest.mark.spec("SAFE-4")
@pytest.mark.parametrize("fault", ["port_unread", "port_flood"])
def test_the_pc_cannot_change_the_control(bench, charging, fault):
    undisturbed = bench(charging.board.board.name, *CELLS[charging.board.board.name])
    charging.change(fault=fault)
    charging.run(30)
    undisturbed.run(32.005)
    assert charging.circuit.power == undisturbed.circuit.power
    assert charging.cells("charged_mah") == undisturbed.cells("charged_mah")
    assert charging.board.loop.late_ticks == 0


@pytest.mark.spec("SAFE-4")
def test_unread_telemetry_is_dropped_and_counted(charging):
    charging.change(fault="port_unread")
    charging.run(30)
    charging.change(fault="none")
    assert charging.ask("status")["dropped_lines"] == approx(28, abs=3)


@pytest.mark.spec("SAFE-4")
def test_an_overlong_line_gets_one_error_and_the_next_command_works(charging):
    assert str(LINE_LIMIT) in charging.ask("stop " * 2000)["error"]
    assert charging.ask("status")["state"][0] == "fast"


@pytest.mark.spec("SAFE-5")
def test_time_and_charge_stay_right_when_the_clock_wraps(charging):
    before = charging.board.hal.now_ms()
    charging.run(40)
    assert charging.board.hal.now_ms() < before
    asked_s, status = charging.now_s, charging.ask("status")
    assert status["t_ms"] / 1000 == approx(asked_s - 0.4, abs=0.1)
    assert status["charged_uah"][0] / 1000 == approx(charging.cells("charged_mah")[0] - 0.25, abs=0.35)


@pytest.mark.spec("SAFE-5")
def test_thirty_days_of_charge_are_counted_exactly_in_small_integers():
    count = ChargeCount()
    for _ in range(30 * 24 * 360):
        count.add(1001 * 10_000)
    assert count.uah == 1001 * 30 * 24 * 1000 < 2**30


def integers(thing, seen):
    if isinstance(thing, int):
        yield thing
    elif id(thing) not in seen and (
        isinstance(thing, list | tuple) or type(thing).__module__.startswith("picocharge.")
    ):
        seen.add(id(thing))
        for part in thing if isinstance(thing, list | tuple) else vars(thing).values():
            yield from integers(part, seen)


@pytest.mark.spec("SAFE-5")
@pytest.mark.parametrize("change", [{}, {"model": "none"}, {"supply_v": 0}, {"command": "stop"}, {"volts": 4.199}])
def test_after_thirty_days_every_counter_is_still_a_small_integer(charging, change):
    charging.change(**change)
    charging.run(0.5)
    for _ in range(30 * 24 * 6):
        charging.board.hal._started_us -= 10 * MINUTE * 1_000_000
        charging.run(0.02)
    assert charging.ask("status")["t_ms"] / 86_400_000 == approx(30, abs=0.01)
    assert charging.board.loop.crash is None
    assert [value for value in integers(charging.board.loop, set()) if not -(2**30) <= value < 2**30] == []


@pytest.mark.spec("SAFE-6")
@pytest.mark.parametrize("fault", ["hang", "reset"])
@pytest.mark.parametrize(("board", "volts", "minutes"), [("li2s", 2.5, 20), ("nimh4", 0.8, 30)])
def test_a_reset_gives_no_fresh_time(bench, fault, board, volts, minutes):
    charger = bench(board, source(volts, count=2))
    charger.run(2)
    tally = charger.board.loop.device.channels[0].tally
    tally.precharge_ms = tally.charge_ms = (minutes * MINUTE - 100) * 1000
    charger.run(5)
    charger.change(fault=fault)
    assert charger.run_until("fault", 100) > 20
    charger.change(fault=fault)
    assert (charger.mean_amps(3)[0], charger.outcome()) == (0, ("fault", "precharge_timeout"))


@pytest.mark.spec("SAFE-6")
@pytest.mark.parametrize(("board", "volts"), [("li2s", 3.7), ("nimh4", 1.35)])
def test_a_reset_gives_no_fresh_charge_allowance(bench, board, volts):
    charger = bench(board, source(volts, count=2), capacity_mah=20, charge_ma=1000)
    for _ in range(3):
        charger.run(20)
        charger.change(fault="reset")
    charger.run_until("fault", 70)
    assert charger.outcome() == ("fault", "capacity_limit")
    assert 22 < charger.cells("charged_mah")[0] < 28.3  # 26, and a slot counts 0.56 at a time


@pytest.mark.spec("SAFE-6")
@pytest.mark.parametrize("thermistors", ["on", "off"])
@pytest.mark.parametrize(("board", "model", "minutes"), [("li2s", "nca", 3), ("nimh4", "nimh", 10)])
def test_a_full_cell_is_recognised_within_minutes_of_a_power_loss(bench, board, model, minutes, thermistors):
    charger = bench(board, cell(model, 2000, 1.0, count=2), thermistors=thermistors)
    charger.run(3)
    charger.change(fault="power_loss")
    charger.run(2)
    charger.run_until("full", minutes * MINUTE)


@pytest.mark.spec("SAFE-4")
def test_a_pc_that_reads_gets_every_reply_to_a_burst_of_commands(charging):
    charging.board.type_line("status\n" * 30)
    charging.run(12)
    assert len(charging.board.replies) == 30


def test_the_ordinary_ticks_of_a_slow_chip_do_not_hold_the_console_up(charging, monkeypatch):
    monkeypatch.setattr(charging.board.hal, "since_tick_us", lambda: 4000)
    charging.board.type_line("status\n" * 30)
    charging.run(12)
    assert len(charging.board.replies) == 30


def test_ticks_that_are_all_long_still_leave_room_for_a_stop(charging, monkeypatch):
    monkeypatch.setattr(charging.board.hal, "since_tick_us", lambda: 6000)
    charging.change(command="stop")
    charging.run(0.9)
    assert charging.outcome() == ("idle", "stopped") and not charging.powered
