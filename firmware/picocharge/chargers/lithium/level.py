"""Brings each cell to a voltage at rest, from above or below.

Under current, and for an hour after, a cell does not show that voltage. So this moves, rests and looks again.
The first move stops when the loaded voltage gets there, which always falls short. Each later one is a measured
amount of charge, scaled from what the moves so far have done. Each rest watches the relaxation and works out
where it will end: a short one the quicker part, and once the cells are near, a long one the slow part. A second
long rest always checks the first, which also lets the PC foresee how long this takes.
"""

from picocharge.channel import procedure
from picocharge.channel.channel import Channel
from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.counting.result import VOLTAGE
from picocharge.channel.pack import MOST_CELLS, NO_CELLS, Pack, includes, only
from picocharge.channel.states import BALANCE, DISCHARGE, DONE, FAULT, REST
from picocharge.chargers.allowance import fault_for
from picocharge.chargers.curves import permille
from picocharge.chargers.lithium.jobs.step import Step
from picocharge.chargers.lithium.limits import DISCHARGE_MS, Limits
from picocharge.chargers.lithium.progress import HELD_MV, Progress, takes_full_current
from picocharge.native import const

SHORT_REST_MS = 30_000
LONG_REST_MS = 660_000
GLANCE_MS = const(3000)
SHORT_SETTLED_MS = const(21_000)
LONG_SETTLED_MS = const(240_000)  # only the slowest relaxation is left
_AVERAGED_MS = const(1300)
_STILL_TO_COME = const(4)  # times what the end of a rest saw, for time constants of half a minute and half an hour
_SHORTEST_MOVE_MS = const(3000)
_LONGEST_MOVE_PERCENT = const(300)  # of the moves so far
_NEAR_PERMILLE = const(25)
_UNCHECKED_PERMILLE = const(35)  # after the second long rest, a correction this small needs no other
_CLOSE_MV = const(4)
_ROUNDS = const(16)
_ABOVE_EMPTY_MV = const(100)
_BELOW_FULL_MV = const(60)


class _Mean:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._sum_mv = self._count = 0

    def add(self, cell_mv: int) -> None:
        self._sum_mv += cell_mv
        self._count += 1

    def uv(self) -> int:
        return self._sum_mv * 1000 // max(self._count, 1)


class _Cell:
    def __init__(self) -> None:
        self.moved = ChargeCount()
        self.progress = Progress()
        self.early, self.late = _Mean(), _Mean()  # of its voltage in a rest
        self.start_mv = 0
        self.direction = 0  # 1 while it is to be charged, -1 discharged
        self.goal_uah = 0  # with none, it stops on its voltage


class Level(Step):
    """With `target_mv` 0, the cells meet at the higher one's voltage."""

    def __init__(self, limits: Limits) -> None:
        self._cells = [_Cell() for _ in range(MOST_CELLS)]
        self.target_mv = 0
        super().__init__(limits)

    def begin(self) -> None:
        super().begin()
        self._round = self._charging_ms = self._precharging_ms = self._discharging_ms = 0
        self._is_last_move = False
        self._unchecked_permille = 0  # the largest next move that can be the last
        for cell in self._cells:
            cell.moved.reset()
            cell.direction = 0
        self._rest(GLANCE_MS)

    def forget_progress(self) -> None:
        for cell in self._cells:
            cell.progress.restart()

    def step(self, pack: Pack, elapsed_ms: int) -> None:
        self.elapsed_ms += elapsed_ms
        if self.state != REST:
            self._move(pack, elapsed_ms)
            return
        settled_ms = LONG_SETTLED_MS if self._rest_ms == LONG_REST_MS else SHORT_SETTLED_MS
        for place in range(pack.cells):
            if self.elapsed_ms > self._rest_ms - _AVERAGED_MS:
                self._cells[place].late.add(pack.cell_mv[place])
            elif settled_ms < self.elapsed_ms <= settled_ms + _AVERAGED_MS:
                self._cells[place].early.add(pack.cell_mv[place])
        if self.elapsed_ms >= self._rest_ms:
            self._after_rest(pack)

    def _rest(self, rest_ms: int) -> None:
        self.state = REST
        self.route = NO_CELLS
        self._rest_ms = rest_ms
        self.elapsed_ms = 0
        for cell in self._cells:
            cell.early.reset()
            cell.late.reset()

    def _after_rest(self, pack: Pack) -> None:
        limits = self.limits
        was_long = self._rest_ms == LONG_REST_MS
        if not self.target_mv:
            lowest_mv, highest_mv = limits.discharge_mv + _ABOVE_EMPTY_MV, limits.charge_mv - _BELOW_FULL_MV
            self.target_mv = min(max(pack.highest_mv, lowest_mv), highest_mv)
        furthest_permille = 0
        for place in range(pack.cells):
            furthest_permille = max(furthest_permille, self._plan(self._cells[place], was_long))
        if self._round and not (was_long or self._cells[0].direction or self._cells[1].direction):
            self._rest(LONG_REST_MS)
        elif self._round >= _ROUNDS:
            self.end(FAULT, "balance_stalled")
        else:
            self._round += 1
            self._is_last_move = furthest_permille <= self._unchecked_permille
            self._unchecked_permille = _UNCHECKED_PERMILLE if was_long else -1
            self.forget_progress()
            self._move(pack, 0)

    def _plan(self, cell: _Cell, was_long: bool) -> int:
        """Set the cell's next move, and return how far it has to go."""
        curve = self.limits.curve
        moved_uah = cell.moved.uah
        relaxing_uv = _STILL_TO_COME * (cell.late.uv() - cell.early.uv()) if moved_uah else 0
        cell_mv = (cell.late.uv() + relaxing_uv + 500) // 1000
        if not self._round:
            cell.start_mv = cell_mv
        to_go = self.target_mv - cell_mv  # until the cell has moved, a millivolt counts as one permille
        cell.direction = direction = 0 if abs(to_go) <= _CLOSE_MV else 1 if to_go > 0 else -1
        cell.goal_uah = 0
        if moved_uah:
            here = permille(curve, cell_mv)
            to_go = permille(curve, self.target_mv) - here
            gone = max(abs(here - permille(curve, cell.start_mv)), 1)
            percent = min(abs(to_go) * 100 // gone, _LONGEST_MOVE_PERCENT)
            cell.goal_uah = moved_uah + direction * (abs(moved_uah) // 100 * percent)
            if not was_long and (to_go if moved_uah > 0 else -to_go) <= _NEAR_PERMILLE:
                cell.direction = 0  # after a short rest it seems further on than it is, so only a long one can tell
        return direction * to_go

    def _move(self, pack: Pack, elapsed_ms: int) -> None:
        rising = falling = NO_CELLS
        for place in range(pack.cells):
            cell = self._cells[place]
            if includes(self.route, place):
                cell.moved.add(pack.current_ma * elapsed_ms)
                if self._has_arrived(cell, pack.cell_mv[place]):
                    cell.direction = 0
            if cell.direction > 0:
                rising |= only(place)
            elif cell.direction < 0:
                falling |= only(place)
        if (rising or falling) != self.route:
            self.elapsed_ms = 0
        self.route = rising or falling
        if rising:
            self._charge(pack, elapsed_ms)
        elif falling:
            self._discharge(elapsed_ms)
        elif self._is_last_move:
            self.end(DONE, VOLTAGE)
        else:
            self._rest(max(self._rest_ms, SHORT_REST_MS))

    def _has_arrived(self, cell: _Cell, cell_mv: int) -> bool:
        if cell.direction < 0 and cell_mv <= self.limits.discharge_mv:
            return True
        if cell.goal_uah:
            return cell.direction * (cell.moved.uah - cell.goal_uah) >= 0
        return cell.direction * (cell_mv - self.target_mv) >= 0 and self.elapsed_ms >= _SHORTEST_MOVE_MS

    def _discharge(self, elapsed_ms: int) -> None:
        self.state = DISCHARGE
        self.current_ma = -self.limits.discharge_ma
        self._discharging_ms += elapsed_ms
        if self._discharging_ms >= DISCHARGE_MS:
            self.end(FAULT, "discharge_timeout")

    def _charge(self, pack: Pack, elapsed_ms: int) -> None:
        """Within the limits of any charge: LI-4, LI-10 and SAFE-12."""
        limits = self.limits
        self.state = BALANCE
        self._charging_ms += elapsed_ms
        self.current_ma = limits.charge_ma
        lower = self._cells[pack.lower_cell()]
        spent = limits.allowance(pack.long_timer).spent(self._charging_ms, lower.moved.uah)
        if spent:
            self.end(FAULT, fault_for(spent))
        elif pack.lowest_mv < limits.precharge_mv + _ABOVE_EMPTY_MV:
            self._precharging_ms += elapsed_ms
            self.current_ma = limits.precharge_ma
            if limits.precharge_is_overdue(self._precharging_ms, pack.lowest_mv - lower.start_mv, lower.moved.uah):
                self.end(FAULT, "precharge_timeout")
        elif self._has_stalled(pack, elapsed_ms):
            self.end(FAULT, "no_progress")

    def _has_stalled(self, pack: Pack, elapsed_ms: int) -> bool:
        """A cell that the other one holds back is not judged."""
        limits = self.limits
        for place in range(pack.cells):
            cell_mv, progress = pack.cell_mv[place], self._cells[place].progress
            held = cell_mv >= limits.charge_mv - HELD_MV
            judged = includes(self.route, place) and (held or takes_full_current(pack.current_ma, self.current_ma))
            if judged and progress.stalled(cell_mv, pack.current_ma, held, elapsed_ms, limits.stall_uah):
                return True
        return False


def make_jobs(limits: Limits, channel: Channel, ohmmeter: object) -> dict[int, Level]:
    level = Level(limits)
    return {procedure.STORAGE: level, procedure.BALANCE: level}
