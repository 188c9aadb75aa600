"""The chemistries: what a cell may be given, and when it is full. They are pure, like the channel that they serve."""
