import subprocess
import sys
from ast import literal_eval
from itertools import pairwise
from textwrap import dedent
from threading import Event

import pytest
import serial
from pytest import approx

import picocharge
from picocharge_tools.boards import load_board
from picocharge_tools.emulator.pico import EmulatedPico
from picocharge_tools.emulator.pty import serial_port
from picocharge_tools.image import files
from picocharge_tools.image.merge import make_uf2

pytestmark = [pytest.mark.emulator, pytest.mark.slow]

BOOT = b"""
import machine, rp2, time
from machine import ADC, PWM, WDT, Pin, mem32
@micropython.asm_thumb
def wfi():
    wfi()
def doze():
    while True:
        wfi()
"""
SCRATCH = 0x4005800C


@pytest.fixture(scope="module")
def image(stock_uf2, tmp_path_factory):
    """The firmware's modules, with a prompt in place of its start-up."""
    contents = files.firmware_files(load_board("li2s")) | {"boot.py": BOOT, "main.py": b""}
    path = tmp_path_factory.mktemp("image") / "prompt.uf2"
    path.write_bytes(make_uf2(stock_uf2, contents))
    return path


@pytest.fixture
def pico(image):
    return at_prompt(EmulatedPico(image))


def read_until(pico, ending, timeout_s=1):
    output = bytearray()
    assert pico.run_until(lambda: output.extend(pico.read()) or output.endswith(ending), timeout_s), output
    return bytes(output)


def at_prompt(pico):
    assert pico.run_until(lambda: pico.connected, 1)
    pico.write(b"\x01")
    read_until(pico, b"raw REPL; CTRL-B to exit\r\n>")
    return pico


def start(pico, code):
    pico.write(dedent(code).encode() + b"\x04")


def execute(pico, code):
    start(pico, code)
    output, error, _ = read_until(pico, b"\x04>").removeprefix(b"OK").split(b"\x04")
    assert not error, error.decode()
    return output.decode()


def evaluate(pico, expression):
    return literal_eval(execute(pico, f"print(repr({expression}))"))


def record(pico, pin):
    changes = []
    pico.on_pin_change(lambda changed: changed == pin and changes.append((pico.now_s, pico.level(pin))))
    return changes


def test_a_built_image_mounts_and_imports(pico):
    assert evaluate(pico, "__import__('picocharge').VERSION") == picocharge.VERSION
    assert evaluate(pico, "__import__('json').load(open('board.json'))") == load_board("li2s").spec


def test_time_and_repeating_callbacks_keep_step(pico):
    start(pico, "doze()")
    began_s, calls = pico.now_s, []
    pico.every(0.01, lambda: calls.append(pico.now_s - began_s))
    pico.run(0.035)
    assert not pico.run_until(lambda: False, 0.0105)
    assert calls == approx([0.01, 0.02, 0.03, 0.04])
    assert pico.now_s - began_s == approx(0.0455, abs=1e-6)


def test_pins_and_adc(pico):
    changes = record(pico, 2)
    execute(pico, "p = Pin(2, Pin.OUT, value=1); p(0); p.init(Pin.IN)")
    assert [level for _, level in changes] == [1, 0, None]
    for level in (1, 0):
        pico.set_input(2, level)
        assert evaluate(pico, "p()") == level
    pico.on_adc(lambda channel: (1234, 5000, -3)[channel])
    assert evaluate(pico, "[ADC(26 + n).read_u16() >> 4 for n in range(3)]") == [1234, 4095, 0]


def test_adc_by_dma(pico):
    codes = iter(range(100, 4000))
    pico.on_adc(lambda channel: next(codes))
    execute(
        pico,
        """
        from array import array
        ADC(26); samples = array("H", bytes(32)); dma = rp2.DMA()
        mem32[0x4004C008] = 1 << 24 | 9
        control = dma.pack_ctrl(size=1, inc_read=False, treq_sel=36)
        dma.config(read=0x4004C00C, write=samples, count=16, ctrl=control, trigger=True)
        mem32[0x4004C000] = 9
        while dma.active(): pass
        mem32[0x4004C000] = 1
        """,
    )
    assert evaluate(pico, "list(samples)") == list(range(100, 116))


@pytest.mark.parametrize("edges", [False, True])
def test_pwm_reads_the_same_with_and_without_edges(image, edges):
    pico = at_prompt(EmulatedPico(image, pwm_edges=edges))
    changes = record(pico, 4)
    execute(pico, "a = PWM(4, freq=120_000, duty_u16=16384); b = PWM(5, duty_u16=16384, invert=True)")
    assert [pico.pwm_counts(pin) for pin in (4, 5, 6, 20)] == [(261, 1041), (781, 1041), None, None]
    assert evaluate(pico, "mem32[0x400500A0]") == 1 << 2
    changes.clear()
    pico.run(0.001)
    assert len(changes) == (approx(240, abs=1) if edges else 0)
    assert sum(pico.run(1.3e-6) or pico.level(4) for _ in range(400)) == approx(100, abs=10)

    execute(pico, "a.duty_u16(65535); time.sleep_us(50); a.deinit()")
    assert (pico.pwm_counts(4), pico.level(4), changes[-1][1]) == (None, 1, 1)
    execute(pico, "a.duty_u16(100); Pin(4, Pin.OUT, value=0)")
    assert (pico.pwm_counts(4), pico.level(4), changes[-1][1]) == (None, 0, 0)


@pytest.mark.parametrize("meanwhile", ["doze()", "while True: pass"])
def test_pio_keeps_its_pace_whether_the_cpu_sleeps_or_not(pico, meanwhile):
    execute(
        pico,
        """
        @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
        def pulse():
            set(pins, 1)
            nop()
            set(pins, 0)[1]
        rp2.StateMachine(0, pulse, freq=12_000, set_base=Pin(7)).active(1)
        """,
    )
    start(pico, meanwhile)
    changes = record(pico, 7)
    pico.run(0.02)
    assert len(changes) == approx(120, abs=1)
    assert all(later - earlier == approx(2 / 12_000, abs=1e-6) for (earlier, _), (later, _) in pairwise(changes))


def test_a_watchdog_reset_releases_the_pins_and_keeps_flash_and_scratch(pico):
    execute(pico, f"f = open('note', 'w'); f.write('kept'); f.close(); mem32[{SCRATCH}] = 77")
    changes = record(pico, 2)
    start(pico, "PWM(4, freq=120_000, duty_u16=9000); WDT(timeout=50); Pin(2, Pin.OUT, value=1); doze()")
    assert pico.run_until(lambda: pico.resets, 0.1)
    (on_s, on), (off_s, off) = changes
    assert (on, off, pico.pwm_counts(4), pico.connected) == (1, None, None, False)
    assert off_s - on_s == approx(0.05, abs=0.001)
    state = f"(open('note').read(), mem32[{SCRATCH}], mem32[0x40058008], mem32[0x40058000] >> 30 & 1)"
    assert evaluate(at_prompt(pico), state) == ("kept", 77, 1, 0)

    start(pico, "machine.reset()")
    assert pico.run_until(lambda: pico.resets == 2, 0.1)
    assert evaluate(at_prompt(pico), state) == ("kept", 77, 2, 0)

    execute(pico, "WDT(timeout=5000)")
    pico.power_cycle()
    assert evaluate(at_prompt(pico), state) == ("kept", 0, 0, 0)


def test_long_input_arrives_whole(pico):
    assert evaluate(pico, f"sum(b'{'abc' * 700}')") == sum(b"abc" * 700)


def test_an_unread_port_blocks_print_and_a_closed_one_does_not(pico):
    chatter = "Pin(2, Pin.OUT, value=0); print('x' * 1000); Pin(2).on()"
    pico.set_reading(False)
    start(pico, chatter)
    pico.run(0.02)
    assert (pico.level(2), pico.read()) == (0, b"")
    pico.set_reading(True)
    assert read_until(pico, b"\x04>").count(b"x") == 1000

    execute(pico, "Pin(2).off()")
    pico.set_port_open(False)
    start(pico, chatter)
    assert pico.run_until(lambda: pico.level(2), 0.02)
    pico.run(0.002)
    assert pico.read() == b""
    pico.set_port_open(True)
    pico.write(b"\x02")
    read_until(pico, b">>> ")


def test_mpremote_and_pyserial_connect_through_the_pty(image, tmp_path):
    (tmp_path / "answer.py").write_text("VALUE = 6 * 7\n")
    with serial_port(EmulatedPico(image)) as port:
        steps = ["connect", port, "cp", "answer.py", ":", "+", "exec", "import answer; print(answer.VALUE)"]
        result = subprocess.run(
            [sys.executable, "-m", "mpremote", *steps], cwd=tmp_path, capture_output=True, text=True, timeout=120
        )
        assert (result.returncode, result.stdout.split()[-1:]) == (0, ["42"]), result.stderr
        with serial.Serial(port, timeout=30) as terminal:
            terminal.write(b"answer.VALUE + 1\r")
            assert terminal.read_until(b"43\r\n").endswith(b"43\r\n")


def test_an_error_in_a_callback_comes_out_of_the_pty_thread(image):
    pico = EmulatedPico(image)
    failed = Event()
    pico.every(0.001, lambda: failed.set() or 1 / 0)
    with pytest.raises(ZeroDivisionError), serial_port(pico):
        failed.wait(30)
