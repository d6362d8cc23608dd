"""Packed rows as `Service` objects, as bytes for a journal, and the other way round."""

from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
from msgspec import Struct

from flexgrid.live.names import Names
from flexgrid.live.rows import PACKED_TYPES, SERVICE, Packed
from flexgrid.model.network import Network
from flexgrid.model.service import Flow, Lightpath, Request, Service
from flexgrid.model.service_class import ServiceClass
from flexgrid.model.terms import NO_TERMS, Terms

_SERVICES_AT_ONCE = 256


class ServiceLabels(Struct, frozen=True, gc=False, omit_defaults=True, cache_hash=True):
    """All that a service has beside numbers and its owner. Most services of one table have the same."""

    table_id: str
    service_class: ServiceClass
    uuid: str = ""
    client_labels: str = ""
    name: str = ""
    terms: Terms = NO_TERMS
    home: tuple[Flow, ...] = ()
    preempted: bool = False
    adopted: bool = False

    @classmethod
    def of(cls, service: Service) -> "ServiceLabels":
        request = service.request
        asked = (request.uuid, request.labels, request.name, request.terms)
        return cls(service.table_id, service.service_class, *asked, service.home, service.preempted, service.adopted)

    @property
    def concerns_others(self) -> bool:
        """Whether work on other services, or a timer, must be able to find a service with these labels."""
        return bool(self.service_class.preemptible or self.terms.diverse_from or self.home)


class Vocabulary(Struct, frozen=True, gc=False, array_like=True):
    """What the numbers in some rows stand for."""

    owners: dict[int, str]
    labels: dict[int, ServiceLabels]
    modes: dict[int, str]


def unpacked(packed: Packed, words: Vocabulary, network: Network) -> list[Service]:
    """Plain loops, since every single call to the controller comes through here."""
    names = network.names
    lightpaths = unpacked_lightpaths(packed, words.modes, network)
    all_flows = []
    end = 0
    for (
        id,
        latency_ms,
        mbps,
        count,
        number,
        unclosed,
        backup,
        switched,
        contested,
        displaced,
        is_groomed,
        resting,
    ) in packed.flows.tolist():
        own = slice(end, end := end + count)
        taken = tuple(packed.lightpaths["share_mbps"][own].tolist()) if is_groomed else ()
        marks = (unclosed, backup, switched, contested, displaced)
        all_flows.append(Flow(mbps, tuple(lightpaths[own]), id, number, *marks, taken, latency_ms, resting))
    flow_rows = iter(all_flows)
    services = []
    for row in packed.services.tolist():
        id, owner, labels, key, created, mbps, guaranteed_mbps, source, target, flow_count, two_way, off_table = row
        said = words.labels[labels]
        asked = (said.uuid, said.client_labels, said.name, said.terms)
        request = Request(names[source], names[target], mbps, words.owners[owner], key, *asked)
        flows = tuple(islice(flow_rows, flow_count))
        if said.home:  # which has the resting flows too
            flows = tuple(flow for flow in flows if not flow.resting)
        history = (said.service_class, said.home, said.preempted, said.adopted)
        services.append(
            Service(id, request, flows, guaranteed_mbps, said.table_id, created, off_table, two_way, *history)
        )
    return services


def unpacked_lightpaths(packed: Packed, modes: dict[int, str], network: Network) -> list[Lightpath]:
    fibres = iter(map(network.fibre_ids.__getitem__, packed.fibres.tolist()))
    return [
        Lightpath(tuple(islice(fibres, hops)), modes[mode], first, slots, carriers, guard, id, capacity, shared)
        for id, mode, capacity, _, first, slots, carriers, guard, hops, shared in packed.lightpaths.tolist()
    ]


def packed_service(service: Service, owner: int, labels: int, modes: Names[str], network: Network) -> Packed:
    """The facts of one service."""
    request = service.request
    ends = (network.numbers[request.source], network.numbers[request.target])
    rates = (request.mbps, service.guaranteed_mbps)
    marks = (len(service.held_flows), service.two_way, service.off_table)
    flows = []
    lightpaths = []
    fibres = []
    for flow in service.held_flows:
        states = (
            flow.unclosed,
            flow.backup,
            flow.switched,
            flow.contested,
            False,
            bool(flow.groomed_mbps),
            flow.resting,
        )
        flows.append((flow.id, flow.switch_latency_ms, flow.mbps, len(flow.lightpaths), flow.number, *states))
        for each, mbps in flow.shares:
            place = (each.first_slot, each.slots, each.carriers, each.guard_slots, len(each.fibres))
            lightpaths.append((each.id, modes.number(each.mode), each.capacity_mbps, mbps, *place, each.shared))
            fibres += [network.fibre_numbers[fibre] for fibre in each.fibres]
    facts = (service.id, owner, labels, request.key, service.created, *rates, *ends, *marks)
    return Packed._make(map(np.array, ([facts], flows, lightpaths, fibres), PACKED_TYPES))


class ServiceColumns(Struct, frozen=True, gc=False, array_like=True):
    """Services by value, as a journal holds them. Nodes and fibres have the numbers of the network of that time."""

    services: bytes
    flows: bytes
    lightpaths: bytes
    fibres: bytes
    words: Vocabulary

    @classmethod
    def of(cls, packed: Packed, words: Vocabulary) -> "ServiceColumns":
        services, flows, lightpaths, fibres = packed
        used = Vocabulary(
            {number: words.owners[number] for number in set(services["owner"].tolist())},
            {number: words.labels[number] for number in set(services["labels"].tolist())},
            {number: words.modes[number] for number in set(lightpaths["mode"].tolist())},
        )
        return cls(services.tobytes(), flows.tobytes(), lightpaths.tobytes(), fibres.tobytes(), used)


class FrozenServices(Collection[Service]):
    """Services as they were at one moment. Each becomes an object only when it is read."""

    def __init__(self, columns: ServiceColumns, network: Network) -> None:
        self.columns = columns
        self._network = network

    def __len__(self) -> int:
        return len(self.columns.services) // SERVICE.itemsize

    def __iter__(self) -> Iterator[Service]:
        columns = self.columns
        contents = (columns.services, columns.flows, columns.lightpaths, columns.fibres)
        rest = Packed._make(map(np.frombuffer, contents, PACKED_TYPES))
        while len(rest.services):
            ends = [_SERVICES_AT_ONCE]
            for rows, parts in zip(rest, ("flows", "lightpaths", "hops"), strict=False):
                ends.append(int(rows[parts][: ends[-1]].sum()))
            first = Packed._make(rows[:end] for rows, end in zip(rest, ends, strict=True))
            rest = Packed._make(rows[end:] for rows, end in zip(rest, ends, strict=True))
            yield from unpacked(first, columns.words, self._network)

    def __contains__(self, service: object) -> bool:
        return any(each == service for each in self)
