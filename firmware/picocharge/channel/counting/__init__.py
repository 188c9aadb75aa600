"""What a channel measures and keeps: of a step, across steps, and of a whole program."""
