"""Live networks under load, and checks of their services that use none of the restoration's own code."""

import copy
import itertools
from collections import Counter

import numpy as np
from msgspec.structs import replace
from scipy.optimize import Bounds, LinearConstraint, milp

from flexgrid.admission.table import AdmissionTable
from flexgrid.live.network import LiveNetwork, Script
from flexgrid.live.script import ACCEPTED, BLOCKED_BY_OUTCOME, TEARDOWN_BY_KEY, EventColumns
from flexgrid.live.services import LinkState
from flexgrid.model.service import Service
from flexgrid.physics.formats import link_noise
from flexgrid.simulation.live_run import script_of
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic


class Played:
    """A live network that is told of one event at a time. Its services are known by their keys."""

    def __init__(self, table, restore=False):
        self.live = LiveNetwork(AdmissionTable(table), restores=restore, is_watched=True)
        self.in_use = self.live.services.in_use

    @property
    def services(self):
        return {service.request.key: service for service in self.live.services}

    @property
    def failed(self):
        return self.live.services.failed_links

    def set_up(self, key, request, two_way=False, flows=()):
        """The service, or why it was blocked. `moves` then has what was retuned for it."""
        script = self.live.script_for(self.live.wanted(replace(request, key=key), two_way), 0.0, flows)
        self.moves = [step for step in self.live.play(script) if step]
        outcome = script.events.answers["outcome"].item()
        return self.live.services.get(key=key) if outcome == ACCEPTED else BLOCKED_BY_OUTCOME[outcome]

    def tear_down(self, key):
        self.live.finish(Script(EventColumns.of([TEARDOWN_BY_KEY], [key], [0.0])))

    def fail(self, link, state=LinkState.FAILED):
        self.live.set_link(link, state)
        list(self.live.healer.restore_urgent())

    def repair(self, link):
        self.fail(link, LinkState.WORKING)

    def serve(self, table):
        self.live = LiveNetwork(AdmissionTable(table), self.live.services, restores=self.live.restores, is_watched=True)


def loaded(table, load, seed=1, restore=True):
    """The network after five mean holding times of traffic."""
    played = Played(table, restore)
    played.live.finish(script_of(PoissonTraffic(offered_traffic(table).class_weights, load, seed).take(int(5 * load))))
    return played


def copy_of(played):
    other = copy.copy(played)
    other.live = played.live.copy()
    other.in_use = other.live.services.in_use
    return other


def held_slots(*services):
    return Counter(
        (fibre, slot)
        for service in services
        for fibre, segment in service.holdings()
        for slot in range(segment.first_slot, segment.first_slot + segment.slots)
    )


def survives_any_cut(service, failed, scenario):
    links = scenario.network.link_ids
    cuts = [{link} for link in links] + [{links[link] for link in risk.links} for risk in scenario.routing.risk_groups]
    return service.guaranteed_mbps > 0 and not any(service.breaks_agreement({*failed, *cut}) for cut in cuts)


def assert_disjoint_routes(service, scenario):
    network, routing = scenario.network, scenario.routing
    for flow in service.flows:
        assert (flow.nodes[0], flow.nodes[-1]) == (service.request.source, service.request.target)
        assert len(set(flow.nodes)) == len(flow.nodes)
        assert all(one.target == other.source for one, other in itertools.pairwise(flow.fibres))
    for flows in itertools.combinations(service.flows, 2):
        one, other = ({network.link_numbers[link] for link in flow.links} for flow in flows)
        assert not one & other
        assert not any(one & {*risk.links} and other & {*risk.links} for risk in routing.risk_groups)
        assert not (routing.node_disjoint and {*flows[0].nodes[1:-1]} & {*flows[1].nodes[1:-1]})


def two_routes_with_room(scenario, in_use, failed, source, target, mbps):
    """Whether two link-disjoint routes can each carry a rate, by integer programming, on the paper's physics.

    Each route picks its fibres, and one *window*: a format and a first slot.
    """
    network, physics, spectrum = scenario.network, scenario.physics, scenario.spectrum
    fibres = len(network.fibres)
    free = ~in_use
    free[[network.fibre_numbers[fibre] for link in failed for fibre in link.fibres]] = False
    noise = np.repeat([link_noise(physics, link.km) for link in network.links], 2) * 1000
    room, most_noise = [], []
    for format in physics.formats:
        width = -(-mbps // round(spectrum.slot_ghz * format.bits * 1000)) + spectrum.guard_slots
        limit = 25_000 / (mbps * 10 ** (format.snr_per_bit_db / 10)) - 10 ** (-physics.transmitter_osnr_db / 10)
        for start in range(spectrum.slots - width + 1):
            room.append(free[:, start : start + width].all(axis=1))
            most_noise.append(limit * 1000)
    room, windows = np.array(room).T, len(room)
    leaving = np.zeros((len(network.nodes), fibres))
    for fibre, (tail, head) in enumerate(network.fibres):
        leaving[tail, fibre], leaving[head, fibre] = 1, -1
    supply = np.zeros(len(network.nodes))
    supply[network.node(source)], supply[network.node(target)] = 1, -1

    def for_each_route(on_fibres, on_windows, low, high):
        rows = np.kron(np.eye(2), np.hstack([np.atleast_2d(on_fibres), np.atleast_2d(on_windows)]))
        return LinearConstraint(rows, np.resize(low, len(rows)), np.resize(high, len(rows)))

    on_link = np.hstack([np.repeat(np.eye(fibres // 2), 2, axis=1), np.zeros((fibres // 2, windows))])
    constraints = [
        for_each_route(leaving, np.zeros((len(supply), windows)), supply, supply),
        for_each_route(np.zeros(fibres), np.ones(windows), 1, 1),
        for_each_route(np.eye(fibres), -room.astype(float), -np.inf, 0),
        for_each_route(noise, -np.array(most_noise), -np.inf, 0),
        LinearConstraint(np.tile(on_link, 2), 0, 1),
    ]
    size = 2 * (fibres + windows)
    result = milp(np.zeros(size), constraints=constraints, integrality=np.ones(size), bounds=Bounds(0, 1))
    assert result.status in (0, 2), result.message
    return result.status == 0


def restorations(live):
    return live.services.rows.class_meters["restorations"].sum()


def wanted(table, request, two_way=False):
    """The service that a request asks of an `AdmissionTable`."""
    guarantee = table.service_class.guaranteed_mbps(request.mbps)
    return Service(0, request, (), guarantee, two_way=two_way, service_class=table.service_class)
