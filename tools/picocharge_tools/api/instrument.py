"""One running board. docs/reference/python.md describes the methods that are public."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from math import ceil, inf
from numbers import Real
from types import TracebackType
from typing import Any, Self

from picocharge.channel.states import FAULT
from picocharge.storage import settings
from picocharge_tools.api.contact import Contact
from picocharge_tools.api.job import Jobs, busy_channels
from picocharge_tools.api.log import Listener
from picocharge_tools.api.orders import Procedure, make_order, preset_named, program_named
from picocharge_tools.api.signals import Interruptions
from picocharge_tools.api.simulator import Simulator
from picocharge_tools.api.values import Check, Reading, Result, Settings, Status
from picocharge_tools.connection.link import Link, Message
from picocharge_tools.connection.ports import HolderGone
from picocharge_tools.connection.virtual import Simulated
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.flashing.backup import Backup
from picocharge_tools.operate import control, procedures, results, stored, view
from picocharge_tools.operate.procedures import Order
from picocharge_tools.presets import Preset
from picocharge_tools.procedures.table import Table
from picocharge_tools.settings import settings_in_table

RESTART_S = 30
_SEES_ITS_CELL_S = 3  # after a start or a new profile


class Instrument:
    """`patience_s` is how long the board may be away, as in a reset. `owned` is closed with it."""

    def __init__(self, link: Link, patience_s: float = 0, owned: ExitStack | None = None) -> None:
        self.link = link
        self.contact = Contact(link, patience_s)
        self.on_result: Callable[[Result], None] = lambda result: None
        self._owned = owned
        self._is_closed = False
        self._jobs, self._listener = Jobs(self.contact), Listener(link)

    def __enter__(self) -> Self:
        self._interruptions = Interruptions()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._interruptions.ignore_for_now()
        with closing(self._interruptions), closing(self):
            try:
                if error and not self._is_closed:
                    self.stop_whatever_happened()
            except Failure as failure:
                if error and not (self.is_simulated and isinstance(failure, HolderGone)):  # which has taken it along
                    error.add_note(f"The board was not stopped: {failure}. {control.CUT_THE_POWER}.")

    def close(self) -> None:
        """The board carries on."""
        self._is_closed = True
        if self._owned:
            self._owned.close()

    # Looking

    def status(self) -> Status:
        with self._explained():
            return Status.of(self.link.status)

    def settings(self) -> Settings:
        with self._explained():
            return Settings(stored.read_settings(self.link))

    def results(self) -> list[Result]:
        """Those that have ended, oldest first."""
        with self._explained():
            return [Result.of(each) for each in results.read_results(self.link)]

    def readings(self, seconds: float | None = None) -> Iterator[Reading]:
        """One a second, from now on."""
        self._check_open()
        most_s = _limit(seconds)
        return map(Reading.of, islice(self.contact.telemetry(most_s), None if most_s == inf else ceil(most_s)))

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.link.wire, Simulated)

    @property
    def simulator(self) -> Simulator:
        if not isinstance(self.link.wire, Simulated):
            raise Failure(f"{self.link.wire.name} is a real board; only a sim: port has a simulator")
        return Simulator(self.link.wire)

    # Working it

    def configure(self, *, force: bool = False, **changes: Any) -> Settings:
        """If one is wrong, none changes. `force` lets a protector break its current to save them."""
        with self._explained():
            try:
                checked = settings_in_table(self.link.board.kind, {key: _plain(each) for key, each in changes.items()})
            except settings.Refused as error:
                raise BadInput(f"{error}; nothing has changed") from None
            tests = view.unfinished_tests(self.link.status)
            values = stored.write_settings(self.link, checked, force)
            stored.keep_copy(self.link)
            if tests and self.link.abilities.runs_procedures:
                kept = view.program_names(self.link.refresh())
                procedures.note_ended(self.link, [name for name in tests if name not in kept])
            return Settings(values)

    def start(
        self,
        procedure: Procedure | None = None,
        *,
        cell: str | None = None,
        label: str | None = None,
        slot: int | None = None,
    ) -> None:
        """Returns once it has begun. With no procedure: the stored program, or carry on after a stop."""
        with self._explained():
            program = program_named(procedure)
            if procedure is None and label is not None:
                raise BadInput("a label goes with a procedure; name one")
            if procedure is not None and not (program and label is None):
                order = make_order(procedure, cell, label, slot)
                self.start_order(order, self.plan(order))
                return
            runs_procedures = self.link.abilities.runs_procedures
            if runs_procedures:
                self._listener.follow(self._channels(slot))
            self.start_program(program, preset_named(cell), slot)
            if set(control.states_of(self.link.status, slot)) == {FAULT}:
                raise Failure(" ".join(["the board does not start.", *view.problems(self.link.status)]))
            if runs_procedures:
                self._jobs.take_on(self._channels(slot))

    def wait(self, timeout_s: float | None = None) -> list[Result]:
        """Until what runs has ended, however that is. There is a result for each slot that had something to do."""
        return self.follow(lambda message: None, timeout_s)

    def run(
        self,
        procedure: Procedure,
        *,
        cell: str | None = None,
        label: str | None = None,
        slot: int | None = None,
        timeout_s: float | None = None,
    ) -> Result:
        """`start` and `wait`, for one slot."""
        with self._explained():
            _limit(timeout_s)
            status = self.link.status
            filled = [place for place in range(len(status["state"])) if not view.is_empty(status, place)]
            if slot is None and len(filled) > 1:
                raise BadInput(
                    "several slots have a cell, and run gives one result; name a slot, or use start and wait"
                )
            order = make_order(procedure, cell, label, slot)
            self.start_order(order, self.plan(order))
            if not (found := self.follow(lambda message: None, timeout_s, slot)):
                raise Failure("it has ended, and left no result that can be read; run it again")
            return found[0]

    def stop(self) -> None:
        """Returns once the board has confirmed it."""
        self._check_open()
        self.contact.persist(lambda: control.stop_board(self.link))

    def selftest(self) -> list[Check]:
        with self._explained():
            return [Check(**check) for check in control.test_board(self.link)["checks"]]

    def reset(self) -> None:
        """Returns once the board is back."""
        self.restart_by("reset")

    def send(self, line: str) -> Message:
        """Any console command, and the board's reply."""
        if not (isinstance(line, str) and line.strip()):
            raise BadInput(f"{line!r}: give a console command as text; `help` lists them")
        with self._explained():
            return self.link.ask(line, reply_type=None)

    # Waiting, by the board's clock

    def sleep(self, seconds: float) -> None:
        with self._explained():
            end_s = self.contact.elapsed_s + _limit(seconds)
            for _ in self.contact.telemetry(seconds - 1.5):
                pass
            self.contact.refresh()
            self.contact.persist(lambda: self.link.pause(end_s - self.contact.elapsed_s))

    def wait_until(self, check: Callable[[Reading], object], timeout_s: float | None = None) -> Status:
        """Until a reading passes the check."""
        with self._explained():
            if not any(map(check, self.readings(timeout_s))):
                raise Failure(f"it has not happened after {timeout_s:g} s; the state is {self.link.status['state']}")
            return self.status()

    # For the commands, the page and the plugin

    def start_program(self, program: str | None, preset: Preset | None = None, slot: int | None = None) -> None:
        control.start_board(self.link, program, preset, slot)

    def plan(self, order: Order) -> Table:
        return procedures.prepare(self.link, order)

    def start_order(self, order: Order, table: Table) -> list[int]:
        """Returns the ids of its results."""
        numbers = procedures.start_procedure(self.link, order, table)
        self._listener.follow(self._channels(order.slot))
        self._jobs.take_on(self._channels(order.slot))
        return numbers

    def keep_order(self, order: Order, table: Table) -> None:
        procedures.keep_procedure(self.link, order, table)

    def follow(
        self, show: Callable[[Message], None], timeout_s: float | None = None, slot: int | None = None
    ) -> list[Result]:
        """`wait`, which shows each reading, and may be for one slot."""
        with self._explained():
            results.check_runs_procedures(self.link)
            begun = self._jobs.channels
            unasked = (busy_channels(self.link.status) if begun else self._channels(None)) - begun
            if unasked and not slot:
                self._listener.follow(unasked)
                self._jobs.take_on(unasked)
            channels = {slot} if slot else set(self._jobs.channels)
            ended = self._jobs.wait(channels, _limit(timeout_s), show)
        logs = self._listener.take_logs(channels)
        found = [Result.of(each, logs.get(each["channel"])) for each in ended]
        for result in found:
            self.on_result(result)
        return found

    def result_ids(self) -> list[int]:
        return self.contact.persist(lambda: results.ended_ids(self.link))

    def result(self, number: int) -> Result | None:
        """None if it is damaged, which the user is told."""
        found = self.contact.persist(lambda: results.read_results(self.link, [number]))
        return Result.of(found[0]) if found else None

    def backup(self) -> Backup:
        link = self.link
        return Backup(
            link.board, str(link.status.get("serial")), self.settings().as_dict(), stored.read_calibration(link)
        )

    def restore_calibration(self, fitted: dict[str, Any], force: bool) -> None:
        stored.ask_to_save(self.link, stored.restore_command(fitted), "calibration", force)
        stored.keep_copy(self.link)

    def reset_settings(self, force: bool) -> None:
        stored.ask_to_save(self.link, "config reset", "config", force)
        stored.keep_copy(self.link)

    def clear_fault(self) -> None:
        stored.ask_to_save(self.link, "clear", "ok", force=True)

    def restart_by(self, command: str) -> Message:
        with self._explained():
            resets, reply = self.contact.resets, self.link.ask(command, reply_type=None)
            if not any(self.contact.resets > resets for _ in self.contact.telemetry(RESTART_S)):
                raise Failure(f"the board has not restarted after `{command}`; replug it")
            self.sleep(_SEES_ITS_CELL_S)
            return reply

    def stop_whatever_happened(self) -> None:
        """A command may be half sent, or its reply unread."""
        self.contact.persist(lambda: self.link.greet(stop=True))
        self.stop()

    def _channels(self, slot: int | None) -> set[int]:
        return {slot} if slot else set(range(1, self.link.abilities.channels + 1))

    def _check_open(self) -> None:
        if self._is_closed:
            raise Failure("this board has been closed; open it again")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """The status is fresh inside. A failure gets the reason and the advice of a board that is at fault."""
        self._check_open()
        self.contact.refresh()
        try:
            yield
        except Failure as error:
            status = self.link.status
            for state, reason in zip(status.get("state", []), status.get("reason", []), strict=False):
                if reason and (state == FAULT or reason in str(error)) and reason != "stopped":
                    error.reason, error.advice = reason, view.advice(status, reason)
                    break
            raise


def _plain(value: Any) -> Any:
    """A whole number from NumPy, or from a sum of floats, is that number."""
    is_whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    return int(value) if is_whole else value


def _limit(seconds: float | None) -> float:
    if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
        raise BadInput(f"{seconds!r}: give a number of seconds from 0 up")
    return inf if seconds is None else seconds
