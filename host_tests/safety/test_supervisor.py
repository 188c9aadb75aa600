"""The supervisor, against the table in docs/reference/faults.md."""

import pytest

import manual
from picocharge.safety import faults
from picocharge.safety.faults import bit
from picocharge.safety.supervisor import Supervisor

ROWS = {reason: (action, int(ms)) for reason, action, ms, _ in manual.table("faults", "The supervisor")}
CLEAR = (True, None, None)


def tick(supervisor, *causes, ms=10, vacant=False):
    """Whether power is permitted, and what is reported."""
    supervisor.update(sum(map(bit, causes)), ms, vacant)
    return supervisor.permits, supervisor.state, supervisor.reason


def stand(supervisor, *causes, vacant=False):
    tick(supervisor, *causes, vacant=vacant)
    return tick(supervisor, *causes, ms=60_000, vacant=vacant)


def test_with_no_cause_power_is_permitted():
    supervisor = Supervisor()
    assert (supervisor.permits, supervisor.state, supervisor.reason, supervisor.shown_row) == (*CLEAR, -1)
    assert stand(supervisor) == CLEAR


@pytest.mark.parametrize("reason", ROWS)
def test_a_cause_stops_the_power_at_once_is_reported_after_its_delay_and_ends_as_its_action_says(reason):
    supervisor, (action, delay_ms) = Supervisor(), ROWS[reason]
    reported = (False, "paused" if action == "pause" else "fault", reason)
    for ms in (10, 1, delay_ms - 2) if delay_ms else ():
        assert tick(supervisor, reason, ms=ms) == (False, None, None)
    assert tick(supervisor, reason, ms=1) == stand(supervisor, reason, vacant=True) == reported
    assert 1 << supervisor.shown_row == supervisor.active == bit(reason)
    for ms in (10, 500, 499) if action == "pause" else ():
        assert tick(supervisor, ms=ms) == reported
    assert tick(supervisor, ms=1) == stand(supervisor) == (CLEAR if action in ("pause", "block") else reported)
    assert tick(supervisor, vacant=True) == stand(supervisor, vacant=True) == (reported if action == "latch" else CLEAR)
    assert supervisor.shown_row == (list(ROWS).index(reason) if action == "latch" else -1)


@pytest.mark.spec("SAFE-1", "SAFE-2", "SAFE-16")
@pytest.mark.parametrize("reason", ["exception", "watchdog", "hardware_trip", "converter_short", "switch_stuck"])
def test_a_failed_program_or_switch_latches(reason):
    supervisor = Supervisor()
    stand(supervisor, reason)
    assert stand(supervisor, vacant=True) == (False, "fault", reason)


@pytest.mark.spec("SAFE-8", "SAFE-17", "SAFE-19")
@pytest.mark.parametrize(("reason", "within_ms"), [("tap_open", 2000), ("input_stuck", 1000), ("thermistor", 2000)])
def test_a_broken_sensor_is_a_lasting_fault_in_time(reason, within_ms):
    supervisor = Supervisor()
    tick(supervisor, reason)
    assert tick(supervisor, reason, ms=within_ms) == stand(supervisor) == (False, "fault", reason)


def test_a_cause_shorter_than_its_delay_only_interrupts_the_power():
    supervisor = Supervisor()
    for _ in range(3):
        tick(supervisor, "thermistor")
        assert tick(supervisor, "thermistor", ms=400) == (False, None, None)
        assert tick(supervisor) == CLEAR


@pytest.mark.spec("SAFE-15", "SAFE-20")
def test_a_pause_whose_cause_returns_starts_its_second_again():
    supervisor = Supervisor()
    for _ in range(3):
        tick(supervisor, "supply_low")
        tick(supervisor)
        assert tick(supervisor, ms=900) == (False, "paused", "supply_low")


def test_each_cause_has_its_own_timer():
    supervisor = Supervisor()
    tick(supervisor, "thermistor")
    tick(supervisor, "thermistor", "input_stuck", ms=400)
    assert tick(supervisor, "thermistor", "input_stuck", ms=100)[2] == "thermistor"
    assert tick(supervisor, "thermistor", "input_stuck", ms=250)[2] == "input_stuck"


@pytest.mark.parametrize("strictest_first", [False, True])
def test_the_strictest_action_is_shown(strictest_first):
    causes, supervisor = ["too_hot", "not_calibrated", "over_discharge", "over_current"], Supervisor()
    for count in range(1, 5):
        standing = causes[-count:] if strictest_first else causes[:count]
        assert stand(supervisor, *standing)[2] == standing[-1]


@pytest.mark.spec("SAFE-1")
@pytest.mark.parametrize(("first", "second"), [("exception", "watchdog"), ("watchdog", "exception")])
def test_of_two_as_strict_the_first_is_kept(first, second):
    supervisor = Supervisor()
    tick(supervisor, first)
    assert tick(supervisor, first, second)[2] == first


def test_when_the_shown_cause_ends_the_next_is_shown():
    supervisor = Supervisor()
    stand(supervisor, "reversed", "too_cold")
    assert stand(supervisor, "too_cold", vacant=True) == (False, "paused", "too_cold")


def test_an_imposed_cause_skips_its_delay_and_holds_until_it_is_withdrawn():
    supervisor = Supervisor()
    supervisor.impose(bit("reference"))
    assert (supervisor.permits, supervisor.state, supervisor.reason) == (False, "fault", "reference")
    supervisor.impose(bit("thermistor"))
    assert stand(supervisor) == (False, "fault", "reference")
    supervisor.withdraw(bit("reference"))
    assert stand(supervisor) == (False, "fault", "thermistor")
    supervisor.withdraw(bit("thermistor"))
    assert tick(supervisor) == CLEAR


def test_every_reason_has_the_manuals_action_and_advice():
    assert [(reason, action) for reason, action, *_ in faults.SUPERVISED] == [(r, a) for r, (a, _) in ROWS.items()]
    for heading, table in ("Raised by a charge", faults.RAISED), ("Reasons for waiting", faults.NOTES):
        assert list(table) == manual.table("faults", heading)
    for heading in "The supervisor", "Raised by a charge", "Reasons for waiting":
        for reason, *_, text in manual.table("faults", heading):
            assert faults.advice(reason) == text or (heading != "The supervisor" and reason in ROWS)
    assert faults.advice(None) is None
