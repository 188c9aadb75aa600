"""Following a run: its readings, its logs, its results and its forecast."""
