"""Lists of links in text and workbooks: every row is accounted for, and the reading agrees with the file."""

import io
import zipfile

import networkx as nx
import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from tests.support.topologies import SAMPLES, gnpy, links_of, old_workbook, read, saved, with_notices, workbook

RING = [("A", "B", 40), ("B", "C", 50), ("C", "A", 60)]
ROWS = "A,B,40\nB,C,50\nC,A,60\n"
SQUARE = [("0", "1", 40), ("1", "2", 50), ("2", "3", 60), ("3", "0", 70), ("0", "2", 80)]
SPACED = "".join(f"{a} {b} {km}\n" for a, b, km in SQUARE)
IN_METRES = SPACED.replace("\n", "E3\n")
GNPY_NODES = [["City", "Latitude", "Longitude", "Type"], ["A", 50.5, 8, "ROADM"], ["B", 51.5, 8, "ROADM"]]
GNPY_HEADER = ["Node A", "Node Z", "Distance (km)", "Cable id", "Distance (km)"]


@pytest.mark.parametrize(
    ("content", "links", "skipped"),
    [
        ("A,B,40\nsource,target,km\nB,C,50\nC,A,60", RING, "header"),
        ("from,to,km\nA,B,40\nlength_m,to,from\n50000,C,B\n60000,A,C", RING, "header header"),
        ("Version,1,2\nsource,target,km\n" + ROWS + "Total,3 links,150\nEnd", RING, "title header total legend"),
        ("source,target,km\n" + ROWS + "source,target,demand\nA,C,7", RING, "header header other table"),
        ("id,code,Site (A),Site (B),Type,km\n1,L1,A,B,x,40\n2,L2,B,C,x,50\n3,L3,C,A,x,60", RING, "header"),
        ("name,lat,lon\nA,45.1,9.2\nB,44.5,11.3\nC,41.9,12.5\nu,v,km\n" + ROWS, RING, "node node node node header"),
        ("A,45.1,9.2\nB,44.5,11.3\nC,41.9,12.5\n" + ROWS, RING, "node node node"),
        ("# target source length_km\nB A 40\nC B 50\nA C 60", RING, "comment"),
        (",,one\n,,two\n,,three\nNode A,,km,fibre\nA,B,40,SSMF", RING[:1], "title title title header"),
        ("4 5 320\n" + SPACED, SQUARE, "count"),
        ("Nodes: 4\n5 links\n" + SPACED + "Made in 2024", SQUARE, "count count legend"),
        ("4\n5\n" + IN_METRES + "\n//\nNumber of Nodes\nfrom to length (m)", SQUARE, "count count legend header"),
        ("All distances in metres\n" + IN_METRES, SQUARE, "title"),
        ("source node target node length\n" + SPACED, SQUARE, "title"),
        ("".join(f"{at + 1} {a} {b} {km}\n" for at, (a, b, km) in enumerate(SQUARE)), SQUARE, ""),
        ("4 5\n0 1\n1 2\n2 3\n3 0\n0 2", [(a, b, None) for a, b, _ in SQUARE], "count"),
        ("0 1\n2 0\n1 2", [("0", "1", None), ("2", "0", None), ("1", "2", None)], ""),
        ("Node B,Node C,5\nNode A,Node B,6", [("Node B", "Node C", 5), ("Node A", "Node B", 6)], ""),
        ("0 3 5\n3 0 0\n5 0 0\nDistances in km", [("1", "2", 3), ("1", "3", 5)], "legend"),
    ],
    ids=lambda value: ascii(value[:30]) if isinstance(value, str) else "",
)
def test_every_row_is_a_link_or_is_skipped_as_something(tmp_path, content, links, skipped):
    topology, _ = read(tmp_path, content)
    assert links_of(topology) == links
    assert " ".join(row.kind for row in topology.reading.skipped) == skipped


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("Version,1,2\nsource,target,km\n" + ROWS, "skipped 1 row that could be data: line 1 ('Version 1 2')"),
        (ROWS + "# A,C,5", "could be data: line 4"),
        (ROWS + "X,Y,7", "line 4 ('X Y 7') is read as a link apart from all others"),
        ("4 5 320\n" + SPACED, "line 1 ('4 5 320') is read as counts"),
        ("A net of 4 nodes and 6 links\n" + SPACED, "announces 4 nodes and 6 links, but lists 5"),
        ("source,target,km,owner\nA,B,40,x", "1 column not read: 'owner'"),
        ("source,target,km,bidirectional\nA,B,40,yes\nB,C,50,no", "1 one-way fibre with no way back"),
        (",A,B,C\nA,0,4,0\nB,0,0,5\nC,6,0,0", "3 one-way fibres"),
        (gnpy("ABC", [(a, b, [(km, "km")]) for a, b, km in RING]), "3 one-way fibres"),
        (ROWS + "C,B.,5", "character width, letter case or leading zeros: 'B', 'B.'"),
        (ROWS + "C,\uff21,5", "'A', '\uff21'"),
        ("from,to,a,b,km\n2001,2002,A,B,4\n2003,2004,B,C,5\n2005,2006,C,A,6", "make no network, so others are read"),
        ('{"links": [["A", "B", 5]], "srlgs": []}', "'srlgs' is not read"),
    ],
    ids=lambda value: ascii(value[-20:]),
)
def test_what_is_doubtful_gets_a_notice(tmp_path, content, notice):
    assert notice in read(tmp_path, content)[1]


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, ROWS)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("node,latitude,longitude\nA,45.1,9.2\nB,44.5,11.3", {}, "'node', 'latitude', 'longitude' list nodes"),
        ("A,45.1,9.2\nB,44.5,11.3\nC,41.9,12.5", {}, "column 1 and column 2 .* nodes with names such as 41.9"),
        ("from,to,km\nA,B,1\nC,D,1\nE,F,1", {}, "'from' and 'to' .* 3 scattered pieces"),
        ("4 6 320\n" + SPACED, {}, "announces 4 nodes and 6 links, but lists 5"),
        ("A,B,40\nB,C,---\nC,A,60", {}, "line 2: the length is '---'"),
        ("A,B,40\nB;C;50\nC,A,60\nA,C,5\nC,B,7", {}, "line 2: 'B;C;50' has no target"),
        ("New York Boston 300\nBoston Albany 200\nAlbany New York 250", {}, "line 2: .* another column"),
        ("A B 4\nB C 5\nC A 6\nNew York A 7", {}, "line 4: .* another column"),
        ("0: 1 2\n1: 0 2\n2: 0 1", {}, "no topology format"),
        ("from,to,km,from,to,km\nA,B,4,B,C,5", {}, "two lists stand side by side"),
        (IN_METRES.replace("80", "800"), {}, "--length-unit m"),
        ("<network><nodes><node id='1'/></nodes></network>", {}, "root <network>, is of an unknown format"),
        (zipped("links.csv"), {}, "zip archive is of an unknown kind.* 'links.csv'"),
        (zipped("xl/workbook.xml"), {}, "not a readable xlsx workbook: it is damaged"),
        ("A B {'length': 4}\nB New York {'length': 5}", {}, "line 2: .* delimiter"),
        (workbook(Nodes=[["A"], ["B"], ["Cc"]], Links=RING), {}, "'C' is not in the sheet 'Nodes'.* Did you mean 'Cc'"),
        (workbook(Links=RING), {"sheet": "Lynx"}, "no sheet 'Lynx'; give one of 'Links'"),
        (ROWS, {"columns": "1,2,9"}, "column 9; give a number from 1 to 3"),
        (ROWS, {"columns": "1,1"}, "one column twice"),
        (ROWS, {"columns": "1,2,colour=3"}, "'colour=3'; give SOURCE,TARGET,LENGTH"),
        ("from,to,km\n" + ROWS, {"columns": "from,too"}, "'too', and no header has it.* Did you mean 'to'"),
        (ROWS, {"encoding": "klingon"}, "the encoding 'klingon' is unknown"),
        ("A,B,4\nKöln,B,5", {"encoding": "ascii"}, "line 2 is not ascii"),
    ],
    ids=lambda value: ascii(value[-20:]) if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("9,40,A,B,1\n9,50,B,C,2\n8,60,C,A,2", {"columns": "3,4,2"}),
        ("from,to,old km,new km\nA,B,1,40\nB,C,1,50\nC,A,1,60", {"columns": "length=New km"}),
        (ROWS.replace("\n", "000\n"), {"length_unit": "m"}),
        ("from,to,km\n" + ROWS, {"length_unit": "m"}),
        ("from,to,km\n" + ROWS.replace("\n", "000\n"), {"length_unit": "m", "columns": "length=km"}),
        ("".join(f"{a} {b} {{'weight': {km}e3}}\n" for a, b, km in RING), {"length_unit": "m"}),
        (workbook(Links=[["X", "Y", 1]], Plan=RING), {"sheet": "2"}),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else ascii(value)[:30],
)
def test_options_settle_a_reading(tmp_path, content, options):
    assert links_of(read(tmp_path, content, **options)[0]) == RING


def test_an_encoding_is_guessed_or_given(tmp_path):
    content = "北京,上海,1200\n上海,广州,1400\n广州,北京,2100\n"
    topology, notices = read(tmp_path, content.encode("gbk"))
    assert (topology.network().names, "give --encoding" in notices) == (("北京", "上海", "广州"), True)
    assert read(tmp_path, "서울,부산,400\n부산,대구,100\n대구,서울,300".encode("cp949"))[0].nodes[0].name == "서울"
    assert read(tmp_path, "超此鞍汲,B,5".encode("gbk"), encoding="gbk")[0].nodes[0].name == "超此鞍汲"  # or Hangul
    topology, notices = read(tmp_path, "Αθήνα,B,5".encode("iso8859-7"), encoding="iso8859-7")
    assert (topology.nodes[0].name, notices) == ("Αθήνα", "")


@pytest.mark.parametrize("save", [workbook, old_workbook])
def test_a_gnpy_workbook_joins_spans_at_amplifier_sites(tmp_path, save):
    nodes = [*GNPY_NODES, ["Hut", 51, 8, "ILA"], ["Box", 51, 9, "FUSED"], ["Shed", 51, 7], ["Far", 1.5, 2, "ROADM"]]
    links = [["A", "Hut", 20, "c1", 25], ["Box", "Hut", 30, "c2", 31], ["Box", "B", 40], ["A", "Shed", 5, "c1"]]
    content = save(Nodes=nodes, Links=[["Title"], GNPY_HEADER, *links, ["Shed", "B", 6]], Service=[["A", "B", 9]] * 20)
    topology, notices = read(tmp_path, content, by_direction=True)
    network = topology.network()
    assert (network.names, network.fibre_km, network.geographic) == (("A", "B"), (91, 95, 11, 11), True)
    assert (topology.format, topology.risk_groups) == ("gnpy-workbook", {"c1": (0, 1)})
    assert "left out 1 node of the sheet 'Nodes' that no link reaches: 'Far'" in notices
    assert links_of(read(tmp_path, content)[0]) == [("A", "B", 95), ("A", "B", 11)]


def test_a_sheet_of_nodes_gives_places_but_keeps_released_table_ids(tmp_path):
    nodes = [["Node_ID", "Latitude", "Longitude", "Name"], *([at, 50.5 + at, 8, "x"] for at in range(4))]
    header = ["Edge_ID", "Source", "Destination"]
    measured = read(tmp_path, workbook(Nodes_x=nodes, Edges_x=[header, [1, 0, 1], [2, 1, 3]]))[0]
    assert links_of(measured) == [("0", "1", 111.195), ("1", "3", 222.39)]
    edges = [[*header, "km"], [1, 0, 1, 5], [None, None, None, None, "a note"]]
    stated = read(tmp_path, workbook(Nodes_x=nodes, Edges_x=edges))[0]
    assert stated.network() == read(tmp_path, workbook(Edges_x=edges))[0].network()


@pytest.mark.parametrize(
    "content",
    [
        "source,target,length_km,srlg\nA,B,40,duct;7\nB,C,50,duct,own\nC,A,60,7",
        "source,target,km,Duct,SRLG 2\nA,B,40,duct,7\nB,C,50,duct\nC,A,60,-,7.0",
        "A B {'km': 40, 'srlg': ['duct', 7]}\nB C {'km': 50, 'srlg': 'duct'}\nC A {'km': 60, 'srlg': {7}}",
    ],
)
def test_shared_risks_reach_the_scenario(tmp_path, content):
    scenario, notices = with_notices(load_scenario, topology=saved(tmp_path / "net", content))
    assert {group.name: group.links for group in scenario.routing.risk_groups} == {"duct": (0, 1), "7": (0, 2)}
    assert "'duct' (2 links)" in notices


def test_a_list_states_each_direction(tmp_path):
    content = "from,to,km,GSNR (dB),km back,GSNR back\nA,B,40,25.5,41,24\nB,C,50,22 dB"
    content = content.replace("km back", "return length")
    network = read(tmp_path, content, by_direction=True)[0].network()
    assert (network.fibre_km, network.fibre_gsnr_db) == ((40, 41, 50, 50), (25.5, 24, 22, 22))


def test_net2plan_reads_its_fibres_with_their_risks_and_demands(tmp_path):
    content = SAMPLES["net2plan"].replace("<link ", '<link id="77" ', 2)
    content = content.replace("</layer>", '<demand ingressNodeId="10" egressNodeId="13" offeredTraffic="2"/></layer>')
    upper = '<layer name="IP"><link originNodeId="10" destinationNodeId="13" lengthInKm="1"/></layer>'
    topology, notices = read(tmp_path, content.replace("<layer", upper + '<srg id="9" links="77"/><layer'))
    assert (len(topology.links), topology.risk_groups) == (5, {"srg #9": (0, 1)})
    assert ([demand[:3] for demand in topology.demands], "and not 'IP'" in notices) == ([("Köln", "Lyon", 2)], True)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_what_write_edgelist_writes(tmp_path, delimiter):
    graph = nx.grid_2d_graph(1, 3) if delimiter == " " else nx.path_graph(["New York", "B", "C"])
    nx.set_edge_attributes(graph, np.float64(80.5), "length")
    topology, _ = read(tmp_path, "\n".join(nx.generate_edgelist(graph, delimiter)))
    assert links_of(topology) == [(str(a), str(b), 80.5) for a, b in graph.edges]


@pytest.mark.parametrize(
    "content", ["Dear reader,\nno numbers here.", "<letter/>", '{"routes": []}', SAMPLES["gml"], SAMPLES["gml"][:-3]]
)
def test_a_file_given_as_demands_gets_a_message_about_demands(tmp_path, content):
    with pytest.raises(InputError, match=r"wanted: (found no demands|its demands cannot be read)") as caught:
        load_scenario(topology="cost239", demands=saved(tmp_path / "wanted", content))
    assert "topology" not in str(caught.value).partition("wanted:")[2]
