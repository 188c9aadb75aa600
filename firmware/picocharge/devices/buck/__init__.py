"""What the stages with a buck converter share: the analog inputs, the converter, the load, and the checks on them."""

from picocharge.channel.states import PAUSED
from picocharge.devices.stage import Stage
from picocharge.drivers.analog import Analog
from picocharge.drivers.converter import Converter
from picocharge.drivers.load import Load
from picocharge.drivers.thermistor import Thermistor
from picocharge.hal.contract import Hal
from picocharge.native import Table, const
from picocharge.safety.causes import bit
from picocharge.storage.calibration import Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CURRENT_TARGET = Target("current", "A", 1000, 200, 2100, 40_000)

_HARDWARE_TRIP = bit("hardware_trip")
_CONVERTER_SHORT = bit("converter_short")
_OVER_CURRENT = bit("over_current")
_INPUT_STUCK = bit("input_stuck")
_REFERENCE = bit("reference")
_SUPPLY_LOW = bit("supply_low")
_SUPPLY_HIGH = bit("supply_high")

ZERO_LIMIT_MA = 40
_SUPPLY_HYSTERESIS_MV = const(300)
_OVER_CURRENT_MS = const(100)
_OVER_CURRENT_MA = const(20)
_ZERO_TICKS = const(16)  # that the current's offset is averaged over


class BuckStage(Stage):
    def __init__(self, hal: Hal, board: Table, analog: Analog) -> None:
        super().__init__(analog)
        self.hal = hal
        self.converter = Converter(hal, board)
        self.load = Load(hal, board)
        self.thermistor = Thermistor(board)
        self.pins = 0
        self.current = analog.inputs["current"]
        self.supply = analog.inputs["supply"]
        self.bus = analog.inputs["bus"]
        self._check = analog.inputs["check"]
        self.tripped_mask = 1 << board["pins"]["tripped"]
        self._timer_mask: int = 1 << board["pins"]["timer"]
        self.supply_min_mv = board["converter"]["supply_min_mv"]
        self.supply_max_mv = board["converter"]["supply_max_mv"]
        self._zero_sum = self._over_current_ms = 0

    def limit_current(self, highest_ma: int) -> None:
        self._current_limit_ma = highest_ma + highest_ma // 8 + _OVER_CURRENT_MA

    def has_timer_jumper(self) -> bool:
        return self.pins & self._timer_mask != 0

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        return [("jumper_timer", self.has_timer_jumper())]

    def scan(self, elapsed_ms: int, unpowered: bool) -> int:
        """Read the inputs, and return the causes that any such stage can have. `unpowered`: no current can flow."""
        analog = self.analog
        analog.scan()
        self.pins = self.hal.read()
        self.fresh_ms, self.supply_mv = elapsed_ms, self.supply.value
        self.current_ma = current_ma = self.current.value - (self._zero_sum + _ZERO_TICKS // 2) // _ZERO_TICKS
        causes = _HARDWARE_TRIP if self.pins & self.tripped_mask else 0
        # Near the limit, noise alone would break the charge every second or so, hence the second reading.
        self.is_trusted = analog.references_agree(self._check.value) or analog.references_agree(
            analog.read(self._check)
        )
        if not self.is_trusted:
            return causes | _REFERENCE
        margin_mv = _SUPPLY_HYSTERESIS_MV if self.supervisor.state == PAUSED else 0
        if self.supply_mv < self.supply_min_mv + margin_mv:
            causes |= _SUPPLY_LOW
        elif self.supply_mv > self.supply_max_mv - margin_mv:
            causes |= _SUPPLY_HIGH
        if unpowered:
            if -ZERO_LIMIT_MA < self.current.value < ZERO_LIMIT_MA:
                self._zero_sum += current_ma
            else:
                causes |= _INPUT_STUCK if self.bus.value < self.supply_mv // 2 else _CONVERTER_SHORT
        elif current_ma > self._current_limit_ma:
            self._over_current_ms += elapsed_ms
            if self._over_current_ms >= _OVER_CURRENT_MS:
                causes |= _OVER_CURRENT
        elif self._over_current_ms > 0:
            self._over_current_ms -= elapsed_ms
        return causes
