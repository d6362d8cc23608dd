from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.numbering import Numbering


def described(nodes, *links):
    numbered = [{"source": nodes.index(a), "target": nodes.index(b), "length_km": km} for a, b, km in links]
    return pb.DescribeResponse(nodes=list(nodes), links=numbered)


def test_links_are_followed_by_the_names_of_their_ends_and_their_lengths():
    before = described("ABC", ("A", "B", 80), ("A", "B", 200), ("B", "C", 90), ("C", "A", 70))
    after = described("DCBA", ("D", "C", 80), ("B", "A", 190), ("C", "B", 90), ("A", "B", 10), ("A", "B", 85))
    assert Numbering.of(before).following(after).links == {0: 4, 1: 1, 2: 2}
