"""What the journal holds: effects, not requests, so that reading them back never depends on admission.

Entries are MessagePack, by field name. A field with a default may be added, here or in the model's types; any other
change needs a new schema version.
"""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from controller.core import changes
from controller.core.changes import Change, LinkState, Snapshot, TableChoice
from controller.core.leases import LeaseRecord
from controller.core.pauses import UnfinishedBatch
from controller.core.topology import Topology
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Service


class Entry(Struct, omit_defaults=True):
    """The net effect of some changes. A snapshot is the entry that leads from nothing to the present."""

    next_id: int
    whole: bool = False  # a snapshot
    services: list[Service] = []  # new, or with new flows
    removed: list[int] = []
    links: list[tuple[LinkId, LinkState]] = []
    table: TableChoice | None = None
    topology: Topology | None = None  # in a snapshot, which every change of network starts
    leases: LeaseRecord | None = None  # all of them
    unfinished: dict[str, UnfinishedBatch] | None = None  # all of them


def entry_of(made: Iterable[Change], next_id: int, leases: LeaseRecord | None) -> Entry:
    entry, services = Entry(next_id, leases=leases), {}
    new_ids = set()
    for change in made:
        if isinstance(change, changes.ServiceAdded):
            services[change.service.id] = change.service
            new_ids.add(change.service.id)
        elif isinstance(change, changes.ServiceRemoved):
            services.pop(change.service.id, None)
            if change.service.id not in new_ids:  # one that begins and ends in one entry is never stored
                entry.removed.append(change.service.id)
        elif isinstance(change, changes.ServiceReplaced):
            services[change.service.id] = change.service
        elif isinstance(change, changes.LinkChanged):
            entry.links.append((change.link.id, change.link.state))
        elif isinstance(change, changes.TableChanged):
            entry.table = change.choice
    entry.services = list(services.values())
    return entry


def whole_entry(snapshot: Snapshot) -> Entry:
    links = sorted(snapshot.links.items())
    facts = (snapshot.table, snapshot.topology, snapshot.leases, dict(snapshot.unfinished))
    return Entry(snapshot.next_id, True, snapshot.services, [], links, *facts)


def replayed(journal: Iterable[Entry]) -> Snapshot:
    services: dict[int, Service] = {}
    links: dict[LinkId, LinkState] = {}
    next_id, table, topology, leases = 1, None, None, LeaseRecord()
    unfinished: dict[str, UnfinishedBatch] = {}
    for entry in journal:
        if entry.unfinished is not None:
            unfinished = entry.unfinished
        for id in entry.removed:
            services.pop(id, None)
        services |= {service.id: service for service in entry.services}
        links |= entry.links
        next_id, table, topology = entry.next_id, entry.table or table, entry.topology or topology
        leases = entry.leases or leases
    not_working = {link: links[link] for link in links if links[link] != LinkState.WORKING}
    live = [services[id] for id in sorted(services)]
    return Snapshot(live, next_id, not_working, table, topology, leases, tuple(unfinished.items()))


def with_guard_slots(snapshot: Snapshot) -> Snapshot:
    """A snapshot of schema 1 or 2, whose segments all have the guard slots of its topology."""
    guard_slots = snapshot.topology.guard_slots if snapshot.topology else 0

    def guarded(flow: Flow) -> Flow:
        return replace(flow, segments=tuple(replace(each, guard_slots=guard_slots) for each in flow.segments))

    services = [replace(service, flows=tuple(map(guarded, service.flows))) for service in snapshot.services]
    return snapshot._replace(services=services)
