"""What every charger board shares: programs and cell faults that outlast a power loss."""

from picocharge.chargers.states import IDLE
from picocharge.devices.device import Device
from picocharge.storage.store import Store

_INTERRUPTED = "program_interrupted"
# After these, another charge could start a fire, so they outlast a power loss.
_CELL_FAULTS = (
    "precharge_timeout", "charge_timeout", "recharge_limit", "no_progress", "balance_stalled", "overheated",
    "wrong_chemistry", "capacity_limit",
)  # fmt: skip


def describe_step(steps: tuple[str, ...], place: int) -> str:
    return steps[place] if len(steps) == 1 else "%s %d/%d" % (steps[place], place + 1, len(steps))


class CellCharger(Device):
    _configured = False

    def configure(self, store: Store) -> None:
        super().configure(store)
        if not self._configured:
            self.program_interrupted = _INTERRUPTED in store.failures
            for channel in range(len(self.states)):
                for reason in _CELL_FAULTS:
                    if "%s %d" % (reason, channel + 1) in store.failures:
                        self.resume_fault(channel, reason)
        self._configured = True

    def program(self) -> tuple[str, list[str | None]]:
        """Its name, and each channel's step if it is on one."""
        raise NotImplementedError

    def programs(self) -> list[str]:
        """Each channel's."""
        return [self.program()[0]]

    def failures(self) -> list[str]:
        """A program is noted for as long as it runs, so that a power loss leaves the note behind."""
        running = any(step and name != "charge" for name, step in zip(self.programs(), self.program()[1]))
        failures = [_INTERRUPTED] if self.program_interrupted or running else []
        for channel, reason in enumerate(self.cell_reasons()):
            if reason in _CELL_FAULTS:
                failures.append("%s %d" % (reason, channel + 1))
        return failures

    def cell_reasons(self) -> list[str | None]:
        """Per channel, whatever fault of the board's may hide it in `reasons`."""
        raise NotImplementedError

    def resume_fault(self, channel: int, reason: str) -> None:
        raise NotImplementedError

    def has_cells(self) -> bool:
        raise NotImplementedError

    def stop_if_finished(self) -> None:
        if self.has_cells() and any(state != IDLE for state in self.states):
            self.stopped = True

    def clear_failures(self) -> None:
        self.program_interrupted = False
