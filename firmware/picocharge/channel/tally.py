"""What a channel counts: the step that is under way, and each discharge that has ended."""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.pack import MOST_CELLS
from picocharge.channel.procedure import MOST_CYCLES


class Tally:
    """One step's time and charge. A charge may spend no more than its chemistry's allowance."""

    def __init__(self) -> None:
        self.taken = [ChargeCount() for _ in range(MOST_CELLS)]
        self.given = [ChargeCount() for _ in range(MOST_CELLS)]
        self.energy = [ChargeCount() for _ in range(MOST_CELLS)]  # that was given, in µWh
        self.reset()

    def reset(self) -> None:
        self.charge_ms = 0
        self.precharge_ms = 0  # a part of `charge_ms`
        self.heat_pauses = 0
        for count in self.taken:
            count.reset()
        self.forget_discharge()

    def forget_discharge(self) -> None:
        for cell in range(MOST_CELLS):
            self.given[cell].reset()
            self.energy[cell].reset()

    def add_discharge(self, cell: int, ma_ms: int, cell_mv: int) -> None:
        self.given[cell].add(ma_ms)
        self.energy[cell].add(ma_ms // 10 * cell_mv // 100)

    def taken_uah(self) -> int:
        """By the cell that has had the most."""
        return max(self.taken[0].uah, self.taken[1].uah)


class Discharges:
    """What each cell gave in each discharge of a procedure, and its energy in the last one."""

    def __init__(self) -> None:
        self.count = 0
        self.uah = [[0] * MOST_CYCLES for _ in range(MOST_CELLS)]
        self.uwh = [0] * MOST_CELLS

    def add(self, tally: Tally) -> None:
        for cell in range(MOST_CELLS):
            self.uah[cell][self.count] = tally.given[cell].uah
            self.uwh[cell] = tally.energy[cell].uah
        self.count += 1

    def has_grown(self) -> bool:
        """By over 1% since the one before, if there was one."""
        each_uah = self.uah[0]
        before_uah = each_uah[self.count - 2]
        return self.count < 2 or each_uah[self.count - 1] - before_uah > before_uah // 100

    def mah(self, cell: int) -> list[float]:
        return [uah // 10 / 100 for uah in self.uah[cell][: self.count]]

    def mwh(self, cell: int) -> float | None:
        return self.uwh[cell] // 100 / 10 if self.count else None
