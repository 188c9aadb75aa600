"""What the user can do about each reason in causes.py. A charger loads this only when it has advice to give."""

from picocharge.safety import causes
from picocharge.safety.causes import BLOCK as BLOCK
from picocharge.safety.causes import HOLD as HOLD
from picocharge.safety.causes import LATCH as LATCH
from picocharge.safety.causes import PAUSE as PAUSE
from picocharge.safety.causes import RECOVERY_MS as RECOVERY_MS
from picocharge.safety.causes import bit as bit

_ADVICE = {
    "exception": "The firmware failed. Report the detail in `status`, then send `reset`.",
    "watchdog": "The firmware hung three times in a row. Report it, then send `reset`.",
    "hardware_trip": "The safety switch opened. Check the converter's switch and the cells' polarity.",
    "converter_short": "The converter delivers while off. Remove the cells and replace its switch.",
    "switch_stuck": "A matrix or slot switch does not open. Remove the cells and replace it.",
    "over_current": "The current stayed above the set value. Check the converter and the shunt.",
    "input_stuck": "An analog input does not respond. `status` names it; check its amplifier.",
    "reference": "The two voltage references disagree. Check both, then calibrate again.",
    "tap_open": "The pack's middle lead is open. Remove the pack and check its leads.",
    "reversed": "A cell is the wrong way round. Remove it.",
    "over_voltage": "A cell is over its voltage limit. Remove it and check that it is the right kind.",
    "no_current": "No current is seen where it should flow. Check the fuse, the switches and the shunt.",
    "bus_mismatch": "The converter's output and the cells disagree. Check the leads and the switches.",
    "thermistor": "A thermistor is open or shorted. Mend it and send `clear`, or set `thermistors=off`.",
    "settings_damaged": "The stored settings cannot be read. Send `config reset`, then set them again.",
    "calibration_damaged": "The stored calibration cannot be read. Calibrate again.",
    "not_calibrated": "Lithium needs a calibrated board. Measure each cell and use `calibrate`.",
    "supply_low": "The supply is missing, or too low to finish. Check it and its cable.",
    "supply_high": "The supply is too high. Use 12 V, or 5 V on `solo`.",
    "too_hot": "A cell is too hot to charge. It resumes once the cell has cooled.",
    "too_cold": "A cell is too cold to charge. It resumes once the cell has warmed.",
    "wrong_chemistry": "The voltage climbs as a full LiFePO4 cell's does. Use the lifepo4 profile.",
    "over_discharge": "The load drew too much, or took a cell too low. Check the leads and the load.",
    "extra_cell": "Two cells are connected, and the board is set for one. Use `config set cells=2`.",
    "unasked_current": "More current flows than is asked for. Take the cell out now: a transistor has failed.",
    "unknown_cell": "The voltage is not clearly NiMH or lithium-ion. If you know the cell, set its profile.",
    "hv_jumper": "This profile charges above the cut-off. Fit the HV jumper, JP1501, for these cells only.",
    "cut_off": "The hardware cut-off finds a cell too high. Check the cells with a meter, and calibrate.",
    "dead_cell": "A cell is shorted, too deeply discharged or of the wrong kind. Do not charge it.",
    "precharge_timeout": "A cell did not recover in precharge. Replace it.",
    "charge_timeout": "Time ran out, and the cell is not full. Set capacity_mah or raise charge_ma, and put it back.",
    "recharge_limit": "A cell keeps running down after a charge. Remove any load, or replace the cell.",
    "interrupted": "The pack disconnected or was cut off three times. Check its protector, leads and voltages.",
    "no_progress": "A cell takes charge and gets no fuller. It may leak inside: stop using it.",
    "balance_stalled": "The lower cell does not catch up. It may leak inside: stop using the pack.",
    "high_resistance": "The cell is worn out or not rechargeable, or its contacts are dirty.",
    "not_rechargeable": "The cell's voltage is too high for NiMH. It may be alkaline: remove it.",
    "overheated": "The cell reached 50 °C. Let it cool, and use a lower current.",
    "discharge_timeout": "The discharge went on for four days. Raise discharge_ma.",
    "capacity_limit": "The cell has had all its charge, and is not full. Set capacity_mah to its size; put it back.",
    "missing_cell": "Only one cell is connected. Put it on the first two pins, and use `config set cells=1`.",
}

SUPERVISED = tuple((reason, action, delay_ms, _ADVICE[reason]) for reason, action, delay_ms in causes.CAUSES)
RAISED = tuple((reason, _ADVICE[reason]) for reason in causes.RAISED)

# Reasons for `idle`.
NOTES = (
    ("stopped", "Stopped on request. Send `start`, or remove and insert the cells."),
    ("program_interrupted", "A reset or a power loss cut a program short. Send `start`, or remove the cells."),
    ("reversed", "The cell is the wrong way round."),
    ("unsuited_program", "That program is for the other chemistry. Send `start charge`, or set `program`."),
    ("waking", "The cell reads almost nothing, and gets wake-up pulses."),
)


def advice(reason: str | None) -> str | None:
    return _ADVICE.get(reason or "") or dict(NOTES).get(reason or "")
