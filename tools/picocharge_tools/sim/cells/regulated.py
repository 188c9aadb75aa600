"""A 1.5 V lithium AA: a lithium cell behind a converter, made to be charged only through its own socket.

Its figures are typical ones. Its terminals are taken to accept a current, which is the worse case for a charger.
"""

from picocharge_tools.sim.cells.base import Cell

_OUTPUT_V, _OUTPUT_OHM = 1.5, 0.04
_BEARS_MAH = 5.0


class RegulatedCell(Cell):
    def __init__(self, capacity_mah: float, soc: float, resistance_ohm: float | None = None) -> None:
        super().__init__(capacity_mah, soc, _OUTPUT_OHM if resistance_ohm is None else resistance_ohm)
        self._forced_mah = 0.0
        self.step(0.0, 0.0)

    @property
    def ocv_v(self) -> float:
        return _OUTPUT_V if self.soc > 0 else 0.0

    def step(self, amps: float, seconds: float) -> None:
        self._forced_mah += max(amps, 0.0) * seconds / 3.6
        self.soc = max(self.soc + (min(amps, 0.0) - self.leak_a) * seconds / 3.6 / self.capacity_mah, 0.0)
        self.emf_v, self.ohms = self.ocv_v, self.resistance_ohm

    def damage(self, volts: float, amps: float) -> str | None:
        if self._forced_mah > _BEARS_MAH and amps > 0:
            return f"lithium AA charged with more than {_BEARS_MAH:.0f} mAh"
        return None
