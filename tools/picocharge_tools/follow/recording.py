"""Turns a board's telemetry into a sample for each cell, on one time line across resets and unplugs."""

from collections import deque
from dataclasses import dataclass, field, replace
from math import inf

from picocharge.channel.states import DONE, WORKING
from picocharge.chargers.nimh.end import READING_MS
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message
from picocharge_tools.follow.fast_rows import fast_readings, rows_up_to
from picocharge_tools.follow.watch import has_restarted
from picocharge_tools.forecast.lithium_history import PackHistory
from picocharge_tools.logs.bdf import Sample
from picocharge_tools.operate.view import has_slots, is_empty, is_uncounted, of_cell

_GAP_S = 5
_SLOT_WINDOW_S = 5 * READING_MS / 1000  # slots count their charge once a period; five periods are whole seconds
_TREND_S, _TREND_LEAST_S = 120, 20
_UAH_PER_MA_S = 1 / 3.6


@dataclass
class _Cell:
    count_uah: int | None = None
    steps: deque[tuple[float, float]] = field(default_factory=deque)  # seconds, µAh
    history: deque[tuple[float, int]] = field(default_factory=deque)  # time_s, mV
    milliamps: float = 0
    is_done: bool = False
    last_row: Sample | None = None


class Recording:
    """Older firmware does not report each cell's own current, which then follows from its count of charge.

    After `add`, `rows` has what each cell's log gains: one row, or ten around a short step. `holders` is the number
    of cells that the board can hold, if that may be more than are in use.
    """

    def __init__(self, started_unix_s: float, holders: int | None = None) -> None:
        self.rows: dict[int, list[Sample]] = {}
        self._holders = holders
        self.time_s = 0.0
        self.gaps = 0
        self._started_unix_s = started_unix_s
        self._last: tuple[int, float] | None = None  # the board's clock in ms, and the PC's
        self._cells: dict[int, _Cell] = {}
        self._net_ah: dict[int, float] = {}  # never reset, not even by a change of cell
        self._pack: PackHistory | None = None  # for older firmware, during the steps whose charge it does not report
        self._run: list[int] | None = None
        self._uncounted_step: list[str | None] | None = None
        self._step_began_ah: dict[int, float] = {}
        self._recent_ma: deque[int] = deque(maxlen=10)

    def add(self, status: Message, now_s: float, reconnected: bool = False) -> dict[int, Sample]:
        """By cell number, from 1. Empty slots have none."""
        is_first = self._last is None
        elapsed_s, gap_s = self._advance(status["t_ms"], now_s, reconnected)
        holders, within_ms = self._holders or len(status["cell_mv"]), inf if is_first else round(elapsed_s * 1000)
        readings = fast_readings(status, holders, within_ms, status.get("run") != self._run)
        if is_first and readings:
            self.time_s = readings[0].age_ms / 1000  # the log begins with the oldest
        self._recent_ma.append(status["current_ma"])
        self._follow_pack(status, elapsed_s, bool(gap_s))
        self._follow_step(status)
        samples, self.rows = {}, {}
        for place, cell_mv in enumerate(status["cell_mv"]):
            if cell_mv is None or (has_slots(status) and is_empty(status, place)):
                self._cells.pop(place, None)
                continue
            cell = self._cells.setdefault(place, _Cell())
            count_uah, tenths_c = of_cell(status, "charged_uah", place), of_cell(status, "temperature_dc", place)
            cell.milliamps = self._own_current(status, place, cell, 0 if gap_s else elapsed_s)
            cell.count_uah, cell.is_done = count_uah, of_cell(status, "state", place) == DONE
            if self._pack:
                cell.milliamps = self._pack.cells[place].amps * 1000
            cell.history.append((self.time_s, cell_mv))
            while self.time_s - cell.history[0][0] > _TREND_S:
                cell.history.popleft()
            now = Sample(
                self.time_s,
                cell_mv / 1000,
                cell.milliamps / 1000,
                self._started_unix_s + self.time_s,
                None if tenths_c is None else tenths_c / 10,
                self._net_ah.get(place, 0),
                of_cell(status, "state", place),
                of_cell(status, "reason", place),
                gap_s,
                of_cell(status, "step_count", place),
                of_cell(status, "cycle_count", place),
            )
            rows = self.rows[place + 1] = rows_up_to(now, cell.last_row, readings, place)
            cell.last_row, self._net_ah[place] = rows[-1], rows[-1].net_ah or 0
            samples[place + 1] = replace(now, net_ah=self._net_ah[place])
        return samples

    def milliamps(self, place: int) -> float | None:
        """A slot's mean lags by some seconds, which must not show on one that has finished."""
        cell = self._cells.get(place)
        return None if cell is None else 0 if cell.is_done else cell.milliamps

    def own_counts_uah(self) -> list[float] | None:
        """The charge seen in this step, if the board does not count it."""
        began_ah, net_ah = self._step_began_ah, self._net_ah
        return [(net_ah.get(place, 0) - ah) * 1e6 for place, ah in began_ah.items()] or None

    def trend_mv_per_min(self, place: int) -> float | None:
        history = list(self._cells.get(place, _Cell()).history)
        if not history or history[-1][0] - history[0][0] < _TREND_LEAST_S:
            return None
        count = max(len(history) // 4, 1)
        (first_s, first_mv), (last_s, last_mv) = (
            [sum(column) / count for column in zip(*part, strict=True)] for part in (history[:count], history[-count:])
        )
        return float((last_mv - first_mv) * 60 / (last_s - first_s))

    def _follow_step(self, status: Message) -> None:
        """The last step's count stands once the program is over."""
        run, cells = status.get("run"), len(status["cell_mv"])
        if not is_uncounted(status):
            self._step_began_ah, self._uncounted_step = {}, None
        elif run != self._run or (any(status["step"]) and status["step"] != self._uncounted_step):
            self._step_began_ah = {place: self._net_ah.get(place, 0) for place in range(cells)}
            self._uncounted_step = status["step"]
        self._run = run

    def _follow_pack(self, status: Message, elapsed_s: float, after_gap: bool) -> None:
        if "cell_ma" in status or not is_uncounted(status):
            self._pack = None
        elif self._pack and not after_gap and len(self._pack.cells) == len(status["cell_mv"]):
            self._pack.add(status, elapsed_s)
        else:
            self._pack = PackHistory(status)

    def _advance(self, board_ms: int, now_s: float, reconnected: bool) -> tuple[float, float]:
        """The board's clock is the steadier, until it has been reset."""
        last, self._last = self._last, (board_ms, now_s)
        if last is None:
            return 0, 0
        elapsed_s, waited_s = (board_ms - last[0]) / 1000, now_s - last[1]
        was_reset = has_restarted(last[0], board_ms, waited_s) if reconnected else elapsed_s < 0
        elapsed_s = max(waited_s, board_ms / 1000) if was_reset else elapsed_s
        self.time_s += elapsed_s
        is_gap = reconnected or was_reset or elapsed_s > _GAP_S
        self.gaps += is_gap
        return elapsed_s, elapsed_s if is_gap else 0

    def _own_current(self, status: Message, place: int, cell: _Cell, elapsed_s: float) -> float:
        if "cell_ma" in status:
            return float(status["cell_ma"][place])
        if Abilities.of(status).protects:
            return float(status["current_ma"])  # a protector's cells are all in series
        count_uah = of_cell(status, "charged_uah", place)
        window_s = _SLOT_WINDOW_S if has_slots(status) else 0
        if not elapsed_s or cell.count_uah is None:
            # With no earlier count, a cell that has been at work is taken to have had the board's current.
            milliamps = status["current_ma"] if count_uah and of_cell(status, "state", place) in WORKING else 0
            cell.steps = deque([(1.0, milliamps * _UAH_PER_MA_S)] * round(window_s))
            return float(milliamps)
        step_uah = count_uah - cell.count_uah
        if abs(count_uah) < abs(cell.count_uah):
            most_ma = max(0, *(ma if step_uah > 0 else -ma for ma in self._recent_ma))
            if abs(step_uah) > (most_ma + 20) * (elapsed_s + READING_MS / 1000) * _UAH_PER_MA_S * 1.2:
                step_uah = count_uah  # no current explains that, so the count has started again
        cell.steps.append((elapsed_s, step_uah))
        while len(cell.steps) > 1 and sum(seconds for seconds, _ in cell.steps) > window_s + 0.5:
            cell.steps.popleft()
        seconds, uah = map(sum, zip(*cell.steps, strict=True))
        mean_ma = float(uah / seconds / _UAH_PER_MA_S)
        # Counts arrive in batches, and two in one row must not pass for an over-current.
        return mean_ma if window_s else min(mean_ma, max(0, *self._recent_ma))
