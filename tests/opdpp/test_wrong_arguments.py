import pytest

import opdpp
from tests.support.controllers import table_of

TABLE = table_of("nsfnet", groups=1)
CALLS = {
    "load in Erlang": lambda: opdpp.optimize(TABLE.scenario, load=None),
    "max_overhead": lambda: opdpp.optimize(TABLE.scenario, load=5, max_overhead="x"),
    "no method": lambda: opdpp.optimize(TABLE.scenario, load=5, method=[]),
    "workers": lambda: opdpp.optimize(TABLE.scenario, load=5, workers="a"),
    "scheduler": lambda: opdpp.optimize(TABLE.scenario, load=5, scheduler=3),
    "progress": lambda: opdpp.optimize(TABLE.scenario, load=5, progress=None),
    "the path": lambda: opdpp.load_front(None),
    "the front": lambda: opdpp.save_front(TABLE, "unwritten.json"),
    "the rule": lambda: opdpp.make_table(TABLE.scenario, lambda source: []),
    "protected": lambda: opdpp.make_table(TABLE.scenario, lambda *_: [], protected="no"),
    "the policy": lambda: opdpp.simulate(TABLE, load=5, policy=lambda request: None),
}


@pytest.mark.parametrize("named", CALLS)
def test_a_wrong_argument_is_an_input_error_that_names_it(named):
    with pytest.raises(opdpp.InputError, match=named):
        CALLS[named]()


def test_a_notice_gives_the_share_of_the_demand_that_is_left_out():
    with pytest.warns(opdpp.Notice, match=r"60% of the demand.*For more reach"):
        opdpp.simulate(table_of(), load=5, requests=100)


def test_a_notice_tells_that_a_heavy_tail_offers_less_load():
    with pytest.warns(opdpp.Notice, match="less than the stated load"):
        opdpp.simulate(TABLE, load=5, requests=100, holding="pareto:1.2")
