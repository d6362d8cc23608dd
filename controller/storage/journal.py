"""What the journal holds: effects, not requests, so that reading them back never depends on admission.

Entries are MessagePack, by field name, and hold services as columns. A field with a default may be added; any other
change, also to the facts in `flexgrid.live.rows`, needs a new schema version.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from msgspec import Struct

from controller.core.changes import LinkChanged, Snapshot, TableChanged, TableChoice
from controller.core.leases import LeaseRecord
from controller.core.pauses import UnfinishedBatch
from controller.core.state import ControllerState
from controller.core.topology import ServedTopology
from flexgrid.live.columns import FrozenServices, ServiceColumns
from flexgrid.live.services import LinkState, NextIds
from flexgrid.model.network import LinkId
from flexgrid.model.service import Service

Services = TypeVar("Services")


class Effects(Struct, Generic[Services], omit_defaults=True):
    """The net effect of some changes. A snapshot is the entry that leads from nothing to the present."""

    next_id: int  # of a service
    next_part_ids: tuple[int, int] = (1, 1)  # of a flow and of a lightpath
    whole: bool = False  # a snapshot
    services: Services | None = None  # new, or with new flows
    removed: list[int] = []
    links: list[tuple[LinkId, LinkState]] = []
    table: TableChoice | None = None
    topology: ServedTopology | None = None  # in a snapshot, which every change of network starts
    leases: LeaseRecord | None = None  # all of them
    unfinished: dict[str, UnfinishedBatch] | None = None  # all of them


Entry = Effects[ServiceColumns]


def entry_of(state: ControllerState) -> Entry:
    """What has changed since the last entry."""
    next_id, *next_part_ids = state.services.next_ids
    services, removed = state.services.take_changes()
    entry = Effects(next_id, (next_part_ids[0], next_part_ids[1]), False, services, removed)
    for change in state.pending:
        if isinstance(change, LinkChanged):
            entry.links.append((change.link.id, change.link.state))
        elif isinstance(change, TableChanged):
            entry.table = change.choice
    if state.leases.changed:
        entry.leases = state.leases.record()
    if state.unfinished_changed:
        entry.unfinished = state.unfinished
    return entry


def whole_entry(snapshot: Snapshot) -> Entry:
    assert isinstance(snapshot.services, FrozenServices), "only a live state's snapshot is written"
    ids = snapshot.next_ids
    rest = (sorted(snapshot.links.items()), snapshot.table, snapshot.topology, snapshot.leases)
    columns = snapshot.services.columns
    return Effects(ids.service, (ids.flow, ids.lightpath), True, columns, [], *rest, dict(snapshot.unfinished))


def replayed(journal: Sequence[Entry]) -> Snapshot:
    network = journal[0].topology.network() if journal and journal[0].topology else None
    return replayed_with(journal, lambda columns: FrozenServices(columns, network) if network else ())


def replayed_with(journal: Iterable[Effects[Services]], read: Callable[[Services], Iterable[Service]]) -> Snapshot:
    """The state that a journal leads to. `read` gives the services of an entry, whose form depends on the schema."""
    services: dict[int, Service] = {}
    links: dict[LinkId, LinkState] = {}
    next_ids = NextIds()
    latest: dict[str, Any] = {"table": None, "topology": None, "leases": LeaseRecord(), "unfinished": {}}
    for entry in journal:
        for id in entry.removed:
            services.pop(id, None)
        if entry.services is not None:
            services |= {service.id: service for service in read(entry.services)}
        links |= entry.links
        next_ids = NextIds(entry.next_id, *entry.next_part_ids)
        latest |= {name: value for name in latest if (value := getattr(entry, name)) is not None}
    latest["unfinished"] = tuple(latest["unfinished"].items())
    not_working: dict[LinkId, LinkState] = {link: state for link, state in links.items() if state != LinkState.WORKING}
    return Snapshot([services[id] for id in sorted(services)], next_ids, not_working, **latest)
