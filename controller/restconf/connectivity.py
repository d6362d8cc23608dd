"""Services as T-API's connectivity services. Each flow is a connection, whose lower connections lie in its nodes.

A groomed flow's lower connections are its lightpaths, and theirs lie in the nodes.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

from controller.restconf import uuids
from controller.restconf.labels import EndLabels, labels_in
from controller.restconf.snapshot import EdgePoint, LightpathWay, TapiSnapshot, Way, unseen_lightpaths
from controller.restconf.terms import term_fields
from controller.restconf.topology import LAYER, QUALIFIER, name_pairs, names, operational_state, port_reference, states
from controller.restconf.tree import Branch, Entries, Json
from flexgrid.live.health import is_protected
from flexgrid.model.service import Flow, Service


def connectivity_context(snapshot: TapiSnapshot) -> Branch:
    def services(chosen: Iterable[Service]) -> Iterator[Json]:
        return (_service(snapshot, service) for service in chosen)

    def connections(chosen: Iterable[Service]) -> Iterator[Json]:
        seen: set[tuple[int, str]] = set()
        for service in chosen:
            for way in snapshot.ways(service):
                if way.flow.groomed_mbps:
                    yield _groomed_connection(snapshot, way)
                    for lightpath in unseen_lightpaths(way, seen):
                        yield from _lightpath_connections(snapshot, lightpath)
                else:
                    yield from _connections(snapshot, way)

    def named_by(uuid: str) -> list[Service]:
        service = snapshot.services.get(snapshot.services.id_of(uuid) or uuids.service_id_in(uuid))
        return [service] if service else []

    def leading_to(uuid: str) -> list[Service]:
        """A connection's UUID ends in the id of its service, or in that of its lightpath."""
        first_rider = snapshot.riders(uuids.service_id_in(uuid))[:1]
        return [*named_by(uuid), *(snapshot.services[id] for id, _ in first_rider)]

    return Branch(
        {
            # An empty list stays, since TeraFlowSDN fails without it.
            "connectivity-service": Entries(lambda: services(snapshot.services), lambda uuid: services(named_by(uuid))),
            "connection": Entries(lambda: connections(snapshot.services), lambda uuid: connections(leading_to(uuid))),
        }
    )


def _gbps(mbps: int) -> str:
    return f"{mbps / 1000:.9g}"


def _reference(point: EdgePoint) -> Json:
    return port_reference(point.node, point.fibre) | {"connection-end-point-uuid": point.uuid}


def _service(snapshot: TapiSnapshot, service: Service) -> Json:
    request = service.request
    failed_links = snapshot.failed_links
    own_ways = snapshot.ways(service)
    labels = labels_in(request.labels)
    ends = [end for way in own_ways for end in _ends(way.points())]
    value, unit = (request.mbps, "MBPS") if request.mbps % 1000 else (request.mbps // 1000, "GBPS")
    capacity = {"total-size": {"value": str(value), "unit": unit}}
    return {
        "uuid": uuids.of_service(service),
        "name": names(
            request.name if request.name and request.name not in labels.names.values() else f"service {service.id}",
            labels.names,
            id=service.id,
            guaranteed_gbps=_gbps(service.guaranteed_mbps),
            kept_gbps=_gbps(service.kept_mbps(failed_links)),
            condition=service.condition(failed_links),
            protected="true" if is_protected(service, failed_links, snapshot.scenario) else "false",
        ),
        "service-layer": LAYER,
        "service-type": "POINT_TO_POINT_CONNECTIVITY",
        "connectivity-direction": "BIDIRECTIONAL" if service.two_way else "UNIDIRECTIONAL",
        "requested-capacity": capacity,
        **term_fields(snapshot, service, labels.resilience_type),
        **({"diversity-policy": "LINK"} if service.guaranteed_mbps else {}),
        **states(service.kept_mbps(failed_links) > 0),
        "end-point": [
            {
                **_as_sent(end_labels),
                "capacity": capacity,
                "direction": "BIDIRECTIONAL" if service.two_way else direction,
                "layer-protocol-name": LAYER,
                "layer-protocol-qualifier": QUALIFIER,
                "service-interface-point": {"service-interface-point-uuid": uuids.of_interface(node)},
                "connection-end-point": [_reference(end) for end in ends if end.node == node],
            }
            for end_labels, direction, node in (
                (labels.source, "INPUT", request.source),
                (labels.target, "OUTPUT", request.target),
            )
        ],
        "connection": [{"connection-uuid": way.uuid} for way in own_ways],
    }


def _as_sent(labels: EndLabels) -> Json:
    optional = {"name": name_pairs(labels.names), "protection-role": labels.protection_role}
    return {"local-id": labels.local_id, **{member: value for member, value in optional.items() if value}}


def _ends(points: list[EdgePoint]) -> list[EdgePoint]:
    """Where light is added at the first node and dropped at the last. Lightpaths side by side have a point each."""
    return [point for point in points if point.fibre is None and point.node in (points[0].node, points[-1].node)]


def _flow_name(way: Way) -> str:
    return f"service {way.service.id} flow {way.number}{' back' if way.back else ''}"


def _backup_state(snapshot: TapiSnapshot, flow: Flow) -> str:
    """A dark backup is DISABLED as a cut flow is, so this tells them apart. Any other flow has ''."""
    if not flow.backup:
        return ""
    if not flow.works(snapshot.failed_links):
        return "unusable"
    return "lit" if flow.switched else "dark"


def _flow_connection(snapshot: TapiSnapshot, way: Way, points: list[EdgePoint], lower: list[str], **more: str) -> Json:
    flow = way.flow
    segments = [point.segment for point in points if point.enters and point.fibre is None]
    return {
        "uuid": way.uuid,
        "name": names(
            _flow_name(way),
            None,
            rate_gbps=_gbps(flow.mbps),
            modulation=", ".join(segment.mode for segment in segments),
            carriers=", ".join(str(segment.carriers) for segment in segments),
            backup=_backup_state(snapshot, flow),
            **more,
        ),
        **_routed(points, lower, works=flow.is_lit and flow.works(snapshot.failed_links)),
    }


def _connections(snapshot: TapiSnapshot, way: Way) -> Iterator[Json]:
    """The flow's own, and then one for each cross-connect and each regenerator."""
    points = way.points()
    lower = _within_nodes(points, _flow_name(way), partial(uuids.of_part, way.service))
    yield _flow_connection(snapshot, way, points, [each["uuid"] for each in lower])
    yield from lower


def _groomed_connection(snapshot: TapiSnapshot, way: Way) -> Json:
    taken = {f"lightpath_{lightpath.id}_gbps": _gbps(mbps) for lightpath, mbps in way.flow.shares}
    return _flow_connection(snapshot, way, way.points(), [each.uuid for each in way.groomed_lightpaths()], **taken)


def _lightpath_connections(snapshot: TapiSnapshot, way: LightpathWay) -> Iterator[Json]:
    """The lightpath's own, and then one for each cross-connect."""
    lightpath = way.lightpath
    points = way.points()
    name = f"lightpath {lightpath.id} from {way.source}"
    lower = _within_nodes(points, name, way.uuid_of)
    riders = snapshot.riders(lightpath.id)
    is_cut = any(fibre.link in snapshot.failed_links for fibre in lightpath.fibres)
    yield {
        "uuid": way.uuid,
        "name": names(
            name,
            lightpath_id=lightpath.id,
            modulation=lightpath.mode,
            carriers=lightpath.carriers,
            capacity_gbps=_gbps(lightpath.capacity_mbps),
            used_gbps=_gbps(sum(mbps for _, mbps in riders)),
            services=", ".join(str(id) for id, _ in riders),
        ),
        **_routed(points, [each["uuid"] for each in lower], works=not is_cut),
    }
    yield from lower


def _within_nodes(points: list[EdgePoint], name: str, uuid_of: Callable[[str, str], str]) -> list[Json]:
    return [
        {
            "uuid": uuid_of(first.uuid, second.uuid),
            "name": names(f"{name} {'at' if first.enters else 'regenerated at'} {first.node}"),
            **_between([first, second]),
        }
        for first, second in pairwise(points)
        if first.node == second.node
    ]


def _routed(points: list[EdgePoint], lower: list[str], works: bool) -> Json:
    return {
        **_between(_ends(points), works),
        "lower-connection": [{"connection-uuid": uuid} for uuid in lower],
        "route": [{"local-id": "1", "connection-end-point": list(map(_reference, points))}],
    }


def _between(ends: list[EdgePoint], works: bool = True) -> Json:
    return {
        "layer-protocol-name": LAYER,
        "direction": "UNIDIRECTIONAL",
        "connection-end-point": list(map(_reference, ends)),
        **operational_state(works),
    }
