"""How fast the two simulators run the same charge, one after the other in one process."""

from time import process_time

from picocharge_tools.sim.run import Run
from picocharge_tools.sim.scenario import parse_scenario

_CELLS = (("li2s", "nca", 2), ("nimh4", "nimh", 4), ("solo", "nmc", 1), ("solo", "nimh", 1))
_WARM_UP_S, _TIMED_S = 10, 600


def times_real_time(board: str, model: str, count: int, is_fast: bool) -> float:
    table = {"board": board, "fast": is_fast, "cell": [{"model": model, "count": count}]}
    virtual = Run(parse_scenario(table)).board
    virtual.run(_WARM_UP_S)
    started_s = process_time()
    virtual.run(_TIMED_S)
    return _TIMED_S / (process_time() - started_s)


def section(thorough: bool) -> None:
    print("The simulators' speed, in times real time. The goals: 8 times the pins, and 1000.")
    for board, model, count in _CELLS:
        pins, fast = (times_real_time(board, model, count, is_fast) for is_fast in (False, True))
        print(f"  {board}, {model}: pins {pins:.0f}, fast {fast:.0f}, which is {fast / pins:.1f} times")
