"""Putting the firmware on a Pico, and keeping its settings and calibration through that."""
