"""SAFE-28, for any chemistry: the settings may be those of an earlier cell, so this one must bear them out."""

from picocharge.channel.channel import Channel
from picocharge.channel.procedure import DISCHARGE, REST
from picocharge.chargers.allowance import LEAST_MA
from picocharge.native import const

ANY_MAH = 1_000_000
_SAFE_PERCENT = const(120)  # of the least that a cell can be, as a current
_MOST_GROWTH = const(3)
_LEAST_ASKED_MA = const(100)  # less would be too little to test a cell with


class Sizing:
    """`suited_ma` is 0 until the cell's first test. `doubt` names the setting that the cell contradicts.

    `stored_mah` and `own_ma` are the settings, or 0. `highest_ma` is the current that follows from them.
    With neither, it `judges_size`.
    """

    def __init__(self) -> None:
        self.stored_mah = self.own_ma = self.highest_ma = self.asked_ma = 0
        self.configure(0, 0, 0)
        self.restart()

    def configure(self, stored_mah: int, own_ma: int, highest_ma: int) -> None:
        self._set_mah, self._set_ma, self._set_highest_ma = stored_mah, own_ma, highest_ma
        self._ask(self.asked_ma)

    def begin_step(self, channel: Channel, boost_percent: int = 100) -> None:
        """One that does not charge leaves what has been learnt alone."""
        sequencer, custom = channel.sequencer, channel.custom_for(channel.program)
        if sequencer.kind != REST and sequencer.kind != DISCHARGE:
            self._ask(custom.most_ma * boost_percent // 100 if custom and sequencer.is_own else 0)

    def _ask(self, asked_ma: int) -> None:
        """A user's own steps charge at up to this current. With no size set, that claims a cell of which it is 1 C.

        With 0, the settings count again.
        """
        self.asked_ma = asked_ma
        stored_mah, own_ma, highest_ma = self._set_mah, self._set_ma, self._set_highest_ma
        if asked_ma:
            own_ma = highest_ma = max(asked_ma, _LEAST_ASKED_MA)
            stored_mah = stored_mah or (0 if self._set_ma >= asked_ma else own_ma)
        self.judges_size = not (stored_mah or own_ma)
        if stored_mah != self.stored_mah or own_ma != self.own_ma or highest_ma != self.highest_ma:
            self.stored_mah, self.own_ma, self.highest_ma = stored_mah, own_ma, highest_ma
            self.restart()

    def restart(self) -> None:
        """A current of the user's own, with no size to compare the cell with, needs no test."""
        self.suited_ma = 0 if self.stored_mah else self.own_ma
        self.doubt: str | None = None
        self.is_sure = False  # there is nothing more to learn

    def suit(self, current_ma: int) -> None:
        self.suited_ma = min(max(current_ma, LEAST_MA), self.highest_ma)

    def grow_to(self, current_ma: int) -> None:
        """A cell takes a while to settle after a change, so a small one is made only if it is the last."""
        if current_ma >= min(self.suited_ma + self.suited_ma // 8, self.highest_ma):
            self.suit(min(current_ma, self.suited_ma * _MOST_GROWTH))

    def shown(self, least_mah: int, most_mah: int) -> None:
        """The cell has shown that its size is in this range."""
        if not self.stored_mah:
            self.doubt = "charge_ma" if self.own_ma > 2 * most_mah else None
            self.is_sure = self.own_ma <= 2 * least_mah or self.doubt is not None
        elif least_mah * 2 >= self.stored_mah:
            self._trust()
        else:
            self.doubt = "capacity_mah" if most_mah * 5 < self.stored_mah * 2 else None
            if self.doubt and self.suited_ma > 2 * least_mah:
                self.suit(least_mah * _SAFE_PERCENT // 100)
            else:
                self.grow_to(least_mah * _SAFE_PERCENT // 100)

    def has_taken(self, taken_uah: int) -> None:
        if self.stored_mah and taken_uah // 1000 * 5 >= self.stored_mah * 2:
            self._trust()

    def _trust(self) -> None:
        self.suited_ma, self.doubt, self.is_sure = self.highest_ma, None, True
