"""Reading the journal of release 1.0, which held services as packed records and fibres by their numbers."""

import struct
from collections.abc import Iterator, Sequence
from itertools import islice

from msgspec import Struct

from controller.core.changes import Snapshot, TableChoice
from controller.core.topology import ServedTopology
from flexgrid.live.services import LinkState, NextIds
from flexgrid.model.network import Fibre
from flexgrid.model.service import Flow, Lightpath, Request, Service

_HEAD = struct.Struct("<4Qd6I")


class Schema1Identity(Struct):
    plant: ServedTopology


class _Added(Struct, array_like=True):
    heads: bytes
    bodies: bytes  # equally long rows of 16-bit words, one for each head


class Schema1Entry(Struct):
    whole: bool = False
    next_id: int = 1
    added: list[_Added] = []
    removed: list[bytes] = []  # ids, as little-endian 64-bit numbers
    owners: dict[int, str] = {}  # by a hash of the name
    formats: dict[int, tuple[str, ...]] = {}  # by table
    failed_links: frozenset[int] | None = None
    table: TableChoice | None = None


def replayed(journal: Sequence[Schema1Entry], topology: ServedTopology) -> Snapshot:
    """Ids were never used twice, so the order of additions and removals does not matter."""
    network = topology.network()
    owners = {number: name for entry in journal for number, name in entry.owners.items()}
    formats = {table: names for entry in journal for table, names in entry.formats.items()}
    removed = {id for entry in journal for ids in entry.removed for (id,) in struct.iter_unpack("<Q", ids)}
    services = []
    for added in (added for entry in journal for added in entry.added if added.heads):
        row = struct.Struct(f"<{len(added.bodies) // 2 // (len(added.heads) // _HEAD.size)}H")
        for head, body in zip(_HEAD.iter_unpack(added.heads), row.iter_unpack(added.bodies), strict=True):
            id, key, owner, table, created, pair, mbps, guaranteed_mbps, _, flow_count, off_table = head
            if id not in removed:
                request = Request(*network.pair_names(pair), mbps, owners[owner], key)
                flows = tuple(_flows(body, flow_count, formats[table], network.fibre_ids))
                services.append(Service(id, request, flows, guaranteed_mbps, f"{table:016x}", created, bool(off_table)))
    failed = next((entry.failed_links for entry in reversed(journal) if entry.failed_links is not None), frozenset())
    return Snapshot(
        services=sorted(services, key=lambda service: service.id),
        next_ids=NextIds(journal[-1].next_id if journal else 1),
        links={network.link_ids[number]: LinkState.FAILED for number in failed},
        table=next((entry.table for entry in reversed(journal) if entry.table), None),
        topology=topology,
    )


def _flows(body: Sequence[int], count: int, formats: Sequence[str], fibre_ids: Sequence[Fibre]) -> Iterator[Flow]:
    """A body has each flow's first slot; then for each flow five fields and its fibres; then zeros."""
    words = iter(body[count:])
    for first_slot in body[:count]:
        slots, format, mbps_low, mbps_high, hops = islice(words, 5)
        fibres = tuple(fibre_ids[number] for number in islice(words, hops))
        yield Flow(mbps_low | mbps_high << 16, (Lightpath(fibres, formats[format], first_slot, slots),))
