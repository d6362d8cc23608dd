"""The live services and the links' states, kept in step with the spectrum."""

from collections.abc import Collection, Iterable, Mapping

from controller.core.changes import LinkState
from controller.core.served import ServedTable
from flexgrid.admission.allocator import Allocator, Placement
from flexgrid.model.network import LinkId
from flexgrid.model.service import Service


class LiveServices:
    """They stay through any reload that keeps the network and the spectrum."""

    def __init__(self, table: ServedTable, services: Iterable[Service], links: Mapping[LinkId, LinkState]) -> None:
        self.allocator = Allocator(table)
        self.by_id: dict[int, Service] = {}  # by rising id
        self.by_key: dict[tuple[str, int], int] = {}  # an owner and its key give an id
        self.by_uuid: dict[str, int] = {}
        self.links: dict[LinkId, LinkState] = {}  # those that are not working
        self.failed_links = self.drained_links = frozenset[LinkId]()
        self._hit: set[int] = set()  # the ids of those with a flow that does not work
        for service in services:
            self.add(service)
            self._note_whether_hit(service)
        for link, state in links.items():
            self.set_link(link, state)

    def add(self, service: Service, placement: Placement | None = None) -> None:
        """Its id must be the highest so far, and its flows must avoid the failed links."""
        request = service.request
        self.allocator.reserve(service, placement)
        self.by_id[service.id] = service
        if request.key:
            self.by_key[request.owner, request.key] = service.id
        if request.uuid:
            self.by_uuid[request.uuid] = service.id

    def replace(self, service: Service) -> None:
        """Give a live service other flows. Their slots must be free, or its own."""
        self.allocator.release(service.id)
        self.allocator.reserve(service)
        self.by_id[service.id] = service
        self._note_whether_hit(service)

    def remove(self, service: Service) -> None:
        request = service.request
        self.allocator.release(service.id)
        del self.by_id[service.id]
        self._hit.discard(service.id)
        if request.key:
            del self.by_key[request.owner, request.key]
        if request.uuid:
            del self.by_uuid[request.uuid]

    def set_link(self, link: LinkId, state: LinkState) -> None:
        if state is LinkState.WORKING:
            self.links.pop(link, None)
            self.allocator.repair_link(link)
        else:
            self.links[link] = state
            self.allocator.fail_link(link)  # a drained link takes no new flow either
        self.failed_links = frozenset(each for each, its in self.links.items() if its is LinkState.FAILED)
        self.drained_links = frozenset(self.links) - self.failed_links
        for service in self.crossing([link]):
            self._note_whether_hit(service)

    def _note_whether_hit(self, service: Service) -> None:
        if all(flow.works(self.failed_links) for flow in service.flows):
            self._hit.discard(service.id)
        else:
            self._hit.add(service.id)

    def hit(self) -> list[Service]:
        """The services with a flow that is cut or does not close, by rising id."""
        return [self.by_id[id] for id in sorted(self._hit)]

    def crossing(self, links: Collection[LinkId]) -> list[Service]:
        """Those with a flow on one of the links, by rising id."""
        fibres = {fibre for link in links for fibre in link.fibres}
        return [
            service
            for service in (self.by_id.values() if fibres else ())
            if not all(fibres.isdisjoint(segment.fibres) for flow in service.flows for segment in flow.segments)
        ]
