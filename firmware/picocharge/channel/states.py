"""The states that a charger reports, and the reasons for `full`. safety/faults.py explains the other reasons."""

IDLE = "idle"
PRECHARGE = "precharge"
BALANCE = "balance"
FAST = "fast"
CV = "cv"
DISCHARGE = "discharge"
REST = "rest"
PAUSED = "paused"
FULL = "full"
DONE = "done"
FAULT = "fault"

WORKING = (PRECHARGE, BALANCE, FAST, CV, DISCHARGE, REST)
OVER = (FULL, DONE, FAULT)

FULL_REASONS = ("end_current", "delta_v", "flat_top", "temperature_rise", "capacity", "timer")
