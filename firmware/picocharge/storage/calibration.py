"""What can be calibrated.

A calibration is `{"check_mv": n, "inputs": {name: [gain_ppm, offset]}}`. `check_mv` is what the second
reference read at the time, so that later drift shows. It may also have `"holder_mohm": [n, ...]`, by channel.
"""

from picocharge.errors import Refused

SAMPLES = 32  # a reading is the sum of this many
REFERENCE_TOLERANCE_PPM = 15_000


class Target:
    """Something to calibrate. Figures are in the input's unit, of which `per_typed` make one V or A.

    Its gain may be off by `tolerance_ppm`, and lower by `contacts_ppm` more where contacts add to a shunt.
    """

    def __init__(
        self,
        input_name: str,
        unit: str,
        per_typed: int,
        least: int,
        most: int,
        tolerance_ppm: int,
        contacts_ppm: int = 0,
    ) -> None:
        self.input_name = input_name
        self.unit = unit
        self.per_typed = per_typed
        self.least = least
        self.most = most
        self.tolerance_ppm = tolerance_ppm
        self.contacts_ppm = contacts_ppm

    def allows(self, error_ppm: int, tolerance_ppm: int) -> bool:
        return -tolerance_ppm - self.contacts_ppm <= error_ppm <= tolerance_ppm

    def parse(self, name: str, text: str) -> int:
        """A meter's reading, as the sum of SAMPLES."""
        whole, _, fraction = text.replace(",", ".").partition(".")
        digits = whole + fraction
        if not 0 < len(digits) < 10 or min(digits) < "0" or max(digits) > "9":
            raise Refused("%s must be a number in %s" % (name, self.unit))
        value: int = int(digits) * self.per_typed * SAMPLES // 10 ** len(fraction)
        if not self.least * SAMPLES <= value <= self.most * SAMPLES:
            raise Refused("%s must be from %s to %s" % (name, self.text(self.least), self.text(self.most)))
        return value

    def text(self, value: int) -> str:
        thousandths = value * 1000 // self.per_typed
        return "%s%d.%03d %s" % ("-" * (value < 0), abs(thousandths) // 1000, abs(thousandths) % 1000, self.unit)
