"""Compares the estimates for a recorded run with how long it really took."""

from dataclasses import dataclass

from picocharge_tools.forecast.time_left import TimeLeft
from picocharge_tools.forecast.trials import Trial
from picocharge_tools.operate.view import TIME_LEFT_SPREAD

SHARES = (0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97)
GOAL = 0.15


@dataclass(frozen=True)
class Check:
    share: float  # of the run that has passed
    error: float | None  # as a share of the whole run. None: no estimate was shown


def score(trial: Trial, attach_share: float = 0) -> list[list[Check]]:
    """For each channel. With `attach_share`, that much of the run goes unheard, and a tenth more unchecked."""
    channels = range(len(trial.heard[0]["state"]))
    at_work = [[each["t_ms"] for each in trial.heard if each["step"][channel]] for channel in channels]
    runs = []
    for channel, times_ms in enumerate(at_work):
        if not times_ms:
            continue
        began_ms, total_ms = times_ms[0], times_ms[-1] - times_ms[0]
        due = [share for share in SHARES if not attach_share or share >= attach_share + 0.1]
        time_left, checks = TimeLeft(trial.kind, trial.settings), []
        for message in trial.heard:
            spent_ms = message["t_ms"] - began_ms
            if due and spent_ms >= attach_share * total_ms:
                time_left.add(message)
                if spent_ms >= due[0] * total_ms:
                    left_s = time_left.left_s()[channel]
                    checks.append(
                        Check(due.pop(0), None if left_s is None else (spent_ms + left_s * 1000) / total_ms - 1)
                    )
        runs.append(checks)
    return runs


def sum_up(runs: list[list[Check]]) -> str:
    checks = [check for run in runs for check in run]
    shown = [(abs(check.error), check.share) for check in checks if check.error is not None]
    if not shown:
        return f"{len(runs)} runs, no estimate shown"
    met = sum(all(check.error is not None and abs(check.error) <= GOAL for check in run) for run in runs)
    of_total = sorted(error for error, _ in shown)
    of_left = sorted(error / (1 - share) for error, share in shown if share <= 0.9) or [float("nan")]
    ratios = [1 + check.error / (1 - check.share) for check in checks if check.error is not None]
    in_range = sum(1 / TIME_LEFT_SPREAD <= ratio <= TIME_LEFT_SPREAD for ratio in ratios) / len(ratios)
    return (
        f"{met} of {len(runs)} runs always within {GOAL:.0%}; shown {len(shown) / len(checks):.0%},"
        f" of which {in_range:.0%} with the truth in their range;"
        f" of the total: median {of_total[len(of_total) // 2]:.1%}, worst {of_total[-1]:.1%};"
        f" of the time left: median {of_left[len(of_left) // 2]:.1%}, worst {of_left[-1]:.0%}"
    )
