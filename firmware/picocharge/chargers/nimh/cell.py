"""What the nickel rules have learnt of the cell that is in."""

from picocharge.channel.channel import Channel
from picocharge.chargers.nimh.admission import Admission
from picocharge.chargers.nimh.current import CurrentChooser
from picocharge.chargers.nimh.steps.drive import Drive
from picocharge.chargers.nimh.wake import Revival


class Cell:
    def __init__(self, channel: Channel) -> None:
        self.drive = Drive(channel)
        self.admission = Admission()
        self.revival = Revival()
        self.chooser = CurrentChooser()
        self.present = False  # in the last reading
        self.rest_ms = 0  # still to wait before its next step
        self.forget()

    def forget(self) -> None:
        self.admission.restart()
        self.revival.restart()
        self.chooser.restart()
        self.restarts = self.full_ms = self.trickle_ms = self.low_readings = 0
        self.resistance_mohm = self.collapses = 0
        self.full_reason: str | None = None  # until it has been discharged again
