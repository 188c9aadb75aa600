"""The chargers' devices as they were released, before a stage was a thing apart."""

from picocharge.channel.pack import Pack
from picocharge.channel.procedure import step_label
from picocharge.channel.states import IDLE
from picocharge.devices.buck import BuckStage
from picocharge.devices.buck.selftest import check_at_rest
from picocharge.devices.charger import Charger
from picocharge.devices.li2s.checks import BoardChecks
from picocharge.devices.li2s.stage import MatrixStage
from picocharge.devices.nimh4 import cycle
from picocharge.devices.nimh4.stage import LoopStage
from picocharge.devices.stage import Stage
from picocharge.drivers.analog import Analog
from picocharge.hal.contract import Hal
from picocharge.native import Table
from picocharge.released.forwarding import forwarded
from picocharge.released.lithium import LithiumCharger
from picocharge.released.nimh import NimhCharger
from picocharge.storage.retained import DEVICE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SLOT_BYTES = 3


def describe_step(steps: tuple[str, ...], place: int) -> str:
    return step_label(steps[place], place, len(steps))


class _BuckCharger(Charger):
    stage: "Any"
    converter = forwarded("stage.converter")
    load = forwarded("stage.load")
    pins = forwarded("stage.pins")
    trusted = forwarded("stage.is_trusted")

    def cell_reasons(self) -> list[str | None]:
        return [channel.reason for channel in self.channels]

    def check_at_rest(self) -> "Any":
        return check_at_rest(self.stage)

    def sense(self, elapsed_ms: int, unpowered: bool) -> int:
        causes: int = self.stage.scan(elapsed_ms, unpowered)
        self.current_ma = self.stage.current_ma
        return causes | self.standing_causes


class ChargerDevice(_BuckCharger):
    """A base for a device that does its own ticks."""

    def __init__(self, hal: Hal, board: Table, analog: Analog, channels: int) -> None:
        class OwnStage(BuckStage):
            CHANNELS, TARGETS = channels, self.TARGETS

            def configure(self, values: Table, fitted: Table) -> None:
                self.limit_current(self.channels[0].demand.most_ma)

        super().__init__(hal, board, OwnStage(hal, board, analog))


class LithiumDevice(_BuckCharger):
    TARGETS = MatrixStage.TARGETS
    charger = property(lambda self: LithiumCharger(self.channels[0].chemistry.limits, self.channels[0]))

    def __init__(self, hal: Hal, board: Table) -> None:
        super().__init__(hal, board, MatrixStage(hal, board))


class NimhDevice(_BuckCharger):
    TARGETS = LoopStage.TARGETS
    charger = property(lambda self: NimhCharger(self.channels[0].chemistry.limits, self.stage.arbiter))

    def __init__(self, hal: Hal, board: Table) -> None:
        super().__init__(hal, board, LoopStage(hal, board))


class Checks(BoardChecks):
    def __init__(self, device: "Any", board: Table, charger: LithiumCharger, matrix: "Any", steepness: object) -> None:
        super().__init__(device.stage, board, matrix)
        self._charger = charger
        self.limit_load(charger.limits.judging_ma)

    def use_thermistors(self, are_fitted: bool) -> None:
        stage: Stage = self._stage
        stage.configure({"thermistors": "on" if are_fitted else "off"}, {})
        self.temperatures_dc = stage.channels[0].reading.temperatures_dc

    def causes(self, pack: Pack, bus_mv: int, elapsed_ms: int, outputs_due: bool) -> int:
        charger = self._charger
        reading = charger.channel.reading
        reading.cell_mv[:] = pack.cell_mv
        reading.update()
        causes: int = charger.channel.chemistry.guard(elapsed_ms)
        return causes | self.find_causes(pack, bus_mv, charger.state != IDLE, charger.waking(), elapsed_ms)


class Cycle(cycle.Cycle):
    def __init__(self, device: "Any", charger: NimhCharger, slots: "Any") -> None:
        super().__init__(device.stage, charger.arbiter, slots)

    def cut(self) -> None:
        self._channels[0].demand.is_withdrawn = True


def remember_slots(charger: NimhCharger, memory: bytearray) -> None:
    for place, slot in enumerate(charger.slots):
        slot.rules.remember(memory, DEVICE + place * _SLOT_BYTES)


def recall_slots(charger: NimhCharger, memory: bytearray) -> bool:
    recalled = [slot.rules.recall(memory, DEVICE + place * _SLOT_BYTES) for place, slot in enumerate(charger.slots)]
    return any(recalled)
