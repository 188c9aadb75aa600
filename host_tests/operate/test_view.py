from rich.console import Console

from picocharge_tools.connection.link import is_working
from picocharge_tools.operate.view import status_view

CHARGER = {
    "board": "li2s", "version": "1", "t_ms": 0, "state": ["fast"], "reason": [None], "cell_mv": [3700, 3710],
    "current_ma": 360, "temperature_dc": [250, None], "charged_uah": [0, 0],
}  # fmt: skip


def shown(status):
    console = Console(width=120)
    with console.capture() as capture:
        console.print(status_view(status, simulated=False))
    return capture.get()


def test_a_program_shows_its_step_its_time_left_and_its_report():
    report = {"capacity_mah": [2410, None], "cycles_mah": [[2300, 2410], []]}
    text = shown(CHARGER | {"program": "cycle", "step": ["discharge 2/3"], "left_s": [3725], "report": report})
    for part in (
        "program cycle",
        "discharge 2/3, 41 to 93 min left",
        "Capacity: 2410, - mAh",
        "by cycle: 2300, 2410 mAh",
    ):
        assert part in text


def test_a_protector_shows_its_fets_its_rules_and_probes_that_belong_to_no_cell():
    status = CHARGER | {"cell_mv": [3700] * 3, "charged_uah": [5000], "rules": ["cell_high"], "soc_percent": 61}
    status |= {"state": ["normal"], "charge_fet": False, "discharge_fet": True}
    for part in ("Charge FET OFF", "Discharge FET on", "cell_high", "Probes 25.0, - °C", "61%"):
        assert part in shown(status)
    assert (is_working(status), is_working(status | {"current_ma": 3})) == (True, False)


def test_a_fault_is_explained_and_the_boards_text_stays_text():
    text = shown(CHARGER | {"state": ["fault"], "reason": ["exception"], "detail": "[red]\x1b[2Jboom"})
    assert "The firmware failed" in text
    assert r"[red]\x1b[2Jboom" in text
