"""The part of the self-test that the stages with a buck converter share."""

from picocharge.devices.buck import ZERO_LIMIT_MA, BuckStage
from picocharge.native import transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from picocharge.devices.required import Check

transient(__name__)


def check_enable(highest_mv: int, risen_mv: int) -> "Check":
    """Of a pulse with the enable withheld."""
    return ("enable drops", highest_mv < risen_mv, "%d mV" % highest_mv, "the enable's monostable")


def check_at_rest(stage: BuckStage) -> "list[Check]":
    supply_mv, zero_ma, tripped = stage.supply_mv, stage.current.value, stage.pins & stage.tripped_mask != 0
    cause = stage.supervisor.reason
    return [
        ("supply", stage.supply_min_mv <= supply_mv <= stage.supply_max_mv, "%d mV" % supply_mv, "the 12 V input"),
        ("zero current", abs(zero_ma) < ZERO_LIMIT_MA, "%d mA" % zero_ma, "the shunt's amplifier"),
        ("safety switch", not tripped, "open" if tripped else "closed", "the converter's switch"),
        ("converter off", cause != "converter_short", cause or "no fault", "the converter's switch"),
    ]
