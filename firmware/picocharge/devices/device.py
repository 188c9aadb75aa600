"""What the loop needs of any board, and what all have: analog inputs, a calibration and a supervisor."""

import sys

from picocharge.channel.states import FAULT, FULL_REASONS, IDLE, PAUSED, WORKING
from picocharge.drivers.analog import PPM, Analog
from picocharge.errors import Refused
from picocharge.hal.contract import Hal
from picocharge.modules import load
from picocharge.native import Table, const
from picocharge.safety.causes import bit
from picocharge.safety.supervisor import Supervisor
from picocharge.storage.calibration import REFERENCE_TOLERANCE_PPM, Target
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

if TYPE_CHECKING or sys.implementation.name != "micropython":
    from picocharge.devices.required import Required
else:
    Required = object  # as for the HAL

# Modules that a charger loads only when it needs them.
ADVICE, CALIBRATING, SELF_TEST = "safety.faults", "console.calibrating", "console.selftest"
_DRIFT_PPM = const(5000)


def needs_advice(reason: str | None) -> bool:
    return reason is not None and reason not in FULL_REASONS


class Device(Required):
    """A subclass senses and acts in tick(), and in decide() says per channel what `states` and `reasons` are."""

    TARGETS: dict[str, Target] = {}
    LOADED_AT_BOOT: tuple[str, ...] = ()
    is_short_of_memory = False  # so it lets go of a module that it has used
    NEEDED_TO_START: tuple[str, ...] = ()
    self_test_module = SELF_TEST  # which holds its own part of the self-test
    holder_module: str | None = None

    def __init__(self, hal: Hal, board: Table, analog: Analog, channels: int) -> None:
        self.hal = hal
        self.analog = analog
        self.supervisor = Supervisor()
        self.states = [IDLE] * channels
        self.reasons: list[str | None] = [None] * channels
        self.news = (1 << channels) - 1  # a bit per channel whose state has not been reported
        self.runs = [0] * channels  # each goes up when its cell leaves, or a program starts afresh on it
        self.has_crashed = False  # there are no more ticks, and so no readings
        self.stopped = False  # by the user
        self.program_interrupted = False
        self.has_unnoted_change = False  # `failures` may differ, with no change of state to show it
        self.must_load = False  # it is off, and waits for `load_wanted`
        self.must_save = False  # it stays off until `save_results`
        self.quiet = False  # asked to switch off for a flash write
        self.is_off = True  # nothing is conducting, so a flash write is safe
        self.current_ma = 0
        self.check = analog.inputs["check"]
        self.nominal_check_mv: int = board["adc"]["check_mv"]
        hal.claim_enable(board["pins"]["enable"])

    def configure(self, store: Store) -> None:
        """Take up the stored settings and calibration."""
        self.settings = store.settings
        self.has_thermistors = store.settings["thermistors"] == "on"
        self.standing_causes = bit("settings_damaged") if store.settings_damage else 0
        if store.calibration_damage:
            self.standing_causes |= bit("calibration_damaged")
        fitted = store.fits()
        for target in self.TARGETS.values():
            self.analog.inputs[target.input_name].calibrate(*fitted.get(target.input_name, (PPM, 0)))
        check_mv = store.calibration["check_mv"] if store.calibration else self.nominal_check_mv
        self.analog.expect_check(check_mv, _DRIFT_PPM if store.calibration else REFERENCE_TOLERANCE_PPM)
        self.calibrated = bool(fitted)

    def publish(self, channel: int, state: str, reason: str | None) -> None:
        """Show a state machine's state, unless the supervisor or the user has overruled it."""
        ruling = self.supervisor.state
        if ruling == FAULT:
            state, reason = FAULT, self.supervisor.reason
        elif self.stopped and (state in WORKING or state == IDLE or state == PAUSED):
            state, reason = IDLE, "program_interrupted" if self.program_interrupted else "stopped"
        elif ruling and state in WORKING:
            state, reason = PAUSED, self.supervisor.reason
        self.show_state(channel, state, reason)

    def show_state(self, channel: int, state: str, reason: str | None) -> None:
        if state != self.states[channel] or reason != self.reasons[channel]:
            self.states[channel] = state
            self.reasons[channel] = reason
            self.news |= 1 << channel

    def take_news(self) -> list[int]:
        """The channels whose state has changed since the last call."""
        news, self.news = self.news, 0
        return [channel for channel in range(len(self.states)) if news & 1 << channel]

    def is_allowed(self) -> bool:
        return self.supervisor.permits and not (self.stopped or self.quiet)

    def enable(self, on: bool) -> None:
        """Power flows only while every tick renews this."""
        if on:
            self.hal.renew()
        else:
            self.hal.expire()

    def cell_ma(self) -> list[int]:
        """Each cell's own current."""
        return [self.current_ma] * len(self.readings()[0])

    def is_read(self, cell: int) -> bool:
        """Whether its voltage in `readings` is a recent one."""
        return True

    def stuck_inputs(self) -> list[str]:
        return sorted(name for name, each in self.analog.inputs.items() if each.bit & self.analog.failed)

    def advice(self, reason: str | None) -> str | None:
        text: str | None = load(ADVICE).advice(reason, self.chemistry()) if needs_advice(reason) else None
        return text

    def chemistry(self) -> str | None:
        return None

    def doubts(self) -> list[str | None]:
        """For each channel, the setting that its cell contradicts."""
        return []

    def warning(self) -> str | None:
        return None

    def decide(self, elapsed_ms: int) -> None:
        """Step the state machines. Like the tick, it must not allocate."""

    def load_wanted(self) -> None:
        """Import what the cell that has gone in needs. It outlasts a tick."""

    def unused_modules(self) -> list[str]:
        """Of a device that is short of memory."""
        return []

    def each_second(self) -> None:
        """Work that may allocate."""

    def overlook(self, elapsed_ms: int) -> None:
        """There were no ticks for this long, and the power was off."""

    def save_results(self, store: Store, uptime_ms: int) -> None:
        """It may raise OSError."""

    def end_results(self, outcome: str, reason: str | None) -> None:
        """Of every program that is running."""

    def more_status(self) -> "list[tuple[str, Any]]":
        return []

    def take_samples(self) -> list[int]:
        return []

    def would_interrupt(self) -> bool:
        """Whether someone would miss the power, were it to go off for a flash write."""
        return False

    def stop_if_finished(self) -> None:
        """The limits have changed, and under the new ones a finished cell may seem to need a charge."""

    def failures(self) -> list[str]:
        """What must be remembered through a power loss, until it is cleared."""
        return []

    def clear_failures(self) -> None:
        pass

    def retry_thermistors(self) -> None:
        """Forget that one was broken. If it still is, the fault returns before any current does."""
        self.supervisor.withdraw(bit("thermistor"))

    def report(self) -> Table:
        """What has been measured of the cells."""
        return {}

    def stop(self) -> None:
        self.stopped = True

    def start_slot(self, number: int, program: str | None) -> None:
        """The same for one slot, which leaves the others as they are."""
        raise Refused("this board has no slots; leave out the slot")
