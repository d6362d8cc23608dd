import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexgrid.scenario.model import Format, Physics, Routing, Scenario, Spectrum, Traffic
from flexgrid.simulation import kernel
from flexgrid.simulation.compiled import SpectrumState, compile_table
from flexgrid.simulation.demand import offered_traffic
from flexgrid.simulation.simulator import Run
from flexgrid.simulation.traffic import Events, PoissonTraffic
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of
from tests.support.twin import Twin

ONE_BIT = Physics(formats=(Format("any", 1.0),))  # 12.5 Gb/s to a slot
SLOT_COUNTS = [63, 64, 65, 128, 320, 768]


@st.composite
def tables(draw, slots):
    """A ring, for routes longer than a stretch, with chords that may run parallel to it."""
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
def test_kernel_equals_its_twin_and_drains_to_nothing(slots, data, seed, load):
    table = data.draw(tables(slots))
    traffic = PoissonTraffic(offered_traffic(table).kind_weights, load, seed)
    run, twin = Run(table, compile_table(table), traffic.seat_count), Twin(table)
    accepted, blocked = np.zeros(len(table.option_group)), np.zeros(table.scenario.kind_count)
    for _ in range(6):
        events = traffic.take(25)
        answers, was_blocked = twin.play(events), run.play(events)
        assert was_blocked[events.kinds >= 0].tolist() == [answer is None for answer in answers]
        assert run.spectrum.in_use().tolist() == twin.in_use
        assert run.used_slots == np.sum(twin.in_use)
        np.add.at(accepted, [answer[0] for answer in answers if answer], 1)
        np.add.at(blocked, events.kinds[was_blocked], 1)
    assert run.accepted.tolist() == accepted.tolist()
    assert run.blocked.tolist() == blocked.tolist()

    seats = np.array(list(twin.services), dtype=np.uint32)
    run.play(Events(np.full(len(seats), kernel.DEPARTURE, dtype=np.int32), seats))
    assert run.used_slots == 0
    assert not run.spectrum.in_use().any()


@settings(max_examples=25)
@given(table=tables(128), seed=st.integers(0, 1000))
def test_every_accepted_service_survives_any_single_cut(table, seed):
    if not table.protected:
        table = build_table(table.scenario)
    traffic = PoissonTraffic(offered_traffic(table).kind_weights, 10, seed)
    run = Run(table, compile_table(table), traffic.seat_count)
    run.offer(traffic, 100)
    assert run.accepted.any()
    for option in np.flatnonzero(run.accepted):
        flows = list(zip(table.groups.routes(table.option_group[option]), table.flow_mbps[option], strict=False))
        for link in range(len(table.scenario.network.links)):
            left = sum(mbps for route, mbps in flows if not {2 * link, 2 * link + 1} & set(route))
            assert left >= (1 - table.scenario.beta) * table.option_rate_mbps[option] - 1e-6


class OneLink:
    """Requests of chosen widths on a single fibre."""

    def __init__(self, slots, widths):
        self.widths = sorted(set(widths))
        traffic = Traffic(tuple(12.5 * width for width in self.widths))
        scenario = Scenario(network_of("AB1"), spectrum=Spectrum(slots), physics=ONE_BIT, traffic=traffic)
        self.compiled = compile_table(build_table(scenario, "ksp-ff"))
        self.spectrum = SpectrumState.empty(2, slots)

    def take(self, width):
        starts = np.zeros(1, dtype=np.int32)
        option = kernel.choose(self.spectrum, self.compiled, len(self.widths) + self.widths.index(width), starts)
        if option == kernel.BLOCKED:
            return None
        kernel.toggle(self.spectrum, self.compiled, option, starts)
        return int(starts[0])


@pytest.mark.parametrize("slots", SLOT_COUNTS)
def test_a_flow_may_end_on_the_last_slot_and_not_past_it(slots):
    link = OneLink(slots, [1, 2, 3, slots - 2, slots + 1])
    assert [link.take(width) for width in (slots + 1, slots - 2, 3, 2, 1)] == [None, 0, None, slots - 2, None]
    assert link.spectrum.in_use().sum(axis=1).tolist() == [slots, 0]


@pytest.mark.parametrize(("slots", "edge"), [(65, 64), (128, 64), (320, 256), (768, 704)])
def test_a_flow_may_cross_a_word_edge(slots, edge):
    link = OneLink(slots, [2, edge - 1])
    assert [link.take(edge - 1), link.take(2)] == [0, edge - 1]
    assert np.flatnonzero(link.spectrum.in_use()[0]).tolist() == list(range(edge + 1))


@pytest.mark.parametrize("full_hop", range(13))
def test_any_hop_of_a_long_route_can_block_it(full_hop):
    line = network_of(*((node, node + 1, 1) for node in range(13)))
    scenario = Scenario(line, physics=ONE_BIT, traffic=Traffic((12.5 * 128,)))
    compiled, spectrum = compile_table(build_table(scenario, "ksp-ff")), SpectrumState.empty(26, 128)
    starts, whole_line = np.zeros(1, dtype=np.int32), line.pair("0", "13")
    assert kernel.choose(spectrum, compiled, whole_line, starts) != kernel.BLOCKED
    one_hop = kernel.choose(spectrum, compiled, line.pair(str(full_hop), str(full_hop + 1)), starts)
    kernel.toggle(spectrum, compiled, one_hop, starts)
    assert kernel.choose(spectrum, compiled, whole_line, starts) == kernel.BLOCKED


def test_reranking_drops_and_reorders_options():
    table = build_table(Scenario(network_of("AB1", "AB2", "AB3"), traffic=Traffic((100.0,))), "ksp-ff")
    compiled = compile_table(table).reranked(np.array([0, 0, 2, 2, 2]), np.array([2, 0]))
    spectrum, starts = SpectrumState.empty(6, 128), np.zeros(1, dtype=np.int32)
    assert [kernel.choose(spectrum, compiled, kind, starts) for kind in (1, 2)] == [2, kernel.BLOCKED]
