"""The docs, the tests and the layers agree with each other."""

import ast
import graphlib
import re
import runpy
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ID = r"(?:LI|NI|PR|LPB|LN|FS|SAFE|PROC)-\d+"
PACKAGE = ROOT / "firmware/picocharge"
LAYERS = [
    "__init__", "native", "errors", "abilities", "modules", "kinds", "setting", "hal", "drivers", "channel",
    "safety", "chargers", "protectors", "storage", "devices", "console", "loop", "rehearsal", "released",
]  # fmt: skip
PURE = ("channel", "safety", "chargers", "protectors")


def test_every_requirement_in_the_docs_has_a_test_and_the_reverse():
    documented = {
        each for page in (ROOT / "docs").rglob("*.md") for each in re.findall(rf"^\| ({ID}) ", page.read_text(), re.M)
    }
    marks = "".join(
        re.findall(
            r"mark\.spec\([^)]*\)|COVERED = [^)]*\)", "".join(map(Path.read_text, ROOT.glob("host_tests/**/*.py")))
        )
    )
    assert set(re.findall(ID, marks)) == documented
    assert len(documented) == 113


@pytest.mark.parametrize("page", ["settings", "faults"])
def test_the_generated_pages_are_up_to_date(page):
    script = runpy.run_path(str(ROOT / "tools/scripts/reference.py"))
    assert (ROOT / "docs/reference" / f"{page}.md").read_text("utf-8") == script[f"{page}_page"]() + "\n"


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("boards/**/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists() and (not anchor or anchor in anchors(path)), f"{page}: {target}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def imports_by_module():
    """Every import of the firmware, those for the type checker too."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        names = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    is_module = (
                        (PACKAGE.parent / f"{node.module}.{alias.name}".replace(".", "/")).with_suffix(".py").exists()
                    )
                    names.add(f"{node.module}.{alias.name}" if is_module else node.module)
        found[".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)] = names
    return found


def layer(module):
    return module.split(".")[1]


def test_firmware_imports_point_one_way_and_only_the_hal_touches_the_chip():
    for module, names in imports_by_module().items():
        assert layer(module) == "hal" or not names & {"machine", "rp2"}, module
        for name in names:
            assert not name.startswith("picocharge_tools"), module
            is_table_of_moves = name == "picocharge.released"  # for a module that has become a package
            if name.startswith("picocharge.") and not is_table_of_moves:
                assert LAYERS.index(layer(name)) <= LAYERS.index(layer(module)), (module, name)
                assert not (layer(module) in PURE and layer(name) in ("hal", "drivers")), (module, name)


def test_no_firmware_import_goes_round_in_a_circle():
    assert list(graphlib.TopologicalSorter(imports_by_module()).static_order())


def test_no_firmware_folder_has_over_twelve_files():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert {folder: size for folder, size in sizes.items() if size > 12} == {}
