"""The mutation runner makes the mutants that docs/internals/contributing.md says."""

import runpy
from pathlib import Path

import pytest

from picocharge_tools.mutation import harmless
from picocharge_tools.mutation.mutants import mutants_of
from picocharge_tools.mutation.trials import Step

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "tools/scripts/mutate.py"))


def test_a_limit_moves_either_way_and_a_call_is_forgotten():
    assert {mutant.source for mutant in mutants_of("if mv > 4200:\n    off()\n")} == {
        "if mv >= 4200:\n    off()\n",
        "if mv > 4201:\n    off()\n",
        "if mv > 4199:\n    off()\n",
        "if mv > 4200:\n    pass\n",
    }


def test_keys_differ_from_each_other_and_outlast_an_edit_elsewhere():
    keys = [mutant.key for mutant in mutants_of("a = 1\na = 1\n")]
    assert len(set(keys)) == len(keys) == 6
    assert [mutant.key for mutant in mutants_of("import b\na = 1\na = 1\n")] == keys


@pytest.mark.parametrize(("imports", "tried"), [(False, ["", "first"]), (True, ["", "first", "second"])])
def test_a_table_that_one_test_imports_is_tried_against_the_others_too(imports, tried):
    survey = [
        Step("test_a.py", "", 0, {}, False),
        Step("test_a.py", "first", 0, {"table.py": {1}}, imports),
        Step("test_a.py", "second", 0, {}, False),
    ]
    assert [step.name for step in SCRIPT["steps_for"](mutants_of("a = 1\n")[0], "table.py", [survey], [])] == tried


def test_the_list_gives_each_entry_the_kind_above_it():
    text = "A comment.\n\n## Speed\na.py: x #1\n\n## Unread\nb.py: y #1\n"
    assert harmless.kinds_by_entry(text) == {"a.py: x #1": "Speed", "b.py: y #1": "Unread"}


def test_every_target_exists_and_has_tests():
    for pattern in SCRIPT["TARGETS"]:
        files = list(SCRIPT["PACKAGE"].glob(pattern))
        assert files and all(SCRIPT["tests_for"](file.relative_to(ROOT), None) for file in files), pattern
