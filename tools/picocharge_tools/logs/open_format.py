"""LogView's OpenFormat, `$channel;state;time;values...;checksum`, as iChargers and cheali-charger write it.

The format does not say what the values are, so the device is told from the shape of its rows.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce
from operator import xor

import numpy as np

from picocharge_tools.logs.direction import signed_current
from picocharge_tools.logs.numbers import Floats
from picocharge_tools.logs.text import Unreadable

_ROW = re.compile(r"^\$\d{1,2};\d{1,3};[^\n]*", re.MULTILINE)
_FIELDS = re.compile(r"^(?:\$|[^\n]*;\d+;\d+;)[^\n]*", re.MULTILINE)  # a row, or what a serial line has left of one
_NUMBERS = re.compile(r"\$(-?\d{1,12}(\.\d+)?;)+\d+")
_RESISTANCE_STATE = "128"
_CHANNEL, _STATE, _TIME = range(3)
# How many cells a row has room for, by its number of fields.
_ICHARGER_CELLS = {12 + cells: cells for cells in (6, 8, 10, 12, 16)}
_CHEALI_CELLS = {26: 6, 28: 6, 32: 8}
_CHEALI_DEBUG = ("$2", "$3")
_CHEALI_CHARGES, _CHEALI_DISCHARGE = (1, 2, 5), 4  # its programs' numbers
_OTHER_DEVICE = (
    "is in LogView's OpenFormat, from a device whose fields are not known. Count them from 1 and give each one's "
    "scale, as in: --column time=3 --time-unit ms --column voltage=4 --scale voltage=0.001 --column current=5 "
    "--scale current=0.01"
)


@dataclass(frozen=True)
class Channel:
    time_s: Floats
    pack_v: Floats
    current_a: Floats
    temperature_c: Floats  # of the probe on the pack; NaN with none
    cells_v: list[Floats]  # 0 for a lead that is not connected


def is_open_format(text: str) -> bool:
    return len(_ROW.findall(text[:20_000])) >= 2


def as_plain_table(text: str, notes: list[str] | None = None) -> str:
    """Only the commonest kind of row, each on its own line still, for a user who names the columns."""
    lines = text.split("\n")
    kinds = [(line.partition(";")[0], line.count(";")) if _ROW.match(line) else None for line in lines]
    commonest, kept = Counter(filter(None, kinds)).most_common(1)[0]
    if notes is not None and (others := len(_FIELDS.findall(text)) - kept):
        notes.append(f"left out {others} row(s) of another channel or length")
    return "\n".join(line if kind == commonest else "" for line, kind in zip(lines, kinds, strict=True))


def read_channels(text: str, notes: list[str], charge_sign: int | None = None) -> dict[int, Channel]:
    rows = [row.rstrip("; \t\0").split(";") for row in _FIELDS.findall(text)]
    is_cheali = 2 * sum(len(row) > 3 and "." in row[_TIME] for row in rows) > len(rows)
    # These hold no samples: an iCharger's resistances, and cheali-charger's channels for debugging.
    rows = [row for row in rows if row[1:2] != [_RESISTANCE_STATE] and not (is_cheali and row[0] in _CHEALI_DEBUG)]
    table = _sound_rows(rows, notes)
    cells = (_CHEALI_CELLS if is_cheali else _ICHARGER_CELLS).get(table.shape[1])
    parts = {int(number): table[table[:, _CHANNEL] == number].T for number in np.unique(table[:, _CHANNEL])}
    for number in [number for number, fields in parts.items() if fields.shape[1] == 1]:
        notes.append(f"left out channel {number}, which has only one row")
        del parts[number]
    if not cells or not parts:
        raise Unreadable(_OTHER_DEVICE)
    notes.append(f"read as the log of {'cheali-charger' if is_cheali else 'an iCharger'}")
    channels = {number: (_cheali if is_cheali else _icharger)(fields, cells) for number, fields in parts.items()}
    for number, channel in channels.items():
        amps = channel.current_a * (charge_sign or 1)
        if is_cheali and not charge_sign:  # it logs no sign, and only some of its programs keep to one way
            program = parts[number][_STATE]
            named = 1.0 * np.isin(program, _CHEALI_CHARGES) - (program == _CHEALI_DISCHARGE)
            amps = signed_current(channel.time_s, channel.pack_v, amps, named, "the program", notes)
        channels[number] = replace(channel, current_a=amps)
    return channels


def _sound_rows(rows: list[list[str]], notes: list[str]) -> Floats:
    """A serial line garbles some. Checksums count only if the file's are mostly right, since an editor spoils all."""
    whole = [row for row in rows if len(row) > 3 and _NUMBERS.fullmatch(";".join(row))]
    if not whole:
        raise Unreadable(_OTHER_DEVICE)
    checked = [row for row in whole if reduce(xor, ";".join([*row[:-1], ""]).encode()) == int(row[-1])]
    sound = checked if 2 * len(checked) > len(whole) else whole
    width = Counter(map(len, sound)).most_common(1)[0][0]
    sound = [[row[_CHANNEL][1:], *row[1:]] for row in sound if len(row) == width]
    if len(sound) < len(rows):
        notes.append(f"left out {len(rows) - len(sound)} damaged row(s)")
    return np.array(sound, dtype=float)


def _icharger(fields: Floats, cells: int) -> Channel:
    _status, _cycle, centiamps, _input_mv, pack_mv, mah, _own_dc, probe_dc = fields[3:11]
    channel = Channel(
        _one_time_line(fields[_TIME] / 1000),
        pack_mv / 1000,
        centiamps / 100,
        _probe(probe_dc / 10),
        list(fields[11 : 11 + cells] / 1000),
    )
    _check_against_count(channel, mah)
    return channel


def _cheali(fields: Floats, cells: int) -> Channel:
    pack_mv, milliamps, mah, _power, _energy, probe_cc, _own_cc, _input_mv = fields[3:11]
    channel = Channel(
        _one_time_line(fields[_TIME]),
        pack_mv / 1000,
        milliamps / 1000,
        _probe(probe_cc / 100),
        list(fields[11 : 11 + cells] / 1000),
    )
    _check_against_count(channel, mah)
    return channel


def _one_time_line(time_s: Floats) -> Floats:
    """The charger's clock starts again with each run."""
    return np.cumsum(np.maximum(np.diff(time_s, prepend=0), 0))


def _probe(celsius: Floats) -> Floats:
    return np.where(celsius == 0, np.nan, celsius)


def _check_against_count(channel: Channel, count_mah: Floats) -> None:
    """Another device's rows may be as long, but its fields will not add up."""
    flowed_mah = (np.abs(channel.current_a[1:]) * np.diff(channel.time_s)).sum() / 3.6
    counted_mah = np.maximum(np.diff(np.abs(count_mah)), 0).sum()
    if abs(flowed_mah - counted_mah) > 0.25 * counted_mah + 5 or not channel.pack_v.any():
        raise Unreadable(_OTHER_DEVICE)
