"""Services' records as the contract's messages."""

import functools
import hashlib
import math
from typing import NamedTuple

import numpy as np

from controller.core.answers import check_id
from controller.core.records import WORD, Bodies, Head, Heads, flow_records
from flexgrid.scenario.model import Scenario, Spectrum
from flexgrid.scenario.physics import CARRIER_HZ
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.wire import nested

_GRID_ANCHOR_GHZ = 193_100
_CENTRE_STEP_GHZ = 6.25
_WIDTH_STEP_GHZ = 12.5
_CACHED_SHAPES = 8_192


def band(spectrum: Spectrum, first_slot: int, slots: int) -> pb.Band:
    """The frequency slot of ITU-T G.694.1, clause 7.

    >>> found = band(Spectrum(), 60, 4)
    >>> found.centre_thz, found.width_ghz, found.n, found.m
    (193.375, 50.0, 44, 4)
    """
    centre_ghz = CARRIER_HZ / 1e9 + (first_slot + slots / 2 - spectrum.slots // 2) * spectrum.slot_ghz
    width_ghz = slots * spectrum.slot_ghz
    n, m = (centre_ghz - _GRID_ANCHOR_GHZ) / _CENTRE_STEP_GHZ, width_ghz / _WIDTH_STEP_GHZ
    if not (n.is_integer() and m.is_integer()):
        n = m = 0
    return pb.Band(centre_thz=centre_ghz / 1000, width_ghz=width_ghz, n=int(n), m=int(m))


def condition(kept_mbps: int, mbps: int) -> pb.Condition:
    return pb.CONDITION_WHOLE if kept_mbps >= mbps else pb.CONDITION_SQUEEZED if kept_mbps else pb.CONDITION_DOWN


def owner_number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest())


class _Shape(NamedTuple):
    """The serialized fields that services on one option share."""

    service: bytes
    flows: list[tuple[bytes, int]]  # with each flow's slots


class Messages:
    """It also keeps the names that records hold only as numbers."""

    def __init__(self, scenario: Scenario) -> None:
        self._network, self._spectrum = scenario.network, scenario.spectrum
        self.owners: dict[int, str] = {}
        self.formats: dict[int, tuple[str, ...]] = {}
        self._owner_numbers: dict[str, int] = {}
        self._shape = functools.lru_cache(_CACHED_SHAPES)(self._build_shape)
        self._placement = functools.lru_cache(_CACHED_SHAPES)(self._build_placement)

    def enrol(self, owner: str) -> int:
        number = self._owner_numbers.get(owner)
        if number is None:
            check_id("owner", owner)
            number = self._owner_numbers[owner] = owner_number(owner)
            self.owners[number] = owner
        return number

    def keep_names_of(self, heads: Heads, active_table: int) -> None:
        """Forget all other names. The dicts are replaced, since unsent events still read the old ones."""
        self.owners = {number: self.owners[number] for number in np.unique(heads["owner"]).tolist()}
        self.formats = {table: self.formats[table] for table in (active_table, *np.unique(heads["table"]).tolist())}
        self._owner_numbers = {}

    def service(self, head: Head, body: Bodies, failed_links: frozenset[int]) -> bytes:
        """A serialized `Service`."""
        shape = self._shape(head.table, head[5:], body[head.flows :].tobytes(), failed_links)
        own = pb.Service(id=head.id, owner=self.owners[head.owner], key=head.key, created_unix_seconds=head.created)
        parts = [own.SerializeToString(), shape.service]
        for number, (flow, slots) in enumerate(shape.flows):
            parts.append(nested(pb.Service.FLOWS_FIELD_NUMBER, flow + self._placement(body.item(number), slots)))
        return b"".join(parts)

    def _build_placement(self, first_slot: int, slots: int) -> bytes:
        return pb.Flow(first_slot=first_slot, band=band(self._spectrum, first_slot, slots)).SerializeToString()

    def _build_shape(self, table: int, facts: tuple[int, ...], words: bytes, failed_links: frozenset[int]) -> _Shape:
        pair, mbps, guaranteed_mbps, _, flow_count, off_table = facts
        records = flow_records(np.frombuffer(words, WORD).tolist(), flow_count)
        total = kept = sum(record.mbps for record in records)
        flows = []
        for record in records:
            links = [fibre // 2 for fibre in record.fibres]
            flow = pb.Flow(
                nodes=self._network.route_names(record.fibres),
                links=links,
                rate_gbps=record.mbps / 1000,
                modulation=self.formats[table][record.format],
                slots=record.slots,
                cut=not failed_links.isdisjoint(links),
            )
            kept -= record.mbps * flow.cut
            flows.append((flow.SerializeToString(), record.slots))
        lost = math.fsum(max(mbps - total + record.mbps, 0) / mbps * len(record.fibres) for record in records)
        source, target = self._network.pair_names(pair)
        service = pb.Service(
            source=source,
            target=target,
            rate_gbps=mbps / 1000,
            table_id=f"{table:016x}",
            off_table=bool(off_table),
            mean_squeeze=lost / sum(len(record.fibres) for record in records),
            overhead=(total - mbps) / mbps,
            guaranteed_gbps=guaranteed_mbps / 1000,
            kept_gbps=min(kept, mbps) / 1000,
            condition=condition(kept, mbps),
            sla_broken=kept < guaranteed_mbps,
        )
        return _Shape(service.SerializeToString(), flows)
