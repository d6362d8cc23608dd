"""Node-link JSON, as networkx, XLRON, TopoHub and Flex Net Sim write it."""

from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import folded
from flexgrid.inputs.network.draft import Draft, Entry, UnknownFormat, require_few_nodes, some_of
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import (
    Attributes,
    add_link,
    add_node,
    note_unread_risks,
    number,
    text_of,
)
from flexgrid.inputs.network.readers.headers import ENDS

_SOURCE = tuple(map(folded, ENDS["source"]))
_TARGET = tuple(map(folded, ENDS["target"]))


def read_node_link(document: object, options: ReadOptions) -> Draft:
    top = Attributes(document)
    if not top.key("links", "edges") and top.key("network", "topology", "graph"):
        top = top.part("network", "topology", "graph")
    is_link_list = isinstance(document, list) and all(isinstance(link, dict) for link in document)
    links = document if is_link_list else top.get("links", "edges")
    if not isinstance(links, list):
        found = some_of([repr(key[:40]) for key in document]) if isinstance(document, dict) else ""
        raise UnknownFormat(f"the JSON has no list of links or edges (its keys: {found or 'none'})")

    is_flexnetsim = bool(links and Attributes(links[0]).key("src"))
    draft = Draft("flexnetsim-json" if is_flexnetsim else "node-link-json", options=options)
    draft.directed = top.get("directed") is True or (is_flexnetsim and top.get("directed") is None)
    for record in (top, top.part("graph")):
        note_unread_risks(draft, record)
    if top.get("multigraph") is True and top.get("directed") is not True:
        draft.reverse = "either"
    for position, record in enumerate(links, start=1):
        link = Attributes(
            dict(zip(("source", "target", "km"), record, strict=False)) if isinstance(record, list) else record
        )
        add_link(draft, link.text(*_SOURCE), link.text(*_TARGET), link, f"link {position}")
    _add_nodes(draft, top.get("nodes"))
    _add_demands(draft, top.part("graph").get("demands"))
    return draft


def _add_nodes(draft: Draft, nodes: object) -> None:
    if not nodes:
        draft.add_sites_of_links()
        return
    if isinstance(nodes, dict):
        nodes = [{**node, "id": key} if isinstance(node, dict) else key for key, node in nodes.items()]
    if not isinstance(nodes, list):
        raise InputError("'nodes' is not a list; list the nodes, or leave the key out")
    require_few_nodes(len(nodes))
    for position, record in enumerate(nodes):
        node = Attributes(record if isinstance(record, dict) else {"id": record})
        add_node(draft, node.text("id", "name", "label") or str(position), node)

    # Early networkx and D3 name a link's ends by their positions in the list of nodes.
    at = {str(position): key for position, key in enumerate(draft.sites)}
    if at.keys().isdisjoint(draft.sites) and all(link.source in at and link.target in at for link in draft.links):
        draft.links = [link._replace(source=at[link.source], target=at[link.target]) for link in draft.links]


def _add_demands(draft: Draft, demands: object) -> None:
    """TopoHub's form: {source: {target: value}}."""
    if not isinstance(demands, dict):
        return
    for source, row in demands.items():
        for target, value in row.items() if isinstance(row, dict) else ():
            place = f"the demand from {source[:60]!r} to {target[:60]!r}"
            with located(place):
                draft.demands.append(Entry(source, target, number(text_of(value)), place))
