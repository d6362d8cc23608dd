import numpy as np
import pytest

from flexgrid.inputs.network.layout import node_positions
from flexgrid.inputs.scenario.file import load_scenario


@pytest.mark.parametrize("name", ["cost239", "nsfnet", "deeprmsa-cost239"])
def test_no_link_runs_through_a_node_of_a_network_without_coordinates(name):
    network = load_scenario(topology=name).network
    points = node_positions(network)
    for tail, head in network.fibres[::2]:
        line, others = np.linspace(points[tail], points[head], 200), np.delete(points, [tail, head], axis=0)
        assert np.linalg.norm(line[:, None] - others, axis=2).min() > 0.06
