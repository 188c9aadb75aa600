"""The most that a board can be asked to hold."""

from picocharge.storage import results
from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario


def largest_procedure(board: str) -> str:
    """Thirty-two steps, each in a repeat of its own. The first few follow each other as quickly as they can."""
    quick = ["Discharge at 300 mA for 1.1 s", "Rest for 0.2 s", "Charge at 300 mA for 1.1 s", "Hold at 3.72 V for 9 s"]
    steps = ["Discharge at 300 mA for 2.2 s", "Charge at 300 mA for 9 s"] if board == "nimh4" else quick
    return "".join(f"Repeat 1 time:\n {step}\n" for step in (steps * 32)[:32])


def full_store() -> dict[str, bytes]:
    """As many results as a board keeps, each as long as one can be."""
    text = "Repeat 70 times:\n Rest for 0.1 s"
    table = {"board": "li2s", "cell": [{"count": 2}], "procedure": text, "fast": True, "until_done": True}
    run = Run(parse_scenario(table))
    run.finish()
    return {results.file_name(n): run.board.chip.files[results.file_name(1)] for n in range(1, results.KEPT + 1)}
