"""Writes docs/reference/settings.md and docs/reference/faults.md from the firmware's and the simulator's own tables."""

from pathlib import Path

from picocharge.chargers.lithium import limits as lithium_limits
from picocharge.chargers.nimh import limits as nimh_limits
from picocharge.protectors.advice import REASONS
from picocharge.safety import faults
from picocharge.storage import settings
from picocharge_tools.boards import board_names, load_board
from picocharge_tools.sim.injection import FAULTS

DOCS = Path(__file__).parents[2] / "docs/reference"
_NOTE = "`tools/scripts/reference.py` writes this page from the code."


def _table(header: str, rows: list[tuple[object, ...]]) -> str:
    lines = [header, " | ".join("---" for _ in header.split("|")), *(" | ".join(map(str, row)) for row in rows)]
    return "\n".join(f"| {line} |" for line in lines)


def settings_page() -> str:
    parts = [
        "# Settings",
        f"Change them with `picocharge config set KEY=VALUE`, or in a scenario's `[settings]`. The unit ends the "
        f"name.\nThe board checks each value, and the values against each other. {_NOTE}",
    ]
    for name in board_names():
        table = settings.TABLES[load_board(name).kind]
        rows: list[tuple[object, ...]] = [(f"`{s.name}`", s.default, s.allowed(), s.meaning) for s in table]
        parts += [f"## {name}", _table("Key | Default | Allowed | Meaning", rows)]
    return "\n\n".join(
        [
            *parts,
            "## Lithium profiles, in mV per cell",
            _table(
                "Profile | Present | Precharge | Charge | Over-voltage | Recharge | Storage | Discharge",
                [(f"`{name}`", *volts) for name, volts in lithium_limits.PROFILES.items()],
            ),
            "## Nickel profiles, in mV",
            _table(
                "Profile | Present | Precharge | Button's discharge | Program's discharge | Restart | Waits above"
                " | Over-voltage",
                [(f"`{name}`", *volts[:7]) for name, volts in nimh_limits.PROFILES.items()],
            ),
        ]
    )


def faults_page() -> str:
    supervised: list[tuple[object, ...]] = [(f"`{row[0]}`", *row[1:]) for row in faults.SUPERVISED]
    return "\n\n".join(
        [
            "# Faults",
            f"`status` gives the reason and this advice. {_NOTE}",
            "## The supervisor",
            "Power goes off as soon as a cause appears; the delay is how long it must last to be reported. `pause`\n"
            "resumes a second after the cause has gone, `block` as soon as it has, `hold` once the cells are removed,\n"
            "and `latch` after `reset` or a power cycle. `hardware_trip` needs the 12 V supply removed as well.",
            _table("Reason | Action | Delay, ms | Advice", supervised),
            "## Raised by a charge",
            "These hold until the cell is removed. On `nimh4` they stop one slot,\n"
            "as do `over_voltage` and `thermistor`.",
            _table("Reason | Advice", [(f"`{name}`", text) for name, text in faults.RAISED]),
            "## Reasons for waiting",
            _table("Reason | Advice", [(f"`{name}`", text) for name, text in faults.NOTES]),
            "## Protectors",
            _table("Rule | Advice", [(f"`{name}`", text) for name, text in REASONS]),
            "## Faults that a scenario can inject",
            _table(
                "`fault` | What happens | Boards",
                [(f"`{name}`", fault.meaning, _boards(fault.kinds)) for name, fault in FAULTS.items()],
            ),
        ]
    )


def _boards(kinds: tuple[str, ...]) -> str:
    names = [name for name in board_names() if load_board(name).kind in kinds]
    return "all" if names == board_names() else ", ".join(names)


if __name__ == "__main__":
    (DOCS / "settings.md").write_text(settings_page() + "\n", "utf-8")
    (DOCS / "faults.md").write_text(faults_page() + "\n", "utf-8")
