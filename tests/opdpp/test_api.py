import pytest

import opdpp
from tests.support.searches import WHEEL


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: opdpp.simulate("table.json", load=5), "a str, not a Table; get one from load_table"),
        (lambda: opdpp.capacity(WHEEL), "a Scenario, not a Table"),
        (lambda: opdpp.save_table("table.json", opdpp.build_table(WHEEL)), "a str, not a Table"),
        (lambda: opdpp.build_table("cost239"), "a str, not a Scenario; get one from load_scenario"),
        (lambda: opdpp.optimize("cost239", load=5), "a str, not a Scenario"),
        (lambda: opdpp.make_table(opdpp.build_table(WHEEL), list), "a Table, not a Scenario"),
        (lambda: opdpp.make_table(WHEEL, lambda *_: None), "the rule returned None"),
    ],
)
def test_a_wrong_kind_of_argument_is_named_with_its_remedy(mistake, message):
    with pytest.raises(opdpp.InputError, match=message):
        mistake()
