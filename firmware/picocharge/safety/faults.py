"""What the user can do about each reason in causes.py. A charger loads this only when it has advice to give."""

from picocharge.native import Table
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
    "too_hot": "A cell is too hot to charge or discharge. It resumes once the cell has cooled.",
    "too_cold": "A cell is too cold to charge or discharge. It resumes once the cell has warmed.",
    "wrong_chemistry": "The cell looks like LiFePO4, and is full. Take it out; use the lifepo4 profile for it.",
    "over_discharge": "The load drew too much, or took a cell too low. Check the leads and the load.",
    "extra_cell": "Two cells are connected, and the board is set for one. Use `config set cells=2`.",
    "unasked_current": "More current flows than is asked for. Take the cell out now: a transistor has failed.",
    "unknown_cell": "The voltage is not clearly NiMH or lithium-ion. If you know the cell, set its profile.",
    "hv_jumper": "This profile charges above the cut-off. Fit the HV jumper, JP1501, for these cells only.",
    "cut_off": "The hardware cut-off finds a cell too high. Check the cells with a meter, and calibrate.",
    "no_ceiling": "The circuit's own voltage limit failed the self-test. Lithium is refused until it passes.",
    "dead_cell": "A cell is shorted, too deeply discharged or of the wrong kind. Do not charge it.",
    "precharge_timeout": "A cell did not recover in precharge. Replace it.",
    "charge_timeout": "Time ran out, and the cell is not full. Set capacity_mah or raise charge_ma, and put it back.",
    "recharge_limit": "A cell keeps running down after a charge. Remove any load, or replace the cell.",
    "interrupted": "The pack keeps disconnecting, or being cut off. Check its contacts, protector and voltages.",
    "no_progress": "A cell takes charge and gets no fuller. It may leak inside: stop using it.",
    "balance_stalled": "The lower cell does not catch up. It may leak inside: stop using the pack.",
    "high_resistance": "The cell is worn out or alkaline, or its contact is poor. Clean the contacts, and put it back.",
    "not_rechargeable": "The cell's voltage leaps, as no NiMH cell's does. It may be alkaline: remove it.",
    "overheated": "The cell got too hot. Take it out, and let it cool where nothing can burn.",
    "discharge_timeout": "The discharge went on for four days. Raise discharge_ma.",
    "capacity_limit": "The cell has had all its charge, and is not full. Set capacity_mah to its size; put it back.",
    "missing_cell": "Only one cell is connected. Put it on the first two pins, and use `config set cells=1`.",
}

# SAFE-29: what a cell that fails one chemistry's rules looks like.
_LOOKS_LIKE = {
    ("lithium", "dead_cell"): "Near 1.2 V it looks like NiMH or alkaline, or like lithium that has sunk beyond use.",
    ("lithium", "over_voltage"): "On the lifepo4 profile, it looks like lithium-ion.",
    (
        "nimh",
        "over_voltage",
    ): "It looks like lithium, and needs that profile. If it had sunk to 1.2 V, recycle it.",
}
_DOUBTS = {
    "capacity_mah": "The size looks wrong: the cell seems far smaller than %d mAh, and is held back. Set capacity_mah.",
    "charge_ma": "The cell seems too small for %d mA, which is over 2 C. Lower charge_ma unless it is rated for that.",
}

SUPERVISED = tuple((reason, action, delay_ms, _ADVICE[reason]) for reason, action, delay_ms in causes.CAUSES)
RAISED = tuple((reason, _ADVICE[reason]) for reason in causes.RAISED)

# Reasons for waiting: in `idle`, or for the last in `paused`.
NOTES = (
    ("stopped", "Stopped on request. Send `start`, or remove and insert the cells."),
    (
        "program_interrupted",
        "A power loss, a reset or the cell's own protector cut a program short. Send `start`, or remove the cells.",
    ),
    ("reversed", "The cell is the wrong way round."),
    (
        "unsuited_program",
        "That program is for the other chemistry, or is not stored. Send `start charge`, or set `program`.",
    ),
    ("waking", "The cell reads almost nothing, and gets wake-up pulses."),
    (
        "too_high",
        "The cell is above 1.43 V. NiMH soon sinks, and starts. Remove an alkaline or a lithium cell.",
    ),
)


def advice(reason: str | None, chemistry: str | None = None) -> str | None:
    text = _ADVICE.get(reason or "") or dict(NOTES).get(reason or "")
    looks_like = _LOOKS_LIKE.get((chemistry or "", reason or ""))
    return "%s %s" % (text, looks_like) if looks_like else text


def warning(doubts: list[str | None], settings: list[Table]) -> str:
    """Each channel has its settings, and perhaps one of them that its cell contradicts."""
    each = [doubt and _DOUBTS[doubt] % values[doubt] for doubt, values in zip(doubts, settings)]
    texts = []
    for text in sorted({text for text in each if text}):
        slots = ", ".join(str(place + 1) for place, own in enumerate(each) if own == text)
        texts.append(("Slot %s: " % slots if len(doubts) > 1 else "") + text)
    return " ".join(texts)
