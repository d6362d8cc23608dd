"""What a search for new flows may take. Free slots are one whole number for each fibre: slot i is bit i."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Bools
from flexgrid.live.grooming import FlowGroomer
from flexgrid.live.services import LiveServices
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Lightpath, transceivers_of
from flexgrid.physics.band import reserved_slots

_NO_POOLS: Mapping[str, int] = MappingProxyType({})


class Supplies(NamedTuple):
    in_use: Bools  # (fibres, slots), as `LiveServices.in_use` gives it
    spare_transceivers: Mapping[str, int] = _NO_POOLS  # for each node that has a pool
    groomer: FlowGroomer | None = None  # under grooming, with the services whose lightpaths it may share
    services: LiveServices | None = None

    @classmethod
    def of(cls, services: LiveServices, groomer: FlowGroomer | None) -> "Supplies":
        """What new flows may take now."""
        return cls(services.in_use(), services.spare_transceivers(), groomer, services)

    @classmethod
    def of_empty_network(cls, scenario: Scenario) -> "Supplies":
        return cls(np.zeros((len(scenario.network.fibres), scenario.spectrum.slots), dtype=bool))

    def room(
        self, scenario: Scenario, closed: Collection[LinkId], two_way: bool, spent: Iterable[Flow] = ()
    ) -> "FreeSlots":
        """The room for one service's new flows. They may reuse the transceivers of its `spent` flows."""
        freed = self._freed(spent, ())
        spare = {node: count + freed[node] for node, count in self.spare_transceivers.items()}
        if self.groomer and self.services is not None:
            return GroomedRoom(scenario, self, closed, two_way, freed)
        return FreeSlots(scenario, self.in_use, closed, two_way, spare)

    def lacking_node(self, flows: Collection[Flow], spent: Iterable[Flow] = ()) -> str | None:
        """A node that lacks transceivers for a service's new lightpaths. Its `spent` flows give theirs, if they go."""
        return next(iter(self.lacking_nodes(flows, spent)), None)

    def lacking_nodes(self, flows: Collection[Flow], spent: Iterable[Flow] = ()) -> list[str]:
        if not self.spare_transceivers:
            return []
        wanted = transceivers_of(each for flow in flows for each in flow.lightpaths if not each.id)
        wanted -= self._freed(spent, flows)
        return _lacking_nodes(wanted, self.spare_transceivers)

    def _freed(self, spent: Iterable[Flow], staying: Iterable[Flow]) -> Counter[str]:
        """The transceivers of the lightpaths that go dark when the `spent` flows leave them."""
        if not self.spare_transceivers or self.services is None:
            return Counter()
        kept = {each.id for flow in staying for each in flow.lightpaths}
        shares = (share for flow in spent for share in flow.shares if share.lightpath.id not in kept)
        return transceivers_of(each for each, mbps in shares if self.services.used_mbps(each.id) == mbps)


def _lacking_nodes(wanted: Mapping[str, int], spare: Mapping[str, int]) -> list[str]:
    return [node for node, count in wanted.items() if count > spare.get(node, count)]


class FreeSlots:
    """A closed link has no free slot. For a two-way service a slot is free only if it is free both ways."""

    misses_routes = False  # whether a flow may not fit though `starts` has room for it all along its route

    def __init__(
        self,
        scenario: Scenario,
        in_use: Bools,
        closed: Collection[LinkId],
        two_way: bool,
        spare_transceivers: Mapping[str, int] = _NO_POOLS,
    ) -> None:
        self._spare_transceivers = spare_transceivers
        self._band_slots = scenario.spectrum.band_slots
        self._fibre_numbers = scenario.network.fibre_numbers
        free = ~(in_use | reserved_slots(scenario))
        if two_way:
            free = np.repeat(free[::2] & free[1::2], 2, axis=0)
        free[[self._fibre_numbers[fibre] for link in closed for fibre in link.fibres]] = False
        rows = np.packbits(free, axis=1, bitorder="little")
        packed, size = rows.tobytes(), rows.shape[1]
        self._starts = {1: [int.from_bytes(packed[at : at + size], "little") for at in range(0, len(packed), size)]}

    def starts(self, width: int) -> list[int]:
        """For each fibre, the slots that start a free run of this width."""
        if width not in self._starts:
            half = (width + 1) // 2
            self._starts[width] = [starts & starts >> width - half for starts in self.starts(half)]
        return self._starts[width]

    def starts_along(self, lightpath: Lightpath) -> int:
        """The first slots at which a lightpath fits."""
        by_fibre = self.starts(lightpath.slots)
        bands = (slots for band, slots in enumerate(self._band_slots) if lightpath.bands >> band & 1)
        common = sum(2**slots.stop - 2**slots.start for slots in bands) if lightpath.bands else -1
        for fibre in lightpath.fibres:
            common &= by_fibre[self._fibre_numbers[fibre]]
        return common

    def fits(self, flow: Flow) -> bool:
        if self._spare_transceivers and _lacking_nodes(transceivers_of(flow.lightpaths), self._spare_transceivers):
            return False
        return all(map(self.starts_along, flow.lightpaths))

    def fits_as_placed(self, flow: Flow) -> bool:
        """Whether each lightpath's own slots are free."""
        return all(self.starts_along(each) >> each.first_slot & 1 for each in flow.lightpaths)

    def first_fit(self, flow: Flow) -> Flow:
        """A flow that fits, with each lightpath on its lowest free slots."""
        return flow.at_slots((starts & -starts).bit_length() - 1 for starts in map(self.starts_along, flow.lightpaths))

    def last_fit(self, flow: Flow) -> Flow:
        """A flow that fits, with each lightpath on its highest free slots."""
        return flow.at_slots(starts.bit_length() - 1 for starts in map(self.starts_along, flow.lightpaths))


def backup_room(services: LiveServices, working: Iterable[Flow], two_way: bool) -> FreeSlots:
    """The room for the backup of these flows: free slots, and those of dark backups that no failure needs with it."""
    links = (services.scenario.network.link_numbers[link] for flow in working for link in flow.links)
    return FreeSlots(services.scenario, ~services.backup_room(links, unlit=True), (), two_way)


class GroomedRoom(FreeSlots):
    """A flow fits if it can be groomed along its route, and it is then placed so."""

    misses_routes = True

    def __init__(
        self,
        scenario: Scenario,
        supplies: Supplies,
        closed: Collection[LinkId],
        two_way: bool,
        freed: Mapping[str, int],
    ) -> None:
        super().__init__(scenario, supplies.in_use, closed, two_way)
        assert supplies.groomer
        assert supplies.services is not None
        self._groomer = supplies.groomer
        self._services = supplies.services
        self._closed = closed
        self._two_way = two_way
        self._freed = freed
        self._groomed: dict[Flow, Flow | None] = {}

    @cached_property
    def _any_room(self) -> list[int]:
        has_room = [-bool(starts) for starts in super().starts(1)]
        for number in self._groomer.spare_fibres(self._services):
            has_room[number] = -1
        for fibre in (fibre for link in self._closed for fibre in link.fibres):
            has_room[self._fibre_numbers[fibre]] = 0
        return has_room

    def starts(self, width: int) -> list[int]:
        """Every bit for a fibre that has a free slot or spare Mb/s, since a flow may change slots at any switch."""
        return self._any_room

    def fits(self, flow: Flow) -> bool:
        if flow not in self._groomed:
            self._groomed[flow] = self._groomer.groomed(self._services, flow, self._two_way, self._freed)
        return self._groomed[flow] is not None

    def first_fit(self, flow: Flow) -> Flow:
        groomed = self.fits(flow) and self._groomed[flow]
        assert groomed, "only a flow that fits can be placed"
        return groomed
