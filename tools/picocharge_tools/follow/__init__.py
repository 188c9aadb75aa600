"""Following a run: its logs, its results and its forecast, away from the thread that serves the board."""
