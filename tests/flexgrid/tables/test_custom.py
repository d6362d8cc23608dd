import pytest

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Routing, Scenario, Traffic
from flexgrid.tables.custom import make_table
from flexgrid.tables.file import decode_table, encode_table
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

WHEEL = network_of("121", "231", "341", "411", "011", "021", "031", "041")
SCENARIO = Scenario(WHEEL, routing=Routing(groups=1), traffic=Traffic((100.0,)))


def routes_of(table):
    return [[WHEEL.route_names(route) for route in table.groups.routes(group)] for group in table.option_group]


def test_a_rule_that_keeps_the_single_routes_gives_ksp_ff():
    table = make_table(SCENARIO, lambda _, __, gbps, groups: [(group, [gbps]) for group in groups], protected=False)
    assert table.id == build_table(SCENARIO, "ksp-ff").id


@pytest.mark.parametrize(("group", "split"), [([[1, 4, 3, 2]], [100]), ([[1, 0, 2], ["1", "4", "3", "2"]], [100, 80])])
def test_routes_of_ones_own(group, split):
    def rule(source, target, gbps, groups):
        return [(group, split)] * 2 if (source, target) == ("1", "2") else []

    table = make_table(SCENARIO, rule, protected=len(group) > 1)
    assert routes_of(table) == [[list(map(str, route)) for route in group]] * 2
    assert decode_table(encode_table(table), "own").id == table.id


@pytest.mark.parametrize(
    ("group", "message"),
    [([["1", "3", "2"]], "no link joins '1' and '3'"), (["1", "2"], "give a list of routes"), ([], "has 0 routes")],
)
def test_a_wrong_route_names_its_pair(group, message):
    with pytest.raises(InputError, match=f"pair '1' -> '2'.*{message}"):
        make_table(SCENARIO, lambda *_: [(group, [100])], protected=False)
