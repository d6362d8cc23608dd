"""The one object in which the controller's state changes. It takes the time as an argument and never awaits.

A method that raises `Refusal` has changed nothing.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from msgspec.structs import replace

from controller.core import queries, requests
from controller.core.changes import (
    Cause,
    Change,
    Commit,
    Event,
    LeaseLapsed,
    LinkChanged,
    LinkState,
    ReloadRefused,
    RequestBlocked,
    ServiceAdded,
    ServiceChange,
    ServiceRemoved,
    ServiceReplaced,
    Snapshot,
    TableChanged,
    TableChoice,
    Trigger,
)
from controller.core.idempotency import IdempotencyCache, Remembered
from controller.core.leases import LeaseRecord, Leases
from controller.core.pauses import Paused, UnfinishedBatch
from controller.core.refusal import Reason, Refusal
from controller.core.served import ServedTable
from controller.core.services import LiveServices
from controller.core.topology import NetworkChange, Topology
from controller.core.totals import Totals
from flexgrid.admission.allocator import Blocked, Move, Placement, Undecided
from flexgrid.admission.table import OptionList
from flexgrid.base.errors import InputError
from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.stated import StatedFlow, place_stated
from flexgrid.model.network import LinkId, Network
from flexgrid.model.service import Flow, Request, Service

_HISTORY_EVENTS = 200
_URGENT_TRIES = 2  # for each service: the slots that others leave may help it at its second


class ControllerState:
    def __init__(
        self, served: ServedTable, choice: TableChoice, state_id: str, now: float, restores_cuts: bool = False
    ) -> None:
        self.state_id, self.started, self.restores_cuts = state_id, now, restores_cuts
        self.served, self.choice = self._committed_table = served, choice
        self.topology = Topology.of(served.scenario)
        self.services, self.next_id = LiveServices(served, [], {}), 1
        self.answers = IdempotencyCache(Remembered())
        self.leases = Leases(LeaseRecord())
        self.unfinished: dict[str, UnfinishedBatch] = {}  # by request id, or by a name of our own
        self.unfinished_changed = False  # since the last commit
        self.table_waits = False  # a new table waits for the unfinished batches, and new batches wait for it
        self.must_pause: Callable[[], bool] = lambda: False  # whether the running command has had its turn
        self.pending: list[Change] = []  # since the last commit
        self.dirty = True  # whether anything pending must be stored; at the start, the choice of table
        self._take_stock()

        # These count only what is committed.
        self.totals = Totals()
        self.sequence = 0  # of the last event
        self.history: deque[Event] = deque(maxlen=_HISTORY_EVENTS)  # the latest notable events
        self.last_reload: Event | None = None

    @property
    def network(self) -> Network:
        return self.served.scenario.network

    @property
    def numbering_id(self) -> str:
        """The state id as clients see it: it changes whenever the numbers of nodes or links come to mean others."""
        return f"{self.state_id}.{self.topology.numbering}" if self.topology.numbering else self.state_id

    def setup(
        self, request: Request, now: float, two_way: bool = False, stated: Sequence[StatedFlow] = ()
    ) -> ServiceAdded | RequestBlocked:
        """Admit a request that `requests.checked_request` made: as the table says, or on the flows that it states."""
        services = self.services
        if (request.owner, request.key) in services.by_key or request.uuid in services.by_uuid:
            self.totals.rejected[Reason.KEY_IN_USE] += 1
            raise requests.name_in_use(request)
        listed = self.served.options_for(request.source, request.target, request.mbps, two_way)
        found = self._place_stated(request, stated, listed.two_way) if stated else self._find(request, listed)
        if isinstance(found, Blocked):
            self.pending.append(blocked := RequestBlocked(request, found))
            return blocked
        placement, flows = (found, found.flows) if isinstance(found, Placement) else (None, found)
        id, guaranteed, off_table = self.next_id, listed.guaranteed_mbps, listed.off_table and not stated
        service = Service(id, request, flows, guaranteed, self.served.id, now, off_table, listed.two_way)
        scored = placement.option if placement else service
        moves = tuple(map(self._retune, placement.moves)) if placement and placement.moves else ()
        services.add(service, placement)
        self.next_id += 1
        self._record(added := ServiceAdded(service, scored.mean_squeeze, scored.overhead, moves))
        return added

    def _find(self, request: Request, listed: OptionList) -> Placement | tuple[Flow, ...] | Blocked:
        found = self.services.allocator.find_in_steps(listed, self._trials.pop(request, 0))
        while isinstance(found, Undecided):
            if self.must_pause():
                self._trials[request] = found.next_trial
                raise Paused
            found = self.services.allocator.find_in_steps(listed, found.next_trial)
        if self.restores_cuts and self.services.links and isinstance(found, Blocked):
            return self._restorer.route_request(request, self.services.links.keys(), listed.two_way) or found
        return found

    def _place_stated(
        self, request: Request, stated: Sequence[StatedFlow], two_way: bool
    ) -> tuple[Flow, ...] | Blocked:
        try:
            return place_stated(self.served, self.services.allocator, request, stated, two_way)
        except InputError as error:
            raise Refusal(Reason.BAD_FLOWS, str(error)) from None

    def _retune(self, move: Move) -> ServiceReplaced:
        flows = list(self.service(move.service_id).flows)
        flows[move.flow] = move.after
        return self.replace_flows(move.service_id, tuple(flows), Cause.RETUNED)

    def service(self, id: int = 0, owner: str = "", key: int = 0) -> Service:
        """The live service with this id, or else with this owner and key."""
        service = self.services.by_id.get(id or self.services.by_key.get((owner, key), 0))
        if service is None:
            raise requests.unknown_service(id, owner, key)
        return service

    def teardown(self, id: int = 0, owner: str = "", key: int = 0) -> Service:
        try:
            service = self.service(id, owner, key)
        except Refusal as refusal:
            self.totals.rejected[refusal.reason] += 1
            raise
        self.services.remove(service)
        self.restoration.released(service.id)
        self._record(ServiceRemoved(service))
        return service

    def release(self, owner: str | None) -> list[Service]:
        """Tear down an owner's services, or everyone's."""
        if self._is_busy(owner):
            raise Paused
        ids = [id for id, service in self.services.by_id.items() if owner in (None, service.request.owner)]
        return [self.teardown(id) for id in ids]

    def _is_busy(self, owner: str | None) -> bool:
        """Whether an unfinished batch may still set up services of this owner, or of any."""
        return any(owner in (None, batch.owner) for batch in self.unfinished.values())

    def note_unfinished(self, name: str, batch: UnfinishedBatch | None) -> None:
        """Record how far a long batch has come, or with None that it has ended."""
        if batch:
            self.unfinished[name] = batch
        elif not self.unfinished.pop(name, None):
            return
        self.unfinished_changed = self.dirty = True

    def replace_flows(self, id: int, flows: tuple[Flow, ...], cause: Cause) -> ServiceReplaced:
        """Give a live service other flows, whose slots must be free or its own."""
        previous = self.service(id)
        self.services.replace(service := replace(previous, flows=flows))
        self._record(replaced := ServiceReplaced(service, previous.flows, cause))
        return replaced

    def set_link(self, link: LinkId, state: LinkState, what_if: bool = False, owner: str = "") -> queries.LinkImpact:
        """Fail, drain or repair a link. With `what_if`, only tell what that would do at once.

        An `owner`'s cut is repaired when its lease lapses, and its repair undoes only its cut.
        """
        before = self.services.links.get(link, LinkState.WORKING)
        if (before, state) == (LinkState.FAILED, LinkState.DRAINED):
            state, owner = before, ""
        elif state is LinkState.WORKING and self.leases.hides_drain(link, owner):
            state = LinkState.DRAINED
        impact = queries.link_impact(self.network, self.services, link, state)
        if not what_if:
            failed_by = owner if state is LinkState.FAILED else ""
            self.leases.note_link(link, failed_by, impact.changed, before is LinkState.DRAINED)
            self.dirty |= self.leases.changed
            if impact.changed:
                self._change_link(impact)
        return impact

    def _change_link(self, impact: queries.LinkImpact) -> None:
        self.services.set_link(impact.link.id, impact.link.state)
        self._record(LinkChanged(impact.link, len(impact.services), impact.damage.agreements_broken))
        self._start_restoring(impact.services)

    def grant_lease(self, owner: str, seconds: float, renew_only: bool = False) -> None:
        self.leases.grant(owner, seconds, renew_only)
        self.dirty |= self.leases.changed

    def end_lease(self, owner: str, release: bool) -> LeaseLapsed:
        """With `release`, also tear down the owner's services and repair its cuts."""
        if release and self._is_busy(owner):
            raise Paused
        cuts = {link: was_drained for link, was_drained in self.leases.end(owner).items() if release}
        services = self.release(owner) if release else []
        for link, was_drained in cuts.items():
            state = LinkState.DRAINED if was_drained else LinkState.WORKING
            self._change_link(queries.link_impact(self.network, self.services, link, state))
        self.dirty |= self.leases.changed
        return LeaseLapsed(owner, len(services), len(cuts))

    def lapse_overdue(self) -> None:
        for owner in self.leases.overdue():
            if not self._is_busy(owner):
                self._record(self.end_lease(owner, release=True))

    def _start_restoring(self, others: Iterable[Service] = ()) -> None:
        live = self.services
        candidates = live.crossing(live.drained_links) + ([*live.hit(), *others] if self.restores_cuts else [])
        if not self.restores_cuts:
            self.restoration = RestorationQueue(self.service)  # services that waited for an ended drain may stay
        self.restoration.links_changed(self._restorer, live.failed_links, live.drained_links, candidates)
        self._urgent_tries = _URGENT_TRIES * len({service.id for service in candidates})

    @property
    def restoring_after_link_change(self) -> bool:
        """Later tries, as teardowns make room, are less urgent."""
        return self._urgent_tries > 0 and self.restoration.pending

    def restore_next(self) -> None:
        """Try to move one of the services that a cut has hit, or that a drained link still carries."""
        self._urgent_tries -= 1
        if better := self.restoration.step():
            before, live = self.service(better.id), self.services
            drained = before.crosses(live.drained_links) and not before.crosses(live.failed_links)
            self.replace_flows(better.id, better.flows, Cause.DRAINED if drained else Cause.RESTORED)

    def swap_table(self, served: ServedTable, choice: TableChoice) -> TableChanged:
        """Refuses a change of network that would strand services."""
        self.table_waits = bool(self.unfinished)
        if self.table_waits:
            raise Paused
        old, new = self.served.scenario, served.scenario
        changed = TableChanged(choice, served.table.provenance.method, self.served.id, [])
        if (old.network, old.spectrum) != (new.network, new.spectrum):
            changed.differences = self._move_to(served, self.snapshot())
        self.served, self.choice = served, choice
        self._take_stock()
        self._record(changed)
        return changed

    def _move_to(self, served: ServedTable, snapshot: Snapshot) -> list[str]:
        """Take up a snapshot's services and links in a table's network. Returns how the network differs."""
        change = NetworkChange(snapshot.topology or self.topology, served.scenario, bool(snapshot.services))
        links = {change.links[link]: state for link, state in snapshot.links.items() if link in change.links}
        self.services = LiveServices(served, change.carried_over(snapshot.services), links)
        self.topology, self.leases = change.topology, Leases(snapshot.leases.renamed(change.links))
        return change.differences()

    def _take_stock(self) -> None:
        """Work out all that follows from the table and the services."""
        services = self.services.by_id.values()
        self.spectrum = self.topology.spectrum()
        self._trials: dict[Request, int] = {}  # where the search of each paused request goes on
        for service in list(services):
            if (judged := self.served.judged(service)) is not service:
                self.services.replace(judged)
        self._restorer = Restorer(self.served, self.services.allocator, in_part=self.restores_cuts)
        self.restoration = RestorationQueue(self.service)
        self._start_restoring(services)

    def note_refused_reload(self, trigger: Trigger, error: str) -> None:
        self.pending.append(ReloadRefused(trigger, error, self.served.id))

    def check_state_id(self, expected: str) -> None:
        if expected and expected.partition(".")[0] != self.state_id:
            raise Refusal(
                Reason.STATE_CHANGED,
                "the controller started again without its state, so earlier services are gone; set them up again",
            )

    def check_numbering(self, expected_state_id: str) -> None:
        """Call it for a request that gives nodes or links by number alone."""
        if self.topology.numbering and expected_state_id != self.numbering_id:
            raise Refusal(
                Reason.NETWORK_CHANGED,
                "the network has changed, and its nodes or links have other numbers; services are untouched."
                " Call Describe again, and give its state_id as expected_state_id",
            )

    def _record(self, change: Change) -> None:
        self.pending.append(change)
        self.dirty = True

    def snapshot(self) -> Snapshot:
        services = list(self.services.by_id.values())
        links = dict(self.services.links)
        unfinished = tuple(self.unfinished.items())
        return Snapshot(services, self.next_id, links, self.choice, self.topology, self.leases.record(), unfinished)

    def commit(self, now: float) -> Commit:
        """Call it when the pending changes and answers are stored, or `roll_back` if they could not be."""
        changes, first = self.pending, self.sequence + 1
        self.pending, self.dirty, self._committed_table = [], False, (self.served, self.choice)
        self.answers.pending.clear()
        self.leases.changed = self.unfinished_changed = False
        self.sequence += len(changes)
        self.totals.count(changes)
        notable = [
            Event(at, now, each) for at, each in enumerate(changes, first) if not isinstance(each, ServiceChange)
        ]
        for event in notable:
            self.history.append(event)
            if isinstance(event.change, TableChanged | ReloadRefused):
                self.last_reload = event
        return Commit(first, now, changes, notable)

    def roll_back(self, stored: Snapshot, answers: Remembered) -> None:
        self.served, self.choice = self._committed_table
        self.load(stored, answers)
        self.dirty = False

    def load(self, stored: Snapshot, answers: Remembered) -> list[str]:
        """Take the services, links and answers from storage. Returns how the table's network differs from theirs."""
        differences = self._move_to(self.served, stored)
        self._take_stock()
        self.next_id = stored.next_id
        self.unfinished = dict(stored.unfinished)
        self.answers, self.pending = IdempotencyCache(answers), []
        return differences
