"""Where to draw each node."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.network import Network

_MOST_UNTANGLED_LINKS = 80  # the work grows with the cube of the size
_TRIED_PLACES = 24


def node_positions(network: Network) -> Floats:
    """(nodes, 2) positions inside the unit square, y upwards, with the network's own proportions."""
    graph = nx.Graph()
    graph.add_nodes_from(range(len(network.nodes)))
    typical_km = max(float(np.median([link.km for link in network.links])), 1.0)
    for (tail, head), link in zip(network.fibres[::2], network.links, strict=True):
        # Evening out the lengths keeps close sites apart.
        graph.add_edge(tail, head, length=1 + link.km / typical_km)

    points = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
    placed = ~np.isnan(points).any(axis=1)
    if placed.mean() < 0.5 or not np.ptp(points[placed], axis=0).any():
        points = _untangled(_laid_out(graph), np.array(graph.edges))
    else:
        if network.geographic:
            points[:, 0] *= np.cos(np.radians(points[placed, 1].mean()))
        _place_among_neighbours(graph, points, np.flatnonzero(~placed).tolist())
    points -= points.min(axis=0)
    scaled: Floats = points / points.max()
    return scaled


def _laid_out(graph: nx.Graph) -> Floats:
    distances = dict(nx.shortest_path_length(graph, weight="length"))
    farthest = max(max(row.values()) for row in distances.values())
    between_islands = dict.fromkeys(graph, farthest)
    positions = nx.kamada_kawai_layout(graph, dist={node: between_islands | row for node, row in distances.items()})
    return np.array([positions[node] for node in graph])


def _untangled(points: Floats, links: Ints) -> Floats:
    """Move each node in turn to the best of some places nearby, in ever smaller steps. Places are complex numbers."""
    if len(links) > _MOST_UNTANGLED_LINKS or len(points) > _MOST_UNTANGLED_LINKS:
        return points
    places = (points - points.min(axis=0)) / np.ptp(points, axis=0).max() @ [1, 1j]
    random = np.random.default_rng(0)
    for step in np.geomspace(0.5, 0.02, 20):
        for node in range(len(places)):
            tried = np.tile(places, (_TRIED_PLACES, 1))
            right, up = step * random.normal(size=(2, _TRIED_PLACES - 1))
            tried[1:, node] = (places[node].real + right).clip(0, 1) + 1j * (places[node].imag + up).clip(0, 1)
            places = tried[_clutter(tried, links).argmin()]
    return np.column_stack([places.real, places.imag])


def _clutter(places: NDArray[np.complex128], links: Ints) -> Floats:
    """Of each drawing in (drawings, nodes): nodes near each other or near others' links, crossings, and long links."""
    nodes = np.arange(places.shape[1])
    places = places * np.sqrt(len(nodes))  # so that evenly spread nodes are 1 apart
    tails, heads = places[:, None, links[:, 0]], places[:, None, links[:, 1]]
    lengths, foreign = np.abs(heads - tails), (nodes[:, None, None] != links).all(axis=2)
    seen = (places[:, :, None] - tails) / (heads - tails + 1e-9)  # each node, from each link laid from 0 to 1
    from_links = np.abs(seen - seen.real.clip(0, 1)) * lengths
    from_nodes = np.abs(places[:, :, None] - places[:, None])
    side = seen.imag * foreign
    straddles = side[:, links[:, 0]] * side[:, links[:, 1]] < 0
    costs = (
        6 * foreign * np.maximum(1 - 2 * from_links, 0) ** 2,
        3 * np.maximum(1 - from_nodes, 0) ** 2,
        0.25 * (straddles & straddles.transpose(0, 2, 1)),
        0.15 * lengths**2,
    )
    total: Floats = np.sum([cost.sum(axis=(1, 2)) for cost in costs], axis=0)
    return total


def _place_among_neighbours(graph: nx.Graph, points: Floats, missing: list[int]) -> None:
    points[missing] = np.nanmean(points, axis=0)
    nudge = 0.02 * np.ptp(points, axis=0).max()  # so that a leaf does not hide behind its neighbour
    for _ in range(20):
        for node in missing:
            around = list(graph[node]) or list(graph)
            points[node] = points[around].mean(axis=0) + nudge * np.array([np.cos(node), np.sin(node)])
