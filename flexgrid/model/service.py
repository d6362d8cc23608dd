"""The model of a service: a request and its flows, each a chain of lightpaths. Rates are whole Mb/s.

These types name nodes and fibres, never their numbers, so a service outlives its table and a change of network.
The functions on rates take whole numbers, or numpy arrays of them.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import groupby, repeat
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from flexgrid.model.bands import ANY_BAND
from flexgrid.model.network import FIBRE_MS_PER_KM, Fibre, LinkId, Network
from flexgrid.model.service_class import UNPROTECTED, Goal, Outlay, ServiceClass
from flexgrid.model.terms import NO_TERMS, Terms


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


class Lightpath(Struct, frozen=True, gc=False):
    """Light from one transceiver to the next, on the same adjacent slots of each of its fibres."""

    fibres: tuple[Fibre, ...]
    mode: str  # the name of a modulation format or of a transceiver's mode
    first_slot: int
    slots: int  # of all its carriers, guard slots included
    carriers: int = 1
    guard_slots: int = 0  # of the table that lit it
    id: int = 0  # 0 until it is lit; retuning keeps it
    capacity_mbps: int = 0
    shared: bool = False  # under grooming: other services may take its spare Mb/s, and it is lit until the last leaves
    bands: int = ANY_BAND  # until it is lit: the set of bands in which its mode closes

    @property
    def ends(self) -> tuple[str, str]:
        """The nodes of its transceivers."""
        return self.fibres[0].source, self.fibres[-1].target


class Share(NamedTuple):
    """What a flow takes of one lightpath."""

    lightpath: Lightpath
    mbps: int


class Flow(Struct, frozen=True, gc=False):
    """One route of a service and its share of the rate. A cut takes a flow whole.

    The route has one segment, and one more after each regenerator or switch. A lightpath carries each segment. Under
    grooming several may, side by side on the same fibres, and each then has a part of the flow's rate.
    """

    mbps: int
    lightpaths: tuple[Lightpath, ...]
    id: int = 0  # 0 until it is lit
    number: int = 0  # names the flow within its service; a flow that replaces another takes over its number
    unclosed: bool = False  # under the present physics its mode does not reach, so it carries nothing
    backup: bool = False  # its slots are reserved, and may be shared with other backups
    switched: bool = False  # a backup that is lit, because the service's other flow does not work
    contested: bool = False  # a backup whose slots another would need after the same failure, so it is never lit
    displaced: bool = False  # a backup on whose slots another is lit now
    groomed_mbps: tuple[int, ...] = ()  # what it takes of each lightpath; none unless it is groomed
    switch_latency_ms: float = 0.0  # of each change of lightpath
    resting: bool = False  # a home flow that holds its slots and carries nothing, while its service is elsewhere

    @property
    def shares(self) -> list[Share]:
        return [*map(Share, self.lightpaths, self.groomed_mbps or repeat(self.mbps))]

    @property
    def segments(self) -> list[list[Share]]:
        """The shares that carry each segment, from the source to the target."""
        return [list(beside) for _, beside in groupby(self.shares, key=lambda share: share.lightpath.fibres)]

    @property
    def fibres(self) -> list[Fibre]:
        fibres = [fibre for lightpath in self.lightpaths for fibre in lightpath.fibres]
        return list(dict.fromkeys(fibres)) if self.groomed_mbps else fibres

    @property
    def links(self) -> list[LinkId]:
        return [fibre.link for fibre in self.fibres]

    @property
    def nodes(self) -> list[str]:
        """The nodes from source to target, ends included."""
        return [self.lightpaths[0].fibres[0].source, *(fibre.target for fibre in self.fibres)]

    @property
    def is_lit(self) -> bool:
        return self.switched or not self.backup

    def latency_ms(self, network: Network) -> float:
        """The delay of the light in the fibres, and of each switch that the flow passes."""
        km = sum(network.fibre_km[network.fibre_numbers[fibre]] for fibre in self.fibres)
        return km * FIBRE_MS_PER_KM + (len(self.segments) - 1) * self.switch_latency_ms

    def crosses(self, links: Collection[LinkId]) -> bool:
        return bool(links) and any(fibre.link in links for fibre in self.fibres)

    def works(self, failed_links: Collection[LinkId]) -> bool:
        """Whether the flow carries its rate, or is a backup that could."""
        return not (self.unclosed or self.contested or self.displaced or self.crosses(failed_links))

    def at_slots(self, first_slots: Iterable[int]) -> "Flow":
        """The same flow, with each lightpath starting at the given slot."""
        placed = (replace(each, first_slot=slot) for each, slot in zip(self.lightpaths, first_slots, strict=True))
        return replace(self, lightpaths=tuple(placed))


def outlay_of(flows: Sequence[Flow]) -> Outlay:
    rates = [flow.mbps for flow in flows]
    carriers = [lightpath.carriers for flow in flows for lightpath in flow.lightpaths]
    return Outlay(len(flows), sum(rates), max(rates, default=0), 2 * sum(carriers), len(carriers) - len(flows))


def terms_broken_by(flows: Sequence[Flow], terms: Terms, network: Network) -> list[str]:
    """The names of the terms that some flows break, but for diversity, which depends on other services."""
    if terms == NO_TERMS:
        return []
    links = [link for flow in flows for link in flow.links]
    rules = {"avoid_nodes": terms.avoids_node_of, "avoid_links": terms.avoids_link}
    avoided = [name for name, avoids in rules.items() if any(map(avoids, links))]
    return terms.broken_by_latencies([flow.latency_ms(network) for flow in flows]) + avoided


def transceivers_of(lightpaths: Iterable[Lightpath]) -> Counter[str]:
    """How many transceivers these lightpaths take at each node."""
    return Counter(node for lightpath in lightpaths for node in lightpath.ends * lightpath.carriers)


class Request(Struct, frozen=True, gc=False, omit_defaults=True):
    """What a client asks for."""

    source: str
    target: str
    mbps: int
    owner: str = ""
    key: int = 0  # the owner's own number for the service; 0 for none
    uuid: str = ""  # the client's own name for it, unique among all live services
    labels: str = ""  # JSON that only the client's interface reads, and bounds: T-API's names and local ids
    name: str = ""  # any text
    terms: Terms = NO_TERMS


class Condition(StrEnum):
    WHOLE = "whole"  # it has its full rate, even if a flow is cut
    SQUEEZED = "squeezed"
    DOWN = "down"

    @classmethod
    def of(cls, kept_mbps: int, rate_mbps: int) -> "Condition":
        if kept_mbps == rate_mbps:
            return cls.WHOLE
        return cls.SQUEEZED if kept_mbps else cls.DOWN


class Blocked(StrEnum):
    """Why a request was not admitted."""

    NO_SPECTRUM = "no_spectrum"
    NO_DISJOINT_ROUTES = "no_disjoint_routes"
    OUT_OF_REACH = "out_of_reach"  # the pair has groups, but no option for this rate
    LINK_FAILED = "link_failed"  # every option crosses a failed link
    NO_TRANSCEIVER = "no_transceiver"  # an option would fit if some node's pool were larger
    TERMS_UNMET = "terms_unmet"  # no routes meet the order's terms, or its class's limit on latency


class Blocking(NamedTuple):
    reason: Blocked
    node: str = ""  # whose transceivers have run out
    obstacle: str = ""  # the term or the link that is in the way, in words

    def __str__(self) -> str:
        reason = self.reason.replace("_", " ") + (f" at {self.node!r}" if self.node else "")
        return f"{reason}: {self.obstacle}" if self.obstacle else reason


class Service(Struct, frozen=True, gc=False):
    """An accepted request, and the flows that carry it."""

    id: int
    request: Request
    flows: tuple[Flow, ...]
    guaranteed_mbps: int  # what any single cut must leave; 0 if it is unprotected
    table_id: str = ""  # the table that admitted it
    created: float = 0.0  # Unix seconds
    off_table: bool = False  # the table lacks this rate, so the split is symmetric
    two_way: bool = False  # each lightpath also holds its slots on the reverse fibres
    service_class: ServiceClass = UNPROTECTED
    home: tuple[Flow, ...] = ()  # the flows that it had before it was first moved; none while it is on them
    preempted: bool = False  # it has given flows to a higher priority, and is not yet whole again
    adopted: bool = False  # it was lit before the controller knew it, so its flows need not be disjoint

    @property
    def terms(self) -> Terms:
        """The order's terms, with the class's limit on latency where that is the lower."""
        own = self.request.terms
        limit_ms = self.service_class.max_latency_ms
        if limit_ms is None or (own.max_latency_ms is not None and own.max_latency_ms <= limit_ms):
            return own
        return replace(own, max_latency_ms=limit_ms)

    @property
    def held_flows(self) -> tuple[Flow, ...]:
        """All the flows that hold slots: those in use, and then the resting ones."""
        return (*self.flows, *(flow for flow in self.home if flow.resting)) if self.home else self.flows

    @property
    def promise(self) -> Goal:
        return Goal(self.request.mbps, self.guaranteed_mbps)

    def kept_mbps(self, failed_links: Collection[LinkId]) -> int:
        """What the flows that are lit and still work carry, up to the service's rate."""
        carried = [flow.mbps for flow in self.flows if flow.is_lit and flow.works(failed_links)]
        return min(sum(carried), self.request.mbps)

    def working_flows(self, failed_links: Collection[LinkId]) -> list[Flow]:
        return [flow for flow in self.flows if flow.works(failed_links)]

    def spent_flows(self, failed_links: Collection[LinkId]) -> tuple[Flow, ...]:
        """The flows that carry nothing, and whose transceivers are free once they are replaced."""
        resting = {flow.id for flow in self.home or self.flows} if self.service_class.keep_home else ()
        return tuple(flow for flow in self.flows if not flow.works(failed_links) and flow.id not in resting)

    def condition(self, failed_links: Collection[LinkId]) -> Condition:
        return Condition.of(self.kept_mbps(failed_links), self.request.mbps)

    def breaks_agreement(self, failed_links: Collection[LinkId]) -> bool:
        return self.kept_mbps(failed_links) < self.guaranteed_mbps

    def crosses(self, links: Collection[LinkId]) -> bool:
        return any(flow.crosses(links) for flow in self.flows)

    @property
    def mean_squeeze(self) -> float:
        rates = [flow.mbps for flow in self.flows]
        hops = [len(flow.fibres) for flow in self.flows]
        return float(mean_squeeze(rates, hops, self.request.mbps)) if self.flows else 1.0

    @property
    def overhead(self) -> float:
        return float(overhead([flow.mbps for flow in self.flows], self.request.mbps))

    def holdings(self) -> Iterator[tuple[Fibre, Lightpath]]:
        """Each fibre on which the service holds slots, with the lightpath that holds them."""
        return holdings_of(self.held_flows, self.two_way)


def holdings_of(flows: Iterable[Flow], two_way: bool) -> Iterator[tuple[Fibre, Lightpath]]:
    for flow in flows:
        for lightpath in flow.lightpaths:
            for fibre in held_fibres(lightpath.fibres, two_way):
                yield fibre, lightpath


def distinct_lightpaths(services: Iterable[Service]) -> list[Lightpath]:
    """The lightpaths of some services. One that several share comes once."""
    lightpaths = [each for service in services for flow in service.held_flows for each in flow.lightpaths]
    return [
        *{each.id: each for each in lightpaths if each.shared}.values(),
        *(each for each in lightpaths if not each.shared),
    ]


def held_fibres(fibres: Sequence[Fibre], two_way: bool) -> Sequence[Fibre]:
    return [*fibres, *(fibre.reverse for fibre in fibres)] if two_way else fibres
