"""Lines in and JSON lines out, a few bytes at a time, so that no PC can hold up the loop (SAFE-4)."""

import json

from picocharge.hal.contract import Hal
from picocharge.native import Table, const

LINE_LIMIT = 200
TOO_LONG = "\0"  # stands for a line that was dropped for its length
_BYTES_PER_TICK = const(48)
_QUEUED_LINES = const(12)
_LINES_AHEAD = const(8)
_TAIL_BYTES = const(64)
_TAB, _SPACE, _UNKNOWN, _DELETE = b"\t ?\x7f"
_LINE_ENDS, _ERASERS = tuple(b"\r\n"), tuple(b"\b\x7f")


class Console:
    def __init__(self, hal: Hal) -> None:
        self._hal = hal
        self._line = bytearray(LINE_LIMIT)
        self._length = 0
        self._ahead: list[str] = []
        self.posted: list[Table] = []  # for the loop to `write`, since making JSON is a chore by itself
        self.queue: list[bytes] = []
        self._sent = 0
        self._has_end = False  # a line gets it when little is left, since copying a long one needs a large block
        self.dropped = 0

    def read_line(self) -> str | None:
        """The next whole line, if one has come. Bytes that are not printable ASCII become `?`."""
        return self._ahead.pop(0) if self._ahead else self._receive_line()

    def stop_is_waiting(self) -> bool:
        """Read ahead, for a command that takes long. `read_line` still gives every line in its turn."""
        line = self._receive_line() if len(self._ahead) < _LINES_AHEAD else None
        if line is not None:
            self._ahead.append(line)
        return any(each.strip().lower() == "stop" for each in self._ahead)

    def _receive_line(self) -> str | None:
        for _ in range(_BYTES_PER_TICK):
            byte = self._hal.receive()
            if byte < 0:
                break
            length = self._length
            if byte in _LINE_ENDS:
                self._length = 0
                if length:
                    return TOO_LONG if length > LINE_LIMIT else bytes(self._line[:length]).decode()
            elif length > LINE_LIMIT:
                pass
            elif byte in _ERASERS:
                self._length = max(length - 1, 0)
            else:
                if length < LINE_LIMIT:
                    self._line[length] = byte if _SPACE <= byte < _DELETE else _SPACE if byte == _TAB else _UNKNOWN
                self._length = length + 1
        return None

    def write_posted(self) -> None:
        while self.posted:
            self.write(self.posted.pop(0))

    def write(self, message: Table) -> None:
        """Queue a reply or an event. If the PC is not reading, the oldest waiting line makes room."""
        if len(self.queue) >= _QUEUED_LINES:
            del self.queue[1]  # the first may be partly sent
            self.dropped += 1
        try:
            self.queue.append(json.dumps(message).encode())
        except MemoryError:
            self.dropped += 1  # a lost line need not end a test

    def flush(self) -> bool:
        """Send what the port will take of the first waiting line. False if that was nothing."""
        if not self._has_end and len(self.queue[0]) - self._sent <= _TAIL_BYTES:
            self.queue[0] = self.queue[0][self._sent :] + b"\r\n"
            self._sent, self._has_end = 0, True
        before = self._sent
        self._sent = sent = self._hal.send(self.queue[0], before)
        if self._has_end and sent == len(self.queue[0]):
            del self.queue[0]
            self._sent, self._has_end = 0, False
        return sent != before
