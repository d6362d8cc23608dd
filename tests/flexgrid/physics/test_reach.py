import itertools

import networkx as nx
import numpy as np

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.graph import as_graph
from flexgrid.physics.optics import Optics, transmission_of
from flexgrid.physics.reach import pairs_out_of_reach


def test_the_counts_are_those_of_networkx_shortest_routes():
    scenario = load_scenario(topology="deeprmsa-nsfnet", rates_gbps=[100, 400, 800])
    graph = as_graph(scenario.network, directed=True)
    expected = dict.fromkeys(scenario.traffic.rates_gbps, 0)
    for pair in itertools.combinations(graph, 2):
        fibres = [graph.edges[hop]["fibre"] for hop in itertools.pairwise(nx.shortest_path(graph, *pair, "length_km"))]
        optics = Optics(transmission_of(scenario), np.array([0, len(fibres)]), np.array(fibres))
        for gbps in expected:
            expected[gbps] += int(optics.needs(np.array([0]), np.array([round(gbps * 1000)])).slots[0] == 0)
    assert pairs_out_of_reach(scenario) == expected
    assert 0 == expected[100] < expected[800] < 91
