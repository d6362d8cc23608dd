"""UUIDs, derived from names so that they outlive restarts and changes of network. Clients store them: never change one.

They are of version 8 (RFC 9562): a hash, whose last 15 digits are the id of the service or the groomed lightpath to
which the thing belongs, if there is one.
"""

import hashlib
from functools import lru_cache

import msgspec

from controller.core.requests import UUID_SYNTAX
from flexgrid.base import limits
from flexgrid.live.services import LiveServices
from flexgrid.model.network import Fibre
from flexgrid.model.service import Service


def _derived(*names: object) -> str:
    digits = hashlib.sha256(msgspec.json.encode(("opdpp", *names))).hexdigest()
    return f"{digits[:8]}-{digits[8:12]}-8{digits[12:15]}-8{digits[15:18]}-{digits[18:30]}"


CONTEXT, TOPOLOGY = _derived("context"), _derived("topology")


@lru_cache(limits.MAX_NODES)
def of_node(node: str) -> str:
    return _derived("node", node)


@lru_cache(limits.MAX_NODES)
def of_interface(node: str) -> str:
    """Of the node's service interface point."""
    return _derived("interface", node)


@lru_cache(4 * limits.MAX_LINKS)
def of_port(node: str, fibre: Fibre | None) -> str:
    """Of a fibre's end at a node, or of the node's add/drop port."""
    return _derived("port", node, fibre)


def of_fibre(fibre: Fibre) -> str:
    return _derived("fibre", fibre)


def of_part(service: Service, *names: object) -> str:
    """Of something that belongs to a service. The time tells it from a service with this id in another state."""
    return _ending_in(service.id, _derived("service", service.id, round(service.created * 1e6), *names))


def of_lightpath_part(state_id: str, lightpath_id: int, *names: object) -> str:
    """Of something that belongs to a groomed lightpath, whichever services ride on that."""
    return _ending_in(lightpath_id, _derived("lightpath", state_id, lightpath_id, *names))


def _ending_in(id: int, uuid: str) -> str:
    digits = f"{id:015x}"
    return f"{uuid[:20]}{digits[:3]}-{digits[3:]}"


def of_service(service: Service) -> str:
    return service.request.uuid or of_part(service)


def service_id_in(uuid: str) -> int:
    """The id that `of_part` or `of_lightpath_part` put there; 0 if it is no UUID."""
    return int(uuid[20:].replace("-", ""), 16) if UUID_SYNTAX.fullmatch(uuid) else 0


def find_service(services: LiveServices, uuid: str) -> Service | None:
    service = services.get(services.id_of(uuid) or service_id_in(uuid))
    return service if service and of_service(service) == uuid else None
