from dataclasses import replace

import pytest

from picocharge_tools.bench.conformance import measure, misses
from picocharge_tools.bench.protector_windows import CASES

pytestmark = pytest.mark.slow

COVERED = """
LPB-1 LPB-2 LPB-3 LPB-4 LPB-5 LPB-6 LPB-7 LPB-8 LN-1 LN-2 LN-3 LN-4 FS-1 FS-2 FS-3
""".split()  # noqa: SIM905


@pytest.mark.spec("PR-2", "PR-3")
@pytest.mark.parametrize(
    ("seed", "case"),
    [
        pytest.param(place % 5, case, id=f"{case.profile}-{case.rule}", marks=pytest.mark.spec(case.requirement))
        for place, case in enumerate(CASES)
    ],
)
def test_every_rule_of_every_variant_lands_in_its_window(seed, case):
    measured = measure(case, seed)
    assert misses(case, measured) == []
    if case.quantity == "mv":
        assert measured.trips == pytest.approx(sum(case.trips) / 2, abs=10)


def test_the_cases_cover_the_rules_and_a_wrong_threshold_is_noticed():
    assert {case.requirement for case in CASES} == set(COVERED)
    wrong = replace(CASES[0], trips=(4255, 4305))
    assert "trips" in misses(wrong, measure(wrong, 1))[0]
