"""Taking a service back to its *home flows*: those that it had before a cut, a drain or a higher priority moved it."""

import math

from msgspec.structs import replace

from flexgrid.live.restoration.free_slots import FreeSlots, backup_room
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.services import LiveServices
from flexgrid.live.terms import barred_links
from flexgrid.model.service import Flow, Service, terms_broken_by
from flexgrid.routing.disjoint import first_conflict

_LEAST_RETRY_SECONDS = 1.0


def at_home(restorer: Restorer, services: LiveServices, service: Service, same_slots: bool = False) -> Service | str:
    """A service that is away as it would be at home, or why it cannot go there now. Nothing is taken yet.

    A flow whose slots have gone to others takes other slots of its route, unless it must have the `same_slots`.
    """
    if obstacle := _obstacle_to_routes(services, service):
        return obstacle
    held = {flow.id: replace(flow, resting=False) for flow in service.held_flows}
    staying = {
        home.id: held[home.id] for home in service.home if home.id in held and not (home.backup or home.unclosed)
    }
    emptied = services.copy()
    emptied.put(replace(service, flows=tuple(staying.values()), home=()))
    supplies = restorer.supplies(emptied)
    if service.service_class.shares_backup:
        supplies = supplies._replace(groomer=None)
    flows: list[Flow] = []
    for home in service.home:
        if home.backup:
            room = backup_room(emptied, flows, service.two_way)
        else:
            own = supplies if home.groomed_mbps else supplies._replace(groomer=None)
            room = own.room(services.scenario, (), service.two_way)
        flow = (
            staying.get(home.id)
            or _groomed_as_before(emptied, home, service.two_way)
            or _lit_again(restorer, room, held.get(home.id, home), home.id in held, service.two_way, same_slots)
        )
        if flow is None:
            return f"its home route {' > '.join(home.nodes)} has no room or no mode for it"
        flows.append(flow)
    if broken := terms_broken_by(flows, service.terms, services.scenario.network):
        return f"its home flows break its {broken[0]}"
    if node := supplies.lacking_node(flows):
        return f"its home flows lack transceivers at {node!r}"
    return replace(service, flows=tuple(flows), home=(), preempted=False)


def _obstacle_to_routes(services: LiveServices, service: Service) -> str | None:
    barred = barred_links(services, service)
    for link in (link for flow in service.home for link in flow.links):
        if link in services.links:
            return f"its home crosses {link.words}, which is {services.links[link]}"
        if link in barred:
            return f"its home crosses {link.words}, which its terms or another service's rule out"
    conflict = first_conflict(services.scenario, service.home)
    return conflict and f"two of its home flows share {conflict[2]}"


def _groomed_as_before(services: LiveServices, home: Flow, two_way: bool) -> Flow | None:
    """A groomed home flow on its own lightpaths: those that are still lit and have room, and the others lit again."""
    if not home.groomed_mbps or home.unclosed:
        return None
    free = FreeSlots(services.scenario, services.in_use(), (), two_way)
    lightpaths = []
    for each, mbps in home.shares:
        used_mbps = services.used_mbps(each.id)
        if not (used_mbps + mbps <= each.capacity_mbps if used_mbps else free.fits_as_placed(Flow(mbps, (each,)))):
            return None
        lightpaths.append(each if used_mbps else replace(each, id=0))
    return replace(home, id=0, lightpaths=tuple(lightpaths), resting=False)


def _lit_again(
    restorer: Restorer, room: FreeSlots, home: Flow, is_held: bool, two_way: bool, same_slots: bool
) -> Flow | None:
    """A flow with a home flow's route, rate and role, and if possible its modes and slots."""
    roles = {"number": home.number, "backup": home.backup}
    if not (home.groomed_mbps or home.unclosed) and room.fits_as_placed(home):
        if is_held:
            return replace(home, contested=False)
        return replace(Flow(home.mbps, tuple(replace(each, id=0) for each in home.lightpaths)), **roles)
    model = restorer.model(two_way)
    flow = model.planner.flow([model.network.fibre_numbers[fibre] for fibre in home.fibres], home.mbps, room.fits)
    if flow is None or not room.fits(flow) or same_slots:
        return None
    return replace(room.last_fit(flow) if home.backup else room.first_fit(flow), **roles)


class HomeWaits:
    """When the services whose class reverts by itself are due to go home. A wait begins when their links all work."""

    def __init__(self) -> None:
        self.seconds_in_time_unit = 1.0
        self._since: dict[int, float] = {}  # by service id
        self._due: dict[int, float] = {}
        self._is_stale = True

    @property
    def next_time(self) -> float:
        """When `take_due` should next be called."""
        return -math.inf if self._is_stale else min(self._due.values(), default=math.inf)

    def note_move(self, service: Service) -> None:
        self._is_stale |= service.service_class.revert_after_s is not None

    def look(self, services: LiveServices, now: float) -> None:
        """Start and end waits. Call it when a link has changed."""
        self._is_stale = False
        away = services.labelled(lambda labels: labels.home and labels.service_class.revert_after_s is not None)
        ready = [each for each in away if not any(flow.crosses(services.links) for flow in each.home)]
        self._since = {each.id: self._since.get(each.id, now) for each in ready}
        self._due = {
            each.id: self._due.get(each.id, now + (each.service_class.revert_after_s or 0) / self.seconds_in_time_unit)
            for each in ready
        }

    def take_due(self, services: LiveServices, now: float) -> int | None:
        """The id of a service whose wait is over. If it then stays away, it comes again after twice the time."""
        if self._is_stale:
            self.look(services, now)
        id = min(self._due, key=self._due.__getitem__, default=None)
        if id is None or self._due[id] > now:
            return None
        self._due[id] = now + max(now - self._since[id], _LEAST_RETRY_SECONDS / self.seconds_in_time_unit)
        return id

    def forget(self, id: int) -> None:
        self._due.pop(id, None)
        self._since.pop(id, None)
