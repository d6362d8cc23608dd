import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexgrid.admission.bulk import DEPARTURE, BulkAllocator
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.model.scenario import Format, Physics, Routing, Scenario, Spectrum, Traffic
from flexgrid.model.service import Blocked, Request
from flexgrid.simulation.simulator import Run
from flexgrid.simulation.traffic import Events, PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table
from tests.support.live_networks import Played
from tests.support.networks import network_of
from tests.support.reference import FirstFitReference

ONE_BIT = Physics(formats=(Format("any", 1.0),))  # 12.5 Gb/s to a slot
SLOT_COUNTS = [63, 64, 65, 128, 320, 768]


@st.composite
def tables(draw, slots):
    """A ring, for routes longer than a chunk, with chords that may run parallel to it."""
    nodes = draw(st.integers(3, 11))
    node = st.integers(0, nodes - 1)
    chords = draw(st.lists(st.tuples(node, node).filter(lambda ends: ends[0] != ends[1]), max_size=6))
    ring = [(number, (number + 1) % nodes) for number in range(nodes)]
    network = network_of(*((*ends, draw(st.integers(0, 900))) for ends in ring + chords))
    widest = draw(st.integers(4, slots + 5))
    rates = (12.5, 37.5, *(12.5 * width for width in {widest, widest // 4 + 4}))
    scenario = Scenario(
        network,
        beta=draw(st.sampled_from([0.0, 0.2, 0.3, 0.6])),
        spectrum=Spectrum(slots, guard_slots=draw(st.integers(0, 1))),
        physics=ONE_BIT,
        routing=Routing(groups=draw(st.integers(1, 3)), max_paths=draw(st.integers(2, 4))),
        traffic=Traffic(rates),
    )
    return build_table(scenario, draw(st.sampled_from(["pdpp3s-fm", "dpps-f", "pdpp3s", "ksp-ff"])))


@pytest.mark.parametrize("slots", SLOT_COUNTS)
@settings(max_examples=12)
@given(data=st.data(), seed=st.integers(0, 1000), load=st.integers(2, 80))
def test_kernel_equals_its_reference_and_drains_to_nothing(slots, data, seed, load):
    table = data.draw(tables(slots))
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, seed)
    run, reference = Run(table, compile_table(table), traffic.connection_count), FirstFitReference(table)
    accepted, blocked = np.zeros(len(table.option_group)), np.zeros(table.scenario.class_count)
    for _ in range(6):
        events = traffic.take(25)
        answers, was_blocked = reference.play(events), run.play(events)
        assert was_blocked[events.classes >= 0].tolist() == [answer is None for answer in answers]
        assert (~run.allocator.spectrum.free_slots()).tolist() == reference.in_use
        assert run.allocator.used_slots == np.sum(reference.in_use)
        np.add.at(accepted, [answer[0] for answer in answers if answer], 1)
        np.add.at(blocked, events.classes[was_blocked], 1)
    assert run.accepted.tolist() == accepted.tolist()
    assert run.blocked.tolist() == blocked.tolist()

    connections = np.array(list(reference.services), dtype=np.uint32)
    run.play(Events(np.full(len(connections), DEPARTURE, dtype=np.int32), connections))
    assert run.allocator.used_slots == 0
    assert run.allocator.spectrum.free_slots().all()


@settings(max_examples=25)
@given(table=tables(128), seed=st.integers(0, 1000))
def test_every_accepted_service_survives_any_single_cut(table, seed):
    if not table.protected:
        table = build_table(table.scenario)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 10, seed)
    run = Run(table, compile_table(table), traffic.connection_count)
    run.offer(traffic, 100)
    assert run.accepted.any()
    for option in np.flatnonzero(run.accepted):
        flows = list(zip(table.groups.routes(table.option_group[option]), table.flow_mbps[option], strict=False))
        for link in range(len(table.scenario.network.links)):
            left = sum(mbps for route, mbps in flows if not {2 * link, 2 * link + 1} & set(route))
            assert left >= (1 - table.scenario.beta) * table.option_rate_mbps[option] - 1e-6


class Line:
    """Requests of chosen widths on a row of links."""

    def __init__(self, slots, widths, links=1):
        traffic = Traffic(tuple(12.5 * width for width in sorted(set(widths))))
        network = network_of(*((node, node + 1, 1) for node in range(links)))
        scenario = Scenario(network, spectrum=Spectrum(slots), physics=ONE_BIT, traffic=traffic)
        self.live, self.keys = Played(build_table(scenario, "ksp-ff")), itertools.count(1)

    def take(self, width, source=0, target=1):
        service = self.live.set_up(next(self.keys), Request(str(source), str(target), 12_500 * width))
        return None if service is Blocked.NO_SPECTRUM else service.flows[0].lightpaths[0].first_slot


@pytest.mark.parametrize("slots", SLOT_COUNTS)
def test_a_flow_may_end_on_the_last_slot_and_not_past_it(slots):
    link = Line(slots, [1, 2, 3, slots - 2, slots + 1])
    assert [link.take(width) for width in (slots + 1, slots - 2, 3, 2, 1)] == [None, 0, None, slots - 2, None]
    assert link.live.in_use().sum(axis=1).tolist() == [slots, 0]


@pytest.mark.parametrize(("slots", "edge"), [(65, 64), (128, 64), (320, 256), (768, 704)])
def test_a_flow_may_cross_a_word_edge(slots, edge):
    link = Line(slots, [2, edge - 1])
    assert [link.take(edge - 1), link.take(2)] == [0, edge - 1]
    assert np.flatnonzero(link.live.in_use()[0]).tolist() == list(range(edge + 1))


@pytest.mark.parametrize("full_hop", range(13))
def test_any_hop_of_a_long_route_can_block_it(full_hop):
    line = Line(128, [128], links=13)
    assert line.take(128, 0, 13) == 0
    assert line.live.in_use()[::2].all()
    line.live.tear_down(1)
    assert line.take(128, full_hop, full_hop + 1) == 0
    assert line.take(128, 0, 13) is None


def test_reranking_drops_and_reorders_options():
    table = build_table(Scenario(network_of("AB1", "AB2", "AB3"), traffic=Traffic((100.0,))), "ksp-ff")
    compiled = compile_table(table).reranked(np.array([0, 0, 2, 2, 2]), np.array([2, 0]))
    allocator, counts = BulkAllocator(table, compiled, 2), np.zeros((2, 9), dtype=np.int64)
    allocator.play(np.array([1, 2], np.int32), np.array([0, 1], np.uint32), *counts, np.zeros(2, bool))
    first, second = allocator.connection_place
    assert (compiled.ranking["number"][first], second) == (2, BLOCKED)
