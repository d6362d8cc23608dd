import codecs
import gzip
import json
import random
from dataclasses import replace

import pytest

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Scenario, Traffic
from flexgrid.tables.file import decode_table, encode_table, load_table, save_table
from flexgrid.tables.model import Provenance
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

# Links 0 and 5 are parallel.
NETWORK = network_of("AB1", "BC1", "CD1", "DA1", "AC1", "AB2", ("D", "São =>Paulo", 5), ("C", "São =>Paulo", 5))


@pytest.fixture(scope="module")
def table():
    return build_table(Scenario(NETWORK, traffic=Traffic((100.0, 12.345))))


@pytest.fixture
def document(table):
    """A table with one pair, written as a user might."""
    pair = {
        "source": "A",
        "target": "C",
        "routes": [{"nodes": ["A", "C"]}, {"nodes": ["A", "D", "C"]}, {"nodes": ["A", "B", "C"], "links": [5, 1]}],
        "groups": [[0, 1, 2], [0, 1]],
        "lists": [{"rate_gbps": 100, "options": [[0, [40, 40, 40]], [1, [80, 80]]]}],
    }
    return json.loads(encode_table(table)) | {"pairs": [pair]}


def decode(document):
    return decode_table(json.dumps(document).encode(), "t.json")


@pytest.mark.parametrize("name", ["t.json", "t.json.gz"])
def test_a_table_survives_its_file(table, tmp_path, name):
    made = Provenance("mine", 3, 9.5, {"a": 1}, {"blocking": 0.5})
    save_table(replace(table, provenance=made), tmp_path / name)
    loaded = load_table(tmp_path / name)
    assert (loaded.id, loaded.scenario, loaded.provenance) == (table.id, table.scenario, made)
    assert loaded.flow_mbps.tolist() == table.flow_mbps.tolist()
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_id_ignores_layout_and_encoding(table):
    document = json.loads(encode_table(table))
    document["pairs"].reverse()
    for pair in document["pairs"]:
        pair["lists"].reverse()
    text = json.dumps(document, indent=1, sort_keys=True)
    for content in (text.encode(), codecs.BOM_UTF8 + text.encode(), text.encode("utf-16")):
        assert decode_table(content, "t").id == table.id


def test_the_id_follows_the_content(document):
    ids = {decode(document).id}
    document["pairs"][0]["lists"][0]["options"][0][1][0] = 40.001
    ids.add(decode(document).id)
    document["pairs"][0]["lists"][0]["options"].reverse()
    ids.add(decode(document).id)
    document["pairs"][0]["routes"][2]["links"][0] = 0
    ids.add(decode(document).id)
    document["scenario"]["beta"] = 0.25
    ids.add(decode(document).id)
    assert len(ids) == 5


SPLIT = "pairs.0.lists.0.options.0.1"
FAULTS = [
    (
        {SPLIT: [40, 40, 39.999]},
        r"pair 'A' -> 'C', 100 Gb/s, rank 0: a cut can leave 79.999 Gb/s, but 80 are guaranteed",
    ),
    ({SPLIT: [90, 30, 30]}, "a cut can leave 60 Gb/s"),
    ({SPLIT: [30, 30, 90]}, "a cut can leave 60 Gb/s"),
    ({SPLIT: [33.333] * 3, "scenario.beta": 0.5}, "add up to only 99.999 of 100 Gb/s"),
    ({SPLIT: [40, 40, 9000]}, "no format carries 9000 Gb/s over a route of 3 km"),
    ({SPLIT: [40, 40]}, "2 rates for a group of 3 routes"),
    ({SPLIT: [80, 80, 0]}, r"pairs\[0\]: Expected `float` >= 0.001"),
    ({"pairs.0.lists.0.options.1.0": 2}, "rank 1 names group 2"),
    ({"pairs.0.lists.0.options.1.0": -1}, "Expected `int` >= 0"),
    ({"pairs.0.lists.0.rate_gbps": 150}, "150 Gb/s is not among the scenario's rates"),
    ({"pairs.0.lists": []}, "no options"),
    ({"pairs.0.lists": [{"rate_gbps": 100, "options": []}] * 2}, "two lists"),
    ({"pairs.0.groups.1": [0, 0]}, "group 1: two routes share link 'A' - 'C'"),
    ({"pairs.0.groups.1": [0, 3]}, "names route 3"),
    ({"pairs.0.groups.1": [0], "pairs.0.lists.0.options.1.1": [100]}, "one route protects nothing"),
    ({"pairs.0.routes.0": {"nodes": ["A", "B", "C"], "links": [0, 1]}}, "two routes share link 'B' - 'C'"),
    ({"pairs.0.routes.1.nodes": ["A", "São =>Paulo", "C"]}, "route 1: no link joins 'A' and 'São =>Paulo'"),
    ({"pairs.0.routes.1.nodes": ["A", "d", "C"]}, "no node 'd'. Did you mean 'D'"),
    ({"pairs.0.routes.1.nodes": ["A", "D"]}, "does not run from the source to the target"),
    ({"pairs.0.routes.1.nodes": ["D", "C"]}, "does not run from the source to the target"),
    ({"pairs.0.routes.1.nodes": ["A", "D", "A", "C"]}, "visits a node twice"),
    ({"pairs.0.routes.2.links": None}, "parallel links join 'A' and 'B'"),
    ({"pairs.0.routes.2.links": [2, 1]}, "link 2 does not join 'A' and 'B'"),
    ({"pairs.0.routes.2.links": [5]}, "3 nodes and 1 links"),
    ({"scenario.routing.risk_groups": [{"name": "duct", "links": [3, 5]}]}, "share risk group 'duct'"),
    ({"scenario.spectrum.slots": 0}, "slots is 0"),
    ({"scenario.colour": "red"}, "unknown field `colour`"),
    ({"version": 4}, "opdpp-table version 4, and this release reads up to version 3; upgrade"),
    ({"format": "opdpp-front"}, "this is an 'opdpp-front' file"),
]


def change(document, path, value):
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        document = document[step]
    document[last] = value


@pytest.mark.parametrize(("changes", "message"), FAULTS)
def test_a_fault_is_named_with_its_place(document, changes, message):
    decode(document)
    for path, value in changes.items():
        change(document, path, value)
    with pytest.raises(InputError, match=f"^t.json: .*{message}"):
        decode(document)


def test_routes_may_not_share_a_link_in_opposite_directions(document):
    routes = [{"nodes": ["A", "D", "C", "São =>Paulo"]}, {"nodes": ["A", "C", "D", "São =>Paulo"]}]
    lists = [{"rate_gbps": 100, "options": [[0, [80, 80]]]}]
    document["pairs"][0] |= {"target": "São =>Paulo", "routes": routes, "groups": [[0, 1]], "lists": lists}
    with pytest.raises(InputError, match="share link 'C' - 'D'"):
        decode(document)


def test_routes_share_a_node_only_where_the_scenario_allows(document):
    change(document, "scenario.routing.node_disjoint", True)
    decode(document)
    routes = [{"nodes": ["B", "A", "C"], "links": [0, 4]}, {"nodes": ["B", "A", "D", "C"], "links": [5, 3, 2]}]
    lists = [{"rate_gbps": 100, "options": [[0, [80, 80]]]}]
    document["pairs"][0] |= {"source": "B", "routes": routes, "groups": [[0, 1]], "lists": lists}
    with pytest.raises(InputError, match="share node 'A'"):
        decode(document)
    change(document, "scenario.routing.node_disjoint", False)
    assert len(decode(document).option_group) == 1


def test_one_route_may_cross_a_risk_group_twice(document):
    change(document, "scenario.routing.risk_groups", [{"name": "duct", "links": [2, 3]}])
    assert len(decode(document).option_group) == 2


def test_a_pair_is_listed_once(document):
    document["pairs"] *= 2
    with pytest.raises(InputError, match="listed twice"):
        decode(document)


def test_half_a_file_and_an_oversized_one_are_refused(table, tmp_path):
    content = encode_table(table)
    packed = gzip.compress(content)
    for broken, message in [
        (content[:-40], "not a whole JSON"),
        (packed[:-40], "cut short"),
        (b"", "not a whole JSON"),
    ]:
        with pytest.raises(InputError, match=message):
            decode_table(broken, "t")
    with pytest.raises(InputError, match="over the limit of 5,000 bytes"):
        decode_table(packed, "t", max_bytes=5000)
    with pytest.raises(InputError, match=r"missing\.json: No such file"):
        load_table(tmp_path / "missing.json")


def test_fuzzed_tables_end_in_a_table_or_a_message(document):
    generator, content, refused = random.Random(1), json.dumps(document).encode(), 0
    for _ in range(1500):
        at = generator.randrange(len(content))
        junk = generator.choice([b"", b"0", b"9" * 20, b"-", b"[]", b'"', b"\xff", b"1e999", b"null", b"[" * 2000])
        try:
            decode_table(content[:at] + junk + content[at + generator.randrange(3) :], "t")
        except InputError:
            refused += 1
    assert 1000 < refused < 1500


def test_a_whole_number_hashes_as_its_float():
    table = build_table(Scenario(NETWORK, beta=0, traffic=Traffic((100,))))
    assert decode_table(encode_table(table), "t").id == table.id


def test_a_slip_in_the_syntax_is_placed_by_line():
    with pytest.raises(InputError, match=r"expected ',' or '}', at line 3\)"):
        decode_table(b'{\n"format": "opdpp-table"\n"version": 1\n}', "t.json")
