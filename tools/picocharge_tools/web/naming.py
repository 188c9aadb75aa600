"""What the page calls a channel's program and its cell. The board calls a user's procedure `custom` or `procedure`."""

from typing import Any

from picocharge_tools.connection.link import Message
from picocharge_tools.operate.view import has_slots, is_empty, program_name
from picocharge_tools.results.decode import text_of


def result_entry(status: Message, channel: int) -> list[Any]:
    """Its result's id and began_ms, and then any procedure's name and label. `channel` is from 0."""
    return list(status["result"][channel] or []) if status.get("result") else []


def has_procedure(status: Message, channel: int) -> bool:
    return len(result_entry(status, channel)) > 2


def channels_in_use(status: Message) -> list[int]:
    return [slot for slot in range(len(status["state"])) if has_slots(status) and not is_empty(status, slot)] or [0]


def names_in_use(status: Message) -> list[str]:
    return list(dict.fromkeys(filter(None, (program_name(status, channel) for channel in channels_in_use(status)))))


def procedure_title(status: Message, channel: int) -> str:
    """With the cell's label. Empty for any other program."""
    if not has_procedure(status, channel):
        return ""
    return " · ".join(filter(None, [program_name(status, channel), text_of(result_entry(status, channel)[3])]))
