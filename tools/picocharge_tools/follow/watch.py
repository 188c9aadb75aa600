"""Follows a running board, through unplugs and resets. It only listens, so it cannot disturb a charge."""

from picocharge.protectors.advice import SLEEP
from picocharge.storage.settings import defaults
from picocharge_tools.connection.link import Link, Message
from picocharge_tools.connection.ports import HolderGone, Lost
from picocharge_tools.connection.virtual import PREFIX
from picocharge_tools.errors import Failure
from picocharge_tools.operate.view import program_of

_NUDGE_S, _QUIET_S, _SILENCE_S = 3, 4, 12
_SETTINGS_AGAIN_S = 10
_CLOCK_SLACK_S, _CLOCK_DRIFT = 2, 0.01
_RECHECKS = 5  # rows after a change. A result gets its id when it is saved, and the board does not announce that
_READINGS = ("t_ms", "state", "cell_mv", "current_ma")
_TELLING = ("state", "doubt", "program", "slot_program")


def has_restarted(before_ms: int, after_ms: int, away_s: float) -> bool:
    """From the board's clock on both sides of a break in the link.

    A clock that has fallen behind is not enough: rows come late from a command that was suspended. The board must
    also have been up for no longer than the break.
    """
    slack_s = _CLOCK_SLACK_S + away_s * _CLOCK_DRIFT
    has_fallen_behind = (after_ms - before_ms) / 1000 < away_s - slack_s
    return after_ms < before_ms or (has_fallen_behind and after_ms / 1000 <= away_s + slack_s)


def _run_in(message: Message, channel: int) -> tuple[int | None, str | None]:
    return message["run"][channel] if "run" in message else None, program_of(message, channel)


class Watch:
    """`status` is the board's last status, kept up to date. It is replaced and never changed, for other threads' sake.

    `trouble` says why there is no link, if there is none. `has_ended` means that there will be none again.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self.status = dict(link.status)
        self.settings: Message | None = None  # once the board has sent them
        self._settings_due_s = 0.0
        self.trouble: str | None = None
        self.has_ended = False
        self.resets = 0
        self._heard_s = self._nudged_s = link.wire.now_s()
        self._needs_telemetry = True
        self._rechecks = _RECHECKS

    def poll(self) -> Message | None:
        """Takes in at most one message, and returns it."""
        if self.trouble:
            self._reconnect()
            return None
        try:
            return self._listen()
        except Lost:
            self.trouble = "the board is not connected"
            return None

    def silent_s(self) -> float:
        return self._link.wire.now_s() - self._heard_s

    def is_quiet(self) -> bool:
        return bool(self.trouble) or self.silent_s() > _QUIET_S

    def is_asleep(self) -> bool:
        """The state alone does not tell, since a charger can keep a protector awake in it, with its FETs on."""
        return SLEEP in self.status["state"] and self.is_quiet()

    def _listen(self) -> Message | None:
        link = self._link
        now_s = link.wire.now_s()
        if self._needs_telemetry or now_s - max(self._heard_s, self._nudged_s) > _NUDGE_S:
            self._needs_telemetry, self._nudged_s = False, now_s
            link.send("telemetry 1")
        elif self.settings is None and now_s >= self._settings_due_s:
            self._settings_due_s = now_s + _SETTINGS_AGAIN_S
            link.send("config get")
        message = link.receive()
        if message is None:
            if now_s - self._heard_s > _SILENCE_S:
                raise Lost
            return None
        self._heard_s = now_s
        if message["type"] in ("telemetry", "status") and all(key in message for key in _READINGS):
            self._note_readings(message)
        elif message["type"] == "event":
            self._note_event(message)
            self._ask_what_changed()
        elif message["type"] == "report":
            self.status = self.status | {"report": message.get("report")}
        elif message["type"] == "config":
            self.settings = (self.settings or defaults(link.board.kind)) | message.get("settings", {})
            if self.status.get("profile"):  # at once, so that no row pairs it with another preset's capacity
                self.status = self.status | {"profile": self.settings.get("profile", self.status["profile"])}
            link.send("status")  # for any warning
        else:
            return None
        return message

    def _note_readings(self, message: Message) -> None:
        status = self.status
        was_reset = message["t_ms"] < status["t_ms"]
        is_new_run = was_reset or message.get("run") != status.get("run")
        if was_reset:
            self._note_reset()
        if is_new_run or any(message.get(key) != status.get(key) for key in _TELLING):
            self._ask_what_changed()
        elif self._rechecks and "result" in status and message["type"] == "telemetry":
            self._rechecks -= 1
            self._link.send("status")
        lasting = {key: value for key, value in status.items() if key != "samples"}
        if "result" in status:
            lasting["result"] = [
                None if was_reset or _run_in(message, channel) != _run_in(status, channel) else result
                for channel, result in enumerate(status["result"])
            ]
        self.status = lasting | ({"report": {}} if is_new_run else {}) | message

    def _ask_what_changed(self) -> None:
        self._link.send("status")  # only that has the reasons, the warning, the report and the result
        self._rechecks = _RECHECKS

    def _note_reset(self) -> None:
        self.resets += 1
        self.settings, self._settings_due_s = None, 0

    def _note_event(self, event: Message) -> None:
        changed = {key: list(self.status[key]) for key in ("state", "reason")}
        for key, values in changed.items():
            values[event["channel"] - 1] = event[key]
        self.status = self.status | changed

    def _reconnect(self) -> None:
        link = self._link
        try:
            link.wire.reopen(self.status.get("serial"))
            status = link.greet()
            link.check_version()
        except Failure as error:
            self.has_ended = isinstance(error, HolderGone) and link.wire.name.startswith(PREFIX)
            ended = "the virtual board has ended with the command that ran it"
            self.trouble = ended if self.has_ended else str(error).partition(";")[0]
            return
        if any(status.get(key) != self.status.get(key) for key in ("serial", "board")):
            self.trouble = f"{link.wire.name} is now another board"
            return
        if has_restarted(self.status["t_ms"], status["t_ms"], self.silent_s()):
            self._note_reset()
        self.status, self.trouble = dict(status), None
        self.settings, self._settings_due_s = None, 0
        self._heard_s, self._needs_telemetry = link.wire.now_s(), True
        self._rechecks = _RECHECKS
