"""Stored records: a line of JSON and a line with its CRC-32, kept in two files.

Each file is replaced atomically, the first before the second. So a power cut leaves the old or the new record,
and a flipped bit leaves the other copy.
"""

import binascii
import json

from picocharge.hal.contract import Hal
from picocharge.native import const, transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

transient(__name__)

FORMAT = 1
_SIZE_LIMIT = const(4096)


class Damaged(Exception):
    """The record has been stored, and no copy of it can be trusted."""


def file_names(record: str) -> tuple[str, str]:
    return record + ".a", record + ".b"


def procedure_record(number: int) -> str:
    """Of a channel's own procedure, or with 0 of the one that every new cell gets."""
    return "procedure%d" % number


def encode(board_name: str, content: "Any") -> bytes:
    return b"".join(parts_of(board_name, content))


def parts_of(board_name: str, content: "Any") -> tuple[bytes, ...]:
    """The same in pieces, so that a Pico needs only one large block of memory for it."""
    head = '{"format": %d, "board": %s, "content": ' % (FORMAT, json.dumps(board_name))
    body = head.encode(), json.dumps(content).encode(), b"}"
    return body + (_checksum_line(*body),)


def decode(board_name: str, data: bytes) -> "Any":
    body = data[:-10]
    if data[-10:] != _checksum_line(body):
        raise Damaged("its checksum is wrong")
    try:
        record = json.loads(body)
        if record["format"] != FORMAT:
            raise Damaged("it is from a newer firmware")
        if record["board"] != board_name:
            raise Damaged("it is for another board")
        return record["content"]
    except (ValueError, KeyError, TypeError, RuntimeError):
        pass
    raise Damaged("it is malformed")


def _checksum_line(*body: bytes) -> bytes:
    checksum = 0
    for part in body:
        checksum = binascii.crc32(part, checksum)
    return ("\n%08x\n" % checksum).encode()


def load(hal: Hal, board_name: str, record: str) -> "Any":
    """The record's content, or None if it was never stored. Mends a bad or stale copy from the good one."""
    names = file_names(record)
    damage = None
    for place, name in enumerate(names):
        data = hal.load(name, _SIZE_LIMIT)
        if data is None:
            continue
        try:
            content = decode(board_name, data)
        except Damaged as error:
            damage = error
            continue
        if hal.load(names[1 - place], _SIZE_LIMIT) != data:
            try:
                hal.save(names[1 - place], data)
            except OSError:
                pass  # one good copy is still enough to run on
        return content
    if damage:
        raise damage
    return None


def save(hal: Hal, board_name: str, record: str, content: "Any") -> None:
    parts = parts_of(board_name, content)
    for name in file_names(record):
        if hasattr(hal, "save_parts"):
            hal.save_parts(name, *parts)
        else:  # a user's own HAL need not derive from ours
            hal.save(name, b"".join(parts))
