"""What a board can do: as it says in its status, or as the firmware's table has it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from picocharge.abilities import ABILITIES


@dataclass(frozen=True)
class Abilities:
    charges: tuple[str, ...]  # the chemistries
    protects: bool
    channels: int
    starts_one_slot: bool
    runs_procedures: bool = False  # and keeps results

    @classmethod
    def of(cls, status: Mapping[str, Any]) -> "Abilities":
        return cls._from_row(status["abilities"]) if "abilities" in status else cls._of_older_firmware(status)

    @classmethod
    def of_kind(cls, kind: str) -> "Abilities":
        """For a board file, where there is no running board to ask."""
        return cls._from_row(ABILITIES[kind])

    @classmethod
    def _from_row(cls, row: Mapping[str, Any]) -> "Abilities":
        return cls(
            tuple(row["charges"]),
            row["protects"],
            row["channels"],
            row["starts_one_slot"],
            row.get("runs_procedures", False),
        )

    @classmethod
    def _of_older_firmware(cls, status: Mapping[str, Any]) -> "Abilities":
        """From its other fields. Its name would not do: `stop` and `flash` also meet boards that this PC lacks."""
        channels = len(status.get("state", ()))
        if "charge_fet" in status:
            return cls((), True, channels, False)
        if "chemistry" in status:
            return cls(("lithium", "nimh"), False, channels, False)
        return cls(("nimh",) if channels > 1 else ("lithium",), False, channels, "slot_program" in status)
