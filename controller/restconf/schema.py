"""The little that serving needs of the YANG models: each list's keys, and which nodes are configuration."""

from collections.abc import Mapping
from typing import Any

Configuration = bool | Mapping[str, "Configuration"]
"""Whether a node and all below it are configuration; or, where they differ, the same for each member."""

_OTHERS = "*"
_STATES = {"operational-state": False, "lifecycle-state": False}

CONFIGURATION: Configuration = {
    "tapi-common:context": {
        "uuid": True,
        "service-interface-point": dict.fromkeys(("uuid", "name", "direction", "administrative-state"), True),
        "tapi-connectivity:connectivity-context": {
            "connectivity-service": {
                _OTHERS: True,
                **_STATES,
                "connection": False,
                "end-point": {_OTHERS: True, **_STATES, "connection-end-point": False},
            }
        },
    }
}

_PORT = ("topology-uuid", "node-uuid", "node-edge-point-uuid")
_BAND = ("upper-frequency", "lower-frequency")
_KEYS = {
    "available-spectrum": _BAND,
    "connection": ("connection-uuid",),
    "connection-end-point": (*_PORT, "connection-end-point-uuid"),
    "cost-characteristic": ("cost-name",),
    "diversity-exclusion": ("connectivity-service-uuid",),
    "end-point": ("local-id",),
    "latency-characteristic": ("traffic-property-name",),
    "lower-connection": ("connection-uuid",),
    "mapped-service-interface-point": ("service-interface-point-uuid",),
    "module": ("name", "revision"),
    "name": ("value-name",),
    "node-edge-point": _PORT,
    "occupied-spectrum": _BAND,
    "risk-characteristic": ("risk-characteristic-name",),
    "route": ("local-id",),
    "supportable-spectrum": _BAND,
    "validation-mechanism": ("validation-mechanism",),
}


def keys_of(list_name: str, entry: Mapping[str, Any]) -> tuple[str, ...]:
    """The leaves that key an entry, in order. Lists of things and of references to them may share a name."""
    return ("uuid",) if "uuid" in entry else _KEYS[list_name]


def configuration_of(member: str, parent: Configuration) -> Configuration:
    return parent if isinstance(parent, bool) else parent.get(member, parent.get(_OTHERS, False))
