"""A simulated network, one event at a time: it admits, cuts and restores by the controller's rules."""

from msgspec.structs import replace

from flexgrid.admission.allocator import Allocator, Blocked
from flexgrid.admission.table import AdmissionTable
from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.model.network import LinkId
from flexgrid.model.service import Request, Service
from flexgrid.simulation.failures import RateChanged
from flexgrid.tables.model import Table


class LiveNetwork:
    """With `restore`, all the restoration that an event allows is done before the event's call returns."""

    def __init__(self, table: Table, restore: bool = False, changed: RateChanged = lambda *_: None) -> None:
        self._table, self._changed = AdmissionTable(table), changed
        self._two_way = table.scenario.traffic.bidirectional
        self.allocator = Allocator(self._table)
        self.services: dict[int, Service] = {}
        self.restorations = 0  # how often a service got new flows
        self.moves = 0  # of live flows, by retuning
        self._restorer = Restorer(self._table, self.allocator) if restore else None
        self._queue = RestorationQueue(self.services.__getitem__)

    @property
    def failed(self) -> frozenset[LinkId]:
        return self.allocator.failed_links

    def set_up(self, service_id: int, request: Request) -> Service | Blocked:
        listed = self._table.options_for(request.source, request.target, request.mbps, self._two_way)
        found = self.allocator.find(listed)
        if isinstance(found, Blocked):
            flows = self._restorer and self.failed and self._restorer.route_request(request, self.failed, self._two_way)
            if not flows:
                return found
            placement = None
        else:
            placement, flows = found, found.flows
            self.moves += len(found.moves)
            for move in found.moves:
                moved = self.services[move.service_id]
                self._replace(
                    replace(moved, flows=(*moved.flows[: move.flow], move.after, *moved.flows[move.flow + 1 :]))
                )
        service = Service(service_id, request, flows, listed.guaranteed_mbps, two_way=listed.two_way)
        self.allocator.reserve(service, placement)
        self.services[service_id] = service
        return service

    def tear_down(self, service_id: int) -> None:
        del self.services[service_id]
        self.allocator.release(service_id)
        self._queue.released(service_id)
        self._restore()

    def fail(self, link: LinkId) -> None:
        self.allocator.fail_link(link)
        self._link_changed(link)

    def repair(self, link: LinkId) -> None:
        self.allocator.repair_link(link)
        self._link_changed(link)

    def _link_changed(self, link: LinkId) -> None:
        crossing = [service for service in self.services.values() if service.crosses({link})]
        for service in crossing:
            self._changed(service.id, service.kept_mbps(self.failed))
        if self._restorer:
            self._queue.links_changed(self._restorer, self.failed, frozenset(), crossing)
            self._restore()

    def _restore(self) -> None:
        while self._queue.pending:
            if service := self._queue.step():
                self._replace(service)
                self.restorations += 1
                self._changed(service.id, service.kept_mbps(self.failed))

    def _replace(self, service: Service) -> None:
        self.allocator.release(service.id)
        self.allocator.reserve(service)
        self.services[service.id] = service
