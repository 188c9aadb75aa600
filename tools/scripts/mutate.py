"""A report on how well the tests notice a wrong rule. docs/internals/contributing.md has the method."""

import argparse
import gc
import json
import os
import shutil
import sys
import tempfile
from collections import Counter
from functools import cache, partial
from pathlib import Path

import numpy  # noqa: F401  # loaded once here, and not by each mutant's simulator
import pytest

from picocharge_tools.mutation import harmless, trials
from picocharge_tools.mutation.mutants import Mutant, mutants_of
from picocharge_tools.mutation.trials import Step

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "firmware/picocharge"
# What is mutated, and the tests that are tried on it. Each is a pattern.
_SAFETY_TESTS = ("safety/test_supervisor.py", "safety/test_checks.py")
TARGETS = {
    "safety/causes.py": _SAFETY_TESTS,
    "safety/supervisor.py": _SAFETY_TESTS,
    "devices/li2s/checks.py": _SAFETY_TESTS,
    "devices/buck/__init__.py": _SAFETY_TESTS,
    "devices/charger.py": _SAFETY_TESTS,
    "devices/nimh4/cycle.py": _SAFETY_TESTS,
    "chargers/lithium/guard.py": _SAFETY_TESTS,
    "channel/[a-z]*.py": ("chargers/**/test_*.py",),
    "chargers/**/[a-z]*.py": ("chargers/**/test_*.py",),
    "protectors/[a-z]*.py": ("protectors/test_*.py",),
}
TESTS = ROOT / "host_tests"
KILLERS = ROOT / "build/mutants"  # for each file, what killed each mutant last time
HARMLESS = TESTS / "safety/harmless_mutants.txt"


def module_name(file: Path) -> str:
    return (ROOT / file).relative_to(PACKAGE).as_posix()


def tests_for(file: Path, chosen: str | None) -> list[Path]:
    usual = [tests for pattern, tests in TARGETS.items() if ROOT / file in PACKAGE.glob(pattern)]
    return [test for pattern in ([chosen] if chosen else sum(usual, ())) for test in sorted(TESTS.glob(pattern))]


def steps_for(mutant: Mutant, path: str, surveys: list[list[Step]], likely: list[str]) -> list[Step]:
    """The tests that could notice the mutant, with the likeliest killers first and then the quickest."""

    def reaches(step: Step) -> bool:
        return not step.lines.get(path, set()).isdisjoint(mutant.statement)

    def rank(step: Step) -> tuple[int, bool, float]:
        return likely.index(step.name) if step.name in likely else len(likely), path not in step.lines, step.cpu_s

    files = []
    for imported, *tests in surveys:
        # What runs at import, such as a table, can affect any test of the file.
        at_import = any(reaches(step) for step in (imported, *tests) if step.imports)
        if chosen := sorted(tests if at_import else filter(reaches, tests), key=rank):
            files.append([imported, *chosen])
    return [step for steps in sorted(files, key=lambda steps: rank(steps[1])) for step in steps]


class Campaign:
    """A pytest plugin that takes the session over before it collects anything."""

    def __init__(self, options: argparse.Namespace, copy: Path) -> None:
        self.options = options
        self.copy = copy
        self.scores: dict[Path, tuple[int, int]] = {}
        self.harmless = harmless.kinds_by_entry(HARMLESS.read_text("utf-8"))
        self.survivors: list[str] = []
        self.error = "pytest did not start"

    def pytest_collection(self, session: pytest.Session) -> bool:
        for name in [name for name in sys.modules if name.partition(".")[0] == "picocharge"]:
            del sys.modules[name]
        gc.freeze()
        watched = {str(self.copy / file) for file in self.options.files}
        try:
            survey = cache(partial(trials.survey, session, watched=watched))
            for file in self.options.files:
                surveys = [survey(str(test.relative_to(ROOT))) for test in tests_for(file, self.options.tests)]
                self._check_control(session, self.copy / file, surveys)
                self.scores[file] = self._mutate(session, file, surveys)
            self.error = ""
        except (trials.BrokenTests, ChildProcessError) as error:
            self.error = str(error)
        return True

    def _check_control(self, session: pytest.Session, path: Path, surveys: list[list[Step]]) -> None:
        """A mutant with no change must survive, or a kill means nothing."""
        source = path.read_text("utf-8")
        control = Mutant(source, 1, range(source.count("\n") + 2), "", "")
        if failure := trials.first_failure(session, path, source, steps_for(control, str(path), surveys, [])):
            raise trials.BrokenTests(f"With no mutant, but in another order, this fails: {failure}")

    def _mutate(self, session: pytest.Session, file: Path, surveys: list[list[Step]]) -> tuple[int, int]:
        path = self.copy / file
        record = KILLERS / f"{module_name(file).replace('/', '.')}.json"
        earlier = json.loads(record.read_text("utf-8")) if record.exists() else {}
        recent: list[str] = []
        entry = partial(harmless.entry, module_name(file))

        def killer(mutant: Mutant) -> str | None:
            known: str | None = earlier.get(mutant.key)
            if known and self.options.survivors:
                return known
            steps = steps_for(mutant, str(path), surveys, [known or "", *recent[:5]])
            found = trials.first_failure(session, path, mutant.source, steps) if steps else None
            if not found and entry(mutant.key) not in self.harmless:
                print(f"line {mutant.line}{'' if steps else ', which no test runs'}\n{entry(mutant.key)}", flush=True)
            elif found and found not in recent[:1]:
                recent.insert(0, found)
            return found

        mutants = mutants_of(path.read_text("utf-8"))
        killers = trials.in_parallel(self.options.jobs, (partial(killer, mutant) for mutant in mutants))
        KILLERS.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps({each.key: by for each, by in zip(mutants, killers, strict=True)}, indent=0))
        self.survivors += [entry(each.key) for each, by in zip(mutants, killers, strict=True) if not by]
        return len(mutants) - killers.count(None), len(mutants)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="firmware to mutate (default: all)")
    parser.add_argument("--jobs", type=int, default=1, help="mutants to try at once")
    parser.add_argument("--survivors", action="store_true", help="try only the mutants that no earlier run killed")
    parser.add_argument("--tests", metavar="GLOB", help="use these files of host_tests instead")
    options = parser.parse_args()
    files = [file.resolve() for file in options.files] or [each for t in TARGETS for each in sorted(PACKAGE.glob(t))]
    for file in files:
        if not (file.is_file() and file.suffix == ".py" and file.is_relative_to(PACKAGE)):
            parser.error(f"{file} is not a module of {PACKAGE}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    options.files = [file.relative_to(ROOT) for file in files]
    if untested := [file for file in options.files if not tests_for(file, options.tests)]:
        parser.error(f"there are no tests for {untested[0]}; name some with --tests")
    return options


def run(options: argparse.Namespace) -> Campaign:
    """Works on a copy, so that an edit during the run kills no mutant."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        for part in ("firmware", "host_tests", "boards", "docs"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        os.chdir(copy)
        sys.path.insert(0, str(copy / "firmware"))
        sys.dont_write_bytecode = False
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        campaign = Campaign(options, copy)
        arguments = ["firmware", "--confcutdir=.", "--assert=plain", "--capture=no", "-o", "addopts="]
        unused = ("terminal", "cacheprovider", "logging", "warnings", "faulthandler", "unraisableexception")
        pytest.main([*arguments, "--import-mode=importlib", *(f"-pno:{name}" for name in unused)], [campaign])
        os.chdir(ROOT)
    return campaign


def print_scores(scores: dict[Path, tuple[int, int]]) -> None:
    rows = {module_name(file): score for file, score in scores.items()}
    killed_in_all, tried_in_all = map(sum, zip(*scores.values(), strict=True))
    for name, (killed, tried) in (rows | {"all": (killed_in_all, tried_in_all)}).items():
        print(f"{name:36} {killed:5} of {tried:5} killed {killed / tried if tried else 1:7.1%}")


def main() -> None:
    campaign = run(parse_options())
    if campaign.error:
        sys.exit(campaign.error)
    print_scores(campaign.scores)
    for kind, count in Counter(campaign.harmless.get(each) for each in campaign.survivors).most_common():
        print(f"{count:5} survivors: {kind or 'not judged, and printed above'}")


if __name__ == "__main__":
    main()
