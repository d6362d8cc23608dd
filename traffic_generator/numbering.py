"""The numbers that a controller gives to the traffic's nodes and links. A reload may change them during a replay."""

from dataclasses import dataclass

import numpy as np

from flexgrid.base.arrays import Ints
from flexgrid.base.errors import OpdppError
from flexgrid.model.link_matching import EndsAndKm, matching_links
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.traffic.events import Layout

_REMOVED = -1


@dataclass(frozen=True, eq=False)
class Numbering:
    """Turns the numbers of the layout that a replay began with into those of one description of the network."""

    layout: Layout
    network: pb.DescribeResponse
    nodes: Ints  # the controller's number for each node of the layout
    links: dict[int, int]  # the same for each link that the network still has

    @classmethod
    def of(cls, network: pb.DescribeResponse) -> "Numbering":
        links = {link: link for link in range(len(network.links))}
        return cls(Layout.of(network), network, np.arange(len(network.nodes)), links)

    def following(self, network: pb.DescribeResponse) -> "Numbering":
        """The numbering of the same layout in a later description."""
        numbers = {name: number for number, name in enumerate(network.nodes)}
        nodes = np.array([numbers.get(name, _REMOVED) for name in self.layout.nodes])
        moved = matching_links(_links_of(self.network), _links_of(network))
        links = {link: moved[number] for link, number in self.links.items() if number in moved}
        return Numbering(self.layout, network, nodes, links)

    def pairs(self, sources: Ints, targets: Ints) -> Ints:
        """The controller's pair for each request between these nodes of the layout."""
        ends = np.stack((sources, targets))
        numbers = self.nodes[ends]
        if len(removed := ends[numbers == _REMOVED]):
            raise OpdppError(
                f"a reload removed the node {self.layout.nodes[removed[0]]!r}, for which the traffic has requests;"
                " start a replay on the new network"
            )
        pairs: Ints = numbers[0] * len(self.network.nodes) + numbers[1]
        return pairs


def _links_of(network: pb.DescribeResponse) -> list[EndsAndKm]:
    names = network.nodes
    return [(names[link.source], names[link.target], link.length_km) for link in network.links]
