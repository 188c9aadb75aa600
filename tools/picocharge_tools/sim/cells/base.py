"""What a circuit needs from anything that sits in a cell's place."""

from math import inf

_SOURCE_COOLING_S = 600  # for the thermistor that stands with a bench supply


class Cell:
    """A voltage behind a resistance. Charging current is positive.

    A scenario may assign `soc`, `resistance_ohm`, `capacity_mah`, `leak_a` and the two temperatures at any
    time, and then calls `step(0, 0)`.
    """

    def __init__(self, capacity_mah: float, soc: float, resistance_ohm: float) -> None:
        self.capacity_mah = capacity_mah
        self.soc = soc
        self.resistance_ohm = resistance_ohm  # the instant part, at 25 °C
        self.leak_a = 0.0
        self.ambient_c = 25.0
        self.temperature_c = 25.0
        self.emf_v = 0.0  # the terminal voltage the instant the current stops
        self.ohms = resistance_ohm  # the instant part, at the present temperature

    @property
    def ocv_v(self) -> float:
        """The voltage after a long rest."""
        raise NotImplementedError

    def step(self, amps: float, seconds: float) -> None:
        """Pass a steady current, and update `emf_v` and `ohms`. Runs 100 times a simulated second."""
        raise NotImplementedError

    @property
    def rated_a(self) -> float:
        """The charging current that it bears for long. Where heat is the limit, the model shows that instead."""
        return inf

    def damage(self, volts: float, amps: float) -> str | None:
        """Say how this terminal voltage and current, as 100 ms means, harm the cell, if they do."""
        return None


class Source(Cell):
    """A bench supply: it holds its voltage whatever flows, and nothing harms it."""

    def __init__(self, volts: float, resistance_ohm: float) -> None:
        super().__init__(0.0, 0.0, resistance_ohm)
        self.emf_v = volts

    @property
    def ocv_v(self) -> float:
        return self.emf_v

    def step(self, amps: float, seconds: float) -> None:
        self.ohms = self.resistance_ohm
        self.temperature_c += (self.ambient_c - self.temperature_c) * seconds / (_SOURCE_COOLING_S + seconds)
