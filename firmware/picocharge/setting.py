"""One thing that a user can set, and the settings that several boards have."""

from picocharge.errors import Refused as Refused
from picocharge.native import Table, transient

transient(__name__)

SWITCH_WORDS = {"on": "on", "true": "on", "yes": "on", "off": "off", "false": "off", "no": "off"}


class Setting:
    """One of some `choices`, or else a whole number from `least` to `most`. With `zero`, 0 has that meaning."""

    def __init__(
        self,
        name: str,
        default: str | int,
        meaning: str,
        choices: tuple[str, ...] = (),
        least: int = 0,
        most: int = 0,
        zero: str = "",
    ) -> None:
        self.name = name
        self.default = default
        self.meaning = meaning
        self.choices = choices
        self.least = least
        self.most = most
        self.zero = zero

    def allowed(self) -> str:
        numbers = "a whole number from %d to %d" % (self.least, self.most)
        return " or ".join(self.choices) or (numbers + ", or 0 for " + self.zero if self.zero else numbers)

    def accepts(self, value: object) -> bool:
        if self.choices:
            return isinstance(value, str) and value in self.choices
        return type(value) is int and (self.least <= value <= self.most or (value == 0 and self.zero != ""))

    def parse(self, text: str) -> str | int:
        """The value that someone means by this text. Text that means none is left for `accepts` to refuse."""
        if self.choices:
            word = text.lower()
            return word if word in self.choices else SWITCH_WORDS.get(word, word)
        digits = text[1:] if text[:1] == "-" else text
        return int(text) if digits.isdigit() and len(text) < 10 and max(digits) <= "9" else text


def switch(name: str, meaning: str, default: str = "off") -> Setting:
    return Setting(name, default, meaning, ("on", "off"))


def suited(table: tuple[Setting, ...], values: Table, cells: int) -> Table:
    """The values for one chemistry's table. One that is meant for another chemistry gives way to the default."""
    result: Table = {
        each.name: values[each.name] if each.accepts(values.get(each.name)) else each.default for each in table
    }
    if "cells" in result:
        result["cells"] = cells
    return result


def fast_charge_warning(charge_ma: int, capacity_mah: int) -> str | None:
    if not capacity_mah or charge_ma <= 2 * capacity_mah:
        return None
    text = "%d mA is over 2 C for %d mAh. Lower charge_ma unless the cell is rated for that."
    return text % (charge_ma, capacity_mah)


CURRENT = Setting("charge_ma", 0, "The charging current", least=100, most=2000, zero="one that suits the cell")
CAPACITY = Setting("capacity_mah", 0, "Each cell's rated capacity, or 0 if unknown", most=200_000)
THERMISTORS = switch("thermistors", "Whether the thermistors are fitted", "on")
