"""The orders of a GNPy service file in JSON."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
from msgspec import Struct, field

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify, require_range
from flexgrid.inputs.orders.order import Order
from flexgrid.inputs.scenario.demands import find_node
from flexgrid.inputs.terms import check_name, check_terms
from flexgrid.model.scenario import Scenario
from flexgrid.model.terms import Terms

ROADM_PREFIX = "roadm "
_WRAPPER = "gnpy-path-computation:services"


class _Part(Struct, rename="kebab"):
    """A part of the file."""


class _Hop(_Part):
    node_id: str
    hop_type: str = "STRICT"


class _RouteObject(_Part):
    num_unnum_hop: _Hop
    explicit_route_usage: str = "route-include-ero"
    index: int = 0


class _Route(_Part):
    route_object_include_exclude: list[_RouteObject] = []


class _Bandwidth(Struct):
    path_bandwidth: float | None = None


class _Constraints(_Part):
    te_bandwidth: _Bandwidth


class _Request(_Part):
    request_id: str | int
    source: str
    destination: str
    path_constraints: _Constraints
    bidirectional: bool = False
    explicit_route_objects: _Route = field(default_factory=_Route)


class _Disjoint(_Part):
    request_id_number: list[str | int]


class _Synchronization(_Part):
    svec: _Disjoint


class _File(_Part):
    path_request: list[_Request]
    synchronization: list[_Synchronization] = []


def is_service_file(document: dict[str, Any]) -> bool:
    return "path-request" in document or _WRAPPER in document


def note_unheeded_modes(origin: object) -> None:
    notify(f"{origin}: the plan chooses its own modes, powers and frequencies, so GNPy's are not heeded")


def gnpy_orders(document: dict[str, Any], scenario: Scenario, origin: object) -> Iterator[Order]:
    """Call it inside `located`."""
    file = msgspec.convert(document.get(_WRAPPER, document), _File, strict=False)
    note_unheeded_modes(origin)
    partners = defaultdict[str, list[str]](list)
    for each in file.synchronization:
        labels = [*map(str, each.svec.request_id_number)]
        for at, label in enumerate(labels):
            partners[label] += labels[:at]
    for request in file.path_request:
        label = str(request.request_id)
        bare = Order(label, f"request {label[:60]!r}", label, request.source, request.destination)
        try:
            yield replace(_order(request, scenario, bare), diverse_from=tuple(partners[label]))
        except InputError as error:
            yield replace(bare, fault=str(error))


def _order(request: _Request, scenario: Scenario, bare: Order) -> Order:
    check_name(bare.name)
    source = _node(scenario, request.source)
    target = _node(scenario, request.destination)
    scenario.network.pair(source, target)
    gbps = (request.path_constraints.te_bandwidth.path_bandwidth or 0) / 1e9
    require_range("path_bandwidth, in Gb/s,", gbps, limits.MIN_GBPS, limits.MAX_GBPS)
    objects = sorted(request.explicit_route_objects.route_object_include_exclude, key=lambda each: each.index)
    included = [each.num_unnum_hop for each in objects if "exclude" not in each.explicit_route_usage]
    excluded = [each.num_unnum_hop for each in objects if "exclude" in each.explicit_route_usage]
    terms = Terms(avoid_nodes=tuple(_node(scenario, hop.node_id) for hop in excluded))
    check_terms(terms, (source, target))
    return replace(
        bare,
        source=source,
        target=target,
        mbps=round(1000 * gbps),
        two_way=request.bidirectional,
        terms=terms,
        via=tuple(_node(scenario, hop.node_id) for hop in included),
        via_is_loose=all(hop.hop_type.endswith("LOOSE") for hop in included),
    )


def _node(scenario: Scenario, uid: str) -> str:
    """The node of a ROADM or of a transceiver."""
    network = scenario.network
    roadms = scenario.physics.gn.roadms if scenario.physics.gn else ()
    for name, roadm in zip(network.names, roadms, strict=False):
        if uid in (roadm.gnpy_uid, roadm.gnpy_transceiver_uid):
            return name
    return network.names[find_node(network, uid.removeprefix(ROADM_PREFIX).removeprefix("trx "))]
