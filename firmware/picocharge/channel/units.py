"""Lengths of time in ms, and the unit of charge."""

SECOND_MS = 1000
MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
MA_MS_PER_UAH = 3600
