"""PROC-1 and PROC-2: reads a procedure's sentences. It knows nothing of boards or cells."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.text import quoted

MOST_STEPS, MOST_DEPTH, MOST_CHARACTERS, LONGEST_SENTENCE = 32, 2, 100_000, 200
PROGRAMS = ("charge", "discharge", "storage", "capacity", "cycle", "resistance", "balance", "form")

_NUMBER = r"(\d{1,9}(?:[.,]\d{0,9})?|[.,]\d{1,9})"
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600}
_SECONDS |= {"hour": 3600, "d": 86_400, "day": 86_400, "week": 604_800, "millisecond": 0.001}
_STEP = re.compile(r"(charge|discharge|hold) ?at ?(.+?)(?: ?((?:for|until).*))?|(rest) ?((?:for|until).*)?")
_ENDS = re.compile(r"(for|until) ?(.*?)(?: ?or ?(for|until) ?(.*))?")
_REPEAT = re.compile(r"repeat ?(\d{1,9}) ?(?:times?|x)? ?:?")
_QUOTED = re.compile(r"""["“”]([^"“”]*)["“”]|['‘’]([^'‘’]*)['‘’]""")
_AROUND_QUOTES = re.compile(r"(?:[\w.]+ ?[=(]|[\s,()\[\]])*")  # as in `experiment = pybamm.Experiment([`
_EXAMPLE = "Discharge at 0.5 C for 10 minutes or until 3.0 V"


class LineError(BadInput):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line, self.cause = line, cause


@dataclass(frozen=True)
class Current:
    amount: float
    unit: str  # mA, or C


@dataclass(frozen=True)
class Step:
    """A program has only its `verb`. `volts` is what is held, or else where the step ends."""

    line: int
    verb: str
    is_program: bool = False
    current: Current | None = None
    volts: float | None = None
    end_current: Current | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Repeat:
    line: int
    times: int
    body: list["Step | Repeat"] = field(default_factory=list)


Body = list[Step | Repeat]


def parse(text: str) -> Body:
    if len(text) > MOST_CHARACTERS:
        raise BadInput(f"it is over {MOST_CHARACTERS} characters long, which is too much for a procedure")
    whole: Body = []
    open_repeats: list[tuple[int, Repeat]] = []  # each with its indent
    steps = 0
    for line, indent, sentence in _sentences(text):
        while open_repeats and indent <= open_repeats[-1][0]:
            _close(open_repeats.pop()[1])
        try:
            read = _read(line, sentence)
        except ValueError as error:
            raise LineError(line, str(error)) from None
        (open_repeats[-1][1].body if open_repeats else whole).append(read)
        if isinstance(read, Repeat):
            open_repeats.append((indent, read))
            if len(open_repeats) > MOST_DEPTH:
                raise LineError(line, f"repeats can be only {MOST_DEPTH} deep")
        elif (steps := steps + 1) > MOST_STEPS:
            raise LineError(line, f"a procedure can have at most {MOST_STEPS} steps; use Repeat")
    for _, repeat in reversed(open_repeats):
        _close(repeat)
    if not whole:
        raise BadInput(f'it has no steps; write one on each line, such as "{_EXAMPLE}"')
    return whole


def _close(repeat: Repeat) -> None:
    if not repeat.body:
        raise LineError(repeat.line, "nothing is repeated; indent the lines that belong to it")


def _sentences(text: str) -> Iterator[tuple[int, int, str]]:
    """Each with its line and its indent. A line of a pasted Python list may hold several, or none."""
    for number, written in enumerate(re.split(r"\r\n?|\n", text.lstrip("\ufeff")), 1):
        line = unicodedata.normalize("NFKC", written).partition("#")[0].expandtabs(4).rstrip()
        if len(line) > MOST_STEPS * LONGEST_SENTENCE:
            raise LineError(number, "it is too long")
        around = " ".join(_QUOTED.sub(",", line).split())
        if len(around) <= LONGEST_SENTENCE and _AROUND_QUOTES.fullmatch(around):
            found = list(_QUOTED.finditer(line))
            pieces = [" " * found[0].start() + (each[1] or each[2] or "") for each in found]
        elif re.search(r"[\])] ?\* ?\d", around):
            raise LineError(number, 'a list cannot be multiplied here; put "Repeat N times:" above its lines')
        else:
            pieces = [line]
        for piece in filter(str.strip, pieces):
            yield number, len(piece) - len(piece.lstrip()), " ".join(piece.lower().split()).rstrip(",;. ")


def _read(line: int, sentence: str) -> Step | Repeat:
    if len(sentence) > LONGEST_SENTENCE:
        raise ValueError("it is too long for one step")
    if sentence in PROGRAMS:
        return Step(line, sentence, is_program=True)
    if sentence.startswith("repeat"):
        if not (repeat := _REPEAT.fullmatch(sentence)) or not int(repeat[1]):
            raise ValueError('write "Repeat N times:", with a whole number from 1 up')
        return Repeat(line, int(repeat[1]))
    if not (step := _STEP.fullmatch(sentence)):
        raise ValueError(
            f"{quoted(sentence)} is not a step. Begin with Charge at, Discharge at, Hold at, Rest or Repeat, "
            "or name a program"
        )
    verb, ends = step[1] or step[4], _read_ends(step[3] or step[5])
    seconds = _seconds(ends["for"]) if "for" in ends else None
    if not ends and verb in ("hold", "rest"):
        raise ValueError(f"{verb.title()} needs an end: add for TIME" + " or until CURRENT" * (verb == "hold"))
    if verb == "hold":
        end_current = _current(ends["until"]) if "until" in ends else None
        return Step(line, verb, volts=_volts(step[2]), end_current=end_current, seconds=seconds)
    current = None if verb == "rest" else _current(step[2])
    return Step(line, verb, current=current, volts=_volts(ends["until"]) if "until" in ends else None, seconds=seconds)


def _read_ends(text: str | None) -> dict[str, str]:
    ends = _ENDS.fullmatch(text or "")
    if ends and ends[1] == ends[3]:
        raise ValueError(f'"{ends[1]}" is there twice; a step can end after a time, or at one value, or at either')
    return {word: value for word, value in ((ends[1], ends[2]), (ends[3], ends[4])) if word} if ends else {}


def _number(text: str) -> float:
    value = float(text.replace(",", "."))
    if not value:
        raise ValueError("a figure must be more than 0")
    return value


def _current(text: str) -> Current:
    if amps := re.fullmatch(rf"{_NUMBER} ?(m?)a", text):
        return Current(_whole_or_decimal(amps[1]) if amps[2] else _number(amps[1]) * 1000, "mA")
    if rate := re.fullmatch(rf"{_NUMBER}? ?c(?: ?/ ?{_NUMBER})?", text):
        return Current(_number(rate[1] or "1") / _number(rate[2] or "1"), "C")
    raise ValueError(f"{quoted(text)} is not a current; write one such as 500 mA, 0.5 A, 0.2 C or C/5")


def _volts(text: str) -> float:
    if volts := re.fullmatch(rf"{_NUMBER} ?(m?)v", text):
        return _whole_or_decimal(volts[1]) / 1000 if volts[2] else _number(volts[1])
    raise ValueError(f"{quoted(text)} is not a voltage; write one such as 3.0 V")


def _seconds(text: str) -> float:
    part = rf"{_NUMBER} ?([a-z]+) ?"
    parts = re.findall(part, text) if re.fullmatch(f"(?:{part})+", text) else []
    units = [_SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s")) for _, unit in parts]
    if not parts or None in units:
        raise ValueError(f"{quoted(text)} is not a time; write one such as 10 seconds, 30 minutes, 1.5 hours or 2 days")
    return sum(_whole_or_decimal(figure) * (unit or 0) for (figure, _), unit in zip(parts, units, strict=True))


def _whole_or_decimal(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"{text} could be two numbers; write {text.replace(',', '')} or {text.replace(',', '.')}")
    return _number(text)
