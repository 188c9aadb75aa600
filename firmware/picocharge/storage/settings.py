"""What can be set on each kind of board, and the checks that every value must pass."""

from picocharge.kinds import KINDS, settings_module
from picocharge.native import Table, transient
from picocharge.setting import Refused as Refused
from picocharge.setting import Setting as Setting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

transient(__name__)


class _Tables:
    """Each kind's settings, imported on first use so that a board holds only its own."""

    def __init__(self) -> None:
        self._loaded: dict[str, tuple[Setting, ...]] = {}

    def __iter__(self) -> "Iterator[str]":
        return iter(KINDS)

    def __getitem__(self, kind: str) -> tuple[Setting, ...]:
        if kind not in self._loaded:
            self._loaded[kind] = settings_module(kind).settings(kind)
        return self._loaded[kind]


TABLES = _Tables()


def defaults(kind: str) -> Table:
    return {setting.name: setting.default for setting in TABLES[kind]}


def find(kind: str, name: str) -> Setting:
    for setting in TABLES[kind]:
        if setting.name == name.lower():
            return setting
    raise Refused("%s is not a setting; there are %s" % (name, ", ".join(each.name for each in TABLES[kind])))


def changed(kind: str, settings: Table, changes: Table) -> Table:
    """A copy of the settings with all of the changes. If any is wrong, none is made."""
    result = dict(settings)
    for name, value in changes.items():
        setting = find(kind, name)
        if not setting.accepts(value):
            raise Refused("%s must be %s" % (name, setting.allowed()))
        result[setting.name] = value
    settings_module(kind).check(kind, result)
    return result


def warning(kind: str, values: Table) -> str | None:
    """Of settings that the board obeys, though they may harm a cell."""
    module = settings_module(kind)
    texts = [module.warning(values)]
    if hasattr(module, "board_warnings"):
        texts += module.board_warnings(kind, values)
    return " ".join(text for text in texts if text) or None


def split_assignment(word: str) -> tuple[str, str]:
    name, equals, text = word.partition("=")
    if not (name and equals and text):
        raise Refused("expected KEY=VALUE, not %s" % word)
    return name.strip(), text.strip()


def parse_changes(kind: str, words: list[str]) -> Table:
    changes = {}
    for word in words:
        name, text = split_assignment(word)
        setting = find(kind, name)
        changes[setting.name] = setting.parse(text)
    return changes
