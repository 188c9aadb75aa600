"""Every reason for which a charger stops short: how long it must last, what follows, and what the user can do."""

# Actions, from the mildest. All of them switch everything off.
PAUSE = "pause"  # resumes once the cause has been gone for RECOVERY_MS
BLOCK = "block"  # a fault for as long as the cause lasts
HOLD = "hold"  # a fault until the cells are removed
LATCH = "latch"  # a fault until `reset` or a power cycle

RECOVERY_MS = 1000

# reason, action, delay in ms, advice. The supervisor watches these. Power goes off as soon as a cause appears;
# the delay only says how long it must last to be reported. When several stand at once, the oldest of the
# strictest action is shown. Retained memory stores a row's place, so add new rows at the end.
SUPERVISED = (
    ("exception", LATCH, 0, "The firmware failed. Report the detail in `status`, then send `reset`."),
    ("watchdog", LATCH, 0, "The firmware hung three times in a row. Report it, then send `reset`."),
    ("hardware_trip", LATCH, 0, "The safety switch opened. Check the converter's switch and the cells' polarity."),
    ("converter_short", LATCH, 100, "The converter delivers while off. Remove the cells and replace its switch."),
    ("switch_stuck", LATCH, 100, "A matrix or slot switch does not open. Remove the cells and replace it."),
    ("over_current", LATCH, 0, "The current stayed above the set value. Check the converter and the shunt."),
    ("input_stuck", LATCH, 350, "An analog input does not respond. `status` names it; check its amplifier."),
    ("reference", HOLD, 50, "The two voltage references disagree. Check both, then calibrate again."),
    ("tap_open", HOLD, 300, "The pack's middle lead is open. Remove the pack and check its leads."),
    ("reversed", HOLD, 150, "A cell is the wrong way round. Remove it."),
    ("over_voltage", HOLD, 150, "A cell is over its voltage limit. Remove it and check that it is the right kind."),
    ("no_current", HOLD, 0, "No current is seen where it should flow. Check the fuse, the switches and the shunt."),
    ("bus_mismatch", HOLD, 0, "The converter's output and the cells disagree. Check the leads and the switches."),
    ("thermistor", HOLD, 500, "A thermistor is open or shorted. Mend it and send `clear`, or set `thermistors=off`."),
    ("settings_damaged", BLOCK, 0, "The stored settings cannot be read. Send `config reset`, then set them again."),
    ("calibration_damaged", BLOCK, 0, "The stored calibration cannot be read. Calibrate again."),
    ("not_calibrated", BLOCK, 0, "Lithium needs a calibrated board. Measure each cell and use `calibrate`."),
    ("supply_low", PAUSE, 0, "The supply is missing, or too low to finish. Check it and its cable."),
    ("supply_high", PAUSE, 0, "The supply is too high. Use 12 V, or 5 V on `solo`."),
    ("too_hot", PAUSE, 0, "A cell is too hot to charge. It resumes once the cell has cooled."),
    ("too_cold", PAUSE, 0, "A cell is too cold to charge. It resumes once the cell has warmed."),
    ("wrong_chemistry", HOLD, 0, "The voltage climbs as a full LiFePO4 cell's does. Use the lifepo4 profile."),
    ("over_discharge", HOLD, 0, "The load drew too much, or took a cell too low. Check the leads and the load."),
    ("extra_cell", BLOCK, 300, "Two cells are connected, and the board is set for one. Use `config set cells=2`."),
    (
        "unasked_current",
        LATCH,
        0,
        "More current flows than is asked for. Take the cell out now: a transistor has failed.",
    ),
    ("unknown_cell", HOLD, 0, "The voltage is not clearly NiMH or lithium-ion. If you know the cell, set its profile."),
    ("hv_jumper", BLOCK, 0, "This profile charges above the cut-off. Fit the HV jumper, JP1501, for these cells only."),
    ("cut_off", HOLD, 1000, "The hardware cut-off finds a cell too high. Check the cells with a meter, and calibrate."),
)

# The state machines raise these at once. They hold until the cell is removed.
RAISED = (
    ("dead_cell", "A cell is shorted, too deeply discharged or of the wrong kind. Do not charge it."),
    ("precharge_timeout", "A cell did not recover in precharge. Replace it."),
    ("charge_timeout", "Time ran out, and the cell is not full. Set capacity_mah or raise charge_ma, and put it back."),
    ("recharge_limit", "A cell keeps running down after a charge. Remove any load, or replace the cell."),
    ("interrupted", "The pack disconnected or was cut off three times. Check its protector, leads and voltages."),
    ("no_progress", "A cell takes charge and gets no fuller. It may leak inside: stop using it."),
    ("balance_stalled", "The lower cell does not catch up. It may leak inside: stop using the pack."),
    ("high_resistance", "The cell is worn out or not rechargeable, or its contacts are dirty."),
    ("not_rechargeable", "The cell's voltage is too high for NiMH. It may be alkaline: remove it."),
    ("overheated", "The cell reached 50 °C. Let it cool, and use a lower current."),
    ("discharge_timeout", "The discharge went on for four days. Raise discharge_ma."),
    ("capacity_limit", "The cell has had all its charge, and is not full. Set capacity_mah to its size; put it back."),
    ("missing_cell", "Only one cell is connected. Put it on the first two pins, and use `config set cells=1`."),
)

# Reasons for `idle`.
NOTES = (
    ("stopped", "Stopped on request. Send `start`, or remove and insert the cells."),
    ("program_interrupted", "A reset or a power loss cut a program short. Send `start`, or remove the cells."),
    ("reversed", "The cell is the wrong way round."),
    ("unsuited_program", "That program is for the other chemistry. Send `start charge`, or set `program`."),
    ("waking", "The cell reads almost nothing, and gets wake-up pulses."),
)


def bit(reason: str) -> int:
    """The supervisor's flag for a cause."""
    return 1 << [row[0] for row in SUPERVISED].index(reason)


def advice(reason: str | None) -> str | None:
    for row in SUPERVISED:
        if row[0] == reason:
            return row[3]
    for name, text in RAISED + NOTES:
        if name == reason:
            return text
    return None
