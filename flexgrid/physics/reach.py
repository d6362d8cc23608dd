"""The pairs of nodes that not even their shortest route can serve."""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from flexgrid.base.arrays import Ints, starts_of
from flexgrid.model.scenario import Scenario
from flexgrid.physics.optics import Optics, transmission_of


def pairs_out_of_reach(scenario: Scenario) -> dict[float, int]:
    """For each rate in Gb/s, how many unordered pairs have a shortest route that cannot carry it as one flow."""
    network = scenario.network
    km = np.full((len(network.nodes),) * 2, np.inf)
    fibre_between = np.zeros(km.shape, dtype=np.int64)
    for fibre, ends in enumerate(network.fibres):
        if network.fibre_km[fibre] < km[ends]:
            km[ends], fibre_between[ends] = network.fibre_km[fibre], fibre
    _, previous = dijkstra(csgraph_from_dense(km, null_value=np.inf), return_predecessors=True)

    transmission = transmission_of(scenario)
    counts = np.zeros(len(scenario.rates_mbps), dtype=np.int64)
    for source in range(len(km)):
        targets = source + np.flatnonzero(previous[source, source:] >= 0)
        if len(targets):
            optics = Optics(transmission, *_routes(previous[source], targets, fibre_between))
            needs = optics.needs(np.arange(len(targets))[:, None], np.array(scenario.rates_mbps))
            counts += (needs.slots == 0).sum(axis=0)
    return dict(zip(scenario.traffic.rates_gbps, counts.tolist(), strict=True))


def _routes(previous: Ints, targets: Ints, fibre_between: Ints) -> tuple[Ints, Ints]:
    """The routes down a tree of shortest paths, as ragged fibres. The root's previous node is negative."""
    hops = []
    at = targets
    while (moving := previous[at] >= 0).any():
        before = np.where(moving, previous[at], at)
        hops.append(np.where(moving, fibre_between[before, at], -1))
        at = before
    fibres = np.array(hops[::-1]).T
    return starts_of((fibres >= 0).sum(axis=1)), fibres[fibres >= 0]
