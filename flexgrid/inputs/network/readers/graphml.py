"""GraphML, as the Topology Zoo, networkx and yEd write it."""

from xml.etree.ElementTree import Element

from flexgrid.base.errors import InputError
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, add_link, add_node, graph_draft


def read_graphml(root: Element, options: ReadOptions) -> Draft:
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"the GraphML holds {len(graphs)} graphs; give a file with one")
    graph = graphs[0]
    if graph.find(".//hyperedge") is not None:
        raise InputError("the GraphML has a <hyperedge>; replace it with a junction node and ordinary edges")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in root.iter("key")}
    defaults = {
        tag: {
            names[key.get("id")]: key.findtext("default") for key in root.findall("key[default]") if _is_for(key, tag)
        }
        for tag in ("graph", "node", "edge")
    }

    def attributes(element: Element) -> Attributes:
        values: dict[str, object] = {**element.attrib, **defaults[element.tag]}
        if element.tag == "node":  # yEd
            shape = element.find("data/*/geometry")
            values |= {
                "graphics": None if shape is None else shape.attrib,
                "name": element.findtext("data/*/nodelabel"),
            }
        values |= {names.get(data.get("key"), data.get("key", "")): data.text for data in element.findall("data")}
        return Attributes(values)

    draft = graph_draft("graphml", attributes(graph), graph.get("edgedefault") == "directed", options)
    for number, node in enumerate(graph.iter("node"), start=1):
        if not (key := tidy(node.get("id", ""))):
            raise InputError(f"node {number} has no id; give it one")
        if node.find("graph/node") is None:  # a box around other nodes is no site
            add_node(draft, key, attributes(node))
    for number, edge in enumerate(graph.iter("edge"), start=1):
        source, target = tidy(edge.get("source", "")), tidy(edge.get("target", ""))
        add_link(draft, source, target, attributes(edge), f"edge {number}")
    return draft


def _is_for(key: Element, tag: str) -> bool:
    return key.get("for", "all") in (tag, "all")
