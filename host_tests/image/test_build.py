import json
import os
import struct
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from littlefs import LittleFS, UserContext
from typer.testing import CliRunner

import picocharge
from picocharge.storage import records, results
from picocharge_tools.boards import load_board
from picocharge_tools.commands.build import build
from picocharge_tools.errors import BadInput, Failure
from picocharge_tools.image import files, filesystem, uf2
from picocharge_tools.image.merge import make_uf2
from picocharge_tools.settings import initial_files


@pytest.fixture
def board():
    return load_board("li2s")


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A small stand-in for the firmware's package."""
    folder = tmp_path / "picocharge"
    (folder / "hal").mkdir(parents=True)
    (folder / "fast.py").write_text("@micropython.native\ndef double(x):\n    return 2 * x\n")
    (folder / "plain.py").write_text("LIMIT = 1\n")
    (folder / "hal/rp2.py").write_text("@micropython.asm_thumb\ndef idle():\n    wfi()\n")
    monkeypatch.setattr(picocharge, "__path__", [str(folder)])
    return folder


@pytest.mark.spec("PROC-7")
def test_the_flash_has_room_for_every_record_and_result_at_its_largest(board):
    names = ["settings", "calibration", "history", "failures", *map(records.procedure_record, range(5))]
    stored = [name for record in names for name in records.file_names(record)]
    stored += map(results.file_name, range(results.KEPT + 1))
    image = filesystem.make_filesystem(files.firmware_files(board) | dict.fromkeys(stored, bytes(4000)))
    assert mount(bytearray(image)).used_block_count <= 352 - 30  # littlefs writes each change to a spare block


def run_build(*arguments):
    app = typer.Typer()
    app.command()(build)
    return CliRunner().invoke(app, ["--board", "li2s", *map(str, arguments)], catch_exceptions=False)


def mount(partition):
    mounted = LittleFS(UserContext(buffer=partition), mount=False, block_size=4096, block_count=352, prog_size=256)
    mounted.mount()
    return mounted


def files_after_flashing(image, partition=None):
    partition = partition or bytearray(b"\xff" * filesystem.SIZE)
    for address, page in uf2.decode(image).items():
        if address >= 0x100A0000:
            partition[address - 0x100A0000 : address - 0x100A0000 + 256] = page
    mounted = mount(partition)
    paths = [f"{folder}/{name}".lstrip("/") for folder, _, names in mounted.walk("/") for name in names]
    found = {}
    for path in paths:
        with mounted.open(path, "rb") as file:
            found[path] = file.read()
    return found


def test_build_writes_the_firmware_and_its_settings_into_the_current_folder(make_stock, board, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Wrote picocharge-li2s.uf2" in run_build("--micropython", make_stock()).output
    found = files_after_flashing(Path("picocharge-li2s.uf2").read_bytes())
    assert found == files.firmware_files(board) | initial_files(board)
    assert json.loads(found["board.json"]) == board.spec
    assert sorted(path for path in found if path.endswith(".py")) == ["boot.py", "main.py"]
    package = Path(picocharge.__path__[0])
    with_code = [path for path in package.rglob("*.py") if len(path.read_text("utf-8").splitlines()) > 1]
    assert {path.relative_to(package.parent).with_suffix(".mpy").as_posix() for path in with_code} < set(found)


def test_two_builds_are_identical(make_stock, tmp_path, monkeypatch):
    monkeypatch.setenv("PICOCHARGE_MICROPYTHON", str(make_stock()))
    for folder in ("a", "new/b c"):
        run_build("--out", tmp_path / folder)
    first, second = (path.read_bytes() for path in tmp_path.rglob("picocharge-li2s.uf2"))
    assert first == second


def test_the_blocks_form_one_sequence_of_whole_sectors_and_leave_micropython_as_it_was(make_stock):
    stock = make_stock()
    image = make_uf2(stock, {"main.py": b""})
    addresses, _, numbers, totals = zip(*struct.iter_unpack("<12x4I484x", image), strict=True)
    assert list(numbers) == list(range(len(numbers)))
    assert set(totals) == {len(numbers)}
    assert list(addresses) == sorted(addresses)
    assert set(Counter(address // 4096 for address in addresses).values()) == {16}
    assert uf2.decode(stock.read_bytes()).items() <= uf2.decode(image).items()


def test_nothing_on_a_used_pico_survives_or_interferes(make_stock):
    partition = bytearray(filesystem.make_filesystem({}))
    used = mount(partition)
    for number in range(600):  # leaves directory blocks of high revision all over the flash
        used.mkdir(f"old{number}")
        if number >= 100:
            used.remove(f"old{number - 100}")
    contents = {f"folder{number}/file": bytes([number]) * 300 * number for number in range(12)}
    assert files_after_flashing(make_uf2(make_stock(), contents), partition) == contents


def test_files_that_do_not_fit_are_an_error():
    with pytest.raises(Failure, match="huge cannot be stored"):
        filesystem.make_filesystem({"huge": bytes(filesystem.SIZE)})


@pytest.mark.parametrize(("native", "armv6m"), [(True, {"fast", "rp2"}), (False, {"rp2"})])
def test_only_the_chosen_modules_hold_machine_code(package, board, native, armv6m):
    compiled = {Path(path).stem: mpy for path, mpy in files.firmware_files(board, native).items() if ".mpy" in path}
    architectures = {name: mpy[2] >> 2 for name, mpy in compiled.items()}
    assert architectures == {name: 4 if name in armv6m else 0 for name in architectures} and "fast" in architectures
    assert not any(bytes(package) in mpy for mpy in compiled.values())


def test_a_module_that_does_not_compile_is_named_with_its_line(package, board):
    (package / "plain.py").write_text("x = 1\ny = [*x]\n")
    with pytest.raises(Failure, match=r"\A.*picocharge/plain.py.*line 2.*SyntaxError.*\Z"):
        files.firmware_files(board)


def test_offline_the_error_says_how_to_supply_micropython(tmp_path):
    with pytest.raises(Failure, match="--micropython FILE"):
        run_build("--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_refused(make_stock):
    with pytest.raises(BadInput, match="not a folder"):
        run_build("--micropython", make_stock(), "--out", make_stock())


def test_a_full_disk_leaves_the_last_image_whole(make_stock, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").mkdir()
    (tmp_path / "out/picocharge-li2s.uf2").write_bytes(b"the last image")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(BadInput, match="No space left"):
        run_build("--micropython", make_stock(), "--out", tmp_path / "out")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [b"the last image"]


@pytest.mark.parametrize(("version", "warns"), [(b"v1.25.0", False), (b"v1.28.0", False), (b"v1.29.0", True)])
def test_a_micropython_that_has_not_been_tried_gets_a_warning(package, make_stock, tmp_path, version, warns):
    result = run_build("--micropython", make_stock(b"MicroPython " + version), "--out", tmp_path)
    assert ("has not been tried" in result.stderr) == warns


@pytest.mark.parametrize("version", ["1.26.1", "1.27.0"])
def test_a_compiler_that_corrupts_viper_code_is_refused(board, monkeypatch, version):
    said = f"MicroPython v{version} on 2025-09-11; mpy-cross emitting mpy v6.3".encode()
    monkeypatch.setattr(files.mpy_cross, "run", lambda *_, **__: SimpleNamespace(communicate=lambda: (said, None)))
    with pytest.raises(Failure, match="makes wrong machine code"):
        files.firmware_files(board)
