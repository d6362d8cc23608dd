"""networkx graphs, read as networks. networkx is slow to import, so only those who use a graph load it."""

import sys
from typing import TYPE_CHECKING

from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.inputs.network.draft import Draft, require_few_nodes
from flexgrid.inputs.network.names import node_name, printable_name
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, add_link, add_node, text_of
from flexgrid.inputs.network.topology import Topology, settle

if TYPE_CHECKING:
    import networkx as nx


def is_graph(value: object) -> bool:
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def name_of(node: object) -> str:
    """A graph's node as a network names it.

    >>> name_of(7), name_of(7.0), name_of((0, 1))
    ('7', '7', '(0, 1)')
    """
    return node_name(text_of(node))


def read_graph(graph: "nx.Graph", options: ReadOptions | None = None) -> Topology:
    """The topology of a Graph, a DiGraph or a multigraph, with the attributes that GML and GraphML files may have.

    Nodes keep their order and are named by `name_of`, whatever their labels. A directed graph's edges are fibres.
    """
    name = printable_name(str(graph.name)) or "graph"
    options = options or ReadOptions()
    with located(name):
        require_few_nodes(len(graph))
        draft = Draft("networkx", reverse="direction" if graph.is_directed() else "parallel", options=options)
        draft.directed = graph.is_directed()
        for node, data in graph.nodes(data=True):
            if not (key := name_of(node)) or key in draft.sites:
                raise InputError(f"the name of node {node!r:.60} is empty or also another node's; relabel it")
            add_node(draft, key, Attributes({**data, "label": key}))
        for source, target, data in graph.edges(data=True):
            add_link(draft, name_of(source), name_of(target), Attributes(data), f"edge {(source, target)!r:.120}")
        return settle(draft, name, origin=name)
