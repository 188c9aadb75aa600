import json
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pytest

from picocharge.storage import records, settings
from picocharge_tools.bench.extremes import full_store
from picocharge_tools.boards import load_board
from picocharge_tools.connection.filesystem import fingerprint
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.flashing.backup import Copies
from picocharge_tools.flashing.update import update
from picocharge_tools.settings import initial_files, record_files

pytestmark = pytest.mark.spec("SAFE-24")

LI2S, NIMH4 = load_board("li2s"), load_board("nimh4")
SETTINGS = settings.defaults("lithium") | {"charge_ma": 350}
CALIBRATION = {"check_mv": 2049, "inputs": {"cell1": [1_001_000, 2], "cell2": [999_000, -3]}}
STORED = record_files(LI2S, "settings", SETTINGS) | record_files(LI2S, "calibration", CALIBRATION)


def firmware(version, board=LI2S):
    names = ("boot.py", "main.py", "picocharge/a.mpy", "picocharge/deep/b.mpy", f"picocharge/only_in_{version}.mpy")
    files = {name: f"{name} of version {version}".encode() for name in names}
    return files | {"board.json": json.dumps({"name": board.name}).encode()}


class Unplugged(Exception):
    pass


class Pico:
    """Loses power at its `steps`-th change, which leaves half a file if it is a write."""

    serial = "e66038b713849d31"

    def __init__(self, files, steps=-1):
        self.files, self.steps, self.forgot = dict(files), steps, False

    def _step(self):
        self.steps -= 1
        if self.steps == -1:
            raise Unplugged

    def fingerprints(self, paths=None):
        return {path: fingerprint(self.files[path]) for path in paths or self.files}

    def read(self, path):
        return self.files[path]

    def write(self, path, content):
        self.files[path] = content[: len(content) // 2]
        self._step()
        self.files[path] = content

    def rename(self, old, new):
        self._step()
        self.files[new] = self.files.pop(old)

    def remove(self, path):
        self._step()
        del self.files[path]

    def forget(self):
        self.forgot = True

    def record(self, name, board=LI2S):
        data = self.files.get(records.file_names(name)[0])
        return data and records.decode(board.name, data)

    def holds(self, files):
        return files.items() <= self.files.items()


@pytest.fixture
def copies(tmp_path):
    return Copies(tmp_path, Pico.serial)


@pytest.fixture
def flashed(copies):
    pico = Pico(firmware(1) | STORED)
    update(pico, LI2S, firmware(1), copies)
    return pico


def test_an_update_keeps_the_records_and_the_users_files_and_drops_old_modules(copies):
    own = {"notes.txt": b"mine", "draft.new": b"mine too"}
    pico = Pico(firmware(1) | STORED | own | {"picocharge/a.py": b"would shadow a.mpy"})
    update(pico, LI2S, firmware(2), copies)
    assert pico.files.pop("flashed")
    assert pico.files == firmware(2) | STORED | own
    assert (copies.load(LI2S).settings, copies.load(LI2S).calibration) == (SETTINGS, CALIBRATION)


def test_a_new_pico_gets_its_default_settings_and_keeps_another_programs_start_up(copies):
    pico = Pico({"main.py": b"blink()"})
    notes = update(pico, LI2S, firmware(1), copies)
    assert pico.holds(firmware(1) | initial_files(LI2S) | {"main.py.old": b"blink()"})
    assert "main.py.old" in notes[0]


def test_nothing_is_written_to_a_board_that_is_up_to_date(flashed, copies):
    assert update(Pico(flashed.files, steps=0), LI2S, firmware(1), copies) == ["Every file was already up to date."]


@pytest.mark.parametrize("case", ["update", "after a UF2", "blank", "other board"])
def test_a_cut_at_any_step_runs_one_whole_version_or_nothing_and_the_next_try_finishes(tmp_path, case):
    board = NIMH4 if case == "other board" else LI2S
    wanted = (settings.defaults("nimh"), None) if board is NIMH4 else (SETTINGS, CALIBRATION)
    for steps in count():
        copies = Copies(tmp_path / str(steps), Pico.serial)
        first = Pico(firmware(1) | STORED)
        update(first, LI2S, firmware(1), copies)
        before = {"after a UF2": firmware(1) | initial_files(LI2S), "blank": {}}.get(case, first.files)
        pico = Pico(before, steps)
        try:
            update(pico, board, firmware(2, board), copies, change_board=True)
        except Unplugged:
            assert "main.py" not in pico.files or pico.holds(before)
            assert "boot.py" in pico.files or case == "blank"
        else:
            break
        update(pico, board, firmware(2, board), copies, change_board=True)
        assert pico.holds(firmware(2, board))
        assert (pico.record("settings", board), pico.record("calibration", board)) == wanted
        assert not [path for path in pico.files if path.endswith((".new", ".old")) or "only_in_1" in path]
        assert copies.load(LI2S).calibration == CALIBRATION
    assert steps >= 10


def test_defaults_and_a_cleared_calibration_that_the_user_chose_are_not_undone(flashed, copies):
    flashed.files |= initial_files(LI2S) | record_files(LI2S, "calibration", None)
    update(flashed, LI2S, firmware(2), copies)
    assert (flashed.record("settings"), flashed.record("calibration")) == (settings.defaults("lithium"), None)


def test_a_users_own_board_is_restored_too(copies):
    own = replace(LI2S, spec=LI2S.spec | {"name": "mine"})
    update(Pico(firmware(1, own) | record_files(own, "settings", SETTINGS)), own, firmware(1, own), copies)
    pico = Pico({})
    update(pico, own, firmware(1, own), copies)
    assert pico.record("settings", own) == SETTINGS


def test_another_picos_copy_is_not_used(flashed, tmp_path):
    pico = Pico({})
    update(pico, LI2S, firmware(1), Copies(tmp_path, "0123456789abcdef"))
    assert (pico.record("settings"), pico.record("calibration")) == (settings.defaults("lithium"), None)


def test_damaged_records_come_back_from_the_copy_and_never_as_defaults(flashed, copies, tmp_path):
    damaged = flashed.files | {name: content[:-3] for name, content in STORED.items()}
    with_copy, without = Pico(damaged), Pico(damaged)
    update(with_copy, LI2S, firmware(2), copies)
    update(without, LI2S, firmware(2), Copies(tmp_path / "another PC", Pico.serial))
    assert (with_copy.record("settings"), with_copy.record("calibration")) == (SETTINGS, CALIBRATION)
    assert without.files["settings.a"] == damaged["settings.a"]


@pytest.mark.parametrize("wiped", [False, True])
def test_another_kind_of_board_needs_consent_and_the_way_back_restores_all(flashed, copies, wiped):
    pico = Pico({} if wiped else flashed.files, steps=0)
    with pytest.raises(Failure, match="set up for li2s.*--change-board"):
        update(pico, NIMH4, firmware(1, NIMH4), copies)
    pico.steps = -1
    update(pico, NIMH4, firmware(1, NIMH4), copies, change_board=True)
    assert (pico.forgot, pico.record("calibration", NIMH4)) == (True, None)
    update(pico, LI2S, firmware(1), copies, change_board=True)
    assert (pico.record("settings"), pico.record("calibration")) == (SETTINGS, CALIBRATION)


def test_a_file_that_reads_back_wrong_leaves_the_old_firmware_whole(flashed, copies):
    before = dict(flashed.files)
    flashed.write = lambda path, content: flashed.files.update({path: content.replace(b"deep", b"deeq")})
    with pytest.raises(Failure, match="b.mpy.new reads back wrong"):
        update(flashed, LI2S, firmware(2), copies)
    assert flashed.holds(before)


def test_a_damaged_copy_on_the_pc_is_not_overwritten_while_it_may_be_needed(flashed, copies):
    copies.path("li2s").write_text("format = 1\nboard = li2s")
    with pytest.raises(BadInput, match="li2s.toml.*line 2"):
        update(Pico({}), LI2S, firmware(1), copies)
    assert copies.path("li2s").read_text().endswith("= li2s")


class SmallPico(Pico):
    def write(self, path, content):
        assert len(self.files) < 335, "the flash is full"
        super().write(path, content)


@pytest.mark.parametrize("steps", [-1, 0, 100, 250, 500])
def test_an_update_with_no_room_for_both_versions_still_never_runs_a_mixture(copies, steps):
    old, new = (firmware(n) | {f"picocharge/{name}.mpy": bytes([n]) for name in range(200)} for n in (1, 2))
    pico = SmallPico(old | STORED, steps)
    with suppress(Unplugged):
        update(pico, LI2S, new, copies)
    assert "main.py" not in pico.files or pico.holds(old) or pico.holds(new)
    update(pico, LI2S, new, copies)
    assert pico.holds(new | STORED)


@pytest.mark.spec("PROC-7")
def test_results_outlast_an_update_and_come_back_after_a_uf2(copies, flashed):
    kept = dict(list(full_store().items())[:3])
    flashed.files |= kept
    update(flashed, LI2S, firmware(2), copies)
    replaced = Pico(firmware(2))
    update(replaced, LI2S, firmware(2), copies)
    assert flashed.holds(kept) and replaced.holds(kept)
