"""What a channel counts across its steps: the allowance that is spent, and each discharge that has reached its end."""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.counting.meter import Meter
from picocharge.channel.pack import MOST_CELLS, includes
from picocharge.channel.procedure import MOST_CYCLES


class Tally:
    """PROC-4: `taken` and the timers count from the lowest charge that the cell has had, whatever the steps.

    `given` counts the other way, from the highest. It is a capacity once the cell is empty.
    """

    def __init__(self, cells: int = MOST_CELLS) -> None:
        self.taken = [ChargeCount() for _ in range(cells)]
        self.given = [ChargeCount() for _ in range(cells)]
        self.energy = [ChargeCount() for _ in range(cells)]  # that was given, in µWh
        self.reset()

    def reset(self) -> None:
        self.renew_allowance()
        self.forget_discharge()

    def renew_allowance(self) -> None:
        self.charge_ms = 0
        self.precharge_ms = 0  # a part of `charge_ms`
        self.heat_pauses = 0
        for count in self.taken:
            count.reset()

    def forget_discharge(self) -> None:
        self.is_measured = False  # what was given has been noted as a capacity
        for cell in range(len(self.given)):
            self.given[cell].reset()
            self.energy[cell].reset()

    def end_step(self, meter: Meter) -> None:
        """A discharge wins back its own time, and all of it at a new low."""
        if meter.net_uah() < 0:
            spent_ms = self.charge_ms - min(meter.seconds, self.charge_ms // 1000) * 1000
            self.charge_ms = spent_ms if self.taken_uah() > 0 else 0
            self.precharge_ms = min(self.precharge_ms, self.charge_ms)
        for cell in range(len(self.given)):
            self.taken[cell].uah = max(self.taken[cell].uah, 0)
            self.given[cell].uah = given_uah = max(self.given[cell].uah - meter.moved[cell].uah, 0)
            self.energy[cell].uah = max(self.energy[cell].uah - meter.energy[cell].uah, 0) if given_uah else 0

    def taken_uah(self) -> int:
        """By the cell that has had the most."""
        return max(self.taken[0].uah, self.taken[-1].uah)


class Discharges:
    """What each cell gave in the last discharges of a procedure, and its energy in the very last.

    A cell that was not emptied when its neighbour was has -1.
    """

    def __init__(self, cells: int = MOST_CELLS) -> None:
        self.count = 0
        self.uah = [[0] * MOST_CYCLES for _ in range(cells)]
        self.uwh = [0] * cells

    def add(self, tally: Tally, emptied: int = -1) -> None:
        """With no charge since the last one, this is more of the same discharge."""
        is_new = not (tally.is_measured and self.count)
        for cell in range(len(self.uah)):
            each_uah = self.uah[cell]
            for place in range(MOST_CYCLES - 1 if is_new and self.count == MOST_CYCLES else 0):
                each_uah[place] = each_uah[place + 1]
            place = min(self.count if is_new else self.count - 1, MOST_CYCLES - 1)
            each_uah[place] = tally.given[cell].uah if includes(emptied, cell) else -1
            self.uwh[cell] = tally.energy[cell].uah if includes(emptied, cell) else -1
        self.count = min(self.count + 1, MOST_CYCLES) if is_new else self.count

    def has_grown(self) -> bool:
        """By over 1% since the one before, if there was one."""
        each_uah = self.uah[0]
        before_uah = each_uah[self.count - 2]
        return self.count < 2 or each_uah[self.count - 1] - before_uah > before_uah // 100

    def mah(self, cell: int) -> list[float]:
        return [uah // 10 / 100 for uah in self.uah[cell][: self.count] if uah >= 0]

    def mwh(self, cell: int) -> float | None:
        return self.uwh[cell] // 100 / 10 if self.count and self.uwh[cell] >= 0 else None
