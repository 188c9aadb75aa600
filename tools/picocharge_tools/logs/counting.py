"""Adds up a current that is known only at a log's rows."""

import numpy as np
from numpy.typing import NDArray

from picocharge_tools.logs.numbers import Floats

_ON_OR_OFF_SHARE, _LEAST_STEP_SHARE = 0.8, 0.1  # of the larger current
_SUDDEN = 4  # times the changes on either side
_LONGEST_BRIDGE = 10  # usual intervals


def bridged(time_s: Floats, amps: Floats) -> Floats:
    """A few missing values follow the next one. A long run of them counts as no current."""
    known = np.flatnonzero(~np.isnan(amps))
    if len(known) < 2:
        return np.nan_to_num(amps)
    spans_s = np.diff(time_s[known])
    is_short = np.concatenate([[False], spans_s <= _LONGEST_BRIDGE * np.median(spans_s), [False]])
    following = np.searchsorted(known, np.arange(len(amps)))
    return np.nan_to_num(np.where(is_short[following], amps[np.append(known, 0)[following]], amps))


def unbridged_rows(time_s: Floats, amps: Floats) -> int:
    """How many missing values count as no current."""
    return int(np.count_nonzero(bridged(time_s, np.where(np.isnan(amps), np.nan, 1.0)) == 0))


def seconds_at_earlier_row(time_s: Floats, amps: Floats) -> Floats:
    """Of each interval between two rows, how long the earlier row's current flowed. The later row's has the rest.

    Where the current drifts, that is half. A tester writes a row as a step ends, so the interval across an edge
    belongs to the next step, but no more of it than that step leaves between its own rows.
    """
    spans_s = np.diff(time_s)
    edges = _edges(amps)
    own_s = np.pad(np.where(edges, np.nan, spans_s), 2, constant_values=np.nan)
    before_s = _spacing(own_s[1:-3], own_s[:-4])
    after_s = _spacing(own_s[3:-1], own_s[4:])
    earlier_s = np.maximum(spans_s - after_s, 0)
    # Time that neither step's rows account for goes to the weaker current: testers thin out rests, not pulses.
    earlier_s[(earlier_s > 2 * before_s) & (np.abs(amps[:-1]) > np.abs(amps[1:]))] = 0
    return np.where(edges, earlier_s, spans_s / 2)


def _edges(amps: Floats) -> NDArray[np.bool_]:
    """The intervals in which the current steps."""
    return is_switched(amps) | (is_sudden(amps) & (_relative_change(amps) > _LEAST_STEP_SHARE))


def is_switched(amps: Floats) -> NDArray[np.bool_]:
    """The intervals in which the current goes on, off or round, or between a trickle and its full size."""
    return _relative_change(amps) > _ON_OR_OFF_SHARE


def _relative_change(amps: Floats) -> Floats:
    larger = np.maximum(np.abs(amps[:-1]), np.abs(amps[1:]))
    return np.abs(np.diff(amps)) / np.where(larger > 0, larger, 1)


def is_sudden(values: Floats) -> NDArray[np.bool_]:
    """The intervals whose change dwarfs those on either side."""
    change = np.abs(np.diff(values))
    around = np.pad(change, 1, constant_values=np.inf)
    return np.asarray(change > _SUDDEN * np.maximum(around[:-2], around[2:]))


def _spacing(nearest_s: Floats, next_s: Floats) -> Floats:
    """From two intervals, since rows come doubled. A step of one row has none, and may be of any length."""
    return np.where(np.isnan(nearest_s), np.inf, np.fmax(nearest_s, next_s))
