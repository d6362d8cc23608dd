"""A live network: it admits from a table, takes cuts and repairs, and restores, all through the one event loop."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from msgspec.structs import replace

from flexgrid.admission.options import OptionLists
from flexgrid.admission.policies.arrays import CompiledPolicy
from flexgrid.admission.policies.retuning import ALL_TRIALS
from flexgrid.admission.table import AdmissionTable
from flexgrid.base.pinned import Pinned
from flexgrid.live import script
from flexgrid.live.columns import ServiceLabels
from flexgrid.live.compiled import cursors, loop
from flexgrid.live.grooming import FlowGroomer
from flexgrid.live.obstacles import why_order_fails
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.healer import Healer
from flexgrid.live.restoration.placing import numbered, placed, slots_by_policy
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.script import EventColumns
from flexgrid.live.services import LinkState, LiveServices
from flexgrid.live.terms import barred_links
from flexgrid.live.workspace import Workspace
from flexgrid.model.network import LinkId
from flexgrid.model.service import Blocking, Flow, Lightpath, Request, Service, outlay_of
from flexgrid.model.service_class import ServiceClass

_SLOTS_TRIED_BETWEEN_PAUSES = 2**12  # by the search for moves
_LINK_EVENTS = {LinkState.WORKING: script.REPAIR, LinkState.DRAINED: script.DRAIN, LinkState.FAILED: script.FAIL}


class Script(NamedTuple):
    """Events, and what their columns cannot say."""

    events: EventColumns
    unlisted: OptionLists | None = None  # for the subjects beyond the table's own
    owner: str = ""  # of the new services, and of the keys
    labels: ServiceLabels | None = None  # of the new services, in place of the table's
    flows: tuple[Flow, ...] = ()  # for the first event, which is then a setup that takes these
    is_stated: bool = False  # a caller chose those flows, so the table's rates do not matter
    order: Service | None = None  # the first event's, for which to search the graph if no option fits


class Chooser(Protocol):
    """A policy of the user's own, which decides in place of the table's."""

    def play(self, live: "LiveNetwork", lists: OptionLists, arguments: tuple[Any, ...]) -> int:
        """Call the event loop with its arguments, and answer it until it stops for another reason than to ask."""


class LiveNetwork:
    """Admits services from one table, and keeps them through cuts, drains and repairs.

    Args:
        services: those that are live already. They must be able to hold what the table admits.
        restores: give new flows to the services that a cut hits, and route new requests around it.
        is_watched: tell of each retuned lightpath, and pause often in long searches. A controller needs both.
    """

    def __init__(
        self,
        table: AdmissionTable,
        services: LiveServices | None = None,
        *,
        restores: bool = False,
        is_watched: bool = False,
        chooser: Chooser | None = None,
    ) -> None:
        self.table = table
        self.services = services_for(table, shows_slots=chooser is not None) if services is None else services
        self.restores = restores
        self.cursor = np.zeros(1, cursors.CURSOR)
        self.work = Pinned(Workspace.of(table))
        self.groomer = FlowGroomer(table) if table.tariff else None
        self.restorer = Restorer(table, restores, self.groomer)
        self.healer = Healer(self.restorer, self.services, restores)
        self.last_blocking: Blocking | None = None  # of the last script's `order`, if the graph had nothing for it
        self._chooser = chooser
        self._is_watched = is_watched
        self._labels = [ServiceLabels(table.id, each) for each in table.service_classes]

    def copy(self) -> Self:
        """A network on which to ask what would happen. It goes on exactly as this one would."""
        other = copy.copy(self)
        other.services = self.services.copy()
        other.healer = self.healer.copy_for(other.services)
        other.cursor = self.cursor.copy()
        other.work = Pinned(Workspace.of(self.table))
        return other

    def load_machine_code(self) -> None:
        """Load now, and if need be compile, what would otherwise hold up the first call of each kind."""
        self.services.load_machine_code()
        self.finish(Script(EventColumns.of([], [], [])))
        slots_by_policy(self.table, self.services, self.services.rows.chunks[:0], 0)
        if self.groomer:
            fibre = self.table.scenario.network.fibre_ids[0]
            self.groomer.groomed(self.services, Flow(1, (Lightpath((fibre,), "", 0, 0),)), False, {})
        self.restorer.model(self.table.two_way)

    # Playing events

    def wanted(self, request: Request, two_way: bool = False, service_class: ServiceClass | None = None) -> Service:
        """The service that a request asks for, as yet without an id or flows. By default it has the first class."""
        service_class = service_class or self.table.service_class
        guarantee = service_class.guaranteed_mbps(request.mbps)
        return Service(0, request, (), guarantee, self.table.id, 0, False, two_way or self.table.two_way, service_class)

    def script_for(self, wanted: Service, now: float, flows: tuple[Flow, ...] = (), searches: bool = False) -> Script:
        """The script of one setup: on the table's options that meet its terms, or on flows that `place_stated` gave.

        Args:
            searches: if no option fits, look for flows anywhere in the graph.
        """
        request = wanted.request
        barred = barred_links(self.services, wanted) if request.terms.given else frozenset()
        subject, unlisted = self.table.subject_of(request, wanted.two_way, wanted.service_class, wanted.terms, barred)
        events = EventColumns.of([subject], [request.key], [now])
        return Script(
            events, unlisted, request.owner, ServiceLabels.of(wanted), flows, bool(flows), wanted if searches else None
        )

    def finish(self, script: Script) -> None:
        """Play a script to its end, with all the restoration that its events allow."""
        for _ in self.play(script):
            pass

    def play(self, script: Script, *, trial: int = 0, hurries: bool = True) -> Iterator[Replacement | None]:
        """Play a script, and yield each change to a live service's flows. The answers go to `script.events`.

        Long work also yields None now and then, and the caller may stop there. `played` then says how many events are
        answered, and a later script may go on with the rest from `trial`.

        Args:
            hurries: after each event, do the restoration that it allows. Otherwise that waits for the `healer`.
        """
        self.rewind(script, trial)
        lists = self.table.listed
        while (stop := self._run_loop(lists, script.events)) != cursors.DONE:
            if stop == cursors.OTHER_LISTS:
                lists = self._switch_lists(script)
            elif stop == cursors.ROWS_FULL:
                self.services.grow()
            elif stop == cursors.WILL_MOVE:
                yield from self._coming_moves()
            elif stop == cursors.NEEDS_ROUTES:
                script = script._replace(flows=self._route(lists, script))
            elif stop == cursors.AWAITS_FLOWS:
                self._light_own_flows(script)
            elif stop == cursors.ROOM_FREED:
                self.healer.queue.released(script.events.answers["id"].item(self.played - 1), hurries)
            elif stop == cursors.LINK_CHANGED:
                self.healer.links_changed()
            elif stop == cursors.WAKES:
                yield from self.healer.revert_due(script.events.times.item(self.played))
            if hurries and stop in (cursors.ROOM_FREED, cursors.LINK_CHANGED):
                yield from self.healer.restore_urgent()
            self.cursor["waits_for_room"] = self.healer.queue.waits_for_room
            self.cursor["wake_at"] = self._wake_time
            if stop == cursors.NEEDS_ROUTES and not script.flows:
                self._give_up(lists, script)
                yield None
            elif stop in (cursors.SEARCHING, cursors.AWAITS_FLOWS):
                yield None
        if script.labels:
            self.services.note_uuid(script.labels.uuid, script.events.answers["id"].item(0))

    def ask_about(self, script: Script) -> OptionLists:
        """Bring the event loop to where it would ask a user's policy about a script's first event, which is a setup."""
        self.rewind(script)
        self.cursor["asks"] = True
        lists = self._switch_lists(script)
        self.services.grow()
        arguments = self.loop_arguments(lists, script.events, None)
        self.loop_code(arguments)(*arguments)
        return lists

    @property
    def played(self) -> int:
        return int(self.cursor["event"][0])

    @property
    def trial(self) -> int:
        return int(self.cursor["trial"][0])

    def rewind(self, script: Script, trial: int = 0) -> None:
        """Put the cursor at a script's first event."""
        services = self.services
        spectrum = self.table.scenario.spectrum
        services.sweep_names()
        self.last_blocking = None
        for number, labels in enumerate(self._labels):
            self.work.fields.labels[number] = services.number_of(script.labels or labels)
        owner = services.owners.number(script.owner)
        choice = cursors.OWN_FLOWS if script.flows else cursors.UNCHOSEN
        effort = _SLOTS_TRIED_BETWEEN_PAUSES // spectrum.slots if self._is_watched else ALL_TRIALS
        position = (0, 0, owner, spectrum.guard_slots, choice, 0, trial, effort, 0)
        asks = self._chooser is not None
        stops = (asks, script.order is not None, self._is_watched, self.restores, self.healer.queue.waits_for_room)
        self.cursor[0] = (*position, self._wake_time, False, False, *stops)

    @property
    def _wake_time(self) -> float:
        """A controller has a clock of its own, by which it calls `healer.revert_due`."""
        return math.inf if self._is_watched or not self.restores else self.healer.waits.next_time

    def loop_arguments(
        self, lists: OptionLists, events: EventColumns, policy: CompiledPolicy | None
    ) -> tuple[Any, ...]:
        groomer = self.groomer and self.groomer.for_lists(lists)
        services = self.services
        return services.pinned, services.spectrum, lists.arrays, groomer, policy, self.cursor, self.work, events

    def loop_code(self, arguments: tuple[Any, ...]) -> Callable[..., int]:
        """The event loop's machine code for these `loop_arguments`."""
        return self.services.code_of(loop.play, *arguments, variant=(arguments[3] is None, arguments[4] is None))

    def _run_loop(self, lists: OptionLists, events: EventColumns) -> int:
        if self._chooser:
            return self._chooser.play(self, lists, self.loop_arguments(lists, events, None))
        arguments = self.loop_arguments(lists, events, lists.policy)
        return self.loop_code(arguments)(*arguments)

    def _give_up(self, lists: OptionLists, blocked: Script) -> None:
        """Answer the blocked request in hand, and no later event, so that a pause does not lose its search."""
        self._run_loop(lists, EventColumns._make(column[: self.played + 1] for column in blocked.events))
        answer = blocked.events.answers[self.played - 1]
        if blocked.order and answer["outcome"] != script.ACCEPTED:
            self.last_blocking = why_order_fails(self.restorer, self.services, blocked.order)
            answer["outcome"] = script.OUTCOME_BY_BLOCKED[self.last_blocking.reason]
            answer["lacking_node"] = self.table.scenario.network.numbers.get(self.last_blocking.node, -1)

    def _switch_lists(self, script: Script) -> OptionLists:
        is_listed = script.events.subjects[self.played] < self.table.class_count
        self.cursor["first_subject"] = 0 if is_listed else self.table.class_count
        lists = self.table.listed if is_listed else script.unlisted
        assert lists, "a script has a subject that none of its lists has"
        return lists

    def _coming_moves(self) -> Iterator[Replacement]:
        """One service may move several times, so each move starts from what the last one left."""
        rows = self.services.rows
        moved: dict[int, Service] = {}
        for lightpath, _, start in rows.scratch.moves[: self.cursor["moves"][0]].tolist():
            id = rows.lightpaths["id"].item(lightpath)
            for row, _, _ in self.services.riders(lightpath):
                before = moved.get(row) or self.services.at_rows(np.array([row]))[0]
                flows = (
                    flow.at_slots(start if each.id == id else each.first_slot for each in flow.lightpaths)
                    for flow in before.flows
                )
                moved[row] = replace(before, flows=tuple(flows))
                yield Replacement(moved[row], before.flows, Cause.RETUNED)

    def supplies(self) -> Supplies:
        """What new flows may take now."""
        return self.restorer.supplies(self.services)

    def _route(self, lists: OptionLists, script: Script) -> tuple[Flow, ...]:
        """Search the graph for the request in hand: for its order, or else around the cuts."""
        closed = self.services.links.keys()
        if wanted := script.order:
            flows = self.restorer.route_order(wanted, barred_links(self.services, wanted) | closed, self.supplies())
        else:
            demand = lists.arrays.demands[script.events.subjects[self.played] - self.cursor["first_subject"][0]]
            names = self.table.scenario.network.names
            request = Request(names[demand["source"]], names[demand["target"]], int(demand["mbps"]))
            wanted = self.wanted(request, bool(demand["two_way"]), self.table.service_classes[demand["class_number"]])
            flows = self.restorer.route_request(wanted, closed, self.supplies())
        self.cursor["choice"] = cursors.OWN_FLOWS if flows else cursors.GIVE_UP
        return placed(self.table, self.services, flows, wanted.two_way) if flows else ()

    def _light_own_flows(self, script: Script) -> None:
        answer = script.events.answers[self.played - 1]
        service = replace(self.services[int(answer["id"])], flows=numbered(script.flows, ()))
        if script.is_stated:
            service = replace(service, off_table=False)
        self.services.put(service)
        answer["off_table"] = service.off_table
        outlay = outlay_of(service.flows)
        answer["squeeze"] = service.mean_squeeze
        answer["overhead"] = service.overhead
        answer["flows"] = outlay.flows
        answer["transceivers"] = outlay.transceivers
        switches = [len(flow.segments) - 1 for flow in service.flows]
        answer["regenerators"] = sum(switches)
        answer["switches"] = max(switches)

    def set_link(self, link: LinkId, state: LinkState, now: float = 0.0) -> None:
        """Fail, drain or repair a link. Restoration then waits for `healer.restore_urgent`."""
        number = self.table.scenario.network.link_numbers[link]
        for _ in self.play(Script(EventColumns.of([_LINK_EVENTS[state]], [number], [now])), hurries=False):
            pass
        if not self.restores:
            self.healer.links_changed()


def services_for(table: AdmissionTable, *, shares: bool = False, shows_slots: bool = False) -> LiveServices:
    """Empty rows that can hold what a table admits and, if it `shares`, shared backups whatever the table."""
    shares |= table.shares_backups
    retunes = bool(table.table.policy.retune)
    return LiveServices(
        table.scenario, shares=shares, retunes=retunes, shows_slots=shows_slots, band_order=table.table.band_order
    )
