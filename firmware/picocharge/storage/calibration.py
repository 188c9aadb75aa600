"""What can be calibrated.

A calibration is `{"check_mv": n, "inputs": {name: [gain_ppm, offset]}}`. `check_mv` is what the second
reference read at the time, so that later drift shows. It may also have `"holder_mohm": [n, ...]`, by channel.
"""

from picocharge.modules import load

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

    def parse(self, name: str, text: str) -> int:
        return int(load("storage.fitting").parse_reading(self, name, text))

    def text(self, value: int) -> str:
        return str(load("storage.fitting").in_words(self, value))
