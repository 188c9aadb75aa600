"""The discharge load: a current sink that follows a filtered PWM, trimmed against the shunt."""

from picocharge.hal.contract import PWM_COUNTS, Hal
from picocharge.native import Table, const

_TRIM_SHARE = const(8)


class Load:
    def __init__(self, hal: Hal, board: Table) -> None:
        self._hal = hal
        self._pin = board["pins"]["load"]
        self._full_ma = board["converter"]["load_full_ma"]
        hal.claim_pwm(self._pin)
        self.running = False
        self.starved = False  # far less flows than is asked for
        self._error_sum = 0

    def stop(self) -> None:
        self._hal.pwm(self._pin, 0)
        self.running = self.starved = False

    def draw(self, target_ma: int, current_ma: int) -> None:
        """`current_ma` is as measured, so negative."""
        if self.running:
            self.starved = -current_ma < target_ma // _TRIM_SHARE
            # The trim stops at an eighth, so that a dead current input cannot wind it up.
            self._error_sum = min(max(self._error_sum + target_ma + current_ma, -target_ma), target_ma)
        else:
            self.running = True
            self._error_sum = 0
        self._hal.pwm(self._pin, (target_ma + self._error_sum // _TRIM_SHARE) * PWM_COUNTS // self._full_ma)
