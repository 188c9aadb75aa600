"""A holder's contact, whose resistance wanders and which blinks open."""

from random import Random

NEVER_US = 1 << 62
_MOVES_EVERY_S = 3.0  # on average
_JUMPS = 0.2  # this share of the moves go anywhere, and the rest creep
_CREEP = 0.1  # of the range


class Contact:
    """Call `move` at `due_us`. It adds `ohms`, between nothing and `wander_ohms`."""

    def __init__(self) -> None:
        self.wander_ohms = self.blinks_per_hour = self.ohms = 0.0
        self.longest_blink_s = 0.3
        self.is_open = False
        self.due_us = self._moves_us = self._blinks_us = NEVER_US
        self._random = Random(0)

    def restart(self, seed: int, now_us: int) -> None:
        """Call after changing its figures."""
        self._random.seed(seed)
        self.ohms, self.is_open = 0.0, False
        self._moves_us = self._after(now_us, _MOVES_EVERY_S) if self.wander_ohms else NEVER_US
        self._blinks_us = self._next_blink_us(now_us)
        self.due_us = min(self._moves_us, self._blinks_us)

    def move(self, now_us: int) -> None:
        random = self._random
        if now_us >= self._moves_us:
            crept = self.ohms + random.gauss(0, _CREEP * self.wander_ohms)
            ohms = random.uniform(0, self.wander_ohms) if random.random() < _JUMPS else crept
            self.ohms = min(max(ohms, 0.0), self.wander_ohms)
            self._moves_us = self._after(now_us, _MOVES_EVERY_S)
        if now_us >= self._blinks_us:
            self.is_open = not self.is_open
            open_us = round(random.uniform(0.01, 1) * self.longest_blink_s * 1e6)
            self._blinks_us = now_us + open_us if self.is_open else self._next_blink_us(now_us)
        self.due_us = min(self._moves_us, self._blinks_us)

    def _next_blink_us(self, now_us: int) -> int:
        return self._after(now_us, 3600 / self.blinks_per_hour) if self.blinks_per_hour else NEVER_US

    def _after(self, now_us: int, mean_s: float) -> int:
        return now_us + 1 + round(self._random.expovariate(1 / mean_s) * 1e6)
