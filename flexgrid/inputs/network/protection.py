"""Which pairs of nodes lack two link-disjoint routes, and why."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import comb
from typing import NamedTuple

import networkx as nx


class WeakSpots(NamedTuple):
    """Pairs are unordered."""

    islands: list[list[str]]  # largest first; a connected network has one
    bridges: list[tuple[str, str]]
    cut_nodes: list[str]
    parallel_links: int  # beyond the first between two nodes
    pairs_on_separate_islands: int
    pairs_across_bridges: int

    @property
    def unprotectable_pairs(self) -> int:
        return self.pairs_on_separate_islands + self.pairs_across_bridges


def weak_spots(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> WeakSpots:
    """
    >>> weak_spots("abcd", ["ab", "ba", "bc"]).unprotectable_pairs  # all but a - b
    5
    """
    graph = nx.empty_graph(nodes)
    links = list(links)
    graph.add_edges_from(links)
    copies = Counter(map(frozenset, links))
    position = {node: number for number, node in enumerate(nodes)}
    islands = sorted((sorted(part, key=position.__getitem__) for part in nx.connected_components(graph)), key=len)[::-1]
    cut_nodes = sorted(nx.articulation_points(graph), key=position.__getitem__)
    bridges = [ends for ends in nx.bridges(graph) if copies[frozenset(ends)] == 1]
    graph.remove_edges_from(bridges)
    connected = sum(comb(len(island), 2) for island in islands)
    protectable = sum(comb(len(part), 2) for part in nx.connected_components(graph))
    return WeakSpots(
        islands, bridges, cut_nodes, len(links) - len(copies), comb(len(nodes), 2) - connected, connected - protectable
    )
