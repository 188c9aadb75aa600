import pytest

from picocharge.storage.settings import defaults
from picocharge_tools.connection.abilities import Abilities
from picocharge_tools.forecast.time_left import chemistry_in_use, rules_in_use


@pytest.mark.parametrize(
    ("kind", "cell", "chemistry"),
    [
        ("lithium", None, "lithium"),
        ("nimh", None, "nimh"),
        ("solo", "lithium", "lithium"),
        ("solo", "nimh", "nimh"),
        ("solo", None, None),
        ("protector3", None, None),
    ],
)
def test_the_forecast_is_for_what_the_board_charges_or_else_for_the_cell_that_is_in(kind, cell, chemistry):
    chosen, settings = chemistry_in_use(Abilities.of_kind(kind), defaults(kind), {"chemistry": cell})
    assert chosen == chemistry
    assert chosen is None or settings.keys() == defaults(chosen).keys()
    assert chosen is None or rules_in_use(kind, defaults(kind), {"chemistry": cell}) == (chosen, settings)
