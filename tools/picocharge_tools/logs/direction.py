"""Gives a logged current our sign, which is positive for a charge."""

import numpy as np

from picocharge_tools.logs.counting import bridged
from picocharge_tools.logs.numbers import Floats
from picocharge_tools.logs.voltage_clues import ways_by_voltage

_RESTING_SHARE = 0.01  # of the usual current
_NOTABLE, _DOUBTFUL, _NEARLY_ALL = 0.05, 0.25, 0.9  # shares of all the charge that moved
_OPTION = "--positive charge or discharge"


def signed_current(time_s: Floats, volts: Floats, amps: Floats, named: Floats, source: str, notes: list[str]) -> Floats:
    """`named` is the way that `source` gives for each row: 1, -1, or 0 for none. The voltage settles the others."""
    flowing = bridged(time_s, amps)
    moved = np.abs(flowing) * np.diff(time_s, prepend=time_s[0])  # roughly: enough to weigh the steps
    if not moved.any():
        return amps
    shares = moved / moved.sum()
    usual_a = np.abs(flowing) @ shares
    flowing[np.abs(flowing) <= _RESTING_SHARE * usual_a] = 0
    ways = np.where(named != 0, named, ways_by_voltage(volts, flowing))
    used = {source: named != 0, "the voltage": (named == 0) & (ways != 0)}
    clues = " and ".join(clue for clue, rows in used.items() if flowing[rows].any())
    if (flowing < 0).any():
        return _checked_signs(amps, ways * np.sign(flowing), shares, clues, notes)
    if shares[named < 0].any() or shares[ways < 0].sum() > _NOTABLE:
        notes.append(f"the current has no sign, so its direction was taken from {clues}; {_OPTION} overrides that")
        _note_doubt(shares[ways == 0].sum(), "like the step before", notes)
        return np.where(amps > 0, amps * _carried_on(ways), amps)
    if shares[ways < 0].any():
        notes.append(
            f"the current has no sign; under {_NOTABLE:.0%} of the mAh may be a discharge, counted as a charge"
        )
    # Some chargers pause without logging a change of voltage, so look once more without the pauses.
    on = flowing > usual_a / 2
    ways[on] = np.where(ways[on] == 0, ways_by_voltage(volts[on], flowing[on]) > 0, ways[on])
    _note_doubt(shares[ways == 0].sum(), "as a charge", notes)
    return amps


def _checked_signs(amps: Floats, agreement: Floats, shares: Floats, clues: str, notes: list[str]) -> Floats:
    """A tester that writes signs is right throughout, or has them the other way round throughout."""
    agreeing, against = shares[agreement > 0].sum(), shares[agreement < 0].sum()
    if against > max(_DOUBTFUL, _NEARLY_ALL * (agreeing + against)):
        notes.append(f"took a positive current as a discharge, going by {clues}; --positive charge keeps the signs")
        return -amps
    if against > _DOUBTFUL:
        notes.append(
            f"kept the current's signs, although {against:.0%} of the mAh went the other way, going by {clues}; "
            f"{_OPTION} settles it"
        )
    return amps


def _note_doubt(share: float, counted: str, notes: list[str]) -> None:
    if share > _NOTABLE:
        notes.append(
            f"cannot tell the direction of {share:.0%} of the mAh, since the current has no sign and the voltage "
            f'moves too little; counted it {counted}. Give {_OPTION}, or add a column of "charge" and "discharge"'
        )


def _carried_on(ways: Floats) -> Floats:
    """Each 0 takes the way before it, or at the start the first way."""
    told = np.flatnonzero(ways)
    return ways[told[np.maximum(np.searchsorted(told, np.arange(len(ways)), side="right") - 1, 0)]]
