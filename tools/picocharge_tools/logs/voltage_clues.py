"""What a log's voltage shows of the way that its current flows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from picocharge_tools.logs.counting import is_sudden, is_switched
from picocharge_tools.logs.numbers import Floats

_LEAST_V = 0.1
# Shares of the voltage.
_EDGE = 0.005  # where a current starts or stops
_JUMP = 0.015  # from one row to the next, where a current may have turned round
_DRIFT = 0.05  # more than a NiMH cell falls after its peak
_SWING = 0.1  # more than a cell relaxes by when its current eases
_AGREEING = 0.1  # of the evidence that it takes to contradict the logged sign


def ways_by_voltage(volts: Floats, amps: Floats) -> Floats:
    """For each row, 1 if the voltage shows a charge, -1 if a discharge, and 0 if neither. `amps` is 0 at rest."""
    ways, sizes = np.zeros(len(volts)), np.abs(amps)
    level = np.log(np.maximum(volts, _LEAST_V))  # so that a difference is a share of the voltage
    level = np.median(sliding_window_view(np.pad(level, 1, "edge"), 3), axis=1)  # without dropouts of one row
    switched = is_switched(amps)
    # An edge has one vote at most, since sparse rows can miss the steep end of a step.
    votes = np.where(switched, np.clip(np.diff(level) / _EDGE, -1, 1), 0)
    on_votes, off_votes = np.append(0, votes * (np.diff(sizes) > 0)), np.append(-votes * (np.diff(sizes) < 0), 0)
    jumped = is_sudden(level) & (np.abs(np.diff(level)) > _JUMP)
    for first, stop in _one_way_parts(level, switched | jumped):
        if amps[first]:
            evidence = on_votes[first] + off_votes[stop - 1] + _drift(level[first:stop], sizes[first:stop]) / _DRIFT
            if not -1 < evidence * np.sign(amps[first]) < _AGREEING:
                ways[first:stop] = np.sign(evidence)
    return ways


def _drift(level: Floats, sizes: Floats) -> float:
    """Without a trickle, under which a cell relaxes, or the first fifth, where NiMH can have a false peak."""
    strong = level[sizes >= sizes.mean() / 2]
    return float(strong[-1] - strong[len(strong) // 5])


def _one_way_parts(level: Floats, breaks: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """A small current can turn round with no break to show it, but the voltage then swings back."""
    for first, stop in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(level)]):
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
