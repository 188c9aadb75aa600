"""Released names that the firmware no longer uses in their old form. Only `moved.py` leads here."""

from picocharge.chargers.lithium import settling
from picocharge.channel.pack import Pack
from picocharge.devices.li2s.checks import BoardChecks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def bind(instance: object, *names: str) -> None:
    for name in names:
        setattr(instance, name, getattr(instance, name))


class Settling(settling.Settling):
    sagger = property(lambda self: self.sags_more)


class Checks(BoardChecks):
    def __init__(self, device: "Any", board: "Any", charger: "Any", matrix: "Any", steepness: object) -> None:
        super().__init__(device, board, charger, matrix)
        self.use_thermistors(False)

    def use_thermistors(self, are_fitted: bool) -> None:
        self.temperatures.use(2, are_fitted)
        self.temperatures_dc = self.temperatures.each_dc

    def causes(self, pack: Pack, bus_mv: int, elapsed_ms: int, outputs_due: bool) -> int:
        self.temperatures.update()
        return self.find_causes(pack, bus_mv, elapsed_ms)
