"""The results that a board keeps: reading them, and saying what is in them."""
