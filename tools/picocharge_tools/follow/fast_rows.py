"""The readings that a charger takes ten times a second around a short step, as rows of a log."""

from dataclasses import dataclass, replace

from picocharge.channel.states import DISCHARGE, FAST, OVER, REST, WORKING
from picocharge_tools.connection.link import Message
from picocharge_tools.logs.bdf import Sample

_EVERY_MS = 100
_JITTER = 1.5
_FLOWING_A = 0.008
_HEAD = 3  # the age and the two counts


@dataclass(frozen=True)
class FastReading:
    age_ms: int
    step: int
    cycle: int
    cell_mv: list[int]
    cell_ma: list[int]


def fast_readings(status: Message, holders: int, within_ms: float, is_new_run: bool) -> list[FastReading]:
    """Oldest first. The board sends figures for all its `holders`, even if fewer are in use."""
    words, width = status.get("samples") or [], _HEAD + 2 * holders
    rows = [words[at : at + width] for at in range(0, len(words), width)] if len(words) % width == 0 else []
    readings: list[FastReading] = []
    for age_ms, step, cycle, *cells in rows:
        if 0 <= age_ms < (readings[-1].age_ms if readings else within_ms):
            readings.append(FastReading(age_ms, step, cycle, cells[::2], cells[1::2]))
    return _of_the_latest_run(readings, status["step_count"][0]) if readings and is_new_run else readings


def _of_the_latest_run(readings: list[FastReading], step: int) -> list[FastReading]:
    """They carry no run's number, but a new run's counts start again, and it begins after a break."""
    own: list[FastReading] = []
    for reading in reversed(readings):
        if reading.step > step or (own and reading.age_ms - own[0].age_ms > _EVERY_MS * _JITTER):
            break
        own.insert(0, reading)
        step = reading.step
    return own


def rows_up_to(now: Sample, before: Sample | None, readings: list[FastReading], place: int) -> list[Sample]:
    """One cell's rows since `before`, each with its net charge. `now` is the row of the telemetry itself."""
    rows: list[Sample] = []
    for reading in readings:
        age_s = reading.age_ms / 1000
        row = replace(
            now,
            time_s=now.time_s - age_s,
            unix_s=now.unix_s - age_s,
            volts=reading.cell_mv[place] / 1000,
            amps=reading.cell_ma[place] / 1000,
            step=reading.step,
            cycle=reading.cycle,
            gap_s=0 if rows else now.gap_s,
        )
        before = _counted(_with_its_state(row, before, now), before, _EVERY_MS * _JITTER / 1000)
        rows.append(before)
    if not readings or readings[-1].age_ms >= _EVERY_MS:  # or else `now` repeats the newest reading
        rows.append(_counted(replace(now, gap_s=0) if rows else now, before))
    return rows


def _with_its_state(row: Sample, before: Sample | None, now: Sample) -> Sample:
    """The board tells its state once a second, and a whole step can pass in between."""
    is_flowing = abs(row.amps) >= _FLOWING_A
    if row.step == now.step and (now.state in WORKING or not (is_flowing or now.state in OVER)):
        return row
    if before and before.step == row.step and (before.state in WORKING or not is_flowing):
        return replace(row, state=before.state, reason=before.reason)
    return replace(row, state=REST if not is_flowing else FAST if row.amps > 0 else DISCHARGE, reason=None)


def _counted(row: Sample, before: Sample | None, longest_s: float = float("inf")) -> Sample:
    """A row's current stands for the time before it, up to `longest_s`. For more, the weaker of the two rows' does."""
    if before is None or row.gap_s:
        return row
    seconds = row.time_s - before.time_s
    own_s = seconds if seconds <= longest_s else _EVERY_MS / 1000
    coulombs = row.amps * own_s + min(row.amps, before.amps, key=abs) * (seconds - own_s)
    return replace(row, net_ah=(before.net_ah or 0) + coulombs / 3600)
