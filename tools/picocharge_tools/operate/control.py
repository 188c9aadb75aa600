"""Starting, stopping and testing a board, for the commands and the page alike."""

from picocharge.channel.states import IDLE, PAUSED, WORKING
from picocharge.storage import settings
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.connection.link import FLOWING_MA, Link, Message, Refusal, is_working
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.operate.stored import keep_copy, read_settings, write_settings
from picocharge_tools.operate.view import has_slots
from picocharge_tools.presets import Preset

CUT_THE_POWER = "Any charge goes on: to end it, take the cells out or switch the board's supply off"
_REACTION_S = 5
_SETTLING_S = 0.5  # the status shows a command's effect by then
_CURRENT_MEAN_S = 2.5  # a protector's current is the last whole second's
_RESISTANCE_S = 30


def start_board(link: Link, program: str | None, preset: Preset | None = None, slot: int | None = None) -> None:
    """Whatever would be refused is refused before anything is stopped or changed."""
    changes = preset.changes_for(link.board) if preset else {}
    if program is not None:
        try:
            setting = settings.find(link.board.kind, "program")
            if not setting.accepts(program.lower()):
                raise settings.Refused(f"program must be {setting.allowed()}")
            if preset:
                settings.changed(link.board.kind, read_settings(link), changes | {"program": program.lower()})
        except settings.Refused as error:
            raise BadInput(f"start {program}: {error}") from None
    if slot is not None:
        _check_slot(link, slot, preset)
    if preset:
        stop_board(link)
        values = write_settings(link, changes, force=False)
        keep_copy(link)
        program = program or values["program"]
    try:
        link.ask(" ".join(filter(None, ["start", program, f"slot={slot}" if slot else None])))
    except Refusal as error:
        raise Failure(f"the board does not start: {error}") from None
    if link.abilities.protects:
        link.pause(1)
        return
    link.pause(_SETTLING_S)
    link.wait_for(lambda status: any(state != IDLE for state in states_of(status, slot)), _REACTION_S)
    if (program or link.status.get("program", "")).lower() == "resistance":  # over in moments, and the result counts
        link.wait_for(lambda status: not set(states_of(status, slot)) & set(WORKING), _RESISTANCE_S)


def _check_slot(link: Link, slot: int, preset: Preset | None) -> None:
    status = link.refresh()
    if not has_slots(status):
        raise BadInput(f"slot {slot}: {status['board']} has no slots")
    if not 1 <= slot <= link.abilities.channels:
        raise BadInput(f"slot {slot}: the slots are 1 to {link.abilities.channels}")
    if not link.abilities.starts_one_slot:
        raise Failure(f"this firmware starts all slots together; run `picocharge flash --board {status['board']}`")
    others = [state for number, state in enumerate(status["state"], 1) if number != slot]
    if preset and any(state in (*WORKING, PAUSED) for state in others):
        raise Failure("the slots share their settings, and another is at work; stop it first, or name no kind of cell")


def states_of(status: Message, slot: int | None) -> list[str]:
    return list(status["state"] if slot is None else status["state"][slot - 1 : slot])


def stop_board(link: Link) -> None:
    link.ask("stop")
    if not link.wait_for(_is_switched_off, _REACTION_S):
        raise Failure("the board has taken the command but is still at work; switch its supply off")
    if not link.wait_for(lambda status: abs(status.get("current_ma") or 0) < FLOWING_MA, _CURRENT_MEAN_S):
        link.note(f"the board still reads {link.status['current_ma']} mA; if cells are connected, disconnect them")


def _is_switched_off(status: Message) -> bool:
    if Abilities.of(status).protects:
        return not (status["charge_fet"] or status["discharge_fet"])
    return not is_working(status)


def test_board(link: Link) -> Message:
    try:
        return link.ask("selftest", "selftest")
    except Refusal as error:
        raise Failure(f"the self-test did not run: {error}") from None
