"""Only what really ran is a run, whatever else makes the board count."""

from holder import logged_runs
from picocharge_tools.web.run_rows import list_rows

SOLO = 'board = "solo"\ncell = [{ model = "nmc", capacity_mah = 600, soc = 0.4 }]\n'
NIMH4 = 'board = "nimh4"\ncell = [{ model = "nimh", capacity_mah = 2000, soc = 0.5, count = 2 }]\n'


def watch(tool, folder, top, duration_s, *timed):
    """Each change is a command, or else a scenario's own words."""
    changes = [f"{{ t_s = {t_s}, {what if ' = ' in what else f'command = {what!r}'} }}" for t_s, what in timed]
    (folder / "case.toml").write_text(
        f"{top}duration_s = {duration_s}\nuntil_done = false\nat = [{', '.join(changes)}]"
    )
    tool("monitor", "--port", "sim:case.toml", "--speed", "max")
    return logged_runs(folder / "picocharge-out")


def listed(folder):
    return [(row["slot"], row["program"].split()[0]) for row in list_rows(folder / "picocharge-out")]


def preset(t_s, settings, program="charge"):
    return (t_s, "stop"), (t_s + 0.5, f"config set {settings}"), (t_s + 2, f"start {program}")


def put_back_stopped(t_s):
    return (t_s, "plugged = false"), (t_s + 3, "stop"), (t_s + 4, "plugged = true")


def test_a_cell_that_is_put_back_stopped_is_no_run_until_it_starts(tool, tmp_path):
    changes = *put_back_stopped(6), *put_back_stopped(13), (21, "start discharge"), *put_back_stopped(25)
    charge, discharge = watch(tool, tmp_path, SOLO, 32, *changes)
    assert (charge.facts["program"], discharge.facts["program"]) == ("charge", "discharge")
    assert [discharge.rows[1][0]["Reason"], discharge.rows[1][-1]["State"]] == ["stopped", "discharge"]


def test_a_lone_stopped_cell_is_logged_and_not_listed(tool, tmp_path):
    (run,) = watch(tool, tmp_path, SOLO, 10, (0, "stop"))
    assert len(run.rows[1]) >= 6 and run.facts["begun"] == [False] and listed(tmp_path) == []


def test_a_slot_that_stays_stopped_is_not_listed(tool, tmp_path):
    watch(tool, tmp_path, NIMH4, 12, (0, "stop"), (7, "start discharge slot=2"))
    assert listed(tmp_path) == [(2, "discharge")]


def test_a_wrong_preset_is_one_run_with_its_own_settings_and_all_its_rows(tool, tmp_path):
    changes = *preset(6, "profile=nimh capacity_mah=2000"), *preset(11, "profile=li-ion capacity_mah=2600")
    first, wrong = watch(tool, tmp_path, SOLO, 18, *changes)
    assert [wrong.facts[key] for key in ("profile", "rated_mah", "reason")] == ["nimh", [2000], ["over_voltage"]]
    assert float(wrong.rows[1][-1]["Unix Time / s"]) - float(first.rows[1][0]["Unix Time / s"]) > 13
    assert {row["Gap / s"] for row in wrong.rows[1]} == {"0"}


def test_a_preset_after_a_finished_run_adds_one_run(tool, tmp_path):
    changes = (4, "start resistance"), *preset(14, "profile=li-ion capacity_mah=600", "discharge")
    *_, done, last = runs = watch(tool, tmp_path, SOLO, 20, *changes)
    assert [run.facts["program"] for run in runs] == ["charge", "resistance", "discharge"]
    assert (done.facts["profile"], done.facts["outcome"]) == ("auto", ["done"]) and done.facts["report"]
    assert (last.facts["profile"], last.facts["rated_mah"]) == ("li-ion", [600])


def test_a_cell_that_is_pulled_out_at_work_leaves_no_row_of_the_empty_holder(tool, tmp_path):
    top = NIMH4 + 'settings = { program = "discharge" }\n'
    (run,) = watch(tool, tmp_path, top, 16, (8, 'cell = 1, model = "none"'), (12.5, 'cell = 2, model = "none"'))
    assert all(float(row["Voltage / V"]) > 1 for cell in (1, 2) for row in run.rows[cell])
