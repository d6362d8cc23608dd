"""The part of a scenario that live services depend on, and how they are carried over when it changes."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from controller.core.refusal import Reason, Refusal
from flexgrid.base.errors import counted
from flexgrid.inputs.network.draft import some_of
from flexgrid.model.bands import OpticalBand
from flexgrid.model.link_matching import matching_links
from flexgrid.model.network import Link, LinkId, Network, Node
from flexgrid.model.scenario import Scenario, Spectrum
from flexgrid.model.service import Flow, Lightpath, Service, distinct_lightpaths, holdings_of, transceivers_of
from flexgrid.model.terms import EVERY_PARALLEL
from flexgrid.physics.band import band_of, reserved_slots


class ServedTopology(Struct, frozen=True, omit_defaults=True):
    nodes: tuple[str, ...]
    links: tuple[tuple[str, str, float], ...]
    slots: int
    slot_ghz: float
    guard_slots: int
    start_thz: float | None = None  # as in a scenario's spectrum
    numbering: str = ""  # a hash of the changes that gave nodes or links other numbers
    serials: tuple[tuple[LinkId, int], ...] = ()  # see `serial_of`; only those that differ from the link's `parallel`
    bands: tuple[OpticalBand, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> "ServedTopology":
        network, spectrum = scenario.network, scenario.spectrum
        links = tuple((link.source, link.target, float(link.longer_km)) for link in network.links)
        grid = (spectrum.slots, float(spectrum.slot_ghz), spectrum.guard_slots, spectrum.start_thz)
        return cls(network.names, links, *grid, bands=spectrum.bands)

    def network(self) -> Network:
        return Network("stored", tuple(map(Node, self.nodes)), tuple(Link(*link) for link in self.links))

    def spectrum(self) -> Spectrum:
        return Spectrum(self.slots, self.slot_ghz, self.guard_slots, self.start_thz, bands=self.bands)

    def serial_of(self, link: LinkId) -> int:
        """The number that tells a link from its parallels for good. Its `parallel` shifts when a shorter one comes."""
        return dict(self.serials).get(link, link.parallel)

    @property
    def lowest_ghz(self) -> float:
        """The lower edge of slot 0."""
        return round(1000 * band_of(self.spectrum(), 0, 0).centre_thz, 6)

    @property
    def digest(self) -> str:
        """It names default state folders, so it must not change."""
        as_named = replace(self, start_thz=None, numbering="", serials=(), bands=())
        return hashlib.sha256(msgspec.json.encode(as_named)).hexdigest()[:12]

    def resembles(self, other: "ServedTopology") -> bool:
        """Whether the other is this network after some changes: half of each one's links are in both."""
        own, others = ({frozenset(link[:2]) for link in each.links} for each in (self, other))
        return 2 * len(own & others) >= max(len(own), len(others))


class NetworkChange:
    """From the topology that is served to a scenario's. Live services keep their fibres and their frequencies.

    Args:
        in_use: some service is live.
        is_same_table: the scenario is that of the table under which the topology was stored.
    """

    def __init__(self, old: ServedTopology, scenario: Scenario, in_use: bool, is_same_table: bool = False) -> None:
        self._old = old
        self._scenario = scenario
        new = ServedTopology.of(scenario)
        # Under `gn`, a new table's own band is the one that fits its equipment.
        keeps_start = in_use and is_same_table if scenario.physics.gn else in_use or new.slots == old.slots
        if keeps_start and new.start_thz is None and new.lowest_ghz != old.lowest_ghz:
            new = replace(new, start_thz=old.lowest_ghz / 1000)  # centring another width would move every slot
        self._old_network = old.network()
        self.links = {  # the new id of each that stays
            self._old_network.link_ids[old_number]: scenario.network.link_ids[new_number]
            for old_number, new_number in matching_links(old.links, new.links).items()
        }
        in_old_order = tuple(map(self.links.get, self._old_network.link_ids))
        self.renumbers = old.nodes != new.nodes or in_old_order != scenario.network.link_ids[: len(old.links)]
        history = hashlib.sha256((old.numbering + old.digest + new.digest).encode()).hexdigest()[:12]
        serials = _carried_serials(old, self.links, scenario.network)
        self.topology = replace(new, numbering=history if self.renumbers else old.numbering, serials=serials)
        self._slots_up = round((old.lowest_ghz - new.lowest_ghz) / new.slot_ghz, 6)
        self._reserved = reserved_slots(scenario) if scenario.spectrum.reserved or scenario.spectrum.bands else None

    def differences(self) -> list[str]:
        """A line for each."""
        old, new, network = self._old, self.topology, self._scenario.network
        old_km = {link: each.km for link, each in zip(self._old_network.link_ids, self._old_network.links, strict=True)}
        new_km = {link: each.longer_km for link, each in zip(network.link_ids, network.links, strict=True)}
        kept = set(self.links.values())
        lines = [f"node {name!r} is added" for name in new.nodes if name not in self._old_network.numbers]
        lines += [f"node {name!r} is removed" for name in old.nodes if name not in network.numbers]
        lines += [f"{link.words} of {km:.9g} km is added" for link, km in new_km.items() if link not in kept]
        for link, km in old_km.items():
            if link not in self.links:
                lines.append(f"{link.words} of {km:.9g} km is removed")
            elif new_km[self.links[link]] != km:
                lines.append(f"{link.words} goes from {km:.9g} to {new_km[self.links[link]]:.9g} km")
        for name in ("slots", "slot_ghz", "guard_slots"):
            if getattr(old, name) != getattr(new, name):
                lines.append(f"{name} goes from {getattr(old, name):g} to {getattr(new, name):g}")
        lines += _band_differences(old, new)
        if self._slots_up:
            start = "the start of slot 0" if old.bands or new.bands else "the band's start"
            lines.append(f"{start} goes from {old.lowest_ghz / 1000:.9g} to {new.lowest_ghz / 1000:.9g} THz")
        return lines + ["nodes or links get other numbers"] * self.renumbers

    def carried_over(self, services: Iterable[Service]) -> list[Service]:
        """The same services in the new topology's terms. Refuses a change that strands any."""
        carried, stranded = [], defaultdict(list)
        for service in services:
            if cause := next(self._obstacles(service.flows, service.two_way), None):
                stranded[cause].append(str(service.id))
            else:
                carried.append(self._translated(service))
        if self._scenario.transceivers_per_node:
            stranded |= self._beyond_pools(carried)
        if stranded:
            causes = [
                f"{cause} ({counted(len(ids), 'service')}: {some_of(ids, 20)})" for cause, ids in stranded.items()
            ]
            raise Refusal(
                Reason.OTHER_NETWORK,
                "the table is for another network, spectrum or equipment, and would strand live services:"
                f" {some_of(causes, 4)}; tear them down, or move them off a link with `opdpp link drain`",
            )
        return carried

    def _beyond_pools(self, services: Sequence[Service]) -> dict[str, list[str]]:
        """For each node whose new pool is too small: that cause, and the services with a transceiver there."""
        causes = {}
        in_use = transceivers_of(distinct_lightpaths(services))
        for node, pool in zip(self._scenario.network.names, self._scenario.transceivers_per_node, strict=True):
            if pool is not None and in_use[node] > pool:
                ids = [str(each.id) for each in services if transceivers_of(distinct_lightpaths([each]))[node]]
                causes[f"{node!r} uses {in_use[node]} transceivers, and would have {pool}"] = ids
        return causes

    def _obstacles(self, flows: Iterable[Flow], two_way: bool) -> Iterator[str]:
        if self._old.slot_ghz != self.topology.slot_ghz or self._slots_up % 1:
            yield "the slots have other edges"
        for fibre, lightpath in holdings_of(flows, two_way):
            first = lightpath.first_slot + int(self._slots_up)
            if fibre.link not in self.links:
                yield f"{fibre.link.words} is removed"
            elif not 0 <= first <= self.topology.slots - lightpath.slots:
                yield f"their slots lie outside the new {self.topology.slots}"
            elif self._reserved is not None:
                row = 2 * self._scenario.network.link_numbers[self.links[fibre.link]]
                if self._reserved[row, first : first + lightpath.slots].any():
                    yield "their slots become reserved"

    def _translated(self, service: Service) -> Service:
        """A service whose home is gone makes its present flows its home."""
        if service.home and any(self._obstacles(service.home, service.two_way)):
            service = replace(service, home=())
        terms = service.request.terms
        if terms.avoid_links:
            avoided = (link if link.parallel == EVERY_PARALLEL else self.links.get(link) for link in terms.avoid_links)
            terms = replace(terms, avoid_links=tuple(filter(None, avoided)))
            service = replace(service, request=replace(service.request, terms=terms))
        links = (link for flow in (*service.flows, *service.home) for link in flow.links)
        if not self._slots_up and all(self.links[link] == link for link in links):
            return service
        return replace(service, flows=self._flows(service.flows), home=self._flows(service.home))

    def _flows(self, flows: Iterable[Flow]) -> tuple[Flow, ...]:
        return tuple(replace(flow, lightpaths=tuple(map(self._lightpath, flow.lightpaths))) for flow in flows)

    def _lightpath(self, lightpath: Lightpath) -> Lightpath:
        fibres = tuple(fibre._replace(parallel=self.links[fibre.link].parallel) for fibre in lightpath.fibres)
        return replace(lightpath, fibres=fibres, first_slot=lightpath.first_slot + int(self._slots_up))


def _band_differences(old: ServedTopology, new: ServedTopology) -> list[str]:
    before, after = (
        {band.name: counted(len(band.links or each.links), "link") for band in each.bands} for each in (old, new)
    )
    lines = [f"band {name!r} is removed" for name in before if name not in after]
    for name, links in after.items():
        if name not in before:
            lines.append(f"band {name!r} is added on {links}")
        elif links != before[name]:
            lines.append(f"band {name!r} goes from {before[name]} to {links}")
    return lines


def _carried_serials(
    old: ServedTopology, renamed: Mapping[LinkId, LinkId], new: Network
) -> tuple[tuple[LinkId, int], ...]:
    """A link that stays keeps its serial, and a new one takes the lowest that is free between its ends."""
    serials = {new_id: old.serial_of(old_id) for old_id, new_id in renamed.items()}
    taken = {link._replace(parallel=serial) for link, serial in serials.items()}
    for link in sorted(set(new.link_ids) - serials.keys()):
        serials[link] = next(serial for serial in itertools.count() if link._replace(parallel=serial) not in taken)
        taken.add(link._replace(parallel=serials[link]))
    return tuple(sorted((link, serial) for link, serial in serials.items() if serial != link.parallel))
