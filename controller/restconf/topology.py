"""The network as T-API's service interface points, nodes and links. A fibre is a one-way link."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from controller.restconf import uuids
from controller.restconf.labels import Names
from controller.restconf.snapshot import EdgePoint, Port, TapiSnapshot, lasting
from controller.restconf.tree import Branch, Entries, Json, entries
from flexgrid.base.arrays import Bools
from flexgrid.model.network import Fibre, LinkId
from flexgrid.model.scenario import Spectrum
from flexgrid.physics.band import band_of, reserved_slots

LAYER = "PHOTONIC_MEDIA"
QUALIFIER = "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC"

_MICROSECONDS_PER_KM = 4.9  # light in silica, at a group index of 1.468
_FLEXIBLE_GRID = {"grid-type": "FLEX", "adjustment-granularity": "G_6_25GHZ"}
_NO_GRID = {"grid-type": "GRIDLESS", "adjustment-granularity": "UNCONSTRAINED"}


def names(local_name: str, given: Names | None = None, **others: object) -> list[Json]:
    """Name pairs: a local name, those that a client has `given`, and `others` for what T-API has no field for.

    A client's local name replaces ours. Of the others, those that are '' are left out.
    """
    own = {f"opdpp-{name.replace('_', '-')}": str(value) for name, value in others.items() if value != ""}
    return name_pairs({"local-name": local_name, **(given or {}), **own})


def name_pairs(values: Names) -> list[Json]:
    return [{"value-name": name} | ({} if value is None else {"value": value}) for name, value in values.items()]


def operational_state(works: bool = True) -> Json:
    return {"operational-state": "ENABLED" if works else "DISABLED", "lifecycle-state": "INSTALLED"}


def states(works: bool = True, locked: bool = False) -> Json:
    return {"administrative-state": "LOCKED" if locked else "UNLOCKED", **operational_state(works)}


def port_reference(node: str, fibre: Fibre | None) -> Json:
    return {
        "topology-uuid": uuids.TOPOLOGY,
        "node-uuid": uuids.of_node(node),
        "node-edge-point-uuid": uuids.of_port(node, fibre),
    }


def _band(spectrum: Spectrum, first_slot: int, slots: int) -> Json:
    band = band_of(spectrum, first_slot, slots)
    lower, upper = (round(band.centre_thz * 1e6 + side * band.width_ghz * 500) for side in (-1, 1))
    grid = _FLEXIBLE_GRID if band_of(spectrum, 0, 1).m else _NO_GRID
    return {"lower-frequency": str(lower), "upper-frequency": str(upper), "frequency-constraint": grid}


def _length(km: float) -> Json:
    delay = f"{km * _MICROSECONDS_PER_KM:.0f}"
    return {
        "cost-characteristic": [{"cost-name": "length-km", "cost-value": f"{km:.9g}"}],
        "latency-characteristic": [{"traffic-property-name": "propagation-us", "fixed-latency-characteristic": delay}],
    }


def _merged(blocks: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Blocks as (first slot, slots), in order. Those that overlap, as shared backups do, become one.

    >>> _merged([(4, 2), (0, 3), (1, 1), (2, 2)])
    [(0, 4), (4, 2)]
    """
    edges: list[list[int]] = []
    for first, slots in sorted(blocks):
        if edges and first < edges[-1][1]:
            edges[-1][1] = max(edges[-1][1], first + slots)
        else:
            edges.append([first, first + slots])
    return [(first, end - first) for first, end in edges]


def _parallel_mark(fibre: Fibre) -> str:
    return f" ({fibre.parallel + 1})" if fibre.parallel else ""


class TopologyShape:
    def __init__(self, snapshot: TapiSnapshot) -> None:
        self._snapshot = snapshot
        self._network, self._spectrum = snapshot.scenario.network, snapshot.spectrum
        self._whole_band = [_band(self._spectrum, 0, self._spectrum.slots)]
        # Every fibre in this class is a lasting one, which the network itself knows only by this number.
        self._numbers = {lasting(each, snapshot.serials): at for at, each in enumerate(self._network.fibre_ids)}

    def _link_id(self, fibre: Fibre) -> LinkId:
        return self._network.link_ids[self._numbers[fibre] // 2]

    @cached_property
    def _reserved(self) -> Bools:
        return reserved_slots(self._snapshot.scenario)

    def _supportable(self, fibres: list[Fibre]) -> list[Json]:
        """The bands that one of these fibres has."""
        spectrum = self._snapshot.scenario.spectrum
        links = [self._numbers[fibre] // 2 for fibre in fibres]
        own = (
            slots
            for band, slots in zip(spectrum.bands, spectrum.band_slots, strict=True)
            if any(map(band.is_on, links))
        )
        return self._bands(sorted((slots.start, len(slots)) for slots in own)) if spectrum.bands else self._whole_band

    def interfaces(self) -> Entries:
        return entries(self._network.names, uuids.of_interface, self._interface)

    def context(self) -> Branch:
        topology = Branch(
            {
                "uuid": uuids.TOPOLOGY,
                "name": names("".join(each if each.isprintable() else "?" for each in self._network.name)),
                "layer-protocol-name": [LAYER],
                "node": entries(self._network.names, uuids.of_node, self._node),
                "link": entries(self._numbers, uuids.of_fibre, self._link),
            }
        )
        return Branch(topology=Entries(lambda: [topology], lambda _: [topology]))

    def _interface(self, node: str) -> Json:
        """A slot is available at a node unless all of its links reserve it. Add/drop ports have no contention."""
        reserved = self._reserved[[self._numbers[port.fibre] for port in self._fibre_ports[node] if port.fibre]]
        pool = {
            "supportable-spectrum": self._supportable([port.fibre for port in self._fibre_ports[node] if port.fibre]),
            "available-spectrum": self._runs(~np.logical_and.reduce(reserved)),
        }
        return {
            "uuid": uuids.of_interface(node),
            "name": names(node),
            "layer-protocol-name": LAYER,
            "supported-layer-protocol-qualifier": [QUALIFIER],
            "direction": "BIDIRECTIONAL",
            **states(),
            "tapi-photonic-media:media-channel-service-interface-point-spec": {"mc-pool": pool},
        }

    @cached_property
    def _fibre_ports(self) -> dict[str, list[Port]]:
        ports = defaultdict(list)
        for fibre in self._numbers:
            for node in (fibre.source, fibre.target):
                ports[node].append(Port(node, fibre))
        return ports

    def _node(self, node: str) -> Branch:
        ports = [Port(node, None), *self._fibre_ports[node]]
        return Branch(
            {
                "uuid": uuids.of_node(node),
                "name": names(node),
                "layer-protocol-name": [LAYER],
                **states(),
                **_length(0),
                "owned-node-edge-point": entries(ports, lambda port: uuids.of_port(*port), self._port),
            }
        )

    def _port(self, port: Port) -> Branch:
        (node, fibre), points = port, self._snapshot.points[port]
        if fibre is None:
            name, direction = f"{node}/add-drop", "BIDIRECTIONAL"
            own = {
                **states(),
                "mapped-service-interface-point": [{"service-interface-point-uuid": uuids.of_interface(node)}],
            }
        else:
            # The direction is seen from the link, so the port that sends into the fibre is its input.
            side, direction = (
                (f"to-{fibre.target}", "INPUT") if fibre.source == node else (f"from-{fibre.source}", "OUTPUT")
            )
            name = f"{node}/{side}{_parallel_mark(fibre)}"
            own = {
                **self._fibre_states(fibre),
                "tapi-photonic-media:media-channel-node-edge-point-spec": {"mc-pool": self._pool(fibre, points)},
            }
        end_points = entries(points, lambda point: point.uuid, self._end_point)
        return Branch(
            {
                "uuid": uuids.of_port(node, fibre),
                "name": names(name),
                "layer-protocol-name": LAYER,
                "supported-cep-layer-protocol-qualifier": [QUALIFIER],
                "link-port-direction": direction,
                **own,
                "tapi-connectivity:cep-list": Branch({"connection-end-point": end_points}),
            }
        )

    def _pool(self, fibre: Fibre, points: list[EdgePoint]) -> Json:
        """Reserved slots are neither available nor occupied."""
        occupied = _merged((point.segment.first_slot, point.segment.slots) for point in points)
        free = ~self._reserved[self._numbers[fibre]]
        for first, slots in occupied:
            free[first : first + slots] = False
        return {
            "supportable-spectrum": self._supportable([fibre]),
            "available-spectrum": self._runs(free),
            "occupied-spectrum": self._bands(occupied),
        }

    def _runs(self, slots: Bools) -> list[Json]:
        """A band for each run of marked slots."""
        edges = np.flatnonzero(np.diff(slots, prepend=False, append=False)).reshape(-1, 2).tolist()
        return self._bands((first, end - first) for first, end in edges)

    def _bands(self, blocks: Iterable[tuple[int, int]]) -> list[Json]:
        return [_band(self._spectrum, first_slot, slots) for first_slot, slots in blocks]

    def _end_point(self, point: EdgePoint) -> Json:
        band = _band(self._spectrum, point.segment.first_slot, point.segment.slots)
        return {
            "uuid": point.uuid,
            "layer-protocol-name": LAYER,
            "layer-protocol-qualifier": QUALIFIER,
            "parent-node-edge-point": port_reference(point.node, point.fibre),
            "connection-port-direction": "INPUT" if point.enters else "OUTPUT",
            **operational_state(not (point.fibre and self._link_id(point.fibre) in self._snapshot.failed_links)),
            "tapi-photonic-media:media-channel-connection-end-point-spec": {
                "media-channel": {"occupied-spectrum": band}
            },
        }

    def _fibre_states(self, fibre: Fibre) -> Json:
        link = self._link_id(fibre)
        return states(link not in self._snapshot.failed_links, locked=link in self._snapshot.drained_links)

    def _link(self, fibre: Fibre) -> Json:
        number = self._numbers[fibre]
        groups = self._snapshot.scenario.routing.risk_groups
        risks = [uuids.of_fibre(fibre.link.fibres[0]), *(group.name for group in groups if number // 2 in group.links)]
        return {
            "uuid": uuids.of_fibre(fibre),
            "name": names(f"{fibre.source}>{fibre.target}{_parallel_mark(fibre)}"),
            "layer-protocol-name": [LAYER],
            "direction": "UNIDIRECTIONAL",
            "node-edge-point": [port_reference(node, fibre) for node in (fibre.source, fibre.target)],
            **self._fibre_states(fibre),
            **_length(self._network.fibre_km[number]),
            "risk-characteristic": [{"risk-characteristic-name": "srlg", "risk-identifier-list": risks}],
            # The model demands these two of every link.
            "validation-mechanism": [{"validation-mechanism": "none"}],
            "transitioned-layer-protocol-name": [LAYER, LAYER],
        }
