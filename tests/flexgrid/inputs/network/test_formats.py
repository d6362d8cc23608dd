import json
import re

import networkx as nx
import pytest

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from tests.support.topologies import LINKS, PLACES, SAMPLES, gnpy, links_of, read, workbook

CSV = SAMPLES["csv-edge-list"]
BODY = CSV.partition("\n")[2]
TRIANGLE = [("1", "2", 3.0), ("1", "3", 5.0), ("2", "3", 2.0)]


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_format_gives_the_same_network(tmp_path, format, encoding):
    topology, notices = read(tmp_path, SAMPLES[format].replace("\n", "\r\n").encode(encoding))
    names = [node.name for node in topology.nodes]
    assert topology.format == format
    assert names == (list("0123") if format in ("deeprmsa-txt", "flexnetsim-json", "flexgridsim-xml") else list(PLACES))
    place = dict(zip(names, PLACES, strict=True))
    links = [(place[source], place[target], km) for source, target, km in links_of(topology)]
    if format.startswith("sndlib"):
        assert [link[:2] for link in links] == [link[:2] for link in LINKS]
        assert (links[3][2], topology.km_basis) == (pytest.approx(392, abs=1), "great-circle")  # Paris to Lyon
        assert [demand[:3] for demand in topology.demands] == [("Köln", "Paris", 4), ("Köln", "Lyon", 2.5)]
    else:
        assert (links, topology.km_basis) == (LINKS, "stated")
    assert encoding == "cp1252" or not notices


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        CSV.replace(",", "\t"),
        CSV.replace(",", "  "),
        CSV.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "Links of 2024\nExported,by the planning team\n\n" + CSV + ",,\nTotal,,3105.75\n",
        "Links of 2024\n\n" + BODY,
        "Origem,Destino,Distância (km)\n" + BODY,
        "Alku,Loppu,Pituus\n-,-,km\n" + BODY,
        "A,B,km\n" + BODY,
        "```csv\n" + CSV + "```\n",
        "| from | to | km |\n|---|---|---|\n" + re.sub("(?m)^(.+),(.+),(.+)$", r"| \1 | \2 | \3 |", BODY),
        "id,Slots,LENGTH,Target,Source\n" + "".join(f"7,320,{km},{b},{a}\n" for a, b, km in LINKS),
        "Nr,Alku,Loppu,Pituus\n" + "".join(f"7,{a},{b},{km}\n" for a, b, km in LINKS),
        "source,target,length (m)\n" + "".join(f"{a},{b},{km * 1000}\n" for a, b, km in LINKS),
        "source,target,length\n,,m\n" + "".join(f"{a},{b},{km * 1000}\n" for a, b, km in LINKS),
        "".join(f"{a},{b},{km} km,leased\n" for a, b, km in LINKS),
        CSV + "#Köln,Lyon,5\n",
        CSV.replace("Köln", "Ko\u0308ln", 1),
        workbook(Nodes=[[name, *place, 0, 0] for name, place in PLACES.items()], Links=[["Title"], [], *LINKS]),
    ],
    ids=lambda content: "xlsx" if isinstance(content, bytes) else ascii(content[:30]),
)
def test_an_edge_list_reads_the_same_however_it_was_saved(tmp_path, content):
    assert links_of(read(tmp_path, content)[0]) == LINKS


@pytest.mark.parametrize(
    "content",
    [
        "0,3,5\n3,0,2\n5,2,0",
        "3\n0 3 5\n3 0 2\n5 2 0",
        ",3,5\n3,,2\n5,2,",
        "0,3,5\n0,0,2\n0,0,0",
        "-;3;5\n3;-;2\n5;2;-",
        "0.0e+00 3.0e+00 5.0e+00\n3.0e+00 0.0e+00 2.0e+00\n5.0e+00 2.0e+00 0.0e+00",
        ",1,2,3\n1,0,3,5\n2,3,0,2\n3,5,2,0",
        "Distances\nnode,1,2,3\n1,0,3,5\n2,3,0,2\n3,5,2,0",
        "  1 2 3\n1 0 3 5\n2 3 0 2\n3 5 2 inf",
        "1 2 3\n1 3 5\n2 3 2",
        "1.0,2.0,3\n1,3.0,5\n2,3,2",
    ],
)
def test_matrices_are_told_from_lists_of_three_links(tmp_path, content):
    topology, notices = read(tmp_path, content)
    assert (links_of(topology), notices) == (TRIANGLE, "")


def test_a_matrix_may_name_only_its_columns_or_only_its_rows(tmp_path):
    for content in ("A,B,C\n0,3,5\n3,0,\n5,,0", "A,0,3,5\nB,3,0,\nC,5,,0"):
        assert links_of(read(tmp_path, content)[0]) == [("A", "B", 3), ("A", "C", 5)]


@pytest.mark.parametrize(
    "content", ["source,target,capacity\nA,B,9\nB,C,9\nC,A,9", "A,B\nB,C\nC,A", "u,v\nA,B\nB,C\nC,A"]
)
def test_a_list_without_lengths_gets_none(tmp_path, content):
    assert links_of(read(tmp_path, content)[0]) == [("A", "B", None), ("B", "C", None), ("C", "A", None)]


def test_a_list_may_give_the_coordinates_of_its_ends(tmp_path):
    content = "to;from;lat_to;lon_to;lat_from;lon_from\nB;A;51,000;10;50;10\nC;B;53;10;51,5;10\n"
    topology, notices = read(tmp_path, content)
    assert links_of(topology) == [("A", "B", 111.195), ("B", "C", 222.39)]
    assert "line 3 moves 'B'" in notices


def test_awkward_names_survive(tmp_path):
    names = ["New York", "A-B", "São Paulo", "01", "1", "=SUM(A1)", "NA", "Washington, DC"]
    rows = [[a, b, 10] for a, b in zip(names, names[1:] + names[:1], strict=True)]
    for content in ("".join('"{}","{}",{}\n'.format(*row) for row in rows), workbook(Sheet=rows)):
        assert read(tmp_path, content)[0].network().names == tuple(names)


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    ],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
def test_what_networkx_writes(tmp_path, write, kind):
    graph = nx.Graph()
    graph.add_weighted_edges_from(LINKS)
    topology, notices = read(tmp_path, write(kind(graph)))
    assert links_of(topology) == LINKS
    assert "`weight` is read as its length" in notices


def test_json_links_may_count_positions_or_stand_alone(tmp_path):
    by_position = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 0, "target": 1, "length_m": 5000}]}
    for document in (by_position, [{"from": "A", "to": "B", "km": 5}], {"edges": [["A", "B", 5]]}):
        assert links_of(read(tmp_path, json.dumps(document))[0]) == [("A", "B", 5)]


def test_gnpy_reports_a_fibre_that_leads_nowhere(tmp_path):
    network = gnpy("AB", [("A", "B", [("80.0", "km")]), ("B", "A", [(80, "km")]), ("A", None, [(5, "km")])])
    topology, notices = read(tmp_path, f'{{"gnpy-network-topology:topology": {network}}}')
    assert links_of(topology) == [("A", "B", 80)]
    assert "left out 1 fibre" in notices


ENTITIES = '<!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml><graph><node id="&a;"/></graph></graphml>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("560.0", "far"), "line 3: the length is 'far'"),
        (BODY.replace("1200.5", "n/a"), "line 1: the length is 'n/a'"),
        (CSV.replace("560.0", "560,5"), "line 3: 4 cells .* decimal comma"),
        (CSV.replace("560.0", "-5"), "line 3: link 'Köln' - 'Bern' is -5 km"),
        (CSV.replace("560.0", "560000"), "line 3: .* in metres"),
        (CSV.replace("Köln,Bern", "Köln,"), "line 3: .* has no target"),
        (CSV.replace("Köln,Bern", "#N/A,Bern"), "line 3: #N/A is a spreadsheet's error"),
        ("source,target,km\n", "no link"),
        ("1,2,100,320\n2,3,100,320\n3,1,100,320", "unclear which columns"),
        ("Dear reader,\nthis is a letter, and no network.", "no topology format that we know"),
        (SAMPLES["deeprmsa-txt"].replace("\n5\n", "\n6\n"), "announces 4 nodes and 6 links, but lists 5"),
        (SAMPLES["distance-matrix"].replace("Lyon", "Nice", 1), "only one side of the matrix has 'Lyon', 'Nice'"),
        ("0 1 2 3 4 5\n1 0 2 3 4 5", "2 rows and 6 columns is not square"),
        (SAMPLES["gml"][:-3], "line 1: this GML bracket is never closed"),
        (SAMPLES["gml"].replace("target 3", "target 9"), "line 9: '9' is not among the file's nodes"),
        (SAMPLES["gml"].replace("id 3", "id 2"), "two nodes have the id '2'"),
        (SAMPLES["graphml"][:-12], "not well-formed XML"),
        (ENTITIES, "declares entities"),
        ("<html><body>404</body></html>", "web page"),
        (SAMPLES["sndlib-native"].partition("  D2")[0], "DEMANDS section is never closed"),
        (SAMPLES["sndlib-native"].replace("( Köln Bern )", "( Köln )"), "line 11: .* LINKS section"),
        (SAMPLES["gnpy-json"].replace('"m"', '"furlong"'), "the length unit 'furlong'"),
        (gnpy("A", []), "ROADMs, and this one has 1"),
        ('{"routes": []}', "no list of links .*'routes'"),
        ('{"links": [\n,]}', "line 2, column 1"),
        ("[" * 100_000, "nested too deeply"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        ("".join(f"{n},{n + 1},5\n" for n in range(limits.MAX_NODES)), "1,001 nodes and the limit is 1,000"),
        ("a,b,5\n" * (limits.MAX_LINKS + 1), "number of links is 10001"),
    ],
    ids=lambda value: ascii(value[-30:]),
)
def test_a_message_names_the_file_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path))}/net: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("ends", [("origin", "destination"), ("Node A", "Node Z"), ("fromNode", "toNode")])
def test_json_links_may_name_their_ends_as_a_header_may(tmp_path, ends):
    there = [("Ash", "Birch", 80), ("Birch", "Cedar", 90), ("Cedar", "Ash", 100)]
    both_ways = [link for a, b, km in there for link in ((a, b, km), (b, a, km))]
    links = [dict(zip((*ends, "length"), link, strict=True)) for link in both_ways]
    nodes = [{"name": name} for name in ("Ash", "Birch", "Cedar")]
    topology, _ = read(tmp_path, json.dumps({"nodes": nodes, "links": links}))
    assert (len(topology.nodes), links_of(topology)) == (3, there)
