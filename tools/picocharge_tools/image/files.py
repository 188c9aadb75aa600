"""The firmware's files, as they lie on the Pico."""

import ast
import json
import re
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import mpy_cross

import picocharge
from picocharge import released
from picocharge_tools.boards import Board
from picocharge_tools.errors import Failure
from picocharge_tools.resources import firmware_folder

_MACHINE_CODE = re.compile(r"^ *@micropython\.(native|viper)$", re.MULTILINE)
# These shift a viper index register in place, which silently corrupts the loops that decide a protector's trip.
_FAULTY_COMPILERS = re.compile(r"MicroPython v(1\.2[67])\b")


def firmware_files(board: Board, native: bool = True) -> dict[str, bytes]:
    """Content by path. Without `native`, for a MicroPython on a PC, only the rp2 HAL has machine code."""
    _check_compiler()
    package = Path(picocharge.__path__[0])
    files = {name: (firmware_folder() / name).read_bytes() for name in ("boot.py", "main.py")}
    files["board.json"] = json.dumps(board.spec).encode()
    sources = {path.relative_to(package.parent).as_posix(): path.read_text("utf-8") for path in package.rglob("*.py")}
    for name, source in sorted((sources | _forwarding_modules(package)).items()):
        if name.endswith("/__init__.py") and len(ast.parse(source).body) <= 1:
            continue  # only a docstring. A folder is a package without it, and the Pico saves the file's name
        portable = not (native or "/hal/" in name)
        files[name.removesuffix(".py") + ".mpy"] = compiled(_MACHINE_CODE.sub("", source) if portable else source, name)
    return files


def _check_compiler() -> None:
    process = mpy_cross.run("--version", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if faulty := _FAULTY_COMPILERS.search(process.communicate()[0].decode(errors="replace")):
        raise Failure(f"mpy-cross {faulty[1]} makes wrong machine code; run `pip install 'mpy-cross>=1.28,<1.30'`")


def _forwarding_modules(package: Path) -> dict[str, str]:
    """One for each released module that has moved, unless a package now has its name."""
    paths = {old: old.replace(".", "/") for old in released.MOVED}
    return {
        f"picocharge/{path}.py": released.forwarding_source(old)
        for old, path in paths.items()
        if not (package / path).is_dir()
    }


@cache
def compiled(source: str, name: str) -> bytes:
    with TemporaryDirectory() as folder:
        written, output_file = Path(folder) / "module.py", Path(folder) / "module.mpy"
        written.write_text(source, "utf-8")
        # -march marks only the files that hold machine code, so plain bytecode stays portable.
        # A traceback names the module, since the Pico has that text in memory anyway.
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        options = ("-march=armv6m", "-s", module, "-o", output_file, written)
        process = mpy_cross.run(*options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            cause = " ".join(output.removeprefix("Traceback (most recent call last):").split())
            raise Failure(f"mpy-cross cannot compile {name}: {cause}")
        return output_file.read_bytes()
