"""What a log's voltage shows of the way that its current flows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from picocharge_tools.logs.counting import is_sudden, is_switched
from picocharge_tools.logs.numbers import Floats

# Shares of the voltage.
_EDGE = 0.005  # where a current starts or stops
_JUMP = 0.015  # from one row to the next, where a current may have turned round
_DRIFT = 0.05  # more than a NiMH cell falls after its peak
_SWING = 0.1  # more than a cell relaxes by when its current eases
_AGREEING = 0.1  # of the evidence that it takes to contradict the logged sign


def ways_by_voltage(volts: Floats, amps: Floats) -> Floats:
    """For each row, 1 if the voltage shows a charge, -1 if a discharge, and 0 if neither. `amps` is 0 at rest."""
    ways = np.zeros(len(volts))
    for start, end in pairwise([0, *(np.flatnonzero(is_switched(amps)) + 1).tolist(), len(amps)]):
        if not amps[start] or (usual_v := float(np.median(volts[start:end]))) <= 0:
            continue
        level, sizes = _without_dropouts(volts[start:end]) / usual_v, np.abs(amps[start:end])
        on = level[0] - volts[start - 1] / usual_v if start and abs(amps[start - 1]) < sizes[0] else 0
        off = level[-1] - volts[end] / usual_v if end < len(amps) and abs(amps[end]) < sizes[-1] else 0
        for first, stop in _one_way_parts(level):
            # An edge has one vote at most, since sparse rows can miss the steep end of a step.
            votes = np.clip(np.array([on * (first == 0), off * (stop == len(level))]) / _EDGE, -1, 1).sum()
            evidence = votes + _drift(level[first:stop], sizes[first:stop]) / _DRIFT
            if not -1 < evidence * np.sign(amps[start]) < _AGREEING:
                ways[start + first : start + stop] = np.sign(evidence)
    return ways


def _drift(level: Floats, sizes: Floats) -> float:
    """Without a trickle, under which a cell relaxes, or the first fifth, where NiMH can have a false peak."""
    strong = level[sizes >= np.mean(sizes) / 2]
    return float(strong[-1] - strong[len(strong) // 5])


def _without_dropouts(volts: Floats) -> Floats:
    return np.asarray(np.median(sliding_window_view(np.pad(volts, 1, "edge"), 3), axis=1))


def _one_way_parts(level: Floats) -> Iterator[tuple[int, int]]:
    """A current can turn round with no rest. The voltage then jumps, or at least swings back."""
    jumps = np.flatnonzero((np.abs(np.diff(level)) > _JUMP) & is_sudden(level)) + 1
    for first, stop in pairwise([0, *jumps.tolist(), len(level)]):
        yield from pairwise([first, *(first + row for row in _swings(level[first:stop].tolist())), stop])


def _swings(level: list[float]) -> Iterator[int]:
    """The first row after each wide peak or trough. A phase of constant voltage is part of its peak."""
    low = high = level[0]
    after_low = after_high = way = 0
    for row, value in enumerate(level):
        low, high = min(low, value), max(high, value)
        after_low = row + 1 if value < low + _EDGE else after_low
        after_high = row + 1 if value > high - _EDGE else after_high
        if way <= 0 and value > low + _SWING:
            if way or level[0] - low > _DRIFT:
                yield after_low
            way, high, after_high = 1, value, row + 1
        elif way >= 0 and value < high - _SWING:
            if way or high - level[0] > _DRIFT:
                yield after_high
            way, low, after_low = -1, value, row + 1
