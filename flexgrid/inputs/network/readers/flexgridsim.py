"""The XML of FlexGridSim and its relatives, such as WDMSim and ONS. A link is one-way, and its weight is its km."""

from xml.etree.ElementTree import Element

from flexgrid.base.errors import InputError
from flexgrid.inputs.network.draft import Draft
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, add_link, add_node


def read_flexgridsim(topology: Element, options: ReadOptions) -> Draft:
    """`topology` is the <physical-topology> element."""
    draft = Draft("flexgridsim-xml", options=options, directed=True)
    for position, element in enumerate(topology.iter("node"), start=1):
        node = Attributes(element.attrib)
        if not node.text("id"):
            raise InputError(f"node {position} has no id; give it one")
        add_node(draft, node.text("id"), node)
    for position, element in enumerate(topology.iter("link"), start=1):
        link = Attributes(element.attrib)
        place = f"link {element.get('id', str(position))[:60]!r}"
        add_link(draft, link.text("source"), link.text("destination"), link, place)
    return draft
