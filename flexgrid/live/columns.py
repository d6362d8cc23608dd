"""Packed rows as `Service` objects, as bytes for a journal, and the other way round."""

from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
from msgspec import Struct

from flexgrid.live.names import Names
from flexgrid.live.rows import FLOW, LIGHTPATH, PACKED_TYPES, SERVICE, Packed
from flexgrid.model.network import Network
from flexgrid.model.service import Flow, Lightpath, Request, Service
from flexgrid.model.service_class import ServiceClass

_SERVICES_AT_ONCE = 256


class ServiceLabels(Struct, frozen=True, gc=False, omit_defaults=True, cache_hash=True):
    """All that a service has beside numbers and its owner. Most services of one table have the same."""

    table_id: str
    service_class: ServiceClass
    uuid: str = ""
    client_labels: str = ""


class Vocabulary(Struct, frozen=True, gc=False, array_like=True):
    """What the numbers in some rows stand for."""

    owners: dict[int, str]
    labels: dict[int, ServiceLabels]
    modes: dict[int, str]


def unpacked(packed: Packed, words: Vocabulary, network: Network) -> list[Service]:
    """Plain loops, since every single call to the controller comes through here."""
    names = network.names
    fibre_rows = iter(map(network.fibre_ids.__getitem__, packed.fibres.tolist()))
    lightpath_rows = iter(
        [
            Lightpath(tuple(islice(fibre_rows, hops)), words.modes[mode], first_slot, slots, carriers, guard_slots, id)
            for id, mode, first_slot, slots, carriers, guard_slots, hops in packed.lightpaths.tolist()
        ]
    )
    flow_rows = iter(
        [
            Flow(mbps, tuple(islice(lightpath_rows, lightpaths)), id, *marks)
            for id, mbps, lightpaths, *marks in packed.flows.tolist()
        ]
    )
    services = []
    for row in packed.services.tolist():
        id, owner, labels, key, created, mbps, guaranteed_mbps, source, target, flow_count, two_way, off_table = row
        own = words.labels[labels]
        request = Request(names[source], names[target], mbps, words.owners[owner], key, own.uuid, own.client_labels)
        flows = tuple(islice(flow_rows, flow_count))
        services.append(
            Service(id, request, flows, guaranteed_mbps, own.table_id, created, off_table, two_way, own.service_class)
        )
    return services


def packed_service(service: Service, owner: int, labels: int, modes: Names[str], network: Network) -> Packed:
    """The facts of one service. The fibres are left out, since compiled code takes them as a footprint."""
    request = service.request
    ends = (network.numbers[request.source], network.numbers[request.target])
    rates = (request.mbps, service.guaranteed_mbps)
    marks = (len(service.flows), service.two_way, service.off_table)
    flows = [
        (flow.id, flow.mbps, len(flow.lightpaths), flow.number, flow.unclosed, flow.backup, flow.switched, False)
        for flow in service.flows
    ]
    lightpaths = [
        (
            each.id,
            modes.number(each.mode),
            each.first_slot,
            each.slots,
            each.carriers,
            each.guard_slots,
            len(each.fibres),
        )
        for flow in service.flows
        for each in flow.lightpaths
    ]
    facts = (service.id, owner, labels, request.key, service.created, *rates, *ends, *marks)
    no_fibres = np.zeros(0, np.int32)
    return Packed(np.array([facts], SERVICE), np.array(flows, FLOW), np.array(lightpaths, LIGHTPATH), no_fibres)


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
