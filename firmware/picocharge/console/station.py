"""What the console works on: a device with its stored records, its clock and its port."""

from picocharge.console.lines import Console
from picocharge.devices.carryover import Carryover
from picocharge.devices.device import Device
from picocharge.errors import Refused
from picocharge.hal.contract import CLOCK_MASK, Hal
from picocharge.modules import load, unload
from picocharge.native import TRANSIENT, Table, collect_every, collect_now, const, forget_modules
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from picocharge.devices.charger import Charger

ORDERS, PROCEDURES = "console.orders", "console.procedures"
STARVED_S = 2  # for how long a feigned hang leaves the watchdog unfed, before the board resets itself
_COLLECT_AT_KB = const(16)  # before the heap is full, when MicroPython would collect with no ticks
_GARBAGE_BYTES = const(4000)  # between collections. Less would leave larger blocks, and take longer
_BUILDING_GARBAGE_BYTES = const(16_000)
_RESUMING_S = const(4)
_TICKS_TO_SPEAK = const(20)


class Station:
    """The loop keeps it running."""

    def __init__(self, hal: Hal, board: Table, make_device: "Callable[[Hal, Table], Device] | None" = None) -> None:
        self.hal = hal
        self.board_name: str = board["name"]
        self.kind: str = board["kind"]
        self.abilities: Table = load("abilities").ABILITIES[self.kind]
        hal.collect(None)  # imports leave garbage, and what is made among it would break up the heap
        self._pack(_BUILDING_GARBAGE_BYTES)
        make_device = make_device or load("kinds").device_class(self.kind)
        self.settings_module: str = load("kinds").KINDS[self.kind][0]
        hal.collect(None)
        self.device: Device = make_device(hal, board)
        self._pack(_GARBAGE_BYTES)
        self.store = Store(hal, board, self.device.TARGETS)
        self.device.configure(self.store)
        self.console = Console(hal)
        self.carryover = Carryover(hal, self.device)
        self.telemetry_s = 1
        self.crash: str | None = None
        self.draft: Table | None = None  # a procedure that is being sent
        self.side_work: Callable[[], Any] | None = None
        self.side_outcome: Any = None
        self.stalling_steps: tuple[Callable[[], object], ...] = ()
        self._stall_error: Exception | None = None
        self.forced = False  # the present command may interrupt a load
        self.is_feigning_hang = False  # a tick then only senses
        self.late_ticks = self.seconds = 0
        self.garbage_kb = 0  # each chore adds about what it leaves, since asking the heap would outlast a tick
        self.steady_at_s = 0  # a current that was broken to load a module is back by then
        self._ms = self._then = self.reset_at_s = 0
        self._loaded = list(self.device.LOADED_AT_BOOT) + [ORDERS] * (not self.device.is_short_of_memory)
        for module in self._loaded:
            load(module)
        collect_every(-1)
        self.tidy()

    def tick(self) -> None:
        raise NotImplementedError

    def charger(self) -> "Charger":
        """For a command that has seen from the board's abilities that it is one."""
        return self.device  # type: ignore[return-value]

    def aside(self, work: "Callable[[], Any]") -> "Generator[None, None, Any]":
        """For work that outlasts a tick, but neither writes the flash nor touches the device.

        The loop does it as a chore of its own: on top of a command's calls, the stack has no room for a tick's.
        """
        self.side_work = work
        yield
        outcome, self.side_outcome = self.side_outcome, None
        return outcome

    def uptime_ms(self) -> int:
        return self.seconds * 1000 + self._ms

    def collection_due(self) -> bool:
        return self.garbage_kb >= _COLLECT_AT_KB

    def note_failures(self) -> None:
        """Have them saved if they have changed."""
        self.device.has_unnoted_change = False
        self.store.failures_unsaved = self.device.failures() != self.store.failures

    def save_all(self) -> "Generator[None, None, None]":
        """A new note comes before the results, since it keeps a cell safe. Clearing one can wait."""
        self.note_failures()
        if any(note not in self.store.failures for note in self.device.failures()):
            yield from self._save_notes()
        for _ in range(_TICKS_TO_SPEAK if self.device.must_save else 0):  # since the save stalls the port
            if self.device.news or self.console.posted or (self.console.queue and self.console.flush()):
                yield
        while self.device.must_save:
            try:
                yield from self._when_off(
                    lambda: self.device.save_results(self.store, self.uptime_ms()), self._configure
                )
            except (OSError, MemoryError):
                self._warn("a result could not be written")
        if self.store.failures_unsaved:
            yield from self._save_notes()

    def _save_notes(self) -> "Generator[None, None, None]":
        try:
            yield from self.save_failures()
        except Refused as error:
            self._warn(str(error))

    def _warn(self, text: str) -> None:
        self.console.posted.append({"type": "warning", "warning": text})

    def _configure(self) -> None:
        self.device.configure(self.store)

    def save_failures(self) -> "Generator[None, None, None]":
        self.forced = True
        names = self.device.failures()
        yield from self.write_flash(lambda: self.store.save_failures(names))

    def write_flash(self, write: "Callable[[], None]") -> "Generator[None, None, None]":
        """Switch off, write, and carry on with what was written."""
        if self.device.would_interrupt() and not self.forced:
            raise Refused("saving would cut the current for a moment; end the line with `force` to allow that")
        try:
            yield from self._when_off(write, self._configure)
        except OSError as error:
            raise Refused("the flash could not be written (%s); nothing has changed" % error)  # noqa: B904

    def load(self, module: str, *others: str) -> "Generator[None, None, Any]":
        """A module that is seldom needed. Importing it outlasts a tick, so the power goes off for that moment."""
        if not self.has_loaded(module):
            was_on = not self.device.is_off
            yield from self._when_off(lambda: [load(name) for name in (module,) + others])
            self.steady_at_s = self.seconds + (_RESUMING_S if was_on else 0)
            self._loaded.append(module)
        return load(module)

    def has_loaded(self, module: str) -> bool:
        return module in self._loaded

    def tidy(self) -> None:
        """A procedure's lines share their modules."""
        self.is_untidy = False
        if not self.draft:
            self.let_go([])

    def let_go(self, modules: list[str]) -> None:
        """Of these, and of the transient ones."""
        if self.device.is_short_of_memory:
            unload(*modules + self.device.unused_modules())
            forget_modules(TRANSIENT)
            self._loaded = [name for name in self._loaded if not (name in modules or "picocharge." + name in TRANSIENT)]

    def _when_off(self, *steps: "Callable[[], object]") -> "Generator[None, None, None]":
        self.device.quiet = True
        try:
            yield
            while not self.device.is_off:
                yield
            self.stalling_steps = steps
            yield  # the loop does them and comes straight back: here the stack has no room for imports
            self.do_stalling_steps()
            if error := self._stall_error:
                raise error
        finally:
            self.device.quiet, self._stall_error = self.reset_at_s > 0, None

    def do_stalling_steps(self) -> None:
        steps, self.stalling_steps = self.stalling_steps, ()
        try:
            if steps:
                self.stall_for(*steps)
        except Exception as error:
            self._stall_error = error

    def reset_soon(self) -> None:
        """Reset once the reply has had time to go out."""
        self.device.end_results("cut_short", "program_interrupted")
        self.device.quiet = True
        self.reset_at_s = self.seconds + 1

    def stall_for(self, *steps: "Callable[[], object]") -> None:
        """For work that outlasts a tick. The power is off, so the timers of a charge stand still."""
        self.hal.stretch_watchdog(True)
        try:
            self._pack(_GARBAGE_BYTES)
            for step in steps:
                step()
        finally:
            collect_every(-1)
            self.is_untidy = True
            self.hal.stretch_watchdog(False)
            self.garbage_kb = _COLLECT_AT_KB
            self.device.overlook(self._advance_clock())

    def _pack(self, garbage_bytes: int) -> None:
        """While a charger makes what it will keep, which would otherwise lie scattered among garbage.

        A protector has memory to spare, and no time.
        """
        if self.abilities["charges"]:
            collect_now()
            collect_every(garbage_bytes)

    def _advance_clock(self) -> int:
        now = self.hal.now_ms()
        elapsed_ms = (now - self._then) & CLOCK_MASK
        self._then = now
        self._ms += elapsed_ms
        return elapsed_ms
