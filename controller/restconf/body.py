"""Reading the body of a POST or a PUT, in the standard's form or in TeraFlowSDN's.

A field that is not named here is refused, so that no constraint is dropped in silence.
"""

import math
import re
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta, Struct, field

from controller.core.requests import UUID_SYNTAX
from controller.restconf import uuids
from controller.restconf.errors import invalid
from controller.restconf.labels import EndLabels, Names, TapiLabels, labels_as_text
from controller.restconf.topology import QUALIFIER
from flexgrid.base import limits

_GBPS_PER_UNIT = {"TBPS": 1e3, "GBPS": 1.0, "MBPS": 1e-3, "KBPS": 1e-6}
_GHZ_PER_UNIT = {"GHz": 1.0, "MHz": 1e-3}

_QUALIFIERS = ("", QUALIFIER.partition(":")[2], "LAYER_PROTOCOL_QUALIFIER_UNSPECIFIED")  # without their modules

_Layer = Literal["PHOTONIC_MEDIA"]
_Count = Annotated[str, Meta(pattern=r"^[0-9]{1,15}$")] | Annotated[int, Meta(ge=0, le=10**15)]  # YANG's uint64 is text


_MADE_UP_NAME = re.compile(r"local-name=service \d+|opdpp-.*")


class _Part(Struct, rename="kebab", forbid_unknown_fields=True):
    pass


class _Size(_Part):
    value: str | float
    unit: str


class _Capacity(_Part):
    total_size: _Size | None = None


class _Name(_Part):
    value_name: str
    value: str | None = None


class _Resilience(_Part, omit_defaults=True):
    protection_type: str | None = None
    restoration_policy: Literal["NA", "END_TO_END_RESTORATION", "PER_DOMAIN_RESTORATION"] | None = None


class _Interface(_Part):
    service_interface_point_uuid: str


class _EndPoint(_Part):
    service_interface_point: _Interface
    local_id: str | None = None
    capacity: _Capacity | None = None
    protection_role: Literal["NA", "WORK", "PROTECTED"] | None = None
    name: tuple[_Name, ...] = ()
    direction: Literal["INPUT", "OUTPUT", "BIDIRECTIONAL", "UNIDENTIFIED_OR_UNKNOWN"] = "UNIDENTIFIED_OR_UNKNOWN"
    role: Literal["SYMMETRIC", "UNKNOWN"] = "SYMMETRIC"
    layer_protocol_name: _Layer = "PHOTONIC_MEDIA"
    layer_protocol_qualifier: str = ""
    administrative_state: Literal["UNLOCKED"] = "UNLOCKED"


class _Limit(_Part):
    value: _Count


class _ServiceReference(_Part):
    connectivity_service_uuid: str


class _Constraint(_Part):
    requested_capacity: _Capacity | None = None
    connectivity_direction: Literal["UNIDIRECTIONAL", "BIDIRECTIONAL", "UNDEFINED_OR_UNKNOWN"] | None = None
    service_layer: _Layer = "PHOTONIC_MEDIA"
    service_type: Literal["POINT_TO_POINT_CONNECTIVITY"] = "POINT_TO_POINT_CONNECTIVITY"


class _Service(_Constraint, kw_only=True):
    uuid: str
    end_point: Annotated[list[_EndPoint], Meta(min_length=2, max_length=2)]
    name: tuple[_Name, ...] = ()
    diversity_policy: Literal["LINK"] | None = None
    resilience_type: _Resilience = field(default_factory=_Resilience)
    administrative_state: Literal["UNLOCKED"] = "UNLOCKED"
    service_level: str = ""
    max_allowed_delay: _Limit | None = None  # in microseconds
    exclude_node: tuple[str, ...] = ()
    exclude_link: tuple[str, ...] = ()
    diversity_exclusion: tuple[_ServiceReference, ...] = ()
    restore_priority: _Count | None = None
    reversion_mode: Literal["REVERTIVE", "NON-REVERTIVE"] | None = None
    wait_to_revert_time: _Count | None = None  # in minutes
    connectivity_constraint: _Constraint = field(default_factory=_Constraint)  # where TeraFlowSDN puts those fields


class _Body(_Part):
    services: Annotated[list[_Service], Meta(min_length=1, max_length=1)] = field(
        name="tapi-connectivity:connectivity-service"
    )


class RateRules(NamedTuple):
    """How to find the rate of a service that gives none. With None, such a service is refused."""

    gbps_per_ghz: float | None = None  # for a capacity in GHz
    default_gbps: float | None = None  # for no capacity at all


class Order(NamedTuple):
    """What a client asks for."""

    uuid: str
    source: str  # the UUID of a service interface point
    target: str
    gbps: float
    two_way: bool
    must_protect: bool
    must_restore: bool
    protection_type: str | None
    labels: str
    name: str
    class_name: str
    max_latency_ms: float | None
    excluded_nodes: list[str]  # UUIDs, as are the next two
    excluded_links: list[str]
    diverse_from: list[str]
    priority: int | None
    reverts: bool | None
    wait_minutes: int | None


def read_order(body: bytes, rates: RateRules) -> Order:
    service = _decoded(body)
    if not UUID_SYNTAX.fullmatch(service.uuid.lower()):
        raise invalid("bad_uuid", f"the uuid is {service.uuid[:50]!r}; give one such as {uuids.CONTEXT}")
    nested = service.connectivity_constraint
    direction = service.connectivity_direction or nested.connectivity_direction
    if nested.connectivity_direction not in (None, direction):
        raise invalid("bad_request", "connectivity-constraint contradicts the service's own fields; keep one form")
    for end in service.end_point:
        if end.layer_protocol_qualifier.rpartition(":")[2] not in _QUALIFIERS:
            asked = end.layer_protocol_qualifier[:100]
            raise invalid("bad_layer", f"the layer-protocol-qualifier {asked!r} is not served; give {QUALIFIER}")
    ends, two_way = _oriented(service.end_point, direction)
    source, target = (end.service_interface_point.service_interface_point_uuid.lower() for end in ends)
    return Order(
        uuid=service.uuid.lower(),
        source=source,
        target=target,
        gbps=_rate_gbps(service, rates),
        two_way=two_way,
        must_protect=service.diversity_policy is not None or any(end.protection_role == "PROTECTED" for end in ends),
        must_restore=service.resilience_type.restoration_policy not in (None, "NA"),
        protection_type=service.resilience_type.protection_type,
        labels=labels_as_text(_labels(service, ends)),
        name=_own_name(service.name),
        class_name=service.service_level,
        max_latency_ms=int(service.max_allowed_delay.value) / 1000 if service.max_allowed_delay else None,
        excluded_nodes=[each.lower() for each in service.exclude_node],
        excluded_links=[each.lower() for each in service.exclude_link],
        diverse_from=[each.connectivity_service_uuid.lower() for each in service.diversity_exclusion],
        priority=None if service.restore_priority is None else int(service.restore_priority),
        reverts=None if service.reversion_mode is None else service.reversion_mode == "REVERTIVE",
        wait_minutes=None if service.wait_to_revert_time is None else int(service.wait_to_revert_time),
    )


def _own_name(pairs: tuple[_Name, ...]) -> str:
    """The name that the other interfaces show: the first that is called a name, or else the first of all.

    A client may send back what it has read, so the names that the controller makes up do not count.
    """
    own = [pair for pair in pairs if not _MADE_UP_NAME.fullmatch(f"{pair.value_name}={pair.value}")]
    values = [pair.value or "" for pair in sorted(own, key=lambda pair: "name" not in pair.value_name.casefold())]
    return next((value[: limits.MAX_NAME_LENGTH] for value in values if value and value.isprintable()), "")


def _labels(service: _Service, ends: list[_EndPoint]) -> TapiLabels:
    """A local-id is a key, so an end point gets a number if it has none, or only the source's."""
    first, second = ends
    source_id = first.local_id
    target_id = second.local_id
    if source_id is None:
        source_id = "2" if target_id == "1" else "1"
    if target_id is None or target_id == source_id:
        target_id = "1" if source_id == "2" else "2"
    source = EndLabels(source_id, _names(first.name), first.protection_role)
    target = EndLabels(target_id, _names(second.name), second.protection_role)
    return TapiLabels(source, target, _names(service.name), msgspec.to_builtins(service.resilience_type))


def _names(pairs: tuple[_Name, ...]) -> Names:
    names: Names = {}
    for pair in pairs:
        if pair.value_name in names:
            raise invalid("bad_request", f"two names have the value-name {pair.value_name[:50]!r}; keep one")
        names[pair.value_name] = pair.value
    return names


def _rate_gbps(service: _Service, rates: RateRules) -> float:
    """The one rate that the service, its constraint and its end points state, wherever they state any."""
    capacities = [service.requested_capacity, service.connectivity_constraint.requested_capacity]
    capacities += [end.capacity for end in service.end_point]
    stated = [_gbps(each.total_size, rates.gbps_per_ghz) for each in capacities if each and each.total_size]
    if not stated:
        if rates.default_gbps is None:
            advice = "give one in GBPS, or start the controller with --default-gbps"
            raise invalid("bad_rate", f"the service has no requested-capacity; {advice}", "missing-element")
        return rates.default_gbps
    if not math.isclose(min(stated), max(stated)):
        message = f"a capacity of {min(stated):.9g} Gb/s contradicts another of {max(stated):.9g} Gb/s"
        raise invalid("bad_request", f"{message}; a service has one rate, so give it once")
    return stated[0]


def _decoded(body: bytes) -> _Service:
    try:
        return msgspec.json.decode(body, type=_Body).services[0]
    except msgspec.ValidationError as error:
        if "unknown field" in str(error):
            message = f"{str(error)[:600]}; this controller cannot honour that field, so leave it out"
            raise invalid("bad_request", message, "unknown-element") from None
        tag = "missing-element" if "missing required" in str(error) else "invalid-value"
        message = f"{str(error)[:600]}; send one point-to-point PHOTONIC_MEDIA service with two end points"
        raise invalid("bad_request", message, tag) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise invalid("bad_request", f"{error}; send JSON in UTF-8", "malformed-message") from None


def _oriented(ends: list[_EndPoint], direction: str | None) -> tuple[list[_EndPoint], bool]:
    """The source first, and whether the service is two-way. End points that state no direction keep their order."""
    first, second = (end.direction for end in ends)
    one_way_ends = {first, second} & {"INPUT", "OUTPUT"}
    if one_way_ends and (first == second or direction == "BIDIRECTIONAL"):
        message = f"end points that are {first} and {second} do not fit the service's direction"
        raise invalid("bad_request", f"{message}; give one INPUT and one OUTPUT, or make all BIDIRECTIONAL")
    if direction == "UNIDIRECTIONAL" or one_way_ends:
        return ends[::-1] if first == "OUTPUT" or second == "INPUT" else ends, False
    return ends, "BIDIRECTIONAL" in (direction, first, second)


def _gbps(size: _Size, gbps_per_ghz: float | None) -> float:
    if isinstance(size.value, str) and not re.fullmatch(r"[0-9]+(\.[0-9]+)?", size.value):
        raise invalid("bad_rate", f"the capacity is {size.value[:50]!r}; give a number above 0")
    if size.unit in _GBPS_PER_UNIT:
        return float(size.value) * _GBPS_PER_UNIT[size.unit]
    if size.unit not in _GHZ_PER_UNIT:
        raise invalid("bad_rate", f"the capacity's unit is {size.unit[:50]!r}; use one of {', '.join(_GBPS_PER_UNIT)}")
    if gbps_per_ghz is None:
        raise invalid(
            "bad_rate",
            f"the capacity is in {size.unit}, but the controller chooses the spectrum for a rate; ask in GBPS,"
            " or start the controller with --gbps-per-ghz 2 to take 50 GHz as 100 Gb/s",
        )
    return float(size.value) * _GHZ_PER_UNIT[size.unit] * gbps_per_ghz
