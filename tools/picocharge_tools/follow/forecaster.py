"""The time left, worked out in the background. It is only advice: while it fails or lags, there is none."""

import time
from dataclasses import dataclass
from typing import Any

from picocharge.channel.states import WORKING
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import Message
from picocharge_tools.follow.background import Background
from picocharge_tools.forecast.time_left import FORECASTS, TimeLeft, chemistry_in_use

_KEPT_READINGS = 20_000
_REST_PER_WORK = 3  # the threads share one interpreter, so the forecast takes a quarter of it at most
_GOOD_FOR_MS = 600_000
_STAGE = ("run", "program", "step")

_Reading = tuple[Message, dict[str, Any]]  # a status, and the settings


@dataclass(frozen=True)
class _Forecast:
    status: Message  # that it was made for
    left_s: list[float | None]


class Forecaster:
    def __init__(self) -> None:
        self._time_left: TimeLeft | None = None
        self._latest: _Forecast | None = None
        self._background: Background[_Reading] = Background(self._follow, kept=_KEPT_READINGS)

    def add(self, status: Message, settings: dict[str, Any]) -> None:
        self._background.put((status, settings))

    def left_s(self, status: Message) -> list[float | None] | None:
        """For each channel: the latest forecast, counted down to this status."""
        latest = self._latest
        if not latest or any(latest.status.get(key) != status.get(key) for key in _STAGE):
            return None
        age_ms = status["t_ms"] - latest.status["t_ms"]
        return [
            max(seconds - age_ms / 1000, 0)
            if seconds is not None and state in WORKING and 0 <= age_ms < _GOOD_FOR_MS
            else None
            for seconds, state in zip(latest.left_s, status["state"], strict=False)
        ]

    def close(self) -> None:
        self._background.close(wait=False)

    def _follow(self, readings: list[_Reading]) -> None:
        began_s = time.monotonic()
        try:
            for status, settings in readings:
                self._add(status, settings)
            if readings:
                self._latest = _Forecast(status, self._time_left.left_s()) if self._time_left else None
        except Exception:
            self._latest = self._time_left = None  # the next reading begins a fresh one
            raise
        finally:
            time.sleep(_REST_PER_WORK * (time.monotonic() - began_s))

    def _add(self, status: Message, all_settings: dict[str, Any]) -> None:
        chemistry, settings = chemistry_in_use(Abilities.of(status), all_settings, status)
        if chemistry not in FORECASTS:
            self._time_left = None
            return
        if not self._time_left or self._time_left.settings != settings:
            self._time_left = TimeLeft(chemistry, settings)
        self._time_left.add(status)
