"""The model of a service: a request and its flows, each a chain of segments. Rates are whole Mb/s.

These types name nodes and fibres, never their numbers, so a service outlives its table and a change of network.
The functions on rates take whole numbers, or numpy arrays of them.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Any

from msgspec import Struct

from flexgrid.model.network import Fibre, LinkId


def squeeze(kept_mbps: Any, rate_mbps: Any) -> Any:
    """The share of its rate that a service loses when it keeps only so much (Eq. 6).

    >>> squeeze(80, 100), squeeze(120, 100)
    (0.2, 0.0)
    """
    return (kept_mbps < rate_mbps) * (rate_mbps - kept_mbps) / rate_mbps


def mean_squeeze(flow_mbps: Iterable[Any], flow_hops: Iterable[Any], rate_mbps: Any) -> Any:
    """The mean squeeze of one cut on a service's routes (Eq. 7). A route fails in proportion to its hops (Eq. 8).

    >>> mean_squeeze([112_500, 112_500, 37_500], [2, 2, 4], 200_000)
    0.125
    """
    total = sum(flow_mbps)
    lost = sum(squeeze(total - mbps, rate_mbps) * hops for mbps, hops in zip(flow_mbps, flow_hops, strict=True))
    return lost / sum(flow_hops)


def overhead(flow_mbps: Iterable[Any], rate_mbps: Any) -> Any:
    """What the flows carry beyond the service's rate, as a share of it: the paper's alpha (Eq. 4)."""
    return (sum(flow_mbps) - rate_mbps) / rate_mbps


class Segment(Struct, frozen=True, gc=False, omit_defaults=True):
    """A lightpath from one transceiver to the next: the same adjacent slots on each of its fibres."""

    fibres: tuple[Fibre, ...]
    mode: str  # the name of a modulation format or of a transceiver's mode
    first_slot: int
    slots: int  # of all its carriers, guard slots included
    carriers: int = 1
    guard_slots: int = 0  # of the table that lit it


class Flow(Struct, frozen=True, gc=False, omit_defaults=True):
    """One route of a service and its share of the rate. A cut takes a flow whole. A regenerator starts a segment."""

    mbps: int
    segments: tuple[Segment, ...]
    unclosed: bool = False  # under the present physics its mode does not reach, so it carries nothing

    @property
    def fibres(self) -> list[Fibre]:
        return [fibre for segment in self.segments for fibre in segment.fibres]

    @property
    def links(self) -> list[LinkId]:
        return [fibre.link for fibre in self.fibres]

    @property
    def nodes(self) -> list[str]:
        """From source to target, ends included."""
        return [self.segments[0].fibres[0].source, *(fibre.target for fibre in self.fibres)]

    def crosses(self, links: Collection[LinkId]) -> bool:
        return bool(links) and any(fibre.link in links for fibre in self.fibres)

    def works(self, failed_links: Collection[LinkId]) -> bool:
        return not (self.unclosed or self.crosses(failed_links))


class Request(Struct, frozen=True, gc=False, omit_defaults=True):
    """What a client asks for."""

    source: str
    target: str
    mbps: int
    owner: str = ""
    key: int = 0  # the owner's own number for the service; 0 for none
    uuid: str = ""  # the client's own name for it, unique among all live services
    labels: str = ""  # JSON that only the client's interface reads, and bounds: T-API's names and local ids


class Condition(StrEnum):
    WHOLE = "whole"  # it has its full rate, even if a flow is cut
    SQUEEZED = "squeezed"
    DOWN = "down"


class Service(Struct, frozen=True, gc=False, omit_defaults=True):
    """An accepted request, and the flows that carry it."""

    id: int
    request: Request
    flows: tuple[Flow, ...]
    guaranteed_mbps: int  # what any single cut must leave; 0 if it is unprotected
    table_id: str = ""  # the table that admitted it
    created: float = 0.0  # Unix seconds
    off_table: bool = False  # the table lacks this rate, so the split is symmetric
    two_way: bool = False  # each segment also holds its slots on the reverse fibres

    def kept_mbps(self, failed_links: Collection[LinkId]) -> int:
        """What the flows that still work carry, up to the service's rate."""
        return min(sum([flow.mbps for flow in self.working_flows(failed_links)]), self.request.mbps)

    def working_flows(self, failed_links: Collection[LinkId]) -> Sequence[Flow]:
        return [flow for flow in self.flows if flow.works(failed_links)]

    def condition(self, failed_links: Collection[LinkId]) -> Condition:
        kept = self.kept_mbps(failed_links)
        return Condition.WHOLE if kept == self.request.mbps else Condition.SQUEEZED if kept else Condition.DOWN

    def breaks_agreement(self, failed_links: Collection[LinkId]) -> bool:
        return self.kept_mbps(failed_links) < self.guaranteed_mbps

    def crosses(self, links: Collection[LinkId]) -> bool:
        return any(flow.crosses(links) for flow in self.flows)

    @property
    def mean_squeeze(self) -> float:
        rates, hops = [flow.mbps for flow in self.flows], [len(flow.fibres) for flow in self.flows]
        return float(mean_squeeze(rates, hops, self.request.mbps))

    @property
    def overhead(self) -> float:
        return float(overhead([flow.mbps for flow in self.flows], self.request.mbps))

    @property
    def held_slots(self) -> int:
        """Over all its fibres."""
        one_way = sum([segment.slots * len(segment.fibres) for flow in self.flows for segment in flow.segments])
        return 2 * one_way if self.two_way else one_way

    def holdings(self) -> Iterator[tuple[Fibre, Segment]]:
        """Each fibre on which the service holds slots, with the segment that holds them."""
        for flow in self.flows:
            for segment in flow.segments:
                for fibre in held_fibres(segment.fibres, self.two_way):
                    yield fibre, segment


def held_fibres(fibres: Sequence[Fibre], two_way: bool) -> Sequence[Fibre]:
    return [*fibres, *(fibre.reverse for fibre in fibres)] if two_way else fibres
