"""How a charger takes up its notes as it starts."""

from picocharge.channel.channel import Channel
from picocharge.channel.procedure import CUSTOM, STORED, Custom
from picocharge.channel.states import FAULT
from picocharge.devices.charger import Charger
from picocharge.devices.notes import CELL_FAULTS, CELLS_IN, INTERRUPTED, NO_CEILING, STOPPED, bytes_of
from picocharge.modules import limits_of, load
from picocharge.native import Table, transient
from picocharge.storage import records
from picocharge.storage.retained import DEVICE, FIRST_DEVICE_FLAG, FLAGS

transient(__name__)


def take_up_notes(charger: Charger, notes: list[str], values: Table) -> None:
    """From flash, as after a power loss."""
    programs = [CUSTOM, STORED] + [each for name in charger.chemistries for each in limits_of(name).PROCEDURES]
    charger.stage.lacks_ceiling = NO_CEILING in notes
    charger.program_interrupted = INTERRUPTED in notes
    charger.stopped = charger.program_interrupted or STOPPED in notes
    charger.had_cells = charger.program_interrupted or CELLS_IN in notes
    for place, channel in enumerate(charger.channels):
        if charger.had_cells:
            channel.presence.await_reading()
        _take_up(notes, place + 1, channel, programs)
        if channel.state == FAULT and channel.reason:
            charger.resume_fault(place, channel.reason)
        if channel.program == CUSTOM:
            _resume_procedure(charger, place, values)


def _take_up(notes: list[str], number: int, channel: Channel, programs: list[str]) -> None:
    if INTERRUPTED in notes:
        channel.program = "charge"
    for name, _, whose in (str(each).partition(" ") for each in notes):
        if whose != str(number):
            pass
        elif name in CELL_FAULTS:
            channel.resume(FAULT, name)
        elif name == STOPPED:
            channel.presence.await_reading()
            channel.hold()
        elif name in programs:
            channel.program = name


def _resume_procedure(charger: Charger, place: int, values: Table) -> None:
    channel = charger.channels[place]
    channel.custom = custom = stored_procedure(charger, place + 1)
    for other in charger.channels:
        if custom and other.custom and other.custom.rows == custom.rows:
            custom.rows = other.custom.rows  # slots that shared a table still share its memory
    channel.configure(values)
    channel.begin_procedure(channel.chosen_procedure())


def stored_procedure(charger: Charger, number: int) -> Custom | None:
    record = records.procedure_record(number)
    if not any(charger.hal.load(name, 1) for name in records.file_names(record)):
        return None
    custom: Custom | None = load("storage.tables").load(charger.hal, charger.board_name, record)
    return custom


def recall(charger: Charger, memory: bytearray) -> None:
    """From the bytes that outlast a reset."""
    channels = charger.channels
    for picker in charger.pickers:
        picker.restore(memory[DEVICE])
    for place, channel in enumerate(channels):
        is_own = len(channels) > 1 or memory[DEVICE] == channel.chemistry.MARK
        if is_own and channel.chemistry.recall(memory, bytes_of(place, len(channels))):
            charger.stage.carry_on()
        if memory[FLAGS] & FIRST_DEVICE_FLAG << place:
            channel.hold()
