"""Moving live services: off failed and drained links, and home again."""

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Self

from msgspec.structs import replace

from flexgrid.live.health import needs_restoring, worst_first
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.live.restoration.home import HomeWaits, at_home
from flexgrid.live.restoration.placing import replace_flows
from flexgrid.live.restoration.preemption import preempt
from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.services import LiveServices
from flexgrid.live.terms import barred_links
from flexgrid.model.service import Service

Steps = Iterator[Replacement | None]
"""Each change to a service's flows, and None wherever the caller may stop."""


class Healer:
    """Gives new flows to the services on drained links and, if it `restores`, to those that a cut has hit."""

    def __init__(self, restorer: Restorer, services: LiveServices, restores: bool) -> None:
        self.queue = RestorationQueue()
        self.waits = HomeWaits()
        self.ranks_by_key = False  # see `worst_first`
        self._restorer = restorer
        self._services = services
        self._restores = restores
        self._start_pass()

    def copy_for(self, services: LiveServices) -> Self:
        other = copy.copy(self)
        other._services = services
        other.queue = copy.deepcopy(self.queue)
        other.waits = copy.deepcopy(self.waits)
        return other

    def links_changed(self) -> None:
        self._start_pass()
        self.waits.look(self._services, self._services.rows.state["now"].item())

    def _start_pass(self) -> None:
        services = self._services
        drained = services.drained_links
        candidates = services.crossing(drained) if drained else []
        if self._restores and services:
            candidates += services.troubled()
        self.queue.links_changed(self._worst_first({service.id: service for service in candidates}.values()))

    def _worst_first(self, candidates: Iterable[Service]) -> list[int]:
        needy = filter(self._needs_restoring, candidates)
        ranked = worst_first(needy, self._services.failed_links, self._services.scenario, self.ranks_by_key)
        return [service.id for service in ranked]

    def _needs_restoring(self, service: Service) -> bool:
        services = self._services
        if service.adopted and not (service.home or service.preempted or service.crosses(services.links)):
            return False  # it is lit as it is, whatever rule it breaks
        return needs_restoring(service, services.failed_links, services.drained_links, services.scenario)

    def restore_urgent(self) -> Steps:
        """Do the restoration that must come before the next event."""
        return self._restore_while(lambda: self.queue.is_urgent)

    def restore_pending(self) -> Steps:
        """Do all the restoration that is due, urgent or not."""
        return self._restore_while(lambda: self.queue.pending)

    def _restore_while(self, is_due: Callable[[], bool]) -> Steps:
        while is_due():
            id = self.queue.take(lambda waiting: self._worst_first(self._services[each] for each in waiting))
            if id is not None:
                yield from self._restore(self._services[id])
            yield None

    def _restore(self, before: Service) -> list[Replacement]:
        """Try one of the services that a cut has hit, or that a drained link still carries."""
        services = self._services
        links = (services.failed_links, services.drained_links)
        barred = barred_links(services, before)
        after = self._back_on_resting_flows(before)
        if after is before and (
            flows := self._restorer.restore(before, *links, self._restorer.supplies(services), barred)
        ):
            after = replace_flows(self._restorer.table, services, before, flows)
        told: list[Replacement] = []
        if self._restores and after.service_class.priority and (room := preempt(self._restorer, services, after)):
            flows, told = room
            after = replace_flows(self._restorer.table, services, after, flows)
        for each in told:
            self.queue.tried(each.service.id, lacks_room=True, has_moved=True)
            self.waits.note_move(each.service)
        if after is before and self.queue.lacks_room(before.id):
            return told
        is_needy = self._needs_restoring(after)
        lacks_room = is_needy and self._restorer.room_would_help(after, *links)
        self.queue.tried(before.id, lacks_room, has_moved=after is not before)
        if after is before:
            return told
        if after.preempted and not is_needy:
            services.put(after := replace(after, preempted=False))
        self.waits.note_move(after)
        services.rows.class_meters["restorations"][
            services.rows.service_book["class_number"][services.row_of(after.id)]
        ] += 1
        is_drained = before.crosses(services.drained_links) and not before.crosses(services.failed_links)
        return [*told, Replacement(after, before.flows, Cause.DRAINED if is_drained else Cause.RESTORED)]

    def _back_on_resting_flows(self, service: Service) -> Service:
        """A service that has kept its home slots takes those before it looks for others."""
        if not (any(flow.resting for flow in service.home) and self._needs_restoring(service)):
            return service
        home = at_home(self._restorer, self._services, service)
        return service if isinstance(home, str) else self.change(service, home, Cause.RESTORED).service

    def change(self, before: Service, after: Service, cause: Cause) -> Replacement:
        """Give a service flows that were found for it, or other terms."""
        self._services.put(after)
        self.queue.slots_freed()
        self.waits.forget(after.id)
        self.waits.note_move(after)
        return Replacement(self._services[after.id], before.flows, cause)

    def revert_due(self, now: float) -> Steps:
        """Take home the services whose wait is over."""
        while (id := self.waits.take_due(self._services, now)) is not None:
            service = self._services.get(id)
            if service is None or not service.home:
                self.waits.forget(id)
            elif not isinstance(home := at_home(self._restorer, self._services, service), str):
                yield self.change(service, home, Cause.REVERTED)
            yield None
