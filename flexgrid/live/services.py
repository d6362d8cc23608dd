"""The live services and the links' states. Rows are the only store, and a `Service` is made when someone asks."""

import copy
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np

from flexgrid.admission.compiled.arrays import SpectrumState, footprint_of
from flexgrid.admission.shared_backup import LIT, NEEDED, SHARED
from flexgrid.base.arrays import Bools, Ints, Records
from flexgrid.base.jit import machine_code
from flexgrid.base.pinned import Pinned
from flexgrid.live.columns import (
    FrozenServices,
    ServiceColumns,
    ServiceLabels,
    Vocabulary,
    packed_service,
    unpacked,
    unpacked_lightpaths,
)
from flexgrid.live.compiled import conditions, lifetime, packing, pools
from flexgrid.live.health import needs_restoring
from flexgrid.live.names import Names
from flexgrid.live.rows import PACKED_TYPES, SERVICES, NetworkRows, Packed
from flexgrid.live.script import ANSWER
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Lightpath, Service, held_fibres
from flexgrid.physics.optics import transmission_of

_SPARE_NAMES = 1_024  # how many more owners or labels than twice the services are kept before they are swept
_MACHINE_CODE: dict[object, Callable[..., Any]] = {}


class LinkState(StrEnum):
    """In the order of the numbers that `NetworkRows.link_states` holds."""

    WORKING = "working"
    DRAINED = "drained"  # it carries its flows until they can move, and takes no new one
    FAILED = "failed"


class NextIds(NamedTuple):
    """The ids that the next service, flow and lightpath will get."""

    service: int = 1
    flow: int = 1
    lightpath: int = 1


class LitLightpath(NamedTuple):
    lightpath: Lightpath
    used_mbps: int  # by all the flows on it


class LiveServices:
    """The services that hold slots of one network, by id.

    Args:
        shares: keep what shared backup needs.
        retunes: keep what retuning needs.
        shows_slots: keep `rows.free_slots`, which a user's policy reads.
        band_order: as `Table.band_order` gives it.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        shares: bool = False,
        retunes: bool = False,
        shows_slots: bool = False,
        band_order: Sequence[int] = (),
    ) -> None:
        self.scenario = scenario
        self.spectrum = SpectrumState.of(scenario, band_order)
        self._take_up(
            NetworkRows.empty(scenario, self.spectrum, shares=shares, retunes=retunes, shows_slots=shows_slots)
        )
        self.owners = Names[str]()
        self.labels = Names[ServiceLabels]()
        self._sought_labels: dict[int, ServiceLabels] = {}  # those that concern others, by number
        self.modes = Names[str]()
        for name in transmission_of(scenario).names:
            self.modes.number(name)
        self._code: dict[object, Callable[..., Any]] = {}
        self._usable = self.rows.free.copy()  # all but the reserved slots
        self._ids_by_uuid: dict[str, int] = {}  # some of these services may be gone
        self._seen_link_states = b""
        self._links: dict[LinkId, LinkState] = {}
        self._failed_links: frozenset[LinkId] = frozenset()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_code": {}}  # machine code is not copied

    def _take_up(self, rows: NetworkRows) -> None:
        self.rows = rows
        self.spectrum = self.spectrum._replace(free=rows.free)
        self.pinned: Any = Pinned(rows)  # the form in which compiled code takes the rows
        sizes = (len(rows.services), len(rows.flows), len(rows.shares), len(rows.shares) * len(rows.pool_sizes))
        self._packed = Packed._make(map(np.zeros, sizes, PACKED_TYPES))
        self._changes = np.zeros((2, len(rows.services)), np.int64)

    def code_of(self, function: Callable[..., Any], *examples: object, variant: object = None) -> Callable[..., Any]:
        """A compiled function's machine code. Its arguments' types may depend only on the rows', and on `variant`."""
        key = (function, self.spectrum.width, self.rows.backups is None, variant)
        if key not in _MACHINE_CODE:
            _MACHINE_CODE[key] = machine_code(function, *examples)
        return _MACHINE_CODE[key]

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        if function not in self._code:
            self._code[function] = self.code_of(function, *arguments)
        return self._code[function](*arguments)

    def load_machine_code(self) -> None:
        """Load now, and if need be compile, what would otherwise hold up the first call of each kind."""
        self.code_of(pools.index_again, self.pinned)
        self.code_of(packing.put_service, self.pinned, self._packed, self.rows.chunks, False)
        self.get(1)
        self.grow()
        self.put()
        self._pack(np.zeros(0, np.int64))
        self.lightpaths_at(np.zeros(0, np.int64))
        self.code_of(packing.collect_changes, self.pinned, self._changes)
        self.code_of(lifetime.tear_down_all, self.pinned, np.zeros(0, np.int64), np.zeros(1, ANSWER))

    def copy(self) -> Self:
        other = copy.copy(self)
        other._take_up(self.rows.copied())
        other.owners = self.owners.only(self.owners.by_number)
        other.labels = self.labels.only(self.labels.by_number)
        other.modes = self.modes.only(self.modes.by_number)
        other._ids_by_uuid = dict(self._ids_by_uuid)
        other._sought_labels = dict(self._sought_labels)
        return other

    def without(self, chosen: Ints) -> Self:
        """A copy in which the services in the `chosen` rows are torn down."""
        other = self.copy()
        other._call(lifetime.tear_down_all, other.pinned, chosen, np.zeros(1, ANSWER))
        return other

    # Reading services

    def __len__(self) -> int:
        return int(self.rows.pools["used"][SERVICES])

    def __iter__(self) -> Iterator[Service]:
        """The services by rising id, as they are when this is called."""
        return iter(self.frozen())

    def __contains__(self, id: int) -> bool:
        return bool(self.row_of(id))

    def __getitem__(self, id: int) -> Service:
        if (service := self.get(id)) is None:
            raise KeyError(id)
        return service

    def get(self, id: int = 0, owner: str = "", key: int = 0) -> Service | None:
        """The service with this id, or else with this owner and key."""
        row = self.row_of(id, owner, key)
        return self.at_rows(np.array([row]))[0] if row else None

    def id_of(self, uuid: str) -> int:
        """The id of the live service to which its client gave this UUID, or 0."""
        id = self._ids_by_uuid.get(uuid, 0)
        return id if id and id in self else 0

    def row_of(self, id: int, owner: str = "", key: int = 0) -> int:
        """The row of the service that `get` would give, or 0."""
        row: int = self._call(pools.find, self.pinned, np.uint64(id), self.owners.numbers.get(owner, 0), np.uint64(key))
        return row

    def at_rows(self, chosen: Ints) -> list[Service]:
        return unpacked(self._pack(chosen), self._vocabulary(), self.scenario.network)

    def _pack(self, chosen: Ints) -> Packed:
        """The result holds until the next call."""
        out = self._packed
        flows, lightpaths, fibres = self._call(packing.pack, self.pinned, chosen, out)
        return Packed(out.services[: len(chosen)], out.flows[:flows], out.lightpaths[:lightpaths], out.fibres[:fibres])

    def _vocabulary(self) -> Vocabulary:
        return Vocabulary(self.owners.by_number, self.labels.by_number, self.modes.by_number)

    def live_rows(self, *, owner: str | None = None, among: Bools | None = None) -> Ints:
        """The rows of all services by rising id, or of those that an owner has, or that are marked in `among`."""
        facts = self.rows.services
        marks = facts["id"] > 0
        if owner is not None:
            marks &= facts["owner"] == self.owners.numbers.get(owner, 0)
        rows = np.flatnonzero(marks if among is None else marks & among)
        return rows[facts["id"][rows].argsort()]

    def rows_labelled(self, is_wanted: Callable[[ServiceLabels], object]) -> Ints:
        """The rows of the services whose labels concern others and are wanted, by rising id."""
        numbers = [number for number, labels in self._sought_labels.items() if is_wanted(labels)]
        return (
            self.live_rows(among=np.isin(self.rows.services["labels"], numbers)) if numbers else np.zeros(0, np.int64)
        )

    def labelled(self, is_wanted: Callable[[ServiceLabels], object]) -> list[Service]:
        rows = self.rows_labelled(is_wanted)
        return self.at_rows(rows) if len(rows) else []

    def rows_crossing(self, links: Collection[LinkId]) -> Ints:
        """The rows of the services with a flow on one of the links, by rising id."""
        numbers = [self.scenario.network.link_numbers[link] for link in links]
        bits = np.uint64(sum({1 << number % 64 for number in numbers}))
        candidates = self.live_rows(among=self.rows.service_book["link_bits"] & bits > 0)
        services, flows, lightpaths, fibres = self._pack(candidates)
        by_flow = np.where(flows["resting"], 0, candidates.repeat(services["flows"]))
        by_fibre = by_flow.repeat(flows["lightpaths"]).repeat(lightpaths["hops"])
        return candidates[np.isin(candidates, by_fibre[np.isin(fibres // 2, numbers)])]

    def crossing(self, links: Collection[LinkId]) -> list[Service]:
        return self.at_rows(self.rows_crossing(links))

    def troubled(self) -> list[Service]:
        """Every service that lacks some of its rate or its protection, and perhaps a few others, by rising id."""
        book = self.rows.service_book
        may_be_contested = book["has_backup"] & (self.rows.state["queued"] > 0)
        return self.at_rows(self.live_rows(among=book["is_impaired"] | book["is_weak"] | may_be_contested))

    # Reading lightpaths

    def lightpath_rows(self) -> Ints:
        """The rows of all lightpaths by rising id, those of dark backups too."""
        rows = np.flatnonzero(self.rows.lightpath_book["used_mbps"])
        return rows[self.rows.lightpaths["id"][rows].argsort()]

    def lightpaths_at(self, chosen: Ints) -> list[LitLightpath]:
        out = self._packed
        fibres = self._call(packing.pack_lightpaths, self.pinned, chosen, out)
        packed = out._replace(lightpaths=out.lightpaths[: len(chosen)], fibres=out.fibres[:fibres])
        lightpaths = unpacked_lightpaths(packed, self.modes.by_number, self.scenario.network)
        return [*map(LitLightpath, lightpaths, packed.lightpaths["share_mbps"].tolist())]

    def used_mbps(self, lightpath_id: int) -> int:
        """What all the flows on a lightpath take of it."""
        return int(self.rows.lightpath_book["used_mbps"].sum(where=self.rows.lightpaths["id"] == lightpath_id))

    def riders(self, lightpath_row: int, with_resting: bool = False) -> list[tuple[int, int, int]]:
        """For each flow on a lightpath, by rising service id: its service's row, its own row, and its Mb/s there."""
        rows = self.rows
        found = []
        share = rows.lightpath_book["first_rider"].item(lightpath_row)
        while share:
            _, share, flow, _, mbps, *_ = rows.shares.item(share)
            if with_resting or not rows.flows["resting"][flow]:
                found.append((rows.flow_book["service"].item(flow), flow, mbps))
        return sorted(found, key=lambda rider: rows.services["id"].item(rider[0]))

    def spare_transceivers(self) -> dict[str, int]:
        """For each node that has a pool."""
        pools = zip(
            self.scenario.network.names,
            self.scenario.transceivers_per_node,
            self.rows.spare_transceivers.tolist(),
            strict=False,
        )
        return {name: spare for name, size, spare in pools if size is not None}

    # Links and slots

    @property
    def links(self) -> dict[LinkId, LinkState]:
        """The links that are not working. Do not change the dict."""
        states = self.rows.link_states
        if (seen := states.tobytes()) != self._seen_link_states:
            link_ids = self.scenario.network.link_ids
            self._seen_link_states = seen
            self._links = {link_ids[link]: list(LinkState)[states[link]] for link in np.flatnonzero(states).tolist()}
            self._failed_links = frozenset(link for link, state in self._links.items() if state is LinkState.FAILED)
        return self._links

    @property
    def failed_links(self) -> frozenset[LinkId]:
        return self._failed_links if self.links else frozenset()

    @property
    def drained_links(self) -> frozenset[LinkId]:
        return frozenset(self.links) - self._failed_links

    @property
    def used_slots(self) -> int:
        """Over all fibres."""
        return int(self.rows.state["used_slots"][0])

    def free_slot_count(self, fibre: int) -> int:
        return int.from_bytes(self.rows.free[fibre].tobytes()).bit_count()

    def in_use(self) -> Bools:
        """(fibres, slots): whether each slot is held by a service, on failed fibres too."""
        return self._as_slots(self._usable & ~(self.rows.free | self.rows.hidden))

    def backup_room(self, working_links: Iterable[int], unlit: bool = False) -> Bools:
        """(fibres, slots): whether the backup of a flow over the links with these numbers may take each slot.

        With `unlit`, the slots on which another backup is lit now are left out too.
        """
        assert self.rows.backups, "only rows that share have backups"
        masks, _, link_risks, _ = self.rows.backups
        risks = np.concatenate([link_risks[link_risks[link] : link_risks[link + 1]] for link in working_links])
        barred = np.bitwise_or.reduce(masks[[*(NEEDED + risks), *([LIT] if unlit else [])]])
        return self._as_slots((self.rows.free | masks[SHARED]) & ~barred)

    def _as_slots(self, masks: Any) -> Bools:
        return self.spectrum._replace(free=masks).free_slots()

    def footprint(self, flows: Sequence[Flow], two_way: bool) -> Records:
        """The fibres and widths of the flows' lightpaths, as compiled code reads them."""
        numbers = self.scenario.network.fibre_numbers
        lightpaths = [lightpath for flow in flows for lightpath in flow.lightpaths]
        paths = [[numbers[fibre] for fibre in held_fibres(each.fibres, two_way)] for each in lightpaths]
        widths = [each.slots for each in lightpaths]
        return footprint_of(paths, widths, self.scenario.spectrum.slots, [each.bands for each in lightpaths])

    # Changing services

    def put(self, *services: Service) -> None:
        """Give live services these flows, or add services whose ids are the highest so far, in rising order.

        A shared lightpath that is lit is known by its id, and the others' slots must be free or the service's own.
        Flows and lightpaths whose id is 0 get one.
        """
        for service in services:
            self._put(service)
        if self.rows.backups:
            self._call(conditions.switch_backups, self.pinned, self.rows.backups)

    def _put(self, service: Service) -> None:
        request = service.request
        numbers = (self.owners.number(request.owner), self.number_of(ServiceLabels.of(service)))
        given = packed_service(service, *numbers, self.modes, self.scenario.network)
        footprint = self.footprint(service.held_flows, service.two_way)
        self.rows.state["most_rows"] = max(self.rows.state["most_rows"][0], len(footprint))
        self.grow()
        self._call(packing.put_service, self.pinned, given, footprint, needs_restoring(service, (), (), self.scenario))
        self.note_uuid(request.uuid, service.id)

    def number_of(self, labels: ServiceLabels) -> int:
        number = self.labels.number(labels)
        if labels.concerns_others:
            self._sought_labels[number] = labels
        return number

    def note_uuid(self, uuid: str, id: int) -> None:
        if uuid:
            self._ids_by_uuid[uuid] = id

    def grow(self) -> None:
        """Make sure that there are rows for one more service."""
        while (pool := self._call(pools.pool_lacking_rows, self.pinned)) != pools.ROOM_ENOUGH:
            self._take_up(self.rows.doubled(pool))
            if pool == SERVICES:
                self._call(pools.index_again, self.pinned)

    def sweep_names(self) -> None:
        """Forget the owners and labels of services that are gone, once there are many."""
        names = max(len(self.owners.numbers), len(self.labels.numbers))
        if names > _SPARE_NAMES and names > 2 * len(self) + _SPARE_NAMES:
            facts = self.rows.services[self.live_rows()]
            self.owners = self.owners.only(set(facts["owner"].tolist()))
            self.labels = self.labels.only(set(facts["labels"].tolist()))
            self._sought_labels = {
                number: each for number, each in self.labels.by_number.items() if each.concerns_others
            }
            ids = set(facts["id"].tolist())
            self._ids_by_uuid = {uuid: id for uuid, id in self._ids_by_uuid.items() if id in ids}

    # For a journal

    @property
    def next_ids(self) -> NextIds:
        return NextIds(*self._next_ids.tolist())

    @next_ids.setter
    def next_ids(self, ids: NextIds) -> None:
        self._next_ids[:] = ids

    @property
    def _next_ids(self) -> Ints:
        return np.frombuffer(self.rows.state, np.int64, len(NextIds._fields))  # they are its first fields

    def frozen(self) -> FrozenServices:
        """All the services as they are now, by rising id."""
        return FrozenServices(
            ServiceColumns.of(self._pack(self.live_rows()), self._vocabulary()), self.scenario.network
        )

    def take_changes(self) -> tuple[ServiceColumns | None, list[int]]:
        """The services that are new or have changed since the last call, and the ids of those that are gone."""
        out = self._changes
        changed, removed = self._call(packing.collect_changes, self.pinned, out)
        columns = ServiceColumns.of(self._pack(out[0, :changed]), self._vocabulary()) if changed else None
        return columns, out[1, :removed].tolist()
