"""How a charger takes up a `start`. It is loaded only for that."""

from picocharge.channel.procedure import STORED
from picocharge.channel.states import DONE, FAULT, FULL, OVER
from picocharge.devices.charger import Charger
from picocharge.errors import AtFault, Refused
from picocharge.native import transient

transient(__name__)


def start(charger: Charger, program: str | None) -> None:
    first, is_alone = charger.channels[0], len(charger.channels) == 1
    _check_program(charger, program)
    for channel in charger.channels:
        channel.release()
        if program:
            channel.next_program = program
            channel.start(program, True)
        elif charger.program_interrupted:  # SAFE-31
            channel.start(channel.program, is_alone)
        elif channel.state in (FULL, DONE):  # slots go back to the program that the board is on
            channel.next_program = first.usual_program if is_alone else first.next_program
            channel.start(channel.next_program, is_alone)
    charger.go()


def start_slot(charger: Charger, number: int, program: str | None) -> None:
    check_slot(charger, number)
    channel = charger.channels[number - 1]
    _check_program(charger, program)
    check_cell(charger, number - 1)
    release(charger, [number - 1])
    if program or charger.program_interrupted or channel.state in OVER:
        channel.start(program or (channel.usual_program if channel.state in OVER else channel.program), False)
    charger.go()


def _check_program(charger: Charger, program: str | None) -> None:
    first = charger.channels[0]
    if program == STORED and not first.stored:
        raise Refused("the board keeps no procedure; give it one with `picocharge run FILE --keep`")
    if program and not first.can_run(program):
        raise Refused("%s is not a program for a %s cell" % (program, first.chemistry.NAME))


def check_slot(charger: Charger, number: int) -> None:
    if len(charger.channels) == 1:
        raise Refused("this board has no slots; leave out the slot")
    if not 1 <= number <= len(charger.channels):
        raise Refused("the slots are 1 to %d" % len(charger.channels))


def check_cell(charger: Charger, place: int) -> None:
    channel = charger.channels[place]
    if charger.states[place] == FAULT and (channel.state == FAULT or not charger.stopped):
        raise AtFault(charger.reasons[place])
    if channel.presence.absent_ms or not channel.presence.has_cell():
        raise Refused("no cell is seen" + (" in slot %d" % (place + 1) if len(charger.channels) > 1 else ""))


def release(charger: Charger, places: list[int]) -> None:
    """After a stop, the other slots stay stopped."""
    for place, channel in enumerate(charger.channels):
        if place in places:
            channel.release()
        elif charger.stopped:
            channel.hold()
