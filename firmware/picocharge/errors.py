"""The errors for input that the board will not take."""


class Refused(Exception):
    """The message says what the board would take."""


class AtFault(Refused):
    """Its text is the fault's reason. The console adds the advice."""
