import itertools

import pytest

from flexgrid.admission.grooming import GroomedOptions
from flexgrid.tables.stretches import groomed_lightpaths
from tests.support.controllers import table_of


@pytest.mark.parametrize("sites", ["any", "1,4,7", "none"])
def test_the_lightpaths_are_those_that_admission_can_reach(sites):
    table = table_of("cost239", grooming=True, slots=64, groups=2, switches=sites, regenerators="none")
    routes = GroomedOptions.of(table).routes
    expected = set()
    for route in set(table.flow_route.ravel().tolist()) - {-1}:
        reached = {routes.start[route]}
        for hop in range(*routes.start[route : route + 2]):
            mode_sets = routes.mode_sets[routes.stretch_modes[slice(*routes.stretch_start[hop : hop + 2])]]
            for first, modes in zip(itertools.count(hop, -1), mode_sets):
                if first in reached:
                    reached.add(hop + 1)
                    worth = routes.choices[modes["first"] :][: modes["count"]].tolist()
                    expected |= {(tuple(routes.fibres[first : hop + 1].tolist()), *each) for each in worth}
    assert len(expected) > 50
    assert sorted(groomed_lightpaths(table)) == sorted(expected)
