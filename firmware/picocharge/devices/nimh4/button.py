"""NI-13: the button, or a jumper that holds it, has each cell discharged before its charge."""

from picocharge.channel.channel import Channel
from picocharge.channel.states import FAST, PRECHARGE
from picocharge.native import const

_COUNTS_FOR_MS = const(10_000)  # after power-on
_HELD_FROM_MS = const(500)


class Button:
    def __init__(self, channels: list[Channel]) -> None:
        self._channels = channels
        self._uptime_ms = 0
        self._pressed = self._held = False

    def watch(self, down: bool, elapsed_ms: int) -> bool:
        """True when a press starts the discharge."""
        if self._uptime_ms >= _COUNTS_FOR_MS:
            self._held = self._held and down
            return False
        self._held = down and (self._held or self._uptime_ms < _HELD_FROM_MS)
        self._uptime_ms += elapsed_ms
        if self._pressed or not (down and self._applies()):
            return False
        self._pressed = True
        for channel in self._channels:
            if channel.state == FAST or channel.state == PRECHARGE:
                channel.change_to("charge", channel.may_start, channel.chemistry.refresh)
            channel.stand_in = channel.chemistry.refresh
            channel.demand.is_withdrawn = True
        return True

    def ignore(self) -> None:
        self._uptime_ms = _COUNTS_FOR_MS

    def prepare(self, is_charging: bool, is_discharging: bool) -> None:
        """A cell that goes in joins the discharge. The jumper starts one, unless that would halt a charge."""
        is_armed = (self._held or self._uptime_ms < _COUNTS_FOR_MS) and not is_charging
        joins = self._pressed and self._applies() and (is_discharging or is_armed)
        for channel in self._channels:
            channel.stand_in = channel.chemistry.refresh if joins else None

    def _applies(self) -> bool:
        first = self._channels[0]
        return first.chemistry.refresh is not None and first.next_program == "charge"
