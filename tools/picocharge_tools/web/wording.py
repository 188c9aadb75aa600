"""The firmware and the commands advise what to type. The page says what to press."""

import re

START, CARRY_ON, STOP, SWITCH_ON = "Start", "Carry on", "Stop", "Switch on again"
RUN, KEEP = "Run", "Keep for every new cell"
RESET, CLEAR, RESET_SETTINGS = "Reset the board", "Clear the fault", "Reset the settings"

_INSTEAD = (
    (r"give it one with `picocharge run FILE --keep`", f"choose one under Procedures and press {KEEP}"),
    (r"[Ss]end `reset`", f"press {RESET}"),
    (r"(send )?`clear`", f"press {CLEAR}"),
    (
        r"[Ss]end `config reset`|run `picocharge flash` to restore .*`picocharge config reset`",
        f"press {RESET_SETTINGS}",
    ),
    (r"`stop` and `start`", f"press {STOP} and then {SWITCH_ON}"),
    (r"[Ss]end `start charge`, or set `program`", f"choose another program and press {START}"),
    (r"[Ss]end `start`(?=, or remove and)", f"press {CARRY_ON}"),
    (r"[Ss]end `start`", f"press {START}"),
    (r"send stop first(\. Run `.*)?", f"press {STOP} first"),
    (r"; end the line with `force`.*\(here: --force\)", "; tick the box above Save to do it anyway"),
    (r"([Uu]se |set )?`(config set )?(\w+)=(\w+)`", r"set \3 to \4 under Settings"),
    (r"use `calibrate`", "press Calibrate under Set-up"),
    (r"([Cc])alibrate again", r"\1alibrate again under Set-up"),
    (r"Run `selftest`", "run the self-test under Set-up"),
    (r"the detail in `status`", "the detail"),
    (r"`status` names it", "the detail names it"),
    (r"(, and)?[;,]? check with `picocharge [\w ]+`", ""),
    (r"`", ""),
)


def for_the_page(text: str) -> str:
    for pattern, replacement in _INSTEAD:
        text = re.sub(pattern, replacement, text)
    return re.sub(r"(?<=\. )(press|set|run|choose|the) ", lambda word: word[0].capitalize(), text)
