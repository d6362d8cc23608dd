import itertools
import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexgrid.base.errors import InputError
from flexgrid.inputs.network.protection import weak_spots
from flexgrid.inputs.network.sources import read_topology, topohub_files
from tests.support.topologies import SAMPLES, links_of, read, saved, with_notices

DEGREE_KM = 111.195


def gml(nodes, edges, head=""):
    blocks = [f"node [ id {number} {node} ]" for number, node in enumerate(nodes)]
    blocks += [f"edge [ source {a} target {b} {' '.join(more)} ]" for a, b, *more in edges]
    return "\n".join(["graph [", head, *blocks, "]"])


@pytest.mark.parametrize(
    ("rows", "lengths", "notice"),
    [
        ("A,B,10 B,A,10 B,C,20 C,B,20", [10, 20], ""),
        ("A,B,10 A,B,12 B,C,20", [10, 12, 20], ""),
        ("A,B,10 A,B,12 B,A,12 B,A,10", [10, 12], ""),
        ("A,B,10 B,A,14", [14], "disagree on 1 link, so the longer length is used: 'A' - 'B' (10 and 14 km)"),
        ("A,B,10 B,A,10 B,C,20", [10, 20], "only one direction of 1 link"),
        ("A,B,10 B,A,10 B,C,20 C,D,30", [10, 20, 30], "both directions of only 1 link"),
        ("A,B,10 B,B,5", [10], "from a node to itself: 'B' (line 3)"),
        ("A,B,10 b,C,5", [10, 5], "differ only in letter case: 'B', 'b'"),
        ("A,B,45000 B,C,80", [45000, 80], "implausibly long for fibre"),
        ("A,B,1 B,C,1", [1, 1], "implausible"),
        (",A,B,C A,0,10,30 B,10,0,20 C,0,25,0", [10, 30, 25], "lopsided"),
    ],
)
def test_directions_repeats_and_doubts(tmp_path, rows, lengths, notice):
    header = "" if rows.startswith(",") else "source,target,km\n"
    topology, notices = read(tmp_path, header + rows.replace(" ", "\n"))
    assert [link.km for link in topology.links] == lengths
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("head", "edges", "links"),
    [
        ('Creator "Topology Zoo Toolset"', [(0, 1), (1, 0)], 2),
        ("", [(0, 1), (1, 0), (1, 2)], 3),
        ("", [(0, 1), (1, 0), (1, 2), (2, 1)], 2),
        ("directed 1", [(0, 1), (1, 0), (1, 2)], 2),
    ],
)
def test_a_reversed_repeat_is_parallel_in_an_undirected_graph(tmp_path, head, edges, links):
    assert len(read(tmp_path, gml([""] * 3, edges, head))[0].links) == links


def test_repeated_labels_get_their_ids(tmp_path):
    labels = ['label "None"', 'label "None"', 'label "None#1"', 'label "S&#227;o &amp; C&NL"']
    topology, notices = read(tmp_path, gml(labels, [(0, 1)]))
    assert [node.name for node in topology.nodes] == ["None#0", "None#1#1", "None#1", "São & C&NL"]
    assert "share a label" in notices


def test_stated_lengths_win_then_coordinates_then_the_default(tmp_path):
    nodes = ["lon 10 lat 50", "lon 10 lat 51", "lon 10 lat 51", 'label "Nowhere"']
    content = gml(nodes, [(0, 1, "length 7"), (0, 2), (1, 2), (2, 3)])
    topology, _ = read(tmp_path, content, route_factor=1.5)
    assert [link.km for link in topology.links] == [7, pytest.approx(1.5 * DEGREE_KM, abs=0.01), 0, None]
    assert (topology.km_basis, topology.total_km) == ("mixed-partial", pytest.approx(7 + 1.5 * DEGREE_KM, abs=0.01))
    with pytest.raises(InputError, match=r"no coordinates for 'Nowhere'.* '2' - 'Nowhere'.* --default-km"):
        topology.network()
    assert [link.km for link in read(tmp_path, content, default_km=40)[0].network().links][2:] == [0, 40]


@pytest.mark.parametrize(
    "content",
    [
        SAMPLES["sndlib-xml"].replace("geographical", "pixel"),
        SAMPLES["sndlib-native"].replace("50.94", "350.0"),
        gml(["graphics [ x 10.5 y 20.5 ]", "graphics [ x 30.5 y 40.5 ]"], [(0, 1)]),
        gml([f"pos {n} pos {3 * n}" for n in range(1, 12)], [(0, 1)]),
        json.dumps({"nodes": [{"id": 0, "pos": [0.1, -0.9]}, {"id": 1, "pos": [1, 0.3]}], "links": [[0, 1]]}),
        gml(["lon 0 lat 0", "lon 10.5 lat 50.5"], [(0, 1)]),
    ],
    ids=["declared", "out of range", "graphics", "grid", "spring layout", "placeholder"],
)
def test_pixels_give_no_lengths(tmp_path, content):
    topology, _ = read(tmp_path, content)
    assert (topology.total_km, topology.km_basis) == (None, None)


@pytest.mark.parametrize(
    ("name", "nodes", "links", "total_km"),
    [
        ("cost239", 11, 26, 15_045),
        ("NSFNET", 14, 21, 22_671),
        ("deeprmsa-cost239", 11, 26, 30_090),
        ("deeprmsa-nsfnet", 14, 22, 21_300),
        ("topohub:sndlib/germany50", 50, 88, pytest.approx(8860, rel=0.005)),
        ("topohub:Germany50", 50, 88, pytest.approx(8860, rel=0.005)),
        ("topohub:sndlib/france", 25, 45, None),
        ("topohub:sndlib/india35", 35, 80, None),
    ],
)
def test_names(name, nodes, links, total_km):
    topology, notices = with_notices(read_topology, name)
    assert (len(topology.nodes), len(topology.links), topology.total_km) == (nodes, links, total_km)
    assert ("computed from pixels" in notices) == (total_km is None)


def test_built_in_nodes_are_in_numeric_order():
    assert read_topology("nsfnet").network().names == tuple(map(str, range(14)))


def test_topohub_networks_load_with_their_own_counts():
    """A sample; planar Gabriel graphs keep their lengths although their positions are no degrees."""
    for key, path in itertools.islice(topohub_files().items(), 20, None, 35):
        document = json.loads(path.read_bytes())
        topology, _ = with_notices(read_topology, f"topohub:{key}")
        assert (len(topology.nodes), len(topology.links)) == (len(document["nodes"]), len(document["edges"]))
        assert key.startswith("sndlib") or topology.km_basis == "stated"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cost293", "Did you mean 'cost239'"),
        ("topohub:sndlib/germany5", "Did you mean 'sndlib/germany50'"),
        ("topohub:abilene", "sndlib/abilene or topozoo/Abilene"),
        ("topohub:../data/sndlib/polska", "no such network"),
        ("topohub:backbone/americas", "nodes and the limit is 1,000"),
        (".", "Is a directory"),
    ],
)
def test_unknown_names(name, message):
    with pytest.raises(InputError, match=message):
        read_topology(name)


def test_the_folder_is_no_part_of_the_network(tmp_path):
    (tmp_path / "copy").mkdir()
    one, other = (read_topology(saved(at / "my net.v2.gml", SAMPLES["gml"])) for at in (tmp_path, tmp_path / "copy"))
    assert (one.name, one.network(), links_of(one)) == ("my net.v2", other.network(), links_of(other))


@given(st.lists(st.permutations("abcdef").map(lambda nodes: tuple(nodes[:2])), max_size=9))
def test_unprotectable_pairs_are_those_with_a_maximum_flow_below_two(links):
    graph = nx.empty_graph("abcdef")
    for a, b in links:
        graph.add_edge(a, b, capacity=links.count((a, b)) + links.count((b, a)))
    flows = [nx.maximum_flow_value(graph, *pair) for pair in itertools.combinations("abcdef", 2)]
    spots = weak_spots("abcdef", links)
    assert (spots.pairs_on_separate_islands, spots.pairs_across_bridges) == (flows.count(0), flows.count(1))
