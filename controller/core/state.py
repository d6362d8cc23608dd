"""The one object in which the controller's state changes. It takes the time as an argument and never awaits.

A method that raises `Refusal` has changed nothing.
"""

import copy
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from controller.core import queries, requests
from controller.core.changes import (
    Answered,
    Change,
    Commit,
    Event,
    LeaseLapsed,
    LinkChanged,
    LinkStatus,
    Notable,
    ReloadRefused,
    Snapshot,
    TableChanged,
    TableChoice,
    Trigger,
)
from controller.core.idempotency import IdempotencyCache, Remembered
from controller.core.leases import LeaseRecord, Leases
from controller.core.pauses import Paused, UnfinishedBatch
from controller.core.refusal import Reason, Refusal, refusing
from controller.core.served import ServedTable
from controller.core.topology import NetworkChange, ServedTopology
from controller.core.totals import Totals
from flexgrid.base.arrays import Records
from flexgrid.live import script
from flexgrid.live.network import LiveNetwork, Script
from flexgrid.live.obstacles import with_obstacle
from flexgrid.live.replacements import Replacement
from flexgrid.live.script import EventColumns
from flexgrid.live.services import LinkState, LiveServices
from flexgrid.live.stated import StatedFlow, place_stated
from flexgrid.model.network import LinkId, Network
from flexgrid.model.service import Blocking, Flow, Request, Service
from flexgrid.model.service_class import ServiceClass
from flexgrid.model.terms import NO_TERMS

_HISTORY_EVENTS = 200


class Admitted(NamedTuple):
    service: Service
    mean_squeeze: float  # as the table has them, to save working them out again
    overhead: float
    moves: Sequence[Replacement]  # what was retuned to make room


class Freed(NamedTuple):
    """What teardowns did."""

    ids: list[int]
    slots: int  # over all fibres


class ControllerState:
    def __init__(
        self,
        served: ServedTable,
        choice: TableChoice,
        state_id: str,
        now: float,
        restores_cuts: bool = False,
        takes_calls: bool = True,
    ) -> None:
        """A state that `takes_calls` loads its machine code at once, so that no call waits for that."""
        self._takes_calls = takes_calls
        self.state_id = state_id
        self.started = now
        self.restores_cuts = restores_cuts
        self.served, self.choice = self._committed_table = served, choice
        self.topology = ServedTopology.of(served.scenario)
        self.answers = IdempotencyCache(Remembered())
        self.leases = Leases(LeaseRecord())
        self.unfinished: dict[str, UnfinishedBatch] = {}  # by request id, or by a name of our own
        self.unfinished_changed = False  # since the last commit
        self.table_waits = False  # a new table waits for the unfinished batches, and new batches wait for it
        self.must_pause: Callable[[], bool] = lambda: False  # whether the running command has had its turn
        self.pending: list[Answered | Change] = []  # since the last commit
        self.dirty = True  # whether anything pending must be stored; at the start, the choice of table
        self._serve(served.empty_rows())

        # These count only what is committed.
        self.totals = Totals()
        self.sequence = 0  # of the last event
        self.history: deque[Event] = deque(maxlen=_HISTORY_EVENTS)  # the latest notable events
        self.last_reload: Event | None = None

    def _serve(self, services: LiveServices) -> None:
        self.live = LiveNetwork(self.served, services, restores=self.restores_cuts, is_watched=True)
        if self._takes_calls:
            self.live.load_machine_code()
        self.services = services
        self.spectrum = self.topology.spectrum()
        self.trials: dict[object, int] = {}  # for each paused request or batch, where its search goes on

    def copy(self) -> Self:
        """A state on which to ask what would happen. Nothing that is done to it is ever stored or told."""
        other = copy.copy(self)
        other.live = self.live.copy()
        other.services = other.live.services
        other.leases = copy.deepcopy(self.leases)
        other.pending = []
        other.totals = Totals()
        other.trials = {}
        other.must_pause = lambda: False
        return other

    @property
    def network(self) -> Network:
        return self.served.scenario.network

    @property
    def numbering_id(self) -> str:
        """The state id as clients see it: it changes whenever the numbers of nodes or links come to mean others."""
        return f"{self.state_id}.{self.topology.numbering}" if self.topology.numbering else self.state_id

    # Services

    def play(self, script: Script, name: object = None, *, hurries: bool = False) -> list[Replacement]:
        """Play setups and teardowns, and list the changes. Returns those to live services' flows.

        With a `name`, this raises `Paused` when the turn is over. `live.played` then tells how far it came, and the
        search in hand goes on when a script of that name is played next. `hurries` is as in `LiveNetwork.play`.
        """
        live = self.live
        replacements = []
        listed = 0
        try:
            for step in live.play(script, trial=self.trials.pop(name, 0), hurries=hurries):
                if step:
                    self._note_answers(script.events.answers[listed : live.played])
                    listed = live.played
                    self.record(step)
                    replacements.append(step)
                elif name and self.must_pause() and (hurries or not live.played):
                    self.trials[name] = live.trial
                    raise Paused
        finally:
            self._note_answers(script.events.answers[listed : live.played])
        return replacements

    def restore(self, steps: Iterator[Replacement | None]) -> bool:
        """Take steps of restoration until the turn is over. Returns whether that was all of them."""
        for step in steps:
            if step:
                self.record(step)
            elif self.must_pause():
                return False
        return True

    def _note_answers(self, answers: Records) -> None:
        answered = Answered(answers, self.services.owners.by_number, self.network.names)
        if answered.counts:
            self.pending.append(answered)
            self.dirty |= script.ACCEPTED in answered.counts or script.TORN_DOWN in answered.counts

    def setup(
        self,
        request: Request,
        now: float,
        two_way: bool = False,
        stated: Sequence[StatedFlow] = (),
        service_class: ServiceClass | None = None,
    ) -> Admitted | Blocking:
        """Admit a checked request: as the table says, or on the flows that it states.

        A request with terms or with a class of its own choice may get flows anywhere in the graph.
        """
        services = self.services
        live = self.live
        if (request.key and services.get(0, request.owner, request.key)) or services.id_of(request.uuid):
            self.totals.rejected[Reason.KEY_IN_USE] += 1
            raise requests.name_in_use(request)
        wanted = live.wanted(request, two_way, service_class)
        flows: tuple[Flow, ...] | Blocking = ()
        if stated:
            with refusing(Reason.BAD_FLOWS):
                flows = place_stated(live, wanted, stated)
        if isinstance(flows, Blocking):
            self._note_blocked(request, flows)
            return flows
        setup = live.script_for(wanted, now, flows, searches=service_class is not None or wanted.terms != NO_TERMS)
        moves = self.play(setup, request)
        _, _, _, squeeze, overhead, row, *_, node, _, outcome, _, _ = setup.events.answers.item(0)
        if outcome == script.ACCEPTED:
            return Admitted(services.at_rows(np.array([row]))[0], squeeze, overhead, moves)
        blocking = Blocking(script.BLOCKED_BY_OUTCOME[outcome], self.network.names[node] if node >= 0 else "")
        return live.last_blocking or with_obstacle(live.restorer, services, wanted, blocking)

    def _note_blocked(self, request: Request, blocking: Blocking) -> None:
        answers = np.zeros(1, script.ANSWER)
        answers["owner"] = self.services.owners.number(request.owner)
        answers["key"] = request.key
        answers["mbps"] = request.mbps
        answers["source"] = self.network.numbers[request.source]
        answers["target"] = self.network.numbers[request.target]
        answers["outcome"] = script.OUTCOME_BY_BLOCKED[blocking.reason]
        answers["lacking_node"] = self.network.numbers.get(blocking.node, -1)
        self._note_answers(answers)

    def service(self, id: int = 0, owner: str = "", key: int = 0) -> Service:
        """The live service with this id, or else with this owner and key."""
        service = self.services.get(id, owner, key)
        if service is None:
            raise requests.unknown_service(id, owner, key)
        return service

    def teardown(self, now: float, id: int = 0, owner: str = "", key: int = 0) -> Freed:
        """Tear down the service with this id, or else with this owner and key."""
        events = EventColumns.of([script.TEARDOWN_BY_ID if id else script.TEARDOWN_BY_KEY], [id or key], [now])
        self.play(Script(events, owner="" if id else owner))
        answer = events.answers[0]
        if answer["outcome"] != script.TORN_DOWN:
            self.totals.rejected[Reason.UNKNOWN_SERVICE] += 1
            raise requests.unknown_service(id, owner, key)
        return Freed([int(answer["id"])], int(answer["slots"]))

    def release(self, owner: str | None, now: float) -> Freed:
        """Tear down an owner's services, or everyone's."""
        if self._is_busy(owner):
            raise Paused
        ids = self.services.rows.services["id"][self.services.live_rows(owner=owner)]
        events = EventColumns.of(np.full(len(ids), script.TEARDOWN_BY_ID), ids, np.full(len(ids), now))
        self.play(Script(events))
        return Freed(ids.tolist(), int(events.answers["slots"].sum()))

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

    # Links and leases

    def set_link(self, link: LinkId, state: LinkState, now: float, owner: str = "") -> queries.LinkImpact:
        """Fail, drain or repair a link. A drain outlasts a cut, and the repair of a link that is only drained ends it.

        An `owner`'s cut is repaired when its lease lapses.
        """
        is_failed = link in self.services.failed_links
        is_drained = link in self.drained_links
        if state is LinkState.DRAINED:
            return self._change_link(link, is_failed, True, now)
        fails = state is LinkState.FAILED
        self.leases.note_cut(link, owner if fails else "", is_new=not is_failed)
        return self._change_link(link, fails, is_drained and (fails or is_failed), now)

    def undrain(self, link: LinkId, now: float) -> queries.LinkImpact:
        return self._change_link(link, link in self.services.failed_links, False, now)

    @property
    def drained_links(self) -> frozenset[LinkId]:
        """Those that are failed too are among them."""
        return self.services.drained_links | self.leases.drained_cuts

    def link_statuses(self, numbers: Iterable[int]) -> list[LinkStatus]:
        return queries.link_statuses(self.services, self.leases.drained_cuts, numbers)

    def _change_link(self, link: LinkId, is_failed: bool, is_drained: bool, now: float) -> queries.LinkImpact:
        state = LinkState.FAILED if is_failed else LinkState.DRAINED if is_drained else LinkState.WORKING
        changed = (is_failed, is_drained) != (link in self.services.failed_links, link in self.drained_links)
        if state is not self.services.links.get(link, LinkState.WORKING):
            self.live.set_link(link, state, now)
        self.leases.note_drained_cut(link, is_failed and is_drained)
        self.dirty |= self.leases.changed
        (status,) = self.link_statuses([self.network.link_numbers[link]])
        impact = queries.link_impact(self.services, status, changed)
        if changed:
            self.record(LinkChanged(status, len(impact.services), impact.damage.agreements_broken, impact.displaced))
        return impact

    def grant_lease(self, owner: str, seconds: float, renew_only: bool = False) -> None:
        self.leases.grant(owner, seconds, renew_only)
        self.dirty |= self.leases.changed

    def end_lease(self, owner: str, release: bool, now: float) -> LeaseLapsed:
        """With `release`, also tear down the owner's services and repair its cuts."""
        if release and self._is_busy(owner):
            raise Paused
        cuts = [link for link in self.leases.end(owner) if release]
        ids = self.release(owner, now).ids if release else []
        for link in cuts:
            self.set_link(link, LinkState.WORKING, now)
        self.dirty |= self.leases.changed
        return LeaseLapsed(owner, len(ids), len(cuts))

    def lapse_overdue(self, now: float) -> None:
        for owner in self.leases.overdue():
            if not self._is_busy(owner):
                self.record(self.end_lease(owner, True, now))

    # Tables

    def swap_table(self, served: ServedTable, choice: TableChoice) -> TableChanged:
        """Refuses a change of network that would strand services."""
        self.table_waits = bool(self.unfinished)
        if self.table_waits:
            raise Paused
        changed = TableChanged(choice, served.table.provenance.method, self.served.id, [])
        if self.served.shares_rows_with(served):
            self.served = served
            self._serve(self.services)
        else:
            changed.differences = self._move_to(served, self.snapshot())
        self.choice = choice
        self.record(changed)
        return changed

    def _move_to(self, served: ServedTable, snapshot: Snapshot) -> list[str]:
        """Take up a snapshot's services and links under a table. Returns how its network differs from theirs."""
        is_same_table = snapshot.table is not None and snapshot.table.id == served.id
        change = NetworkChange(
            snapshot.topology or self.topology, served.scenario, bool(snapshot.services), is_same_table
        )
        carried = [served.judged(service) for service in change.carried_over(snapshot.services)]
        services = served.empty_rows(any(each.service_class.shares_backup for each in carried))
        services.next_ids = snapshot.next_ids
        closing = LiveNetwork(served, services)
        for link, state in snapshot.links.items():
            if link in change.links:
                closing.set_link(change.links[link], state)
        services.put(*carried)
        self.served = served
        self.topology = change.topology
        self.leases.rename_links(change.links)
        self._serve(services)
        return change.differences()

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

    # Storage

    def record(self, change: Change) -> None:
        """List a change that has been made, for the journal and the watchers."""
        self.pending.append(change)
        self.dirty = True

    def snapshot(self) -> Snapshot:
        services = self.services
        rest = (self.choice, self.topology, self.leases.record(), tuple(self.unfinished.items()))
        return Snapshot(services.frozen(), services.next_ids, dict(services.links), *rest)

    def commit(self, now: float) -> Commit:
        """Call it when the pending changes and answers are stored, or `roll_back` if they could not be."""
        changes = self.pending
        first = self.sequence + 1
        self.pending = []
        self._committed_table = (self.served, self.choice)
        self.answers.pending.clear()
        self.dirty = self.leases.changed = self.unfinished_changed = False
        notable = []
        for change in changes:
            self.sequence += len(change) if isinstance(change, Answered) else 1
            self.totals.count(change)
            if isinstance(change, Notable):
                notable.append(Event(self.sequence, now, change))
            if isinstance(change, TableChanged | ReloadRefused):
                self.last_reload = notable[-1]
        self.history.extend(notable)
        return Commit(first, now, changes, self.sequence + 1 - first, notable)

    def roll_back(self, stored: Snapshot, answers: Remembered) -> None:
        self.served, self.choice = self._committed_table
        self.load(stored, answers)
        self.dirty = False

    def load(self, stored: Snapshot, answers: Remembered) -> list[str]:
        """Take the services, links and answers from storage. Returns how the table's network differs from theirs."""
        self.leases = Leases(stored.leases)
        differences = self._move_to(self.served, stored)
        self.unfinished = dict(stored.unfinished)
        self.answers = IdempotencyCache(answers)
        self.pending = []
        return differences
