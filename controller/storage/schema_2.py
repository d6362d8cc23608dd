"""Reading the journal of schema 2, which held each service as an object, with no class and no ids for its parts."""

from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from controller.core.changes import Snapshot
from controller.storage.journal import Effects, replayed_with
from flexgrid.model.service import Flow, Lightpath, Request, Service
from flexgrid.model.service_class import UNPROTECTED, Protection, ServiceClass


class _StoredFlow(Struct):
    mbps: int
    segments: tuple[Lightpath, ...]


class _StoredService(Struct):
    id: int
    request: Request
    flows: tuple[_StoredFlow, ...]
    guaranteed_mbps: int
    table_id: str = ""
    created: float = 0.0
    off_table: bool = False
    two_way: bool = False


Entry = Effects[list[_StoredService]]


def replayed(journal: Sequence[Entry]) -> Snapshot:
    return brought_up_to_date(replayed_with(journal, _services))


def _services(stored: Iterable[_StoredService]) -> Iterable[Service]:
    for each in stored:
        flows = tuple(Flow(flow.mbps, flow.segments) for flow in each.flows)
        marks = (each.table_id, each.created, each.off_table, each.two_way)
        yield Service(each.id, each.request, flows, each.guaranteed_mbps, *marks)


def brought_up_to_date(snapshot: Snapshot) -> Snapshot:
    """A snapshot of schema 1 or 2, with what those left unsaid.

    A flow's number is its place, so the names and UUIDs that clients hold stay. A service keeps its guarantee, and its
    lightpaths have the topology's guard slots.
    """
    guard_slots = snapshot.topology.guard_slots if snapshot.topology else 0

    def numbered(number: int, flow: Flow) -> Flow:
        lightpaths = tuple(replace(each, guard_slots=guard_slots) for each in flow.lightpaths)
        return replace(flow, lightpaths=lightpaths, number=number)

    def classed(service: Service) -> Service:
        service_class = ServiceClass(Protection.SPLIT) if service.guaranteed_mbps else UNPROTECTED
        flows = tuple(numbered(number, flow) for number, flow in enumerate(service.flows))
        return replace(service, flows=flows, service_class=service_class)

    return snapshot._replace(services=[classed(service) for service in snapshot.services])
