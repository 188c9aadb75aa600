"""Where a procedure's text comes from: our own list, a program's name, or a user's file."""

from dataclasses import dataclass
from pathlib import Path

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.text import Unreadable, read_text
from picocharge_tools.procedures.text import PROGRAMS

OWN_NAME = "procedure"  # of a text that came with none
_USUAL_END_MV = {"lithium": 3000, "nimh": 1000}


@dataclass(frozen=True)
class Source:
    """In a built-in text, `{end_v}` stands for the profile's end voltage, and a current that the board cannot give
    becomes the nearest that it can. `nimh_text` is for a nickel cell, if that needs other steps.
    """

    name: str
    text: str
    about: str = ""
    nimh_text: str | None = None
    origin: str = ""  # for an error to name

    @property
    def is_built_in(self) -> bool:
        return bool(self.about)

    def text_for(self, chemistry: str, end_mv: int | None = None) -> str:
        if not self.is_built_in:
            return self.text
        text = self.nimh_text if chemistry == "nimh" and self.nimh_text else self.text
        return text.format(end_v=(end_mv or _USUAL_END_MV[chemistry]) / 1000)


_PULSES = """Charge
Rest for 1 hour
Repeat 10 times:
    Discharge at 1 C for 10 seconds
    Rest for 40 seconds
    Discharge at C/5 for 30 minutes or until {end_v} V
    Rest for 1 hour
"""
_BUILT_IN = (
    Source(
        "iec-capacity",
        "Charge\nRest for 1 hour\nDischarge at 0.2 C until {end_v} V\n",
        "The capacity at 0.2 C, after IEC 61960 and IEC 61951-2. It leaves the cell empty",
        "Charge at 0.1 C for 16 hours\nRest for 1 hour\nDischarge at 0.2 C until {end_v} V\n",
    ),
    Source(
        "iec-resistance",
        "Discharge at 0.2 C for 10 seconds\nDischarge at 1 C for 1 second\n",
        "The resistance 1 s into a step of current, after IEC 61960",
        "# A step cannot be as short as 1 s on NiMH, so this takes one pulse of that length.\nResistance\n",
    ),
    Source("pulses", _PULSES + "Storage\n", "The resistance at every tenth of the charge", _PULSES + "Charge\n"),
    Source(
        "ocv",
        "Repeat 20 times:\n    Discharge at C/20 for 1 hour\n    Rest for 1 hour\n",
        "The voltage at rest at every twentieth of the charge. Start it on a full cell",
    ),
    Source("self-discharge", "Charge\nRest for 24 hours\nRest for 6 days\n", "How far a full cell falls in six days"),
)
_ABOUT_PROGRAMS = {
    "charge": "Charge to full",
    "discharge": "Discharge to the end voltage",
    "storage": "Lithium: to the storage voltage",
    "capacity": "Charge, and measure a discharge",
    "cycle": "The same, several times",
    "resistance": "The resistance, in a few seconds",
    "balance": "Two lithium cells: the lower one up to the higher",
    "form": "NiMH: 16 hours at a tenth of the capacity",
}


def built_in_sources() -> dict[str, Source]:
    programs = [Source(name, f"{name.title()}\n", _ABOUT_PROGRAMS[name]) for name in PROGRAMS]
    return {source.name: source for source in (*_BUILT_IN, *programs)}


def source_of_text(text: str, origin: str = "") -> Source:
    """A name by itself means the built-in procedure."""
    return built_in_sources().get(text.strip().lower()) or Source(OWN_NAME, text, origin=origin)


def find_source(name: str) -> Source:
    path, known = Path(name), built_in_sources()
    try:
        is_file = path.is_file()
    except OSError:
        is_file = False
    if name.lower() in known and not is_file:
        return known[name.lower()]
    try:
        return Source(path.stem, read_text(path), origin=name)
    except (Unreadable, ValueError) as error:
        cause = str(error).partition(";")[0]
        raise BadInput(f"{name}: {cause}; give a text file, or a name from `picocharge procedures`") from None
