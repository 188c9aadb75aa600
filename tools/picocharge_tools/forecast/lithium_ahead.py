"""How long each step of a lithium program takes on fitted cells, which it leaves as the step would."""

from picocharge.channel.pack import Pack
from picocharge.channel.states import BALANCE, DONE, FAULT, PRECHARGE, REST
from picocharge.chargers.lithium.level import (
    GLANCE_MS,
    LONG_REST_MS,
    LONG_SETTLED_MS,
    SHORT_REST_MS,
    SHORT_SETTLED_MS,
    Level,
)
from picocharge.chargers.lithium.limits import Limits
from picocharge_tools.forecast.lithium_fit import FittedCell

_STEPS_TO_FILL = 250
_MOST_STEPS = 3000
_READINGS_PER_REST = 70
# A rest is run only to the moments at which the firmware reads the cells, and to its end.
_REST_ENDS_MS = (GLANCE_MS, SHORT_REST_MS, LONG_REST_MS)
_REST_MOMENTS_MS = (SHORT_SETTLED_MS + 500, LONG_SETTLED_MS + 500, *(ms - 500 for ms in _REST_ENDS_MS), *_REST_ENDS_MS)
_CLOSE_V = 0.004  # the firmware leaves a cell that is this near to its target


def rest(cells: list[FittedCell], seconds: float) -> float:
    for cell in cells:
        cell.step(0, seconds)
    return seconds


def charge(cells: list[FittedCell], limits: Limits, timer_s: float, state: str = BALANCE) -> float:
    set_a, end_a, top_v = limits.charge_ma / 1000, limits.end_ma / 1000, limits.charge_mv / 1000
    step_s = _step_s(cells, set_a)
    levelling = state in (PRECHARGE, BALANCE) and not limits.flat
    unfinished, spent_s = list(cells), 0.0
    while unfinished and spent_s < timer_s:
        lowest_v, *others_v = sorted(cell.emf_v() for cell in unfinished)
        most_a = set_a if lowest_v * 1000 >= limits.precharge_mv else limits.precharge_ma / 1000
        allowed = [cell.amps_to_hold(top_v, most_a, step_s) for cell in unfinished]
        apart_mv = (max(others_v, default=lowest_v) - lowest_v) * 1000
        levelling = levelling and apart_mv > limits.balance_stop_mv
        route, amps = unfinished, min(allowed)
        ahead_v = (max(allowed) - amps) * unfinished[allowed.index(max(allowed))].ohms
        if levelling:
            route = [min(unfinished, key=FittedCell.emf_v)]
            amps = allowed[0 if route[0] is unfinished[0] else 1]
        elif ahead_v * 1000 > limits.balance_stop_mv:
            route, amps = [unfinished[allowed.index(max(allowed))]], max(allowed)
        if amps <= end_a and amps < most_a:
            levelling = False
            del unfinished[allowed.index(min(allowed))]
            continue
        _pass(cells, route, amps, step_s)
        spent_s += step_s
    return min(spent_s, timer_s)


def discharge(cells: list[FittedCell], limits: Limits) -> float:
    set_a = limits.discharge_ma / 1000
    step_s = _step_s(cells, set_a)
    unfinished, steps = list(cells), 0
    while unfinished and steps < _MOST_STEPS:
        allowed = [-cell.amps_to_hold(limits.discharge_mv / 1000, -set_a, step_s) for cell in unfinished]
        if min(allowed) <= set_a / 4:
            del unfinished[allowed.index(min(allowed))]
        else:
            _pass(cells, unfinished, -min(allowed), step_s)
            steps += 1
    return steps * step_s


def level(cells: list[FittedCell], limits: Limits, target_mv: int) -> float:
    """Runs the firmware's own step."""
    job, pack = Level(limits), Pack(len(cells))
    job.target_mv = target_mv
    spent_s = 0.0
    for _ in range(_MOST_STEPS):
        amps = job.current_ma / 1000 if job.route else 0
        resting = job.state == REST
        if resting:
            step_s = (min(ms for ms in _REST_MOMENTS_MS if ms > job.elapsed_ms) - job.elapsed_ms) / 1000
        else:
            step_s = _step_s(cells, amps) / 3 if amps else 0
        route = [cell for place, cell in enumerate(cells) if job.route >> place & 1]
        if amps > 0:
            amps = min(cell.amps_to_hold(limits.charge_mv / 1000, amps, step_s) for cell in route)
        _pass(cells, route, amps, step_s)
        spent_s += step_s
        exact_mv = [1000 * (cell.emf_v() + amps * cell.ohms * (job.route >> n & 1)) for n, cell in enumerate(cells)]
        pack.cell_mv = [round(mv) for mv in exact_mv]
        pack.lowest_mv, pack.highest_mv, pack.current_ma = min(pack.cell_mv), max(pack.cell_mv), round(amps * 1000)
        job.step(pack, round(step_s * 1000))
        if resting:
            for reading in range(_READINGS_PER_REST):
                if job.state == REST:
                    # The firmware needs the fractions of a millivolt that noise lets it average out.
                    pack.cell_mv = [int(mv + reading % 16 / 16) for mv in exact_mv]
                    job.step(pack, 0)
        if job.state in (DONE, FAULT):
            break
    return spent_s


def shortest_moves(cells: list[FittedCell], limits: Limits, target_v: float) -> float:
    """What `level` would take if it needed no rests, and no second tries."""
    needs_ah = [0, *(cell.ah_to(target_v) for cell in cells if abs(cell.resting_v() - target_v) > _CLOSE_V)]
    return 3.6e6 * (max(needs_ah) / limits.charge_ma - min(needs_ah) / limits.discharge_ma)


def _step_s(cells: list[FittedCell], amps: float) -> float:
    return max(cell.ah for cell in cells) * 3600 / abs(amps) / _STEPS_TO_FILL


def _pass(cells: list[FittedCell], route: list[FittedCell], amps: float, seconds: float) -> None:
    for cell in cells:
        cell.step(amps if any(cell is each for each in route) else 0, seconds)
