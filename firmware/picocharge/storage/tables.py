"""PROC-2 and PROC-3: the check that a user's procedure must pass, and its records. It is loaded only when needed."""

import binascii

from picocharge.abilities import ABILITIES
from picocharge.channel import procedure
from picocharge.channel.procedure import CURRENT, HOLD, KEEP_FULL, NAMES, REPEAT, Custom
from picocharge.chargers.allowance import USUAL_MA
from picocharge.errors import Refused
from picocharge.hal.contract import Hal
from picocharge.modules import limits_of, settings_of
from picocharge.native import Table, transient
from picocharge.storage import records, settings

transient(__name__)

MOST_ROWS = 64
MOST_TIMES = 100_000
MOST_TEXT_BYTES = 48
LEAST_MA, LEAST_END_MA = 20, 10
_MOST_C_PERCENT = {"lithium": 200, "nimh": 150}
_SHORTEST_TENTHS = {"lithium": 1, "nimh": 22}  # a nickel cell's period, with its rest


class Ranges:
    """What one board can do for one chemistry, with these settings. Each range is its least and its most."""

    def __init__(self, kind: str, values: Table, chemistry: str) -> None:
        if chemistry not in ABILITIES[kind]["charges"]:
            raise Refused("this board does not charge %s" % chemistry)
        module = limits_of(chemistry)
        if values["profile"] != "auto" and values["profile"] not in module.PROFILES:
            raise Refused("it is for %s, and the profile is %s" % (chemistry, values["profile"]))
        limits = settings_of(chemistry).limits_for(values, 1, USUAL_MA)
        boost_percent = getattr(module, "BOOST_PERCENT", 100)
        self._kind, self._values, self.chemistry = kind, values, chemistry
        self._programs = module.PROCEDURES
        most_ma = settings.find(kind, "charge_ma").most * 100 // boost_percent
        rated_ma = max(values["capacity_mah"] * _MOST_C_PERCENT[chemistry] // 100, values["charge_ma"], LEAST_MA)
        self.charge_ma = LEAST_MA, min(most_ma, rated_ma) if values["capacity_mah"] else most_ma
        self.discharge_ma = LEAST_MA, settings.find(kind, "discharge_ma").most * 100 // boost_percent
        self.cell_mv = limits.discharge_mv, limits.charge_mv
        self.tenths = _SHORTEST_TENTHS[chemistry], procedure.LONGEST_STEP_S * 10

    def check_step(self, row: "procedure.Row") -> None:
        action, options, current_ma, cell_mv, end_ma, tenths = row
        if action < HOLD:
            return self._check_program(row)
        has_end = tenths or (end_ma if action == HOLD else cell_mv or current_ma)  # a current ends at a limit
        if options or (end_ma and action != HOLD) or not has_end:
            raise Refused("the step has no end, or one that it cannot have")
        if action == HOLD and self.chemistry != "lithium":
            raise Refused("Hold is only for lithium")
        if current_ma > 0 or action == HOLD:
            _within("the charging current", current_ma, self.charge_ma, "mA")
        elif current_ma:
            self._check_setting("discharge")
            _within("the discharge current", -current_ma, self.discharge_ma, "mA")
        if cell_mv or action == HOLD:
            _within("the voltage", cell_mv, self.cell_mv, "mV")
        if end_ma:
            _within("the end current", end_ma, (LEAST_END_MA, current_ma), "mA")
        if tenths and not self.tenths[0] <= tenths <= self.tenths[1]:
            raise Refused("the time must be from %d.%d s to 30 days" % divmod(self.tenths[0], 10))
        return None

    def _check_program(self, row: "procedure.Row") -> None:
        """It must be a step of one of the chemistry's own programs."""
        is_plain = row == procedure.step(row[0]) and NAMES[row[0]] in self._programs
        if not (is_plain or any(row in rows for rows in self._programs.values())):
            raise Refused("%s has no such step as %s" % (self.chemistry, NAMES[row[0]]))
        if row[0] != procedure.REST:
            self._check_setting(NAMES[row[0]])

    def _check_setting(self, program: str) -> None:
        settings.changed(self._kind, self._values, {"program": program})


def _within(what: str, value: int, span: tuple[int, int], unit: str) -> None:
    if not span[0] <= value <= span[1]:
        raise Refused("%s must be from %d to %d %s here, not %d" % (what, span[0], span[1], unit, value))


def check(kind: str, values: Table, content: Table) -> Custom:
    """Raises Refused, with the row's number if it is about one."""
    check_form(content)
    if "profile" in content["settings"] or "program" in content["settings"] or "cells" in content["settings"]:
        raise Refused("the profile, the program and the cells are the whole board's")
    ranges = Ranges(kind, settings.changed(kind, values, content["settings"]), content["chemistry"])
    custom = Custom(content)
    for number, row in enumerate(custom.rows, 1):
        try:
            if row[0] != REPEAT:
                ranges.check_step(row)
        except Refused as error:
            raise Refused("row %d: %s" % (number, error))  # noqa: B904
    return custom


def check_form(content: Table) -> None:
    """What the sequencer relies on, whatever the settings."""
    for key in ("name", "label"):
        try:
            is_sound = len(binascii.unhexlify(content[key])) <= MOST_TEXT_BYTES
        except ValueError:
            is_sound = False
        if not is_sound:
            raise Refused("the %s must be at most %d bytes, in hex" % (key, MOST_TEXT_BYTES))
    rows = content["rows"]
    if not 1 <= len(rows) <= MOST_ROWS:
        raise Refused("a procedure has from 1 to %d rows" % MOST_ROWS)
    ends = [len(rows)]
    for place, row in enumerate(rows):
        while place == ends[-1]:
            ends.pop()
        if len(row) != 6 or not 0 <= row[0] <= REPEAT or (row[1] & KEEP_FULL and len(rows) > 1):
            raise Refused("row %d: there is no such step" % (place + 1))
        if row[0] == REPEAT:
            is_known = row[1] in (0, procedure.WHILE_GROWING) and 0 <= row[2] <= MOST_TIMES and not (row[4] or row[5])
            if not (is_known and 0 < row[3] < ends[-1] - place and len(ends) <= procedure.MOST_DEPTH):
                raise Refused("row %d: the repeat is too deep, too often, or has no rows of its own" % (place + 1))
            ends.append(place + 1 + row[3])
        elif row[0] != CURRENT and row[0] != HOLD and any(row[2:]):
            raise Refused("row %d: a program takes no figures" % (place + 1))


def load(hal: Hal, board_name: str, record: str) -> Custom | None:
    """The settings may have changed since its check, and their limits hold in every step anyway."""
    try:
        content = records.load(hal, board_name, record)
        check_form(content)
        return Custom(content)
    except (records.Damaged, Refused, KeyError, TypeError):
        return None
