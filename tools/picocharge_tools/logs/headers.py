"""What a log's words say: a column's quantity and unit, and which way a step's current flows."""

import re
import unicodedata
from dataclasses import dataclass

ROLES = ("time", "voltage", "current", "temperature")

# Each unit's spellings, and its size in seconds, volts or amperes.
_UNITS = {
    "time": {
        "ns": 1e-9,
        "us": 1e-6,
        "ms msec millis millisecond milliseconds": 1e-3,
        "s sec secs sek second seconds sekunden": 1.0,
        "m min mins minute minutes minuten": 60.0,
        "h hr hrs hour hours std": 3600.0,
        "d day days": 86400.0,
    },
    "voltage": {"uv": 1e-6, "mv millivolt millivolts": 1e-3, "v volt volts vdc": 1.0},
    "current": {"ua": 1e-6, "ma milliamp milliamps milliampere": 1e-3, "a amp amps ampere amperes": 1.0},
    "temperature": {"c degc celsius f degf fahrenheit k kelvin": 1.0},
}
SCALES = {
    role: {word: size for words, size in units.items() for word in words.split()} for role, units in _UNITS.items()
}

_NAMES = {
    "time": "time t elapsed duration runtime testtime uptime timestamp datetime date zeit dauer datum temps tiempo",
    "voltage": "voltage u vbat vbatt vcell vout vpack ubat spannung tension voltaje potential",
    "current": "current i curr ibat ibatt iout strom courant corriente",
    "temperature": "temperature t temp tbat temperatur temperatura",
}
_PLAIN_WORDS = {"test", "total", "pack", "battery", "batt", "bat", "measured", "terminal", "surface", "in", "deg"}
_CALENDAR_WORDS = {"timestamp": 2, "datetime": 2, "unix": 2, "date": 3, "datum": 3, "step": 4}
_OTHER_QUANTITIES = {"input", "vin", "supply", "ambient", "room", "internal", "board", "limit", "target", "dt", "delta"}
_OTHER_QUANTITIES |= {"mah", "ah", "wh", "w", "ohm", "mohm", "capacity", "power", "resistance", "energy"}
# The words for a step's direction, in the order in which they are tried: most for a discharge hold one for a charge.
_WAYS = (
    (-1, re.compile(r"disch|d[eé]s?ch?arg|entlad|ontlad|scaric|разряд|放[电電]|^(c[cvpr])*(dchg?|dsg|dsc|dis)$")),
    (1, re.compile(r"ch?arg(?!er|eur)|^(auf|op)?lad[eu]|caric|заряд|充[电電]|^(c[cvpr])*(chr?g|cha)$")),
)
_STEP_NAMES = ("step count", "step number", "step no", "step id", "step", "step index", "ns", "schritt")
_LETTERS = {"c": 1, "d": -1}
_NO_FLOW = {"no", "not", "after", "before", "rest", "pause", "wait"}


@dataclass(frozen=True)
class Heading:
    """`rank` orders the columns of one role: the lowest is the most likely to be the cell's own."""

    role: str
    rank: int


def _words(name: str) -> list[str]:
    name = unicodedata.normalize("NFKC", name).replace("\u03bc", "u")
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()
    name = re.sub(r"(?<![a-z])m[ _](?=[vas](?![a-z]))", "m", name)  # "mV" once a tool has made words of it
    return re.findall(r"[a-z]+|[0-9]+", name)


def unit_of(name: str, role: str) -> str | None:
    """For a clock such as hh:mm, the unit of its last part."""
    if role == "time" and (clock := re.search(r"\b(?:h+|m+|min):(?:m+:)?(m+|min|s+|sec)\b", name.lower())):
        return clock[1][0]
    return next((word for word in reversed(_words(name)) if word in SCALES.get(role, ())), None)


def way_named(step: str) -> int:
    """1 for a name such as "CC_Chg" or "Laden", -1 for "Discharging" or "D", and 0 for neither or both."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"dis[ _-](?=ch)", "dis", unicodedata.normalize("NFKC", step[:60]).lower()))
    if _NO_FLOW.intersection(words):
        return 0
    ways = {next((way for way, pattern in _WAYS if pattern.search(word)), 0) for word in words}
    return _LETTERS.get(step.strip().lower(), sum(ways))


def step_column(names: list[str]) -> str | None:
    """The one that numbers the steps. A count tells more of them apart than a place in the tester's program does."""
    by_words = {" ".join(word for word in _words(name) if word != "1"): name for name in reversed(names)}
    return next((by_words[words] for words in _STEP_NAMES if words in by_words), None)


def recognise(name: str) -> Heading | None:
    words = _words(name)
    if not words or len(words) > 10 or _OTHER_QUANTITIES.intersection(words):
        return None
    roles = [role for role in ROLES if set(_NAMES[role].split()).intersection(words)]
    if len(roles) > 1:
        # "T" is a time or a temperature, and "Temperature T1" names one thing twice.
        spelled = [role for role in roles if set(_NAMES[role].split()).intersection(w for w in words if len(w) > 1)]
        roles = spelled or [role for role in roles if unit_of(name, role)] or ["time"]
    if roles:
        role = roles[0]
        known = {*_NAMES[role].split(), *SCALES[role], *_PLAIN_WORDS, "hh", "mm", "ss"}
        rank = int(not known.issuperset(words))
        if role == "time":
            rank = max(rank, *(_CALENDAR_WORDS.get(word, 0) for word in words))
        return Heading(role, rank + (5 if words == ["t"] else 0))
    return _recognise_by_unit(words)


def _recognise_by_unit(words: list[str]) -> Heading | None:
    """For names such as "Volts", "cell1_mv" and "V1"."""
    letters = [word for word in words if word.isalpha()]
    for role in ROLES:
        if letters and letters[-1] in SCALES[role] and letters[-1] not in {"m", "d", "f", "k", "day"}:
            return Heading(role, 6 + (not _PLAIN_WORDS.issuperset(words[:-1])))
    return None
