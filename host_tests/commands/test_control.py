import pytest

from picocharge import VERSION
from picocharge_tools.boards import board_names


@pytest.mark.parametrize("board", board_names())
def test_every_board_gives_its_status_and_its_settings(tool, board):
    status = tool("status", "--json", "--port", f"sim:{board}").json()
    assert (status["board"], status["version"]) == (board, VERSION)
    assert f"{board} (simulated)" in tool("status", "--port", f"sim:{board}").out
    assert status["profile"] in tool("config", "--port", f"sim:{board}").out


def test_stop_stops_and_start_carries_on(tool, bench):
    bench(3.7, 3.7)
    assert "Stopped" in tool("stop").out
    bench(3.7, 3.7, more='[[at]]\nt_s = 0\ncommand = "stop"')
    assert "idle (stopped)" in tool("status").out
    assert "fast" in tool("start").out


def test_start_says_what_will_happen_and_which_safeguards_are_off(tool, bench):
    bench(3.7, board="solo", top='settings = { thermistors = "off" }')
    said = " ".join(tool("start", "capacity", "--cell", "lipo-300").out.split())
    assert "Program capacity (charge, rest, discharge, rest, storage), for lithium of 300 mAh" in said
    assert "up to 300 mA" in said and "discharges at 60 mA" in said and "Safeguard off: thermistors=off" in said


def test_start_says_why_it_cannot(tool, bench):
    bench(3.7, 3.7, top="calibrated = false")
    assert "needs a calibrated board" in tool("start", expect=1).err
    assert "program must be" in tool("start", "charge\nreset", expect=2).err


def test_a_virtual_board_that_does_not_exist_is_bad_input(tool):
    assert "li2s" in tool("status", "--port", "sim:li3s", expect=2).err


def test_send_passes_one_console_command(tool, bench):
    bench(3.7, 3.7)
    assert "status" in tool("send", "help").json()["commands"]
    assert "not understood" in tool("send", "dance", expect=1).err


def test_a_protector_explains_its_rule(tool, bench):
    bench(4.5, board="bms1s")
    status = tool("status", "--json").json()
    text = " ".join(tool("status").out.split())
    assert "Charge FET OFF" in text
    assert status["advice"][0] in text


@pytest.mark.parametrize("board", board_names())
def test_a_sound_board_passes_its_selftest(tool, board):
    assert "checks passed (simulated)" in tool("selftest", "--port", f"sim:{board}").out


def test_selftest_names_a_part_only_where_its_check_failed(tool, bench):
    bench(more='[[cell]]\nmodel = "none"\ncount = 2\n[[at]]\nt_s = 0\nfault = "probe_open"\ncell = 2')
    result = tool("selftest", expect=1)
    assert result.out.count("that thermistor and its leads") == 1
    assert "thermistor 2" in result.err
    assert not tool("selftest", "--json", expect=1).json()["ok"]


def test_selftest_does_not_run_with_cells_in(tool, bench):
    bench(3.7, 3.7)
    assert "did not run: remove" in tool("selftest", expect=1).err


def test_start_resistance_waits_for_the_result(tool):
    text = tool("start", "resistance", "--port", "sim:li2s").out
    assert "done" in text
    assert "Resistance: " in text
