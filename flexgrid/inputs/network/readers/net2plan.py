"""Net2Plan's .n2p. Its links are one-way and lie in layers, of which the optical one is read."""

import re
from xml.etree.ElementTree import Element

from flexgrid.base.files.documents import located
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft, Entry, Site
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, coordinate, number

_OPTICAL = re.compile(r"(?i)wdm|optic|fib(er|re)|physical")


def is_net2plan(root: Element) -> bool:
    keys = {"xCoord", "originNodeId", "ingressNodeId"}
    return root.tag == "network" and any(not keys.isdisjoint(element.attrib) for element in root.iter())


def read_net2plan(root: Element, options: ReadOptions) -> Draft:
    draft = Draft("net2plan", options=options, directed=True)
    virtual = set()
    # The first version of the format has no ids, and refers to nodes and links by position.
    for position, node in enumerate(root.findall("node") or root.findall("physicaltopology/node")):
        key = tidy(node.get("id", str(position)))
        if any("INDICATIONVIRTUAL" in tag.get("value", "") for tag in node.findall("tag")):  # stands for an anycast
            virtual.add(key)
        else:
            with located(f"node {key[:60]!r}"):
                place = coordinate(node.get("xCoord")), coordinate(node.get("yCoord"))
            draft.add_site(Site(key, node.get("name", ""), *place))
    layer = _layer(draft, root)
    risks = _risks(root)
    for position, link in enumerate(layer.findall("link") or layer.findall("physicaltopology/link")):
        key, values = link.get("id", str(position)), Attributes(link.attrib)
        with located(where := f"link {key[:60]!r}"):
            km = values.length_km(values.key("lengthinkm", "linklengthinkm"))
        ends = values.text("originnodeid"), values.text("destinationnodeid")
        draft.add_link(Entry(*ends, km, where, risks=tuple(risks.get(key, ()))))
    for position, demand in enumerate([*layer.findall("demand"), *layer.findall("demandset/demandentry")]):
        values = Attributes(demand.attrib)
        with located(where := f"demand {demand.get('id', str(position))[:60]!r}"):
            weight = number(values.text("offeredtraffic", "offeredtrafficinerlangs"), "the offered traffic")
        draft.demands.append(Entry(values.text("ingressnodeid"), values.text("egressnodeid"), weight, where))
    draft.links = [link for link in draft.links if virtual.isdisjoint(link[:2])]
    draft.demands = [demand for demand in draft.demands if virtual.isdisjoint(demand[:2])]
    if any(group.get("nodes") or group.find("node") is not None for group in root.iter("srg")):
        draft.note("the nodes in the file's risk groups are not read; --node-disjoint keeps routes off each other's")
    return draft


def _layer(draft: Draft, root: Element) -> Element:
    """Upper layers' links are lightpaths, and no fibres."""
    layers = root.findall("layer")
    if len(layers) < 2:
        return layers[0] if layers else root
    layer = max(
        layers, key=lambda layer: (layer.find("link") is not None, bool(_OPTICAL.search(layer.get("name", ""))))
    )
    others = ", ".join(repr(other.get("name", "")[:60]) for other in layers if other is not layer)
    draft.note(f"read the layer {layer.get('name', '')[:60]!r}, and not {others}")
    return layer


def _risks(root: Element) -> dict[str, list[str]]:
    """The names of each link's risk groups, by its id."""
    risks: dict[str, list[str]] = {}
    for position, group in enumerate(root.iter("srg")):
        name = f"{tidy(group.get('name', '')) or 'srg'} #{group.get('id', position)}"
        members = [*group.findall("link"), *group.findall("linkentry")]
        for key in [*group.get("links", "").split(), *(link.get("linkId", link.get("id", "")) for link in members)]:
            risks.setdefault(key, []).append(name)
    return risks
