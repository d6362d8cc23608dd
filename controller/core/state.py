"""The one object in which the controller's state changes. It takes the time as an argument and never awaits.

Replies are serialized, since a retry must get the same bytes. A method that raises `Refusal` has changed nothing.
"""

import functools
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from controller.core import requests
from controller.core.answers import Answers, fingerprint
from controller.core.changes import Added, Answer, Changes, TableChoice, surviving_records
from controller.core.events import EVENT_OUTCOMES, Happening, ServiceEvents
from controller.core.links import REPLY_BUDGET_BYTES, link_impact
from controller.core.messages import Messages, owner_number
from controller.core.records import Head
from controller.core.refusal import Refusal
from controller.core.served import Menu, ServedTable
from controller.core.services import Services
from flexgrid import contract
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.wire import nested

_CACHED_MENUS = 256
_HISTORY_EVENTS = 200
_SPARE_NAMES = 1_024


class Pending(NamedTuple):
    """All that happened since the last commit."""

    changes: Changes
    answers: list[Answer]
    events: list[Happening]


class ControllerState:
    def __init__(self, served: ServedTable, choice: TableChoice, state_id: str, now: float) -> None:
        scenario = served.scenario
        self.state_id, self.started = state_id, now
        self.network = scenario.network
        self.services = Services(len(self.network.links), scenario.spectrum.slots, served.menu)
        self.messages = Messages(scenario)
        self.answers = Answers()
        self.pending = Pending(Changes(), [], [])
        self.dirty = False  # whether anything pending must be stored
        self.watched = False  # events about services are kept only while someone wants them
        self.history: deque[pb.Event] = deque(maxlen=_HISTORY_EVENTS)  # the latest link and reload events
        self.last_reload: pb.ReloadRecord | None = None
        self.reloads = {True: 0, False: 0}  # by success
        self._rare_events = 0
        self.swap_table(served, choice)
        self._committed = (served, choice, self.services.tally.copy(), 0)

    @property
    def sequence(self) -> int:
        """The number of the last event."""
        return int(self.services.tally[EVENT_OUTCOMES].sum()) + self._rare_events

    def once(self, change: Callable[["ControllerState", Any, float], bytes], request: Any, now: float) -> bytes:
        """Make a change, or give the first answer again if its request id is known."""
        request_id = request.request_id
        if not request_id:
            return change(self, request, now)
        request_print = fingerprint(change.__name__.encode(), request.SerializeToString())
        reply = self.answers.recall(request_id, request_print)
        if reply is None:
            reply = change(self, request, now)
            self.remember(request_id, request_print, reply, request.owner if change is ControllerState.batch else None)
        return reply

    def remember(self, request_id: str, request_print: bytes, reply: bytes, batch_owner: str | None = None) -> None:
        answer = Answer(self.answers.last_number + 1, request_id, request_print, reply, batch_owner)
        self.answers.remember(answer)
        self.pending.answers.append(answer)
        self.dirty = True

    def setup(self, request: pb.SetupRequest, now: float) -> bytes:
        served, services = self.served, self.services
        pair = requests.pair_number(self.network, request.source, request.target)
        rate = served.rate_numbers.get(request.rate_gbps)
        if rate is None:
            menu, kind = self._off_table_menu(pair, requests.rate_mbps(request.rate_gbps)), 0
        else:
            menu, kind = served.menu, pair * len(served.rate_numbers) + rate
        owner = self.messages.enrol(request.owner)
        services.items[0] = (request.key, owner, served.number, now, pb.ACTION_SETUP, kind)
        if not self._apply(menu, 1, now):
            outcome: Any = services.results.outcomes.item(0)
            if outcome == pb.OUTCOME_KEY_IN_USE:
                message = f"owner {request.owner!r} has a live service with key {request.key}; use another key"
                raise Refusal(pb.ERROR_REASON_KEY_IN_USE, message)
            return pb.SetupResponse(outcome=outcome, table_id=served.id).SerializeToString()
        head, body = services.results.heads[:1], services.results.bodies[0]
        self._note_added(Added(head.tobytes(), body.tobytes()), owner)
        service = self.messages.service(Head(*head.item()), body, services.failed_links)
        return self._accepted + nested(pb.SetupResponse.SERVICE_FIELD_NUMBER, service)

    def teardown(self, request: pb.TeardownRequest, now: float) -> bytes:
        self._check_state_id(request.expected_state_id)
        id, services = request.id, self.services
        requests.check_service_name(id, request.key)
        if id:
            services.items[0] = (id, 0, 0, now, pb.ACTION_TEARDOWN_ID, 0)
        else:
            services.items[0] = (request.key, self.messages.enrol(request.owner), 0, now, pb.ACTION_TEARDOWN_KEY, 0)
        self._apply(self.served.menu, 1, now)
        if services.results.outcomes.item(0) != pb.OUTCOME_TORN_DOWN:
            raise requests.unknown_service(id, request.owner, request.key)
        head = Head(*services.results.heads.item(0))
        self._note_removed(head.id.to_bytes(8, "little"))
        return pb.TeardownResponse(id=head.id, freed_slots=head.slots).SerializeToString()

    def batch(self, request: pb.BatchRequest, now: float) -> bytes:
        self._check_state_id(request.expected_state_id)
        requests.check_batch_size(request)
        actions = np.asarray(request.actions, dtype=np.int32)
        setups = np.flatnonzero(actions == pb.ACTION_SETUP)
        requests.check_columns(request, len(setups))
        owner = self.messages.enrol(request.owner)
        pairs, gbps = np.asarray(request.pairs, dtype=np.int64), np.asarray(request.rates_gbps, dtype=float)
        menu, kinds = requests.batch_kinds(self.served, pairs, gbps)
        items = self.services.items[: len(actions)]
        items["key"], items["action"] = np.asarray(request.keys, dtype=np.uint64), actions
        items["owner"], items["table"], items["now"], items["kind"][setups] = owner, self.served.number, now, kinds
        first_id = self.services.next_id
        count = self._apply(menu, len(items), now)

        results = self.services.results
        outcomes = results.outcomes[: len(items)]
        accepted = np.flatnonzero(outcomes == pb.OUTCOME_ACCEPTED)
        removed = results.heads["id"][: len(items)][outcomes == pb.OUTCOME_TORN_DOWN].view(np.int64)
        lasting = np.ones(count, dtype=bool)  # a service that begins and ends in one batch is never stored
        lasting[removed[removed >= first_id] - first_id] = False
        if count:
            stored = np.flatnonzero(lasting)
            heads, bodies = results.heads.take(accepted[stored]), results.bodies.take(stored, axis=0)
            self._note_added(Added(heads.tobytes(), bodies.tobytes()), owner)
        if len(removed):
            self._note_removed(removed[removed < first_id].tobytes())

        fields = pb.BatchResponse
        off_table = [] if menu is self.served.menu else accepted[results.heads["off_table"][accepted] > 0].tolist()
        parts = [
            fields(
                request_id=request.request_id, table_id=self.served.id, off_table_items=off_table
            ).SerializeToString(),
            nested(fields.OUTCOMES_FIELD_NUMBER, outcomes.tobytes()),
            nested(fields.IDS_FIELD_NUMBER, np.arange(first_id, first_id + count, dtype="<u8").tobytes()),
            nested(fields.MEAN_SQUEEZES_FIELD_NUMBER, results.scores[0, :count].tobytes()),
            nested(fields.OVERHEADS_FIELD_NUMBER, results.scores[1, :count].tobytes()),
        ]
        if request.include_services:
            records = zip(results.heads[accepted].tolist(), results.bodies, strict=False)
            parts += self.service_fields(fields.SERVICES_FIELD_NUMBER, records)
        return b"".join(parts)

    def service_fields(self, field_number: int, records: Iterable[tuple[Any, Any]]) -> list[bytes]:
        """Heads and bodies as a reply's repeated field, as far as there is room."""
        fields, room = [], REPLY_BUDGET_BYTES
        for head, body in records:
            field = nested(field_number, self.messages.service(Head(*head), body, self.services.failed_links))
            room -= len(field)
            if room < 0:
                break
            fields.append(field)
        return fields

    def release(self, request: pb.ReleaseRequest, now: float) -> bytes:
        if bool(request.owner) == request.all_owners:
            raise Refusal(pb.ERROR_REASON_BAD_REQUEST, "give either an owner or all_owners")
        services = self.services
        heads = services.heads[services.live_rows()]
        if request.owner:
            heads = heads[heads["owner"] == owner_number(request.owner)]
        ids = np.sort(heads["id"])
        for first in range(0, len(ids), contract.MAX_BATCH_ITEMS):
            some = ids[first : first + contract.MAX_BATCH_ITEMS]
            services.items["key"][: len(some)], services.items["action"][: len(some)] = some, pb.ACTION_TEARDOWN_ID
            self._apply(self.served.menu, len(some), now)
            self._note_removed(some.tobytes())
        return pb.ReleaseResponse(services=len(ids), freed_slots=int(heads["slots"].sum())).SerializeToString()

    def fail_link(self, request: pb.LinkRequest, now: float) -> bytes:
        return self._set_link(request, True, now)

    def repair_link(self, request: pb.LinkRequest, now: float) -> bytes:
        return self._set_link(request, False, now)

    def _set_link(self, request: pb.LinkRequest, fail: bool, now: float) -> bytes:
        link = requests.link_number(self.network, request)
        response = link_impact(self.network, self.services, self.messages.owners, link, fail)
        if response.changed and not request.what_if:
            self.services.set_failed_links(self.services.failed_links ^ {link})
            self.pending.changes.failed_links = self.services.failed_links
            self.dirty = True
            hit, broken = response.services_hit, response.sla_broken_services
            about = pb.LinkEvent(link=response.link, services_hit=hit, sla_broken_services=broken)
            self._note_event(pb.Event(unix_seconds=now, link=about))
        return response.SerializeToString()

    def swap_table(self, served: ServedTable, choice: TableChoice) -> None:
        self._serve(served, choice)
        self.pending.changes.table = choice
        self.pending.changes.formats[served.number] = served.formats
        self.dirty = True

    def _serve(self, served: ServedTable, choice: TableChoice) -> None:
        self.services.widen(served.body_width)
        self.served, self.choice = served, choice
        self.messages.formats[served.number] = served.formats
        self._accepted = pb.SetupResponse(outcome=pb.OUTCOME_ACCEPTED, table_id=served.id).SerializeToString()
        self._off_table_menu = functools.lru_cache(_CACHED_MENUS)(
            lambda pair, mbps: served.menu_of(np.array([pair]), np.array([mbps]))
        )

    def note_reload(self, record: pb.ReloadRecord) -> None:
        self.last_reload = record
        self.reloads[record.ok] += 1
        self._note_event(pb.Event(unix_seconds=record.unix_seconds, reload=record))

    def _apply(self, menu: Menu, count: int, now: float) -> int:
        if not self.watched:
            return self.services.apply(menu, count)
        sequence = self.sequence
        accepted = self.services.apply(menu, count)
        results = self.services.results
        places = np.flatnonzero(results.outcomes[:count] < EVENT_OUTCOMES.stop)
        if len(places):
            outcomes, heads = results.outcomes.take(places), results.heads.take(places)
            self.pending.events.append(ServiceEvents(sequence + 1, now, outcomes, heads, self.messages.owners))
        return accepted

    def _note_added(self, added: Added, owner: int) -> None:
        self.pending.changes.added.append(added)
        self.pending.changes.owners[owner] = self.messages.owners[owner]
        self.dirty = True

    def _note_removed(self, ids: bytes) -> None:
        self.pending.changes.removed.append(ids)
        self.dirty = True

    def _note_event(self, event: pb.Event) -> None:
        self._rare_events += 1
        event.sequence = self.sequence
        self.pending.events.append(event)

    def _check_state_id(self, expected: str) -> None:
        if expected and expected != self.state_id:
            raise Refusal(
                pb.ERROR_REASON_STATE_CHANGED,
                "the controller started again without its state, so earlier services are gone; set them up again",
            )

    def take_pending(self) -> Pending:
        """Follow it with `commit`, or with `roll_back` if it could not be stored."""
        pending, self.pending, self.dirty = self.pending, Pending(Changes(), [], []), False
        pending.changes.next_id = self.services.next_id
        return pending

    def commit(self, pending: Pending) -> None:
        self._committed = (self.served, self.choice, self.services.tally.copy(), self._rare_events)
        if pending.events:
            self.history.extend(event for event in pending.events if isinstance(event, pb.Event))
        if len(self.messages.owners) + len(self.messages.formats) > 2 * self.services.count + _SPARE_NAMES:
            self.messages.keep_names_of(self.services.heads[self.services.live_rows()], self.served.number)

    def roll_back(self, stored: Changes, answers: Iterable[Answer]) -> None:
        served, choice, self.services.tally[:], self._rare_events = self._committed
        self._serve(served, choice)
        self.restore(stored, answers)

    def restore(self, stored: Changes, answers: Iterable[Answer]) -> None:
        """Take the services, failed links and answers from storage."""
        self.services.refill(*surviving_records(stored, self.served.body_width), stored.next_id)
        self.services.set_failed_links(stored.failed_links or frozenset())
        self.messages.owners |= stored.owners
        self.messages.formats |= stored.formats
        self.answers = Answers()
        for answer in answers:
            self.answers.remember(answer)

    def snapshot(self) -> Changes:
        services, rows = self.services, self.services.live_rows()
        heads, bodies = services.heads.take(rows), services.bodies.take(rows, axis=0)
        self.messages.keep_names_of(heads, self.served.number)
        return Changes(
            whole=True,
            next_id=services.next_id,
            added=[Added(heads.tobytes(), bodies.tobytes())],
            owners=self.messages.owners,
            formats=self.messages.formats,
            failed_links=services.failed_links,
            table=self.choice,
        )
