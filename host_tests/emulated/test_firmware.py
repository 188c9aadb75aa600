"""The built image on the emulated RP2040, with the simulator's circuit behind its pins."""

import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import wraps
from multiprocessing import get_context
from pathlib import Path

import pytest
from pytest import approx

from picocharge_tools.cli import main
from picocharge_tools.connection import link
from picocharge_tools.emulator.pty import serial_port
from picocharge_tools.emulator.rig import wire_up
from picocharge_tools.sim.changes import apply_to_circuit
from picocharge_tools.sim.scenario import parse_scenario
from workbench import cell, source

pytestmark = [
    pytest.mark.emulator,
    pytest.mark.skipif(sys.platform != "linux", reason="forks a running emulator"),
    pytest.mark.slow,
]
_pending = []


def _run_pending():
    _pending[-1]()


def on_a_copy(test):
    """Booting is slow, so each test gets a forked copy of one running Pico."""

    @wraps(test)
    def forked(**fixtures):
        _pending.append(lambda: test(**fixtures))
        with ProcessPoolExecutor(1, get_context("fork")) as pool:
            pool.submit(_run_pending).result()

    return forked


def boot(stock_uf2, board, cells, state="fast", build=(), **settings):
    wired = wire_up(stock_uf2, parse_scenario({"board": board, "cell": cells, "settings": settings, **dict(build)}))
    assert wired.pico.run_until(lambda: wired.state() == state, 6), wired.text
    wired.pico.run(0.5)
    return wired


@pytest.fixture(scope="module")
def charging(stock_uf2):
    return boot(stock_uf2, "li2s", [source(3.7, count=2)], charge_ma=800)


def seconds_until_no_current(wired):
    assert wired.circuit.amps > 0.5
    start_s = wired.pico.now_s
    assert wired.pico.run_until(lambda: wired.circuit.amps <= 0, 0.2)
    return wired.pico.now_s - start_s


def assert_stays_off(wired, seconds):
    wired.pico.run(0.005)
    changes = len(wired.circuit.power)
    wired.pico.run(seconds)
    circuit = wired.circuit
    assert (len(circuit.power), circuit.power[-1][1], circuit.enabled) == (changes, False, False)
    assert (any(circuit.duties[pin] for pin in (0, 4)), circuit.levels & circuit.switch_mask) == (False, 0)
    assert circuit.violations == {}


def restart_with(wired, statement):
    """Run the loop from the REPL, with a statement that the Timer jumper sets off inside the tick."""
    wired.pico.write(b"\x03")
    wired.pico.run(0.02)
    program = f"""
import machine
loop = make_loop()
tick = loop.device.tick
def broken(elapsed_ms):
    tick(elapsed_ms)
    if loop.device.stage.has_timer_jumper():
        machine.Pin(25, machine.Pin.OUT, value=1)
        {statement}
loop.device.tick = broken
loop.run()
"""
    wired.pico.write(b"\x05" + program.encode() + b"\x04")
    assert wired.pico.run_until(lambda: wired.circuit.amps > 0.7, 4)  # a new loop imports what the old one let go of
    apply_to_circuit(wired.circuit, {"jumper_timer": True})
    while wired.pico.level(25) != 1:
        wired.pico.run(0.0001)


@pytest.mark.spec("LI-6", "LI-7", "LI-8")
@pytest.mark.long
@on_a_copy
def test_it_regulates_the_set_current_and_takes_a_tiny_pack_to_full(charging):
    circuit = charging.circuit
    assert circuit.holders[0].mean_a == approx(0.8, rel=0.03)
    apply_to_circuit(circuit, cell("nca", 0.5, 0.87, resistance_mohm=80))
    assert charging.pico.run_until(lambda: charging.state() == "full", 8)
    for holder in circuit.holders:
        assert (holder.peak_v, holder.cell.soc) == (approx(4.2, abs=0.015), approx(1, abs=0.03))
    status = charging.ask("status")
    assert (status["board"], status["reason"], status["late_ticks"]) == ("li2s", ["end_current"], 0)
    assert_stays_off(charging, 0.05)


@pytest.mark.spec("SAFE-1", "SAFE-3")
@on_a_copy
def test_ctrl_c_switches_off_and_no_watchdog_follows(charging):
    charging.pico.write(b"\x03")
    assert seconds_until_no_current(charging) <= 0.005
    assert_stays_off(charging, 0.4)
    assert charging.pico.resets == 0


@pytest.mark.spec("SAFE-1")
@pytest.mark.long
@on_a_copy
def test_ctrl_c_does_not_wait_for_the_garbage_collector(charging):
    restart_with(charging, "loop.device.tick = tick; loop.garbage_kb = 99")
    charging.pico.run(0.02)  # the collection begins after this tick or the next, and outlasts both
    charging.pico.write(b"\x03")
    assert seconds_until_no_current(charging) <= 0.005
    assert_stays_off(charging, 0.15)
    charging.listen()
    assert charging.text.count(b"KeyboardInterrupt") == 2


@pytest.mark.spec("SAFE-1")
@pytest.mark.long
@on_a_copy
def test_an_exception_switches_off_and_status_names_it(charging):
    restart_with(charging, "1 // 0")
    assert seconds_until_no_current(charging) <= 0.005
    assert_stays_off(charging, 0.1)
    assert "ZeroDivisionError" in charging.ask("status")["detail"]


@pytest.mark.spec("SAFE-2")
@on_a_copy
def test_an_endless_loop_with_interrupts_off_loses_power_and_is_reset(charging):
    restart_with(charging, "machine.disable_irq()\n        while True: pass")
    assert seconds_until_no_current(charging) <= 0.05
    assert charging.pico.pwm_counts(0)[0] > 0  # so it was the dead-man, not Python
    assert charging.pico.run_until(lambda: charging.pico.resets, 0.3)
    assert charging.circuit.violations == {}


@pytest.mark.spec("SAFE-3")
@on_a_copy
def test_a_soft_reset_clears_outputs_that_were_left_on(charging):
    charging.pico.write(b"\x03")
    charging.pico.run(0.02)
    charging.pico.write(b"import machine as m;m.PWM(0,freq=120000,duty_u16=65535);m.Pin(13,1,value=1);m.WDT(0,200)\r")
    assert charging.pico.run_until(lambda: charging.circuit.duties[0] and charging.pico.level(13), 0.2)
    charging.pico.run(0.01)
    charging.pico.write(b"\x01\x04")
    charging.pico.run(0.1)
    assert_stays_off(charging, 0.3)
    assert charging.pico.resets == 0


@pytest.mark.spec("SAFE-4")
@pytest.mark.long
@on_a_copy
def test_an_unread_port_and_garbage_collection_make_no_tick_late(charging):
    changes = len(charging.circuit.power)
    charging.pico.set_reading(False)
    charging.pico.write(b"status\n" * 8 + b"nonsense\n" * 14 + bytes(range(128, 256)) * 4 + b"\n")
    charging.pico.run(2)  # long enough for the replies to overflow the queue
    charging.pico.set_reading(True)
    charging.pico.write(b"history\n")
    assert charging.pico.run_until(lambda: charging.state() and charging.messages[-1]["type"] == "history", 6)
    status = charging.ask("status")
    assert (status["late_ticks"], len(charging.circuit.power)) == (0, changes)
    assert status["dropped_lines"] > 0


@pytest.mark.spec("SAFE-4")
@on_a_copy
def test_a_pc_that_falls_asleep_with_the_port_full_does_not_hang_the_board(charging):
    charging.pico.set_reading(False)
    charging.pico.write(b"status\n")
    charging.pico.run(0.2)
    charging.pico.set_pc_awake(False)
    charging.pico.run(0.1)
    assert charging.circuit.amps > 0.7
    charging.pico.set_reading(True)
    charging.pico.set_pc_awake(True)
    assert charging.ask("telemetry 1")["type"] == "status"


@pytest.mark.long
@on_a_copy
def test_the_manuals_way_to_work_it_from_the_prompt(charging):
    page = (Path(__file__).parents[2] / "docs/reference/python.md").read_text("utf-8")
    charging.pico.write(b"\x03")
    charging.pico.run(0.02)
    charging.pico.write(b"\x05" + re.findall(r"```python\n(.*?)```", page, re.S)[-1].encode() + b"\x04")
    charging.pico.write(b"work(1); print(loop.device.readings()[0][0] // 100, 'has ended'.upper())\r")
    assert charging.pico.run_until(lambda: charging.circuit.amps > 0.1, 3)
    assert charging.pico.run_until(lambda: charging.listen() or b"37 HAS ENDED" in charging.text, 2), charging.text
    assert_stays_off(charging, 0.3)
    assert charging.pico.resets == 0


@pytest.mark.long
@on_a_copy
def test_the_first_check_of_the_acceptance_suite_passes(charging, tmp_path):
    """The emulator is some forty times slower than a Pico, so each of the others would take a quarter of an hour."""
    link.REPLY_S = link.GREETING_S = 300
    os.environ["PICOCHARGE_BACKUPS"] = str(tmp_path)
    with serial_port(charging.pico) as port:
        assert main(["accept", "--port", port, "--only", "ready", "--out", str(tmp_path / "report.xml")]) == 0


@pytest.mark.long
@on_a_copy
def test_a_feigned_hang_is_answered_before_the_watchdog_bites(charging):
    charging.pico.write(b"hang\n")
    assert charging.pico.run_until(lambda: charging.pico.resets, 6), charging.text
    charging.listen()
    (reply,) = (message for message in charging.messages if message["type"] == "hang")
    assert reply["before_ma"] >= 50 > 20 > reply["after_ma"] and charging.circuit.violations == {}


@pytest.mark.spec("SAFE-3")
@on_a_copy
def test_mpremote_gets_in_copies_a_file_and_leaves_the_board_safe(charging, tmp_path):
    (tmp_path / "note.txt").write_text("x" * 1500)
    with serial_port(charging.pico) as port:
        words = ["connect", port, "cp", "note.txt", ":", "+", "exec", "print(len(open('note.txt').read()))"]
        done = subprocess.run(
            [sys.executable, "-m", "mpremote", *words], cwd=tmp_path, capture_output=True, timeout=200
        )
    assert (done.returncode, done.stdout.split()[-1]) == (0, b"1500")
    assert_stays_off(charging, 0.3)
    assert charging.pico.resets == 0


@pytest.mark.spec("NI-2", "NI-14", "NI-17")
@pytest.mark.long
def test_the_nimh_board_regulates_measures_and_finishes(stock_uf2):
    wired = boot(stock_uf2, "nimh4", [source(1.41), source(1.3, reversed=True), source(1.35)], charge_ma=700)
    assert wired.pico.run_until(lambda: wired.circuit.holders[0].mean_a > 0.6, 2)  # each cell is tested first
    wired.pico.run(0.3)
    assert [holder.mean_a for holder in wired.circuit.holders] == approx([0.7, 0, 0.7, 0], rel=0.03)
    apply_to_circuit(wired.circuit, {"jumper_timer": "test"})
    assert wired.pico.run_until(lambda: wired.state(3) == "full", 3)
    status = wired.ask("status")
    assert status["reason"] == ["timer", "reversed", "timer", None], status["detail"]
    assert status["cell_mv"][::2] == approx([1410, 1350], abs=1)
    assert (status["late_ticks"], wired.circuit.violations) == (0, {})


@pytest.mark.spec("PR-3", "PR-5", "PR-6", "LPB-5")
@pytest.mark.long
def test_the_ten_cell_protector_reads_its_cells_and_cuts_a_short_with_the_processor_busy(stock_uf2):
    wired = boot(stock_uf2, "bms10s", [source(3.5 + place / 20) for place in range(10)], state="normal")
    pico, gate = wired.pico, wired.circuit.switches["discharge"]
    assert gate[1][1] and gate[1][0] < 2  # PR-14: it works within 2 s of waking
    assert wired.ask("status")["cell_mv"] == approx(list(range(3500, 4000, 50)), abs=8)

    def draw(amps, seconds):
        wired.catch_up()
        apply_to_circuit(wired.circuit, {"load_a": amps})
        wired.catch_up()
        start_s = wired.circuit.now_us / 1e6
        pico.run(seconds)
        wired.catch_up()
        return start_s

    frames = []
    pico.on_pin_change(lambda pin: frames.append(pico.now_s) if pin == 17 else None)
    for _ in range(2):
        frames.clear()
        assert any(pico.run(50e-6) or frames for _ in range(400))  # now the processor is in the middle of a scan
        draw(100, 120e-6)
        draw(0, 50e-6)
        assert gate[-1][1]
        start_s = draw(100, 0.03)
        assert gate[-1] == (approx(start_s + 250e-6, abs=10e-6), False)
        draw(0, 0.12)
    assert (gate[-1][1], wired.circuit.violations) == (True, {})


@pytest.mark.spec("PR-15")
@pytest.mark.long
def test_the_ten_cell_protector_precharges_a_load_and_cuts_off_a_short(stock_uf2):
    wired = boot(stock_uf2, "bms10s", [cell("nca", 2900, 0.7, count=10)], state="normal", profile="li-ion")
    circuit = wired.circuit
    loads = (({"load_uf": 2200, "load_a": 2}, 0.4, "normal", 2), ({"load_a": 200}, 0.2, "fault", 0))
    for change, seconds, state, amps in loads:
        wired.catch_up()
        apply_to_circuit(circuit, change)
        wired.catch_up()
        wired.pico.run(seconds)
        assert (wired.state(), -circuit.amps) == (state, approx(amps, abs=0.01))
    assert [is_on for _, is_on in circuit.switches["precharge"]] == [False, True, False] and not circuit.violations


@pytest.mark.spec("SAFE-1", "SAFE-14")
@pytest.mark.long
def test_the_one_cell_board_charges_either_kind_on_a_pico_w_and_switches_off(stock_uf2):
    wired = boot(stock_uf2, "solo", [source(3.7)], build={"pico_w": True}, charge_ma=400)
    pico, circuit = wired.pico, wired.circuit
    status = wired.ask("status")
    assert circuit.holders[0].mean_a == approx(0.4, rel=0.03)
    assert (status["chemistry"], status["cell_mv"]) == ("lithium", approx([3720], abs=6))
    assert (status["supply_mv"], status["temperature_dc"]) == (approx(5000, abs=100), approx([250], abs=10))
    apply_to_circuit(circuit, {"model": "none"})
    assert pico.run_until(lambda: wired.state() == "idle", 1)
    pico.run(2.4)
    apply_to_circuit(circuit, source(1.3))
    assert pico.run_until(lambda: wired.state() == "fast" and circuit.amps > 0.39, 3)
    status = wired.ask("status")
    assert (status["chemistry"], circuit.violations) == ("nimh", {})
    assert status["late_ticks"] <= 1  # the decision that begins or ends a run can outlast its tick
    assert pico.run_until(lambda: circuit.amps > 0.39, 1)
    pico.write(b"\x03")
    pico.run(0.006)
    assert (circuit.amps, circuit.enabled) == (0, False)


@pytest.mark.long
def test_the_stack_has_room_for_a_command_that_loads_a_chemistry(stock_uf2):
    wired = wire_up(stock_uf2, parse_scenario({"board": "solo", "cell": [{"model": "none"}]}))
    assert wired.pico.run_until(lambda: wired.state() == "idle", 6), wired.text
    for profile in ("li-ion", "nimh"):
        wired.pico.write(f"config set profile={profile}\n".encode())
        wired.messages.clear()
        assert wired.pico.run_until(lambda: wired.listen() or any(m["type"] == "config" for m in wired.messages), 5)
    status = wired.ask("status")
    assert (status["chemistry"], status["state"]) == ("nimh", ["idle"]), status["detail"]


@pytest.mark.long
def test_the_console_answers_on_an_emulator_that_counts_no_usb_frames(stock_uf2):
    wired = wire_up(stock_uf2, parse_scenario({"board": "bms1s", "cell": [source(3.7)]}))
    wired.pico.set_frames(False)
    assert wired.pico.run_until(lambda: wired.circuit.enabled, 3)
    assert wired.pico.read() == b""
    assert wired.ask("status")["board"] == "bms1s"
