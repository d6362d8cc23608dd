"""Services as T-API's connectivity services. Each flow is a connection, whose lower connections lie in its nodes."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from controller.restconf import uuids
from controller.restconf.labels import EndLabels, labels_in
from controller.restconf.snapshot import EdgePoint, TapiSnapshot, Way, ways
from controller.restconf.topology import LAYER, QUALIFIER, name_pairs, names, operational_state, port_reference, states
from controller.restconf.tree import Branch, Entries, Json
from flexgrid.live.health import is_protected
from flexgrid.model.service import Service


def connectivity_context(snapshot: TapiSnapshot) -> Branch:
    def services(chosen: Iterable[Service]) -> Iterator[Json]:
        return (_service(snapshot, service) for service in chosen)

    def connections(chosen: Iterable[Service]) -> Iterator[Json]:
        for service in chosen:
            for way in ways(service, snapshot.serials):
                yield from _connections(snapshot, way)

    def named_by(uuid: str) -> list[Service]:
        service = snapshot.services.get(snapshot.services.id_of(uuid) or uuids.service_id_in(uuid))
        return [service] if service else []

    return Branch(
        {
            # An empty list stays, since TeraFlowSDN fails without it.
            "connectivity-service": Entries(lambda: services(snapshot.services), lambda uuid: services(named_by(uuid))),
            "connection": Entries(lambda: connections(snapshot.services), lambda uuid: connections(named_by(uuid))),
        }
    )


def _gbps(mbps: int) -> str:
    return f"{mbps / 1000:.9g}"


def _reference(point: EdgePoint) -> Json:
    return port_reference(point.node, point.fibre) | {"connection-end-point-uuid": point.uuid}


def _service(snapshot: TapiSnapshot, service: Service) -> Json:
    request = service.request
    failed_links = snapshot.failed_links
    own_ways = ways(service, snapshot.serials)
    labels = labels_in(request.labels)
    ends = [end for points in map(Way.points, own_ways) for end in (points[0], points[-1])]
    value, unit = (request.mbps, "MBPS") if request.mbps % 1000 else (request.mbps // 1000, "GBPS")
    capacity = {"total-size": {"value": str(value), "unit": unit}}
    return {
        "uuid": uuids.of_service(service),
        "name": names(
            f"service {service.id}",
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
        **({"resilience-type": labels.resilience_type} if labels.resilience_type else {}),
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


def _connections(snapshot: TapiSnapshot, way: Way) -> Iterator[Json]:
    """The flow's own, and then one for each cross-connect and each regenerator."""
    points, flow = way.points(), way.flow
    name = f"service {way.service.id} flow {way.number}{' back' if way.back else ''}"
    within_nodes = [(first, second) for first, second in pairwise(points) if first.node == second.node]
    lower = [_lower_connection(way, name, *pair) for pair in within_nodes]
    segments = [point.segment for point in points if point.enters and point.fibre is None]
    yield {
        "uuid": way.uuid,
        "name": names(
            name,
            rate_gbps=_gbps(flow.mbps),
            modulation=", ".join(segment.mode for segment in segments),
            carriers=", ".join(str(segment.carriers) for segment in segments),
        ),
        **_between(points[0], points[-1], works=flow.is_lit and flow.works(snapshot.failed_links)),
        "lower-connection": [{"connection-uuid": each["uuid"]} for each in lower],
        "route": [{"local-id": "1", "connection-end-point": list(map(_reference, points))}],
    }
    yield from lower


def _lower_connection(way: Way, flow_name: str, first: EdgePoint, second: EdgePoint) -> Json:
    return {
        "uuid": uuids.of_part(way.service, first.uuid, second.uuid),
        "name": names(f"{flow_name} {'at' if first.enters else 'regenerated at'} {first.node}"),
        **_between(first, second),
    }


def _between(first: EdgePoint, last: EdgePoint, works: bool = True) -> Json:
    return {
        "layer-protocol-name": LAYER,
        "direction": "UNIDIRECTIONAL",
        "connection-end-point": [_reference(first), _reference(last)],
        **operational_state(works),
    }
