"""What a board says without being asked: events, telemetry and its report. It also notes outcomes in the history."""

from picocharge.channel.states import FAULT, FULL, OVER
from picocharge.console import messages
from picocharge.console.station import Station
from picocharge.native import Table, const
from picocharge.safety.causes import BLOCK, CAUSES

_REPORT_S = const(15)
_HISTORY_DELAY_S = const(2)  # the event goes out before the flash write stalls the port
_HISTORY_GAP_S = const(5)
_TELEMETRY = b'{"type": "telemetry"'
_WHOLE_BOARD = const(0)  # as a channel in the history


class Reporter:
    def __init__(self, station: Station) -> None:
        self._station = station
        self.report_due = False
        self._reported: Table = {}
        self._telemetry_at_s = self._history_at_s = 0
        self._is_news = station.carryover.gave_up  # or the first states are from before a reset, and already noted

    def each_second(self) -> None:
        station = self._station
        self.report_due |= station.seconds % _REPORT_S == 0
        samples = station.device.take_samples()
        if station.telemetry_s and station.seconds - self._telemetry_at_s >= station.telemetry_s:
            self._telemetry_at_s = station.seconds
            if any(line.startswith(_TELEMETRY) for line in station.console.queue):  # the PC is not reading
                station.console.dropped += 1
            else:
                station.console.posted.append(messages.telemetry(station.uptime_ms(), station.device))
                if samples:
                    station.console.posted[-1]["samples"] = samples

    def send_events(self) -> None:
        station = self._station
        device = station.device
        changed = device.take_news()
        for channel in changed:
            station.garbage_kb += 1
            station.console.posted.append(messages.event(station.uptime_ms(), device, channel))
            if device.states[channel] == FULL:
                station.carryover.forgive_hangs()
        if self._is_news:
            self._note_outcomes([channel for channel in changed if device.states[channel] in OVER])
        self._is_news = self.report_due = True
        station.note_failures()
        station.carryover.is_due = True

    def send_report(self) -> None:
        self.report_due = False
        self._station.garbage_kb += 1
        device = self._station.device
        report = device.report()
        if report and report != self._reported:
            self._station.console.posted.append(messages.message("report", ("report", report), ("run", device.runs[:])))
        self._reported = report

    def history_is_due(self) -> bool:
        station = self._station
        return station.store.history_unsaved and station.device.is_off and station.seconds >= self._history_at_s

    def save_history(self) -> None:
        station = self._station
        self._history_at_s = station.seconds + _HISTORY_GAP_S
        try:
            station.stall_for(station.store.save_history)
        except (OSError, MemoryError):
            station.console.posted.append(messages.message("warning", ("warning", "the history could not be written")))

    def _note_outcomes(self, channels: list[int]) -> None:
        """A fault of the supervisor's is noted once for all channels, and one that merely blocks not at all."""
        device = self._station.device
        supervisor = device.supervisor
        if not channels or supervisor.state != FAULT or device.reasons[channels[0]] != supervisor.reason:
            for channel in channels:
                self._note(channel + 1, channel)
        elif CAUSES[supervisor.shown_row][1] != BLOCK:
            self._note(_WHOLE_BOARD if len(device.states) > 1 else 1, channels[0])

    def _note(self, number: int, channel: int) -> None:
        station = self._station
        device = station.device
        seconds, mah = device.channel_summary(channel)
        entry = {"channel": number, "state": device.states[channel], "reason": device.reasons[channel]}
        entry.update(seconds=seconds, mah=mah)
        if station.crash:
            entry["detail"] = station.crash
        station.store.note(entry)
        self._history_at_s = max(self._history_at_s, station.seconds + _HISTORY_DELAY_S)
