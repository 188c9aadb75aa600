"""Reaching a board: a real one on a serial port or a virtual one, alone or shared with other commands."""
