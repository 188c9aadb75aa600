"""Fits an input to a multimeter's readings, and refuses readings that cannot be right (SAFE-23)."""

from picocharge.drivers.analog import PPM
from picocharge.errors import Refused
from picocharge.native import const, transient
from picocharge.storage.calibration import REFERENCE_TOLERANCE_PPM, SAMPLES, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

transient(__name__)

MOST_HOLDER_MOHM = 350
_MOST_HOLDERS = const(4)
_STORED_GAIN_PPM = const(70_000)


def parse_reading(target: Target, name: str, text: str) -> int:
    """A meter's reading, as the sum of SAMPLES."""
    whole, _, fraction = text.replace(",", ".").partition(".")
    digits = whole + fraction
    if not 0 < len(digits) < 10 or min(digits) < "0" or max(digits) > "9":
        raise Refused("%s must be a number in %s" % (name, target.unit))
    value: int = int(digits) * target.per_typed * SAMPLES // 10 ** len(fraction)
    if not target.least * SAMPLES <= value <= target.most * SAMPLES:
        raise Refused(
            "%s must be from %s to %s" % (name, in_words(target, target.least), in_words(target, target.most))
        )
    return value


def in_words(target: Target, value: int) -> str:
    thousandths = value * 1000 // target.per_typed
    return "%s%d.%03d %s" % ("-" * (value < 0), abs(thousandths) // 1000, abs(thousandths) % 1000, target.unit)


def _allows(target: Target, error_ppm: int, tolerance_ppm: int) -> bool:
    return -tolerance_ppm - target.contacts_ppm <= error_ppm <= tolerance_ppm


def add_point(
    name: str, target: Target, points: list[tuple[int, int]], read: int, true: int, expected_ppm: int
) -> list[tuple[int, int]]:
    """The points with one more. `read` is uncalibrated; `expected_ppm` is the gain that the references imply."""
    board_reads = in_words(target, read * expected_ppm // PPM // SAMPLES)
    if read < target.least * SAMPLES // 2:
        raise Refused("%s: the board reads %s, so nothing suitable is connected" % (name, board_reads))
    if not _allows(target, true * PPM // read - expected_ppm, target.tolerance_ppm):
        suspects = "the meter, and the shunt's contacts" if target.contacts_ppm else "the meter and the order"
        raise Refused("%s: the board reads %s, too far from that. Check %s" % (name, board_reads, suspects))
    if len(points) == 2:
        raise Refused("%s has two points already; `calibrate save` or `calibrate cancel`" % name)
    span = (target.most - target.least) // 4
    if points and abs(read - points[0][0]) < span * SAMPLES:
        raise Refused("%s: a second point must be %s or more from the first" % (name, in_words(target, span)))
    result = points + [(read, true)]
    if not _allows(target, fit(result)[0] - expected_ppm, 2 * target.tolerance_ppm):
        raise Refused("%s: the two points give an impossible slope; `calibrate cancel` and measure again" % name)
    return result


def fit(points: list[tuple[int, int]]) -> list[int]:
    """The gain and the offset through one or two points."""
    read, true = points[-1]
    first_read, first_true = points[0] if len(points) == 2 else (0, 0)
    gain_ppm = (true - first_true) * PPM // (read - first_read)
    return [gain_ppm, (true - read * gain_ppm // PPM + SAMPLES // 2) // SAMPLES]


def is_sound(calibration: "Any", targets: dict[str, Target], check_mv: int) -> bool:
    """Whether a stored calibration has the right shape and a size that a real board could need."""
    by_input = {target.input_name: target for target in targets.values()}
    try:
        if not _within(calibration["check_mv"], check_mv, check_mv * REFERENCE_TOLERANCE_PPM // PPM):
            return False
        for name, (gain_ppm, offset) in calibration["inputs"].items():
            target = by_input[name]
            if type(gain_ppm) is not int or not _allows(target, gain_ppm - PPM, _STORED_GAIN_PPM):
                return False
            if not _within(offset, 0, target.most // 12):
                return False
        holders = calibration.get("holder_mohm", [])
        fit_holders = [mohm for mohm in holders if type(mohm) is int and 0 <= mohm <= MOST_HOLDER_MOHM]
    except (KeyError, TypeError, ValueError, AttributeError):
        return False
    return fit_holders == holders and len(fit_holders) <= _MOST_HOLDERS


def _within(value: object, centre: int, tolerance: int) -> bool:
    return type(value) is int and abs(value - centre) <= tolerance
