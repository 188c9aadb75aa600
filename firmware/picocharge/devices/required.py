"""The calls that every device must have. device.py has the rest."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    Check = tuple[str, bool, str, str]  # its name, whether it passed, the reading, and the part to look at
    Checking = Generator[None, None, list[Check]]


class Required:
    def test_outputs(self) -> "Checking":
        """This board's part of the self-test. It yields to let a tick pass."""
        raise NotImplementedError

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        raise NotImplementedError

    def tick(self, elapsed_ms: int) -> None:
        """Sense, supervise, regulate, and renew the outputs."""
        raise NotImplementedError

    def show(self, uptime_ms: int) -> None:
        """Drive the LEDs. `uptime_ms` stays under an hour, and keeps its place in the second when it wraps."""
        raise NotImplementedError

    def start(self, program: str | None) -> None:
        """Run a program. With none: carry on after a stop, and start again on cells that have finished."""
        raise NotImplementedError

    def measure_holder(self, place: int) -> "Generator[None, None, int]":
        """Its mΩ, with a metal slug in it. Only for a device with a `holder_module`."""
        raise NotImplementedError

    def sample(self, target: str) -> int | None:
        """A reading for calibration, or None if this tick has none."""
        raise NotImplementedError

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        """The cells' mV, the thermistors' tenths of °C, and the µAh put in."""
        raise NotImplementedError

    def channel_summary(self, channel: int) -> tuple[int, int]:
        """The seconds and the mAh of a channel's charge so far."""
        raise NotImplementedError

    def remember(self, memory: bytearray) -> None:
        raise NotImplementedError

    def recall(self, memory: bytearray) -> None:
        raise NotImplementedError
