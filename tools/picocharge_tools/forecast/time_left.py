"""Follows a charger's telemetry, and says how long each channel has left if that can be told."""

from math import isfinite
from statistics import median
from typing import Any

from picocharge.channel.procedure import CUSTOM
from picocharge.channel.states import WORKING
from picocharge.devices.solo import settings as solo
from picocharge.setting import suited
from picocharge.storage.settings import TABLES
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message
from picocharge_tools.forecast.lithium import LithiumForecast
from picocharge_tools.forecast.nimh import NimhForecast
from picocharge_tools.operate.view import is_procedure, program_of

FORECASTS: dict[str, type[LithiumForecast] | type[NimhForecast]] = {"lithium": LithiumForecast, "nimh": NimhForecast}

_LONGEST_GAP_S = 90
_REFIT_S = 15
_LEAST_WATCHED_S = 30
_WIDEST = 0.5  # the range of the outcomes, as a share of the time watched and left


def chemistry_in_use(board: Abilities, settings: dict[str, Any], status: Message) -> tuple[str | None, dict[str, Any]]:
    """The chemistry being charged, and its settings. On a board with several, they follow the cell that is in."""
    if len(board.charges) < 2:
        return next(iter(board.charges), None), settings
    chemistry = status.get("chemistry")
    values = suited(TABLES[chemistry or "nimh"], settings, cells=1)
    return chemistry, values | {"charge_ma": values["charge_ma"] or solo.USUAL_MA}


def rules_in_use(kind: str, settings: dict[str, Any], status: Message) -> tuple[str | None, dict[str, Any]]:
    """The same by the board's kind, which stands in for a chemistry if it charges none."""
    board = Abilities.of_kind(kind)
    return chemistry_in_use(board, settings, status) if board.charges else (kind, settings)


def _without_users_steps(status: Message) -> Message:
    """They have the names of the programs' steps, but other currents and ends. So they become one of unknown length."""
    steps = enumerate(status["step"])
    return status | {"step": [CUSTOM if step and is_procedure(program_of(status, at)) else step for at, step in steps]}


class TimeLeft:
    """`add` is cheap. The fit is made only when `left_s` is asked for, and counts down in between."""

    def __init__(self, kind: str, settings: dict[str, Any]) -> None:
        self._kind, self.settings = kind, settings
        self._status: Message = {}
        self._restart()

    def _restart(self) -> None:
        self._forecast = FORECASTS[self._kind](self.settings)
        self._watched_s = self._fitted_at_s = 0.0
        self._fitted_s: list[float | None] = []

    def add(self, status: Message) -> None:
        if not status.get("step") or None in status["cell_mv"]:
            return
        last, status = self._status, _without_users_steps(status)
        seconds = (status["t_ms"] - last.get("t_ms", status["t_ms"])) / 1000
        if not 0 <= seconds <= _LONGEST_GAP_S or not any(state in WORKING for state in status["state"]):
            self._watched_s = 0
        if not 0 <= seconds <= _LONGEST_GAP_S:
            self._restart()
            seconds = 0
        if any(status[key] != last.get(key) for key in ("program", "step")):
            self._fitted_s = []
        self._status = dict(status)
        self._watched_s += seconds
        self._forecast.add(status, seconds)

    def left_s(self) -> list[float | None]:
        states = self._status.get("state", [])
        if self._watched_s < _LEAST_WATCHED_S:
            return [None] * len(states)
        if not self._fitted_s or not 0 <= self._watched_s - self._fitted_at_s < _REFIT_S:
            self._fitted_at_s = self._watched_s
            self._fitted_s = [self._agreed(outcomes) for outcomes in self._forecast.outcomes_s()]
        since_s = self._watched_s - self._fitted_at_s
        return [
            max(seconds - since_s, 0) if seconds is not None and state in WORKING else None
            for seconds, state in zip(self._fitted_s, states, strict=True)
        ]

    def _agreed(self, outcomes_s: list[float]) -> float | None:
        if not outcomes_s or not all(map(isfinite, outcomes_s)):
            return None
        middle_s = median(outcomes_s)
        return middle_s if max(outcomes_s) - min(outcomes_s) <= _WIDEST * (self._watched_s + middle_s) else None
