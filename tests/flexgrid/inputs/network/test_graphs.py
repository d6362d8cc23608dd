import msgspec
import networkx as nx
import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.network.graphs import read_graph
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.sources import read_topology
from flexgrid.inputs.scenario.demands import given_demands
from flexgrid.model.graph import as_graph
from flexgrid.model.network import Link, Network, Node
from flexgrid.model.scenario import Demand
from tests.support.topologies import LINKS, links_of, with_notices

UNEVEN = Network(
    "uneven",
    (Node("A", 10.5, 50.5), Node("B", 11.5, 50.5), Node("C")),
    (Link("A", "B", 40.0, 90.0, 25.0, 21.5), Link("A", "B", 50.0), Link("B", "C", 60.0, gsnr_db=23.0)),
    geographic=True,
)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(("key", "scale"), [("length", 1), ("km", 1), ("dist", 1), ("length_m", 1000)])
def test_every_kind_of_graph_gives_the_same_links(kind, key, scale):
    graph = nx.Graph((a, b, {key: np.float64(km * scale), 3: object()}) for a, b, km in LINKS)
    assert links_of(with_notices(read_graph, kind(graph))[0]) == LINKS


def test_any_node_has_a_name_and_demands_use_the_same():
    graph = nx.cycle_graph([(0, np.int64(1)), np.int64(7), 2.0, frozenset()])
    graph.nodes[2.0]["label"] = "ignored"
    network = read_graph(graph, ReadOptions(default_km=5)).network()
    assert network.names == ("(0, 1)", "7", "2", "frozenset()")
    assert given_demands({((0, 1), 7): np.float32(2)}, network, None) == (Demand("(0, 1)", "7", 2),)
    with pytest.raises(InputError, match="graph: the name of node '1' is empty or also another node's"):
        read_graph(nx.Graph([(1, "1")]))


def test_a_one_way_edge_gets_a_notice():
    assert "3 one-way fibres" in with_notices(read_graph, nx.cycle_graph(3, nx.DiGraph))[1]


def test_a_network_comes_back_from_its_graph():
    topology, _ = with_notices(read_graph, as_graph(UNEVEN, directed=True), ReadOptions(by_direction=True))
    assert topology.network() == UNEVEN
    assert [km for *_, km in as_graph(UNEVEN).edges(data="length_km")] == [90, 50, 60]
    assert type(as_graph(read_topology("nsfnet").network())) is nx.Graph


def test_directions_are_kept_only_on_request():
    topology, notices = with_notices(read_graph, as_graph(UNEVEN, directed=True))
    assert msgspec.json.encode(topology.network().links[0]) == b'{"source":"A","target":"B","km":90.0}'
    assert "only --physics gn uses" in notices
    assert (UNEVEN.fibre_km, UNEVEN.fibre_gsnr_db) == ((40, 90, 50, 50, 60, 60), (25, 21.5, None, None, 23, 23))


def test_demands_as_an_array_or_a_frame():
    weights = [[np.nan, 2, 0], [0, 0, 0], [3, 0, 9]]
    assert given_demands(weights, UNEVEN, None) == (Demand("A", "B", 2), Demand("C", "A", 3))
    assert len(given_demands(np.array(weights), UNEVEN, True)) == 4
    pandas = pytest.importorskip("pandas")
    assert given_demands(pandas.DataFrame(weights), UNEVEN, None) == given_demands(weights, UNEVEN, None)
    frame = pandas.DataFrame(weights, index=list("CBA"), columns=list("CBA"))
    assert given_demands(frame, UNEVEN, None) == (Demand("A", "C", 3), Demand("C", "B", 2))


@pytest.mark.parametrize(
    ("demands", "message"),
    [
        ({"AB": 1}, "the key 'AB' is not a pair"),
        ({("A", "B"): "much"}, "the weight is 'much'"),
        ({("A", "Z"): 1}, "has no node 'Z'"),
        ({("A", "B"): float("nan")}, "the demand is nan"),
        (np.ones((2, 2)), r"shape is \(2, 2\) and the network has 3 nodes"),
        ([[1], [1, 2]], "this list is no square array"),
        (7, "this int is no square array"),
    ],
)
def test_wrong_demands(demands, message):
    with pytest.raises(InputError, match=f"^demands: .*{message}"):
        given_demands(demands, UNEVEN, None)
