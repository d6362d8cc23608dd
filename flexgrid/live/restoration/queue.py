"""Which service is restored next, and when one is tried again. The controller and the simulator share this rule.

Services are tried in *passes*, the worst hit first. A change of links starts a pass over all that need restoring.
Freed slots start another, once the current one has ended, over those that room would help: so however many teardowns
come meanwhile, they cost one pass, and no service waits for ever behind a hopeless one.
"""

from collections.abc import Callable, Iterable, Set

from msgspec.structs import replace

from flexgrid.live.health import needs_restoring, worst_first
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.model.network import LinkId
from flexgrid.model.service import Service


class RestorationQueue:
    """It holds ids. `service_of` gives a live service as it is now."""

    def __init__(self, service_of: Callable[[int], Service]) -> None:
        self._service_of = service_of
        self._restorer: Restorer
        self._failed: Set[LinkId] = frozenset()
        self._drained: Set[LinkId] = frozenset()
        self._this_pass: dict[int, None] = {}  # the worst hit last
        self._lacking_room: set[int] = set()
        self._lacking_routes: set[int] = set()
        self._slots_freed = False

    def links_changed(
        self, restorer: Restorer, failed: Set[LinkId], drained: Set[LinkId], services: Iterable[Service]
    ) -> None:
        """Start a pass after a cut, a repair, a drain or a new table.

        Args:
            services: those that the change may have hit. Those that already wait need not be among them.
        """
        self._restorer, self._failed, self._drained = restorer, frozenset(failed), frozenset(drained)
        ids = {service.id for service in services}.union(self._this_pass, self._lacking_room, self._lacking_routes)
        self._lacking_room, self._lacking_routes = set(), set()
        self._start_pass(ids)

    def released(self, service_id: int) -> None:
        """Call it after every teardown."""
        self._this_pass.pop(service_id, None)
        self._lacking_room.discard(service_id)
        self._lacking_routes.discard(service_id)
        self._slots_freed = bool(self._lacking_room)

    @property
    def pending(self) -> bool:
        """Whether `step` has a service to try."""
        return bool(self._this_pass or (self._slots_freed and self._lacking_room))

    def step(self) -> Service | None:
        """Try one service. If it can do better, return it with its new flows, to be applied before the next step."""
        if self.pending and not self._this_pass:
            self._start_pass(self._lacking_room)
        if not self._this_pass:
            return None
        service = self._service_of(self._this_pass.popitem()[0])
        flows = self._restorer.restore(service, self._failed, self._drained)
        if flows is None:
            if service.id not in self._lacking_room:
                self._wait(service)
            return None
        restored = replace(service, flows=flows)
        self._lacking_room.discard(service.id)
        self._wait(restored)
        self._slots_freed = bool(self._lacking_room)  # by the flows that it replaces
        return restored

    def _needs_restoring(self, service: Service) -> bool:
        return needs_restoring(service, self._failed, self._drained, self._restorer.scenario)

    def _start_pass(self, ids: Iterable[int]) -> None:
        hit = filter(self._needs_restoring, map(self._service_of, ids))
        ranked = worst_first(hit, self._failed, self._restorer.scenario)
        self._this_pass, self._slots_freed = dict.fromkeys(service.id for service in reversed(ranked)), False

    def _wait(self, service: Service) -> None:
        if self._needs_restoring(service):
            helps = self._restorer.room_would_help(service, self._failed, self._drained)
            (self._lacking_room if helps else self._lacking_routes).add(service.id)
