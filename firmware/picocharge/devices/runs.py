"""Follows each channel's program from its start to its result, and says when that must be saved."""

from picocharge.channel.channel import Channel
from picocharge.channel.counting.result import BETWEEN_SAVES_S, CUT_SHORT, STOPPED
from picocharge.channel.procedure import REST
from picocharge.channel.states import FAULT, IDLE, OVER
from picocharge.channel.states import REST as RESTING
from picocharge.hal.contract import Hal
from picocharge.native import Table, const
from picocharge.storage.results import Results

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_INTO_A_REST_S = const(2)  # its first second has been measured
_ROOM_TO_SAVE_MS = const(2500)


class Runs:
    def __init__(self, hal: Hal, board: Table, channels: list[Channel]) -> None:
        self._channels = channels
        self.results = Results(hal, board["name"])

    def follow(self, channel: Channel, may_work: bool, board_fault: str | None) -> bool:
        """In each decision. True while a program's start waits for a save."""
        result = channel.result
        if result.is_stale:
            return channel.state == RESTING  # only until the last one's result has been saved
        if result.program is None and may_work and channel.state != IDLE and channel.state != FAULT:
            result.program, result.is_due = channel.program, channel.program != "charge"
        if channel.state in OVER or board_fault:
            channel.end_result(FAULT, board_fault)
        elif may_work and channel.state != IDLE and result.outcome != CUT_SHORT:
            result.outcome = None  # it carries on
        elif channel.held:
            channel.end_result(STOPPED, None)
        return result.is_due and not (result.id or result.outcome)

    def each_second(self) -> None:
        """PROC-8: a rest is the best time to save."""
        for channel in self._channels:
            result, meter, sequencer = channel.result, channel.meter, channel.sequencer
            result.save_in_s = max(result.save_in_s - 1, 0)
            is_resting = sequencer.kind == REST and meter.seconds >= _INTO_A_REST_S
            result.is_due |= is_resting and meter.left_ms(sequencer.tenths) >= _ROOM_TO_SAVE_MS and result.may_save()

    def is_due(self) -> bool:
        return any(channel.result.is_due for channel in self._channels)

    def save_next(self, values: Table, uptime_ms: int) -> None:
        for number, channel in enumerate(self._channels, 1):
            result = channel.result
            if result.is_due:
                result.is_due = False
                result.began_ms = result.began_ms or uptime_ms % 1_000_000_000
                result.save_in_s = BETWEEN_SAVES_S if result.count and not result.outcome else result.save_in_s
                self.results.save(number, channel, channel.own_settings(values, result.program))
                return

    def running_ids(self) -> list[int]:
        """Their files do not yet say how they ended."""
        results = [channel.result for channel in self._channels]
        return [result.id for result in results if result.id and (result.is_running() or result.is_due)]

    def describe(self) -> "list[list[Any] | None]":
        """For each channel: its result's `id` and `began_ms`, and its procedure's name and label."""
        described: list[list[Any] | None] = []
        for channel in self._channels:
            result, custom = channel.result, channel.custom_for(channel.program)
            numbers = [0, 0] if result.is_stale else [result.id, result.began_ms]
            described.append(numbers + [custom.name, custom.label] if custom else numbers if numbers[0] else None)
        return described
