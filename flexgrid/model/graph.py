"""A network as a networkx graph. networkx is slow to import, so only those who ask for a graph load it."""

from typing import TYPE_CHECKING

from flexgrid.model.network import Network

if TYPE_CHECKING:
    import networkx as nx


def as_graph(network: Network, *, directed: bool = False) -> "nx.Graph":
    """A graph with an edge for each link or, if `directed`, for each fibre. It is a multigraph if links are parallel.

    Edges have `length_km` and `link`, the link's number; directed ones also have `fibre` and any stated `gsnr_db`.
    Nodes that have a place have `longitude` and `latitude`, or `x` and `y` if the network is not geographic.
    """
    import networkx as nx

    parallel = any(link.parallel for link in network.link_ids)
    kinds = (nx.DiGraph, nx.MultiDiGraph) if directed else (nx.Graph, nx.MultiGraph)
    graph = kinds[parallel](name=network.name)
    axes = ("longitude", "latitude") if network.geographic else ("x", "y")
    for node in network.nodes:
        graph.add_node(node.name, **({} if node.x is None else dict(zip(axes, (node.x, node.y), strict=True))))
    if not directed:
        for number, link in enumerate(network.links):
            graph.add_edge(link.source, link.target, length_km=link.longer_km, link=number)
        return graph
    for number, fibre in enumerate(network.fibre_ids):
        stated = {} if network.fibre_gsnr_db[number] is None else {"gsnr_db": network.fibre_gsnr_db[number]}
        graph.add_edge(
            fibre.source, fibre.target, length_km=network.fibre_km[number], link=number // 2, fibre=number, **stated
        )
    return graph
