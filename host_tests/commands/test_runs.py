"""Each cell and each program gets its own run, and neither the disk nor the forecast can end the watching."""

import errno
import shutil
from pathlib import Path
from threading import Event

import pytest
from pytest import approx

from holder import during_reads, eventually, logged_runs
from picocharge.console import messages
from picocharge_tools.connection.connect import connect
from picocharge_tools.follow.follower import Follower, open_log
from picocharge_tools.forecast.time_left import TimeLeft
from picocharge_tools.logs.bdf import RunWriter, Sample
from picocharge_tools.operate.procedures import Order, prepare, start_procedure
from picocharge_tools.procedures.sources import Source
from picocharge_tools.results.decode import results_in

CASES = Path(__file__).parents[1] / "cases"
NIMH = '{ model = "nimh", capacity_mah = %d, soc = 0.05 }'


@pytest.fixture
def watch(tool, tmp_path):
    def run(scenario, *options, expect=0):
        (tmp_path / "case.toml").write_text(scenario)
        run.result = tool("monitor", "--port", "sim:case.toml", "--speed", "max", *options, expect=expect)
        return logged_runs(tmp_path / "picocharge-out")

    return run


@pytest.fixture(params=["today's firmware", "firmware that does not number its runs"])
def any_firmware(request, monkeypatch):
    if "not" in request.param:
        message = messages.message
        monkeypatch.setattr(messages, "message", lambda kind, *all: message(kind, *(f for f in all if f[0] != "run")))


def net_mah(rows):
    return float(rows[-1]["Net Capacity / Ah"]) * 1000


@pytest.mark.slow
def test_two_cells_in_turn_each_get_a_log_and_a_result(watch, any_firmware):
    first, second = watch((CASES / "two-cells-in-turn.toml").read_text())
    for run in (first, second):
        rows = run.rows[1]
        assert run.facts["outcome"] == ["done"]
        assert run.facts["report"]["capacity_mah"] == [approx(-net_mah(rows), rel=0.03)]
        assert float(rows[0]["Test Time / s"]) < 2 and float(rows[0]["Net Capacity / Ah"]) == 0
        assert min(float(row["Voltage / V"]) for row in rows) > 2.9
        assert f"Gave: {run.facts['report']['capacity_mah'][0]:g} mAh" in watch.result.out
    assert first.facts["report"]["capacity_mah"][0] > 1.3 * second.facts["report"]["capacity_mah"][0]


def test_a_new_cell_in_one_slot_leaves_the_other_slots_run_whole(watch, any_firmware):
    first, second = watch(
        'board = "nimh4"\nduration_s = 260\nsettings = { program = "discharge", discharge_ma = 500 }\n'
        f"cell = [{NIMH % 100}, {NIMH % 400}]\n"
        'at = [{ t_s = 80, cell = 1, model = "none" }, '
        '{ t_s = 90, cell = 1, model = "nimh", capacity_mah = 200, soc = 0.05 }]'
    )
    assert (sorted(first.rows), sorted(second.rows)) == ([1, 2], [1])
    assert first.facts["report"]["capacity_mah"] == [approx(5, abs=1), approx(20, abs=2), None, None]
    assert second.facts["report"]["capacity_mah"] == [approx(10, abs=1), None, None, None]
    assert len(first.rows[2]) > 250


SOURCES = 'board = "li2s"\nduration_s = 45\ncell = [{ model = "source", volts = 3.7, count = 2 }]\n'


def commands(*timed):
    return "at = [" + ", ".join(f'{{ t_s = {t_s}, command = "{line}" }}' for t_s, line in timed) + "]"


@pytest.mark.parametrize(
    ("timed", "expected"),
    [
        ([(10, "stop"), (15, "start")], [("charge", None)]),
        ([(10, "stop"), (15, "start discharge")], [("charge", "stopped"), ("discharge", None)]),
        (
            [(10, "start resistance"), (30, "start resistance")],
            [("charge", "cut_short"), *[("resistance", "done")] * 2],
        ),
        ([(0, "stop"), (10, "start resistance")], [("resistance", "done")]),
    ],
)
def test_each_program_is_a_run_and_a_pause_is_none(watch, any_firmware, timed, expected):
    runs = watch(SOURCES + commands(*timed))
    assert [(run.facts["program"], run.facts["outcome"][0]) for run in runs] == expected


def test_settings_for_the_next_cell_do_not_relabel_a_finished_run(watch):
    (run,) = watch(
        SOURCES
        + 'settings = { program = "resistance", capacity_mah = 2000 }\n'
        + commands((20, "config set profile=lihv capacity_mah=900"))
    )
    assert (run.facts["profile"], run.facts["rated_mah"], run.facts["outcome"]) == ("li-ion", [2000], ["done"])


@pytest.mark.parametrize(("volts", "count"), [(3.7, 1), (3.3, 2)])
def test_a_cell_that_is_swapped_while_the_power_is_off_gets_its_own_run(watch, volts, count):
    assert len(watch(SOURCES + f'at = [{{ t_s = 20, fault = "power_loss", volts = {volts} }}]')) == count


def test_a_result_outlasts_a_power_cut_and_the_charge_that_follows(watch):
    done, charge = watch(
        SOURCES + 'at = [{ t_s = 0, command = "start discharge" }, { t_s = 12, volts = 2.95 }, '
        '{ t_s = 30, fault = "power_loss" }]'
    )
    assert (done.facts["outcome"], charge.facts["program"]) == (["done"], "charge")
    assert min(done.facts["report"]["capacity_mah"]) > 0.5 and "capacity_mah" not in charge.facts.get("report", {})


@pytest.mark.parametrize("ending", ['command = "stop"', "volts = 4.4"])
def test_a_plain_charge_names_the_result_that_the_board_saves_at_its_end(watch, monkeypatch, ending):
    wires = during_reads(monkeypatch, lambda wire: None)
    (run,) = watch(SOURCES + f"at = [{{ t_s = 10, {ending} }}]", "--until-done", expect=int("volts" in ending))
    (saved,) = results_in(wires[0].board.chip.files)
    assert run.facts["result"] == [[saved["id"], saved["began_ms"]]]


def test_a_run_is_never_given_its_neighbours_result(watch, monkeypatch):
    wires = during_reads(monkeypatch, lambda wire: None)
    runs = watch(SOURCES + commands((5, "stop"), (10, "start resistance"), (25, "start resistance")))
    saved = results_in(wires[0].board.chip.files)
    assert [(run.facts["program"], run.facts["result"]) for run in runs] == [
        (each["program"], [[each["id"], each["began_ms"]]]) for each in saved
    ]


def test_the_counts_of_a_charge_do_not_fall_in_a_power_cut(watch):
    (run,) = watch(SOURCES + 'at = [{ t_s = 20, fault = "power_loss" }]')
    steps = [int(row["Step Count / 1"]) for row in run.rows[1]]
    assert steps == sorted(steps) and steps[-1] >= 1 and {row["Cycle Count / 1"] for row in run.rows[1]} == {"1"}


@pytest.mark.parametrize(
    ("board", "cells", "slots", "labels"),
    [
        ("solo", '{ model = "nca", soc = 0.6 }', [None, None], [["=A1"], ["B\x1b2"]]),
        ("nimh4", "{ soc = 0.6, count = 2 }", [1, 2], [["=A1", None, None, None], [None, "B\x1b2", None, None]]),
    ],
)
def test_each_procedure_gets_a_folder_with_its_name_its_label_and_its_result(tmp_path, board, cells, slots, labels):
    profile = "li-ion" if board == "solo" else "nimh"
    (tmp_path / "case.toml").write_text(
        f'board = "{board}"\nfast = true\nsettings = {{ profile = "{profile}" }}\ncell = [{cells}]\n'
        + commands((0, "stop"))
    )
    ids = []
    with connect(f"sim:{tmp_path / 'case.toml'}") as link:
        follower = Follower(link, open_log(tmp_path / "out", link.status, True))
        for name, slot, label in zip(("capacity", "second"), slots, labels, strict=True):
            source = Source(name, "Repeat 9 times:\n  Discharge at 200 mA for 5 seconds\n  Rest for 5 seconds")
            order = Order(source, None, next(filter(None, label)), slot)
            ids += start_procedure(link, order, prepare(link, order))
            end_s = link.wire.now_s() + 25
            while link.wire.now_s() < end_s:
                follower.poll()
        follower.close()
    runs = logged_runs(tmp_path / "out")
    assert [(run.facts["program"], run.facts["is_procedure"]) for run in runs] == [
        ("my capacity", True),
        ("second", True),
    ]
    assert [run.facts["label"] for run in runs] == labels
    assert [result[0] for run in runs for result in run.facts["result"] if result] == ids
    steps = [int(row["Step Count / 1"]) for row in runs[1].rows[slots[1] or 1]]
    assert steps[0] <= 1 and 3 <= steps[-1] <= 6 and float(runs[1].rows[slots[1] or 1][0]["Test Time / s"]) >= 0


def test_after_a_crash_there_are_no_readings_and_the_log_adds_no_charge(watch):
    (run,) = watch((CASES / "readings-after-a-crash.toml").read_text())
    assert (run.facts["outcome"], run.facts["reason"]) == (["fault"], ["exception"])
    assert net_mah(run.rows[1]) == approx(1000 * 16 / 3600, rel=0.1)
    assert "Current 0 mA" in watch.result.out


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["exception", "hang", "reference_missing", "switch_open", "probe_open"])
@pytest.mark.parametrize(("board", "model"), [("li2s", "nca"), ("nimh4", "nimh"), ("solo", "nimh"), ("solo", "nca")])
def test_no_fault_makes_the_log_count_charge_that_did_not_flow(watch, monkeypatch, board, model, fault):
    wires = during_reads(monkeypatch, lambda wire: None)
    runs = watch(
        f'board = "{board}"\nduration_s = 50\nat = [{{ t_s = 12, fault = "{fault}" }}]\n'
        f'cell = [{{ model = "{model}", capacity_mah = 2000, soc = 0.4, count = {1 if board == "solo" else 2} }}]'
    )
    assert sum(net_mah(run.rows[1]) for run in runs) < wires[0].board.circuit.holders[0].coulombs / 3.6 * 1.05 + 0.5


def refuse(monkeypatch, owner, name, error, when):
    original = getattr(owner, name)

    def refusing(*arguments, **options):
        if when():
            raise error
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, refusing)


def fill_the_disk(monkeypatch, start_s, end_s):
    """The board waits at the end until the monitor has met the full disk."""
    refusals = []

    def is_full():
        refusals.extend([True] * (found := bool(wires) and start_s < wires[0].now_s() < end_s))
        return found

    wires = during_reads(monkeypatch, lambda wire: 25 < wire.now_s() < 25.1 and eventually(lambda: len(refusals) > 9))
    for name in ("open", "mkdir"):
        refuse(monkeypatch, Path, name, OSError(errno.ENOSPC, "No space left on device"), is_full)


def test_a_full_disk_is_told_and_loses_nothing_if_there_is_room_again(watch, monkeypatch):
    fill_the_disk(monkeypatch, 10, 30)
    charge, test = watch(SOURCES + commands((15, "start resistance")))
    assert "No space left" in watch.result.out
    assert len(charge.rows[1]) + len(test.rows[1]) >= 41 and test.facts["outcome"] == ["done"]
    assert {row["Gap / s"] for run in (charge, test) for row in run.rows[2]} == {"0"}


def test_rows_that_could_never_be_written_are_counted(tool, tmp_path, monkeypatch):
    (tmp_path / "case.toml").write_text(SOURCES)
    monkeypatch.delenv("PICOCHARGE_SIM_FLASH")
    with monkeypatch.context() as patch:
        fill_the_disk(patch, 10, 99)
        result = tool("monitor", "--port", "sim:case.toml", "--speed", "max", expect=1)
    (run,) = logged_runs(tmp_path / "picocharge-out")
    lost = int(result.err.partition(" row(s)")[0].split()[-1])
    assert "Logged 0:00:4" in result.out and lost + sum(map(len, run.rows.values())) == approx(2 * 42, abs=2)


def test_half_a_row_is_not_left_behind(tmp_path):
    resource = pytest.importorskip("resource")
    log, sample = RunWriter(tmp_path, {}), Sample(0, 3.7, 1, 0, None, 0, "fast", None, 0)
    log.add(1, sample)
    whole, limits = (tmp_path / "cell1.bdf.csv").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) + 10, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            log.add(1, sample)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (tmp_path / "cell1.bdf.csv").read_bytes() == whole


@pytest.mark.parametrize("open_until_s", [30, 99])
def test_a_run_json_that_windows_will_not_replace_still_gets_the_result(watch, monkeypatch, open_until_s):
    wires = during_reads(monkeypatch, lambda wire: None)
    denied = PermissionError(errno.EACCES, "Access is denied")
    refuse(monkeypatch, Path, "replace", denied, lambda: wires and 4 < wires[0].now_s() < open_until_s)
    monkeypatch.delenv("PICOCHARGE_SIM_FLASH")
    (run,) = watch(SOURCES + commands((0, "stop"), (10, "start resistance")))
    assert run.facts["outcome"] == ["done"] and run.facts["report"]["resistance_mohm"] and len(run.rows[1]) >= 41


def test_a_folder_that_is_deleted_comes_back(watch, tmp_path, monkeypatch):
    def delete(wire):
        if 10 < wire.now_s() <= 10.05:
            eventually(lambda: [len(run.rows.get(2, [])) for run in logged_runs(tmp_path / "picocharge-out")] >= [6])
            shutil.rmtree(tmp_path / "picocharge-out", ignore_errors=True)

    during_reads(monkeypatch, delete)
    (run,) = watch(SOURCES)
    assert run.facts["program"] == "charge" and len(run.rows[1]) > 30


@pytest.mark.parametrize("trouble", ["raises", "never returns"])
def test_nothing_else_notices_a_forecast_that(watch, monkeypatch, trouble):
    is_asked, is_over = Event(), Event()

    def left_s(self):
        is_asked.set()
        return 1 / 0 if trouble == "raises" else is_over.wait()

    monkeypatch.setattr(TimeLeft, "left_s", left_s)
    during_reads(monkeypatch, lambda wire: wire.now_s() > 20 and is_asked.wait(120))
    (run,) = watch(SOURCES)
    is_over.set()
    assert is_asked.is_set() and len(run.rows[1]) >= 41 and not watch.result.err


@pytest.mark.parametrize(
    ("scenario", "least_s", "most_s"),
    [
        ((CASES / "storage-on-solo.toml").read_text(), 3 * 3600, 5 * 3600),
        (
            'board = "li2s"\nsettings = { program = "discharge", discharge_ma = 300 }\n'
            "cell = [{ capacity_mah = 200, soc = 0.2 }, { capacity_mah = 200, soc = 0.35 }]",
            350,
            800,
        ),
    ],
    ids=["storage on one cell", "discharge of two"],
)
def test_the_time_left_is_told(tmp_path, scenario, least_s, most_s):
    (tmp_path / "case.toml").write_text(scenario)
    with connect(f"sim:{tmp_path / 'case.toml'}") as link:
        follower = Follower(link, open_log(tmp_path, link.status, True))
        while link.wire.now_s() < 300:
            follower.poll()
        assert least_s < eventually(lambda: (follower.status()["left_s"] or [None])[0], 30) < most_s
        follower.close()
