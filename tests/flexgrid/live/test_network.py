import random

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.live.columns import FrozenServices
from flexgrid.live.services import LinkState, LiveServices
from flexgrid.model.scenario import Format, Physics, Scenario, Spectrum, Traffic
from flexgrid.model.service import Blocked, Request
from flexgrid.tables.schemes import build_table
from tests.flexgrid.live.test_restorer import REQUEST, fan, far_scenario, to
from tests.support.live_networks import Played, copy_of, held_slots, loaded, restorations
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
ONE_BIT = Physics(formats=(Format("any", 1.0),))  # 12.5 Gb/s to a slot


def served(*links, spectrum=None, **traffic):
    traffic = Traffic((25.0,), **traffic)
    scenario = Scenario(network_of(*links), spectrum=spectrum or Spectrum(8), physics=ONE_BIT, traffic=traffic)
    return Played(build_table(scenario, "ksp-ff"))


def held(live):
    return [np.flatnonzero(row).tolist() for row in live.in_use()]


@pytest.mark.parametrize(("mbps", "off_table"), [(25_000, False), (20_000, True)])
def test_a_two_way_service_from_a_one_way_table_needs_the_same_slots_both_ways(mbps, off_table):
    live = served("AB1", "BC1")
    assert not live.set_up(1, Request("C", "B", 25_000)).two_way
    service = live.set_up(2, Request("A", "C", mbps), two_way=True)
    assert (service.two_way, service.off_table) == (True, off_table)
    assert held(live) == [[2, 3], [2, 3], [2, 3], [0, 1, 2, 3]]

    live.tear_down(2)
    live.live.services.put(service)  # as after a restart
    live.tear_down(1)
    assert held(live) == [[2, 3]] * 4


def test_every_service_of_a_bidirectional_table_is_two_way():
    live = served("AB1", bidirectional=True)
    assert live.set_up(1, Request("A", "B", 25_000)).two_way
    assert live.set_up(2, Request("B", "A", 10_000)).two_way
    assert held(live) == [[0, 1, 2]] * 2


def test_reserved_slots_are_neither_free_nor_in_use():
    spectrum = msgspec.convert({"slots": 8, "reserved": [{"first": 1, "last": 4, "links": [0]}]}, Spectrum)
    live = served("AB1", "BC1", spectrum=spectrum)
    service = live.set_up(1, Request("A", "C", 25_000))
    assert held(live) == [[5, 6], [], [5, 6], []]
    assert live.set_up(2, Request("A", "B", 25_000)) is Blocked.NO_SPECTRUM
    for change in (live.fail, live.repair):
        change(service.flows[0].links[0])
        assert held(live) == [[5, 6], [], [5, 6], []]


def test_a_link_is_told_from_the_one_that_is_64_further():
    live = served(*((node, node + 1, 1) for node in range(70)))
    near, far = (live.set_up(key, Request(str(key), str(key + 1), 25_000)) for key in (2, 66))
    live.fail(far.flows[0].links[0])
    assert live.live.services.crossing(far.flows[0].links) == live.live.services.troubled() == [far]
    assert live.live.services.crossing(near.flows[0].links) == [near]


def test_columns_hold_services_whole():
    table = build_table(far_scenario())
    services = loaded(table, 25).live.services
    stored = msgspec.msgpack.encode(services.frozen().columns)
    again = LiveServices(table.scenario)
    columns = msgspec.msgpack.decode(stored, type=type(services.frozen().columns))
    again.put(*FrozenServices(columns, table.scenario.network))
    assert list(again) == list(services) == services.at_rows(services.live_rows())
    assert (again.in_use() == services.in_use()).all()
    assert any(len(flow.lightpaths) > 1 for service in again for flow in service.flows)


def test_the_journal_gets_only_the_net_change():
    live = Played(fan("abc"))
    services = live.live.services
    first, second = live.set_up(1, REQUEST), live.set_up(2, REQUEST)
    assert list(FrozenServices(services.take_changes()[0], services.scenario.network)) == [first, second]
    live.tear_down(1)
    live.set_up(3, REQUEST)  # in the same row
    live.tear_down(3)
    assert [services.take_changes(), services.take_changes()] == [(None, [first.id]), (None, [])]


def test_the_names_of_owners_who_have_gone_are_forgotten():
    live = Played(fan("abc"))
    kept = live.set_up(1, replace(REQUEST, uuid="kept", labels="{}"))
    for number in range(3000):
        live.live.finish(live.live.script_for(live.live.wanted(Request("s", "t", 400_000_00, f"owner {number}")), 0.0))
    services = live.live.services
    assert len(services.owners.numbers) < 1100
    assert services[services.id_of("kept")] == kept


def test_no_flow_or_lightpath_changes_its_id_and_none_is_used_twice():
    table = build_table(load_scenario(topology="nsfnet", physics="gn", slots=70, groups=2)).with_policy(retune=2)
    live, draw, links = Played(table, restore=True), random.Random(1), table.scenario.network.link_ids
    routes, numbers, moves = {}, {}, 0
    for key in range(1, 150):
        live.set_up(key, Request(*draw.sample(table.scenario.network.names, 2), draw.choice([100_000, 400_000])))
        moves += len(live.moves)
        if len(live.services) > 30:
            live.tear_down(draw.choice(list(live.services)))
        if key % 10 == 0:
            live.fail(link := draw.choice(links), draw.choice([LinkState.FAILED, LinkState.DRAINED]))
            live.repair(link)
        for service in live.services.values():
            assert len({flow.number for flow in service.flows}) == len(service.flows)
            for flow in service.flows:
                assert numbers.setdefault(flow.id, (service.id, flow.number, flow.mbps, flow.fibres)) == (
                    (service.id, flow.number, flow.mbps, flow.fibres)
                )
                for lightpath in flow.lightpaths:
                    assert routes.setdefault(lightpath.id, (flow.id, lightpath.fibres)) == (flow.id, lightpath.fibres)
    assert min(moves, restorations(live.live)) > 5
    assert sorted(numbers)[-1] < live.live.services.next_ids.flow


def test_a_copy_goes_on_as_the_network_would_and_leaves_it_alone():
    live = Played(fan("ab", slots=4), restore=True)
    live.set_up(1, REQUEST)
    live.set_up(2, REQUEST)
    live.fail(to("a"))
    before, other = live.services, copy_of(live)
    other.tear_down(2)
    assert live.services == before
    live.tear_down(2)
    assert live.services == other.services != {1: before[1]}
    assert max(held_slots(*live.services.values()).values()) == 1
