"""Procedures that users write: from their text to the table that a board runs."""
