"""Work that may stall or fail, on a thread of its own, so that it cannot delay a Stop."""

from collections import deque
from collections.abc import Callable
from threading import Event, Thread
from typing import Generic, TypeVar

T = TypeVar("T")


class Background(Generic[T]):
    """`work` gets whatever has been put since its last call. It is also called with nothing, `every_s` apart."""

    def __init__(self, work: Callable[[list[T]], None], every_s: float | None = None, kept: int | None = None) -> None:
        self.failure: Exception | None = None  # the latest
        self._work, self._every_s = work, every_s
        self._items: deque[T] = deque(maxlen=kept)
        self._wake = Event()
        self._is_closing = False
        self._thread = Thread(target=self._run, daemon=True)
        self._thread.start()

    def put(self, item: T) -> None:
        self._items.append(item)
        self._wake.set()

    def close(self, wait: bool = True) -> None:
        """What has been put is still done."""
        self._is_closing = True
        self._wake.set()
        if wait:
            self._thread.join()

    def _run(self) -> None:
        is_last = False
        while not is_last:
            self._wake.wait(self._every_s)
            self._wake.clear()
            is_last = self._is_closing
            try:
                self._work([self._items.popleft() for _ in range(len(self._items))])
            except Exception as error:
                self.failure = error
