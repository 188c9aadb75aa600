"""What a board keeps in flash: its settings, its calibration, and its last faults and charges."""

from picocharge.hal.contract import Hal
from picocharge.modules import load
from picocharge.native import Table
from picocharge.storage.calibration import Target

HISTORY_LENGTH = 16


class Store:
    """`settings_damage` and `calibration_damage` say why a record could not be loaded."""

    def __init__(self, hal: Hal, board: Table, targets: dict[str, Target]) -> None:
        self._hal = hal
        self._name, self._kind = board["name"], board["kind"]
        self.settings: Table = {}
        self.calibration: Table | None = None
        self.history: list[Table] = []
        self.failures: list[str] = []
        self.settings_damage: str | None = None
        self.calibration_damage: str | None = None
        self.warning: str | None = None
        self.history_unsaved = self.failures_unsaved = False
        for name, value in load("storage.opening").stored(hal, board, targets).items():
            setattr(self, name, value)

    def _save(self, record: str, content: object) -> None:
        load("storage.records").save(self._hal, self._name, record, content)

    def fits(self) -> dict[str, list[int]]:
        """The gain and the offset of each calibrated input."""
        return self.calibration["inputs"] if self.calibration else {}

    def holders_mohm(self, channels: int) -> list[int]:
        """0 for one that has not been measured."""
        stored: list[int] = self.calibration.get("holder_mohm", []) if self.calibration else []
        return (stored + [0] * channels)[:channels]

    def unsaved(self) -> bool:
        return self.history_unsaved or self.failures_unsaved

    def save_failures(self, names: list[str]) -> None:
        self.failures_unsaved = False
        self._save("failures", names)
        self.failures = names

    def save_settings(self, values: Table) -> None:
        self._save("settings", values)
        self.settings = values
        self.warning = load("storage.settings").warning(self._kind, values)
        self.settings_damage = None

    def save_calibration(self, values: Table | None) -> None:
        self._save("calibration", values)
        self.calibration = values
        self.calibration_damage = None

    def note(self, entry: Table) -> None:
        self.history = self.history[1 - HISTORY_LENGTH :] + [entry]
        self.history_unsaved = True

    def save_history(self) -> None:
        self.history_unsaved = False
        self._save("history", self.history)
