"""The fast simulator: the firmware on a stage with no pins, straight on the cell models."""
