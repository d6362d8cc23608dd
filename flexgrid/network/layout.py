"""Where to draw each node."""

import networkx as nx
import numpy as np

from flexgrid.arrays import Floats
from flexgrid.network.model import Network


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
        points = _laid_out(graph)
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


def _place_among_neighbours(graph: nx.Graph, points: Floats, missing: list[int]) -> None:
    points[missing] = np.nanmean(points, axis=0)
    nudge = 0.02 * np.ptp(points, axis=0).max()  # so that a leaf does not hide behind its neighbour
    for _ in range(20):
        for node in missing:
            around = list(graph[node]) or list(graph)
            points[node] = points[around].mean(axis=0) + nudge * np.array([np.cos(node), np.sin(node)])
