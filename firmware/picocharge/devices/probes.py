"""Reads the thermistors of one channel's cells."""

from picocharge.channel.reading import Reading
from picocharge.drivers.analog import Input
from picocharge.drivers.thermistor import BROKEN, Thermistor


class Probes:
    def __init__(self, thermistor: Thermistor, inputs: list[Input], reading: Reading) -> None:
        self._thermistor, self._inputs, self._reading = thermistor, inputs, reading
        for each in inputs:
            each.may_rail = True
        self.configure(False)

    def configure(self, are_fitted: bool) -> None:
        self._reading.temperatures_dc = [BROKEN] * self._reading.cells
        self._are_fitted = are_fitted
        self.update()

    def update(self) -> None:
        reading = self._reading
        each_dc = reading.temperatures_dc
        for cell in range(reading.cells):
            each_dc[cell] = self._thermistor.tenths_c(self._inputs[cell].value)
        coldest_dc, reading.hottest_dc = min(each_dc), max(each_dc)
        self.is_broken = self._are_fitted and coldest_dc == BROKEN  # SAFE-19
        reading.coldest_dc = coldest_dc if self._are_fitted and not self.is_broken else None
