"""Updates a halted board's files, in an order that is safe to cut at any point (SAFE-24).

New files are first written beside the old ones and read back. Only the swap needs main.py out of the way, and a
Pico without it runs nothing but boot.py, which holds every output off. So a mixture of two versions never runs.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from posixpath import dirname
from typing import Any

from picocharge.storage import records, results, settings
from picocharge_tools.boards import Board, board_names, load_board
from picocharge_tools.connection.filesystem import Filesystem, Fingerprint, fingerprint
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.flashing.backup import Backup, Copies
from picocharge_tools.results.decode import results_in
from picocharge_tools.settings import record_files

MAIN, BOARD_FILE = "main.py", "board.json"
# No UF2 holds this file, so its absence shows that one may have replaced the stored records.
MARKER, _MARKER_CONTENT = "flashed", b'{"format": 1}\n'
_STAGED, _SET_ASIDE = ".new", ".old"
_BLOCK_BYTES, _ROOM = 4088, 330  # of the 352 blocks; large folders take the rest
_RECORDS = ("settings", "calibration", "history", "failures")
_RECORD_FILES = [name for record in _RECORDS for name in records.file_names(record)]


def other_board(present: str, wanted: str) -> Failure:
    return Failure(
        f"this Pico is set up for {present}, whose pins differ; if it is now on {wanted}, add --change-board"
    )


@dataclass
class Plan:
    write: dict[str, bytes] = field(default_factory=dict)
    remove: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def update(
    pico: Filesystem,
    board: Board,
    firmware: Mapping[str, bytes],
    copies: Copies,
    change_board: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Returns what the user should know. `progress` gets counts of bytes."""
    present = pico.fingerprints()
    installed = _installed_board(pico, present)
    previous = installed or copies.last_board() or board.name
    if previous != board.name and not change_board:
        raise other_board(previous, board.name)
    plan = _plan_records(pico, present, board, installed, copies)
    _plan_results(pico, present, copies, plan)
    plan.write |= {**firmware, MARKER: _MARKER_CONTENT}
    changed = {path: content for path, content in plan.write.items() if present.get(path) != fingerprint(content)}
    leftovers = [path for path in present if path.startswith("picocharge/") or path.endswith(_STAGED)]
    plan.remove += [path for path in leftovers if path not in plan.write and _is_ours(path, plan.write)]
    if not changed and not plan.remove:
        return [*plan.notes, "Every file was already up to date."]

    changed = changed | {MAIN: firmware[MAIN]}
    staged = {path + _STAGED: fingerprint(content) for path, content in changed.items()}
    if installed and _blocks(present | staged) > _ROOM:
        # There is no room for both versions. Without main.py, the old files can go first.
        for path in [path for path in (MAIN, *changed) if path == MAIN or path.startswith("picocharge/")]:
            if present.pop(path, None):
                pico.remove(path)
    done, total = 0, sum(map(len, changed.values()))
    for path, content in changed.items():
        if present.get(path + _STAGED) != fingerprint(content):
            pico.write(path + _STAGED, content)
        done += len(content)
        progress(done, total)
    _verify(pico, {path + _STAGED: content for path, content in changed.items()})

    for path in (MAIN, "boot.py"):
        if not installed and path in present and present[path] != fingerprint(firmware[path]):
            pico.rename(path, path + _SET_ASIDE)
            plan.notes.append(f"Another program's {path} is kept on the Pico as {path}{_SET_ASIDE}.")
        elif path == MAIN and path in present:
            pico.remove(MAIN)
    if previous != board.name:
        pico.forget()
    for path in plan.remove:
        if path.removesuffix(_STAGED) == path or path.removesuffix(_STAGED) not in changed:
            pico.remove(path)
    # Until board.json and the marker are in place, a second attempt plans the records afresh.
    for path in sorted(changed.keys() - {MAIN}, key=lambda path: (path == MARKER, path == BOARD_FILE, path)):
        pico.rename(path + _STAGED, path)
    _verify(pico, {path: content for path, content in changed.items() if path != MAIN})
    pico.rename(MAIN + _STAGED, MAIN)
    return [*plan.notes, f"Wrote and verified {len(changed)} files."]


def _blocks(files: Mapping[str, Fingerprint]) -> int:
    """At most: each file takes whole ones, and each folder two."""
    return sum(size // _BLOCK_BYTES + 1 for size, _ in files.values()) + 2 * len({dirname(path) for path in files})


def _is_ours(path: str, written: Mapping[str, bytes]) -> bool:
    final = path.removesuffix(_STAGED)
    return path.startswith("picocharge/") or final in written or final in _RECORD_FILES


def _verify(pico: Filesystem, files: Mapping[str, bytes]) -> None:
    present = pico.fingerprints(list(files))
    for path, content in files.items():
        if present.get(path) != fingerprint(content):
            raise Failure(f"{path} reads back wrong; flash again, and replace the Pico if this repeats")


def _installed_board(pico: Filesystem, present: Mapping[str, Fingerprint]) -> str | None:
    try:
        return str(json.loads(pico.read(BOARD_FILE))["name"]) if BOARD_FILE in present else None
    except (ValueError, KeyError, TypeError):
        return None


def _stored(pico: Filesystem, present: Mapping[str, Fingerprint], board_name: str) -> dict[str, Any]:
    """The records that can be trusted. A cleared calibration is there as None."""
    found = {}
    for record in ("settings", "calibration"):
        for name in reversed(records.file_names(record)):  # the first copy is the newer, so it is read last
            try:
                if name in present:
                    found[record] = records.decode(board_name, pico.read(name))
            except records.Damaged:
                continue
    return found


def _best(board: Board, stored: dict[str, Any], copies: Copies, replaced: bool, notes: list[str]) -> dict[str, Any]:
    """The board's own records, with what it has lost taken from the PC's copy. The copy is brought up to date."""
    try:
        copy = copies.load(board)
    except BadInput as error:
        if "settings" not in stored or "calibration" not in stored:
            raise BadInput(f"{error}. This is the PC's copy of the settings: mend it or delete it") from None
        copy = None
    best = dict(stored)
    if copy:
        untouched = replaced and stored.get("settings") == settings.defaults(board.kind)
        if copy.settings and (untouched or "settings" not in stored):
            best["settings"] = copy.settings
        if copy.calibration and "calibration" not in stored:
            best["calibration"] = copy.calibration
    if restored := [record for record in best if best[record] != stored.get(record)]:
        notes.append(f"Restored the {' and '.join(restored)} from {copies.path(board.name)}.")
    return best


def _plan_records(
    pico: Filesystem, present: Mapping[str, Fingerprint], board: Board, installed: str | None, copies: Copies
) -> Plan:
    plan = Plan()
    replaced = MARKER not in present
    if installed and installed != board.name and installed in board_names():
        old = load_board(installed)
        _keep_copy(copies, old, pico.serial, _best(old, _stored(pico, present, installed), copies, replaced, []))
    stored = _stored(pico, present, board.name)
    best = _best(board, stored, copies, replaced, plan.notes)
    names = [name for name in _RECORD_FILES if name in present]
    # Settings that this board has lost stay lost, so that it says so and does not run on defaults (SAFE-21).
    is_new = installed != board.name if installed else not names
    if is_new:
        best.setdefault("settings", settings.defaults(board.kind))
    for record, content in best.items():
        if record not in stored or content != stored[record]:
            plan.write |= record_files(board, record, content)
    if is_new:
        names += [path for path in present if path.startswith("procedure")]  # they were checked for the other board
        kept = {name for record in best for name in records.file_names(record)}
        plan.remove = [name for name in names if name not in kept]
    _keep_copy(copies, board, pico.serial, best)
    return plan


def _plan_results(pico: Filesystem, present: Mapping[str, Fingerprint], copies: Copies, plan: Plan) -> None:
    """PROC-7: an update leaves them alone. After a UF2, those that this PC has read are put back."""
    if MARKER not in present:
        lost = {path: data for path, data in copies.last_results().items() if path not in present}
        plan.write |= lost
        plan.notes += [f"Restored {len(lost)} result(s) from this PC's copies."] * bool(lost)
    for result_path in [path for path in present if path.startswith(f"{results.FOLDER}/")]:
        data = pico.read(result_path)
        for result in results_in({result_path: data}):
            copies.save_result(result["id"], result["began_ms"], data)


def _keep_copy(copies: Copies, board: Board, serial: str, best: dict[str, Any]) -> None:
    if best:
        copies.save(Backup(board, serial, best.get("settings") or {}, best.get("calibration")))
