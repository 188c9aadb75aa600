"""The steps of a procedure, on a nickel cell."""
