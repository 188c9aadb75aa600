"""Finds the table in a log's text, and takes out the columns that matter, still as text."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from string import ascii_uppercase

from picocharge_tools.logs.headers import ROLES, recognise, unit_of, way_named
from picocharge_tools.logs.omissions import error_in, is_spreadsheet_error, left_out
from picocharge_tools.logs.text import Unreadable, quoted

MAX_LINES = 5_000_000
_TITLE_LINES, _REMARK_LINES, _SAMPLED_LINES = 500, 5, 1000
_CLOSES_REMARK = re.compile(r'[^"]*[^\d"]"([,;\t]|$)')
_DELIMITERS = "\t;,| "
_VALUE = re.compile(r"\s*[-+\u2212]?[.,]?\d")


@dataclass
class Column:
    name: str
    unit: str | None
    lines: "array[int]"
    fields: list[str] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)  # by row: a spreadsheet's error, which left its field empty

    def refuse(self, row: int, cause: str) -> Unreadable:
        return Unreadable(f"line {self.lines[row]}, column {quoted(self.name)}: {quoted(self.fields[row])} {cause}")


@dataclass
class _Header:
    line: int  # 0 where there is none
    delimiter: str
    names: list[str]
    candidates: dict[str, list[int]]


def read_table(text: str, chosen: Mapping[str, str], notes: list[str]) -> dict[str, Column]:
    if text.count("\n") > MAX_LINES:
        raise Unreadable(f"has more than the limit of {MAX_LINES:,} lines; split it, or keep fewer rows")
    header = _find_header(text, chosen)
    places = _choose_columns(header, notes) | _direction_column(text, header)
    lines = array("l")
    columns = {
        role: Column(header.names[place], unit_of(header.names[place], role), lines) for role, place in places.items()
    }
    for line, row in _data_rows(text, header, places, columns, notes):
        lines.append(line)
        for role, place in places.items():
            columns[role].fields.append(row[place].strip() if place < len(row) else "")
    for column in columns.values():
        _blank_errors(column)
    return columns


def _blank_errors(column: Column) -> None:
    errors = set(filter(is_spreadsheet_error, set(column.fields)))
    column.errors = {row: text for row, text in enumerate(column.fields) if text in errors} if errors else {}
    for row in column.errors:
        column.fields[row] = ""


def header_names(text: str, chosen: Mapping[str, str]) -> list[str]:
    return _find_header(text, chosen).names


def _split(line: str, delimiter: str) -> list[str]:
    """Line by line, so that a stray quote cannot swallow the rows after it."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _numbered_lines(text: str, header: _Header) -> Iterator[tuple[int, str]]:
    """A quoted remark that runs on to the next line is joined to its own."""
    lines = text.split("\n")
    for index in range(header.line, len(lines)):
        line = lines[index]
        if line.count('"') % 2:
            for end in range(index + 1, min(index + _REMARK_LINES, len(lines))):
                if _is_data(_split(lines[end], header.delimiter), header):
                    break
                if _CLOSES_REMARK.match(lines[end]):
                    line = " ".join(lines[index : end + 1])
                    lines[index + 1 : end + 1] = [""] * (end - index)
                if lines[end].count('"') or not line.count('"') % 2:
                    break
        yield index + 1, line


def _find_header(text: str, chosen: Mapping[str, str]) -> _Header:
    top = [line[:10_000] for line in text[:1_000_000].split("\n", _TITLE_LINES)[:_TITLE_LINES]]
    found: _Header | None = None
    for number, line in enumerate(top, 1):
        splits = [(delimiter, _split(line, delimiter)) for delimiter in _DELIMITERS]
        splits = [split for split in splits[:-1] if len(split[1]) > 1] or splits[-1:]
        if found and _is_data(_split(line, found.delimiter), found):
            return found
        headers = [_Header(number, mark, names, _candidates(names, chosen)) for mark, names in splits]
        for header in sorted(headers, key=lambda header: -len(header.candidates)):
            if not {"time", "voltage"} <= header.candidates.keys():
                continue
            if _is_data(header.names, header):
                if chosen.get("time", "").isdecimal() and chosen.get("voltage", "").isdecimal():
                    names = [str(place + 1) for place in range(len(header.names))]
                    return _Header(number - 1, header.delimiter, names, _candidates(names, chosen))
            elif not (found and all(len(name.strip(" []()°")) <= 3 for name in header.names)):  # a row of units
                found = header  # a title may look like a header too, so the last one before the data counts
                break
    if found:
        return found
    if chosen:
        wanted = ", ".join(quoted(name) for name in chosen.values() if name)
        raise Unreadable(f"no header has a time column, a voltage column and {wanted or 'both'}; check --column")
    raise Unreadable("no header names a time and a voltage column; give them as --column time=1 --column voltage=2")


def _is_data(row: list[str], header: _Header) -> bool:
    places = [header.candidates[role][0] for role in ("time", "voltage")]
    return all(_holds_value(row, place) for place in places)


def _holds_value(row: list[str], place: int) -> bool:
    """A spreadsheet's error stands where a value was."""
    return place < len(row) and bool(_VALUE.match(row[place]) or is_spreadsheet_error(row[place].strip()))


def _candidates(names: list[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role, the places of the columns that fit it best. Empty if a chosen column is missing."""
    found: dict[str, list[int]] = {}
    for role, wanted in chosen.items():
        if wanted:
            key = wanted.strip().casefold()
            found[role] = [
                place for place, name in enumerate(names) if key in (name.strip().casefold(), str(place + 1))
            ]
            if not found[role]:
                return {}
    taken = {places[0] for places in found.values()}
    headings = [(place, recognise(name)) for place, name in enumerate(names) if place not in taken]
    for role in ROLES:
        ranks = {place: heading.rank for place, heading in headings if heading and heading.role == role}
        if ranks and role not in chosen:
            best = min(ranks.values())
            found[role] = [place for place, rank in ranks.items() if rank == best]
    return found


def _choose_columns(header: _Header, notes: list[str]) -> dict[str, int]:
    for role, places in header.candidates.items():
        if len(places) > 1:
            first, second = (quoted(header.names[place].strip()) for place in places[:2])
            option = f"--column {role}={places[1] + 1}"
            if role == "voltage":
                raise Unreadable(
                    f"line {header.line}: {first} and {second} are both voltages; choose one, as in {option}"
                )
            notes.append(f"took {first} as the {role}; {option} takes {second}")
    return {role: places[0] for role, places in header.candidates.items()}


def _direction_column(text: str, header: _Header) -> dict[str, int]:
    """Testers call it anything, so it is known by its words. One that never changes is a title or a unit."""
    lines = text.split("\n")[header.line :]
    words: dict[int, set[str]] = defaultdict(set)
    for line in lines[:: len(lines) // _SAMPLED_LINES + 1]:
        if _is_data(row := _split(line, header.delimiter), header):
            for place, word in enumerate(row[: len(header.names)]):
                words[place].add(word)
    ways = {place: set(map(way_named, found)) - {0} for place, found in words.items() if len(found) > 1}
    best = max(ways, key=lambda place: (len(ways[place]), len(words[place])), default=0)
    return {"direction": best} if ways.get(best) else {}


def _data_rows(
    text: str, header: _Header, places: dict[str, int], columns: dict[str, Column], notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    last_line = 0 if text.endswith("\n") else text.count("\n") + 1
    time_place, width = places["time"], len(header.names)
    previous: list[str] = []
    stray: tuple[int, str] | None = None
    dropped: dict[str, list[int]] = defaultdict(list)
    error = ""
    for line, content in _numbered_lines(text, header):
        row = _split(content, header.delimiter)
        time = row[time_place].strip() if time_place < len(row) else ""
        if not "".join(row).strip() or row == header.names:
            continue
        if _is_comment(row):
            if _is_data([row[0].lstrip("# \t"), *row[1:]], header):
                dropped["marked as a comment with #"].append(line)
        elif line == last_line and previous and _is_cut(row, previous):
            notes.append(f"left out line {line}, which looks cut off")
        elif _VALUE.match(time):
            if stray:
                raise Unreadable(
                    f"line {stray[0]}: {quoted(stray[1])} is not a time; delete the line or start it with #"
                )
            if len(row) > width and "".join(row[width:]).strip():
                raise Unreadable(
                    f"line {line}: has {len(row)} fields under a header of {width}; "
                    "if it has decimal commas, save it with semicolons between the fields"
                )
            previous = row
            yield line, row
        elif is_spreadsheet_error(time):
            error = error or time
            dropped[error_in(columns["time"].name, error)].append(line)
        elif previous and (time or time_place >= len(row)):
            stray = stray or (line, row[min(time_place, len(row) - 1)])
        elif previous or _holds_value(row, places["voltage"]):
            dropped["with no time"].append(line)
        else:
            for role, place in places.items():
                if place < len(row) and len(row[place]) <= 12:
                    columns[role].unit = columns[role].unit or unit_of(row[place], role)
    notes += [left_out(lines, cause) for cause, lines in dropped.items()]
    if stray:
        notes.append(f"left out the text from line {stray[0]} on")


def _is_comment(row: list[str]) -> bool:
    first = row[0].strip()
    could_be_heading = len(row) == 1 and not first.strip("#").strip(ascii_uppercase)  # "#####" or "#NOTES"
    return first.startswith("#") and (could_be_heading or not is_spreadsheet_error(first))


def _is_cut(row: list[str], previous: list[str]) -> bool:
    return len(row) < len(previous) or len(row[-1]) < len(previous[-1])
