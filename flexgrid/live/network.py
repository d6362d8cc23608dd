"""A live network: it admits from a table, takes cuts and repairs, and restores, all through the one event loop."""

import copy
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from msgspec import Struct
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
from flexgrid.live.health import needs_restoring, worst_first
from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.placing import numbered, placed, replace_flows, slots_by_policy
from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.script import EventColumns
from flexgrid.live.services import LinkState, LiveServices
from flexgrid.live.workspace import Workspace
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Lightpath, Request, Service, outlay_of
from flexgrid.model.service_class import Protection

_SLOTS_TRIED_BETWEEN_PAUSES = 2**12  # by the search for moves
_LINK_EVENTS = {LinkState.WORKING: script.REPAIR, LinkState.DRAINED: script.DRAIN, LinkState.FAILED: script.FAIL}


class Cause(StrEnum):
    RETUNED = "retuned"  # one lightpath moved to other slots of its fibres
    RESTORED = "restored"
    DRAINED = "drained"


class Replacement(Struct, gc=False):
    """A live service has other flows."""

    service: Service
    previous_flows: tuple[Flow, ...]
    cause: Cause


class Script(NamedTuple):
    """Events, and what their columns cannot say."""

    events: EventColumns
    unlisted: OptionLists | None = None  # for the subjects beyond the table's own
    owner: str = ""  # of the new services, and of the keys
    labels: ServiceLabels | None = None  # of the new services, in place of the table's
    flows: tuple[Flow, ...] = ()  # for the first event, which is then a setup that takes these
    is_stated: bool = False  # a caller chose those flows, so the table's rates do not matter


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
        self.ranks_by_key = False  # see `worst_first`
        self.restorations = 0  # how often a service got new flows
        self.queue = RestorationQueue()
        self.cursor = np.zeros(1, cursors.CURSOR)
        self.work = Pinned(Workspace.of(table))
        self.groomer = FlowGroomer(table) if table.tariff else None
        self._chooser = chooser
        self._is_watched = is_watched
        self._kinds = (chooser is not None, table.service_class.protection is Protection.SHARED, bool(self.groomer))
        self._labels = ServiceLabels(table.id, table.service_class)
        self._start_restoring()

    def copy(self) -> Self:
        """A network on which to ask what would happen. It goes on exactly as this one would."""
        other = copy.copy(self)
        other.services = self.services.copy()
        other.queue = copy.deepcopy(self.queue)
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
        if self.restores:
            self._restorer.prepare()

    @cached_property
    def _restorer(self) -> Restorer:
        return Restorer(self.table, in_part=self.restores)

    # Playing events

    def script_for(self, request: Request, now: float, two_way: bool = False, flows: tuple[Flow, ...] = ()) -> Script:
        """The script of one setup, on the table's options or on flows that `place_stated` gave."""
        subject, unlisted = self.table.subject_of(request, two_way)
        labels = None
        if request.uuid or request.labels:
            labels = replace(self._labels, uuid=request.uuid, client_labels=request.labels)
        return Script(
            EventColumns.of([subject], [request.key], [now]), unlisted, request.owner, labels, flows, bool(flows)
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
            hurries: after each event, do the restoration that it allows. Otherwise that waits for `restore_pending`.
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
                script = script._replace(flows=self._route_around_cuts(lists, script))
            elif stop == cursors.AWAITS_FLOWS:
                self._light_own_flows(script)
            elif stop == cursors.ROOM_FREED:
                self.queue.released(script.events.answers["id"].item(self.played - 1), hurries)
            elif stop == cursors.LINK_CHANGED:
                self._start_restoring()
            if hurries and stop in (cursors.ROOM_FREED, cursors.LINK_CHANGED):
                yield from self.restore_urgent()
            self.cursor["waits_for_room"] = self.queue.waits_for_room
            if stop == cursors.NEEDS_ROUTES and not script.flows:
                self._give_up(lists, script.events)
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
        names = (services.owners.number(script.owner), services.labels.number(script.labels or self._labels))
        choice = cursors.OWN_FLOWS if script.flows else cursors.UNCHOSEN
        effort = _SLOTS_TRIED_BETWEEN_PAUSES // spectrum.slots if self._is_watched else ALL_TRIALS
        stops = (self._is_watched, self.restores, self.queue.waits_for_room)
        self.cursor[0] = (0, 0, *names, spectrum.guard_slots, choice, 0, trial, effort, 0, *self._kinds, *stops)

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

    def _give_up(self, lists: OptionLists, events: EventColumns) -> None:
        """Answer the blocked request in hand, and no later event, so that a pause does not lose its search."""
        self._run_loop(lists, EventColumns._make(column[: self.played + 1] for column in events))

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
        services = self.services
        return Supplies(services.in_use(), services.spare_transceivers(), self.groomer, services)

    def _route_around_cuts(self, lists: OptionLists, script: Script) -> tuple[Flow, ...]:
        demand = lists.arrays.demands[script.events.subjects[self.played] - self.cursor["first_subject"][0]]
        names = self.table.scenario.network.names
        request = Request(names[demand["source"]], names[demand["target"]], int(demand["mbps"]))
        two_way = bool(demand["two_way"])
        flows = self._restorer.route_request(request, self.services.links.keys(), self.supplies(), two_way)
        self.cursor["choice"] = cursors.OWN_FLOWS if flows else cursors.GIVE_UP
        return placed(self.table, self.services, flows, two_way) if flows else ()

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

    # Links and restoration

    def set_link(self, link: LinkId, state: LinkState, now: float = 0.0) -> None:
        """Fail, drain or repair a link. Restoration then waits for `restore_urgent`."""
        number = self.table.scenario.network.link_numbers[link]
        for _ in self.play(Script(EventColumns.of([_LINK_EVENTS[state]], [number], [now])), hurries=False):
            pass
        if not self.restores:
            self._start_restoring()

    def _start_restoring(self) -> None:
        """Begin a pass after a change of a link or of the table."""
        services = self.services
        drained = services.drained_links
        candidates = (services.crossing(drained) if drained else []) + (
            services.troubled() if self.restores and services else []
        )
        self.queue.links_changed(self._worst_first({service.id: service for service in candidates}.values()))

    def _worst_first(self, services: Iterable[Service]) -> list[int]:
        needy = filter(self._needs_restoring, services)
        ranked = worst_first(needy, self.services.failed_links, self.table.scenario, self.ranks_by_key)
        return [service.id for service in ranked]

    def _needs_restoring(self, service: Service) -> bool:
        return needs_restoring(service, self.services.failed_links, self.services.drained_links, self.table.scenario)

    def restore_urgent(self) -> Iterator[Replacement | None]:
        """Do the restoration that must come before the next event, and yield as `play` does."""
        return self._restore_while(lambda: self.queue.is_urgent)

    def restore_pending(self) -> Iterator[Replacement | None]:
        """Do all the restoration that is due, urgent or not."""
        return self._restore_while(lambda: self.queue.pending)

    def _restore_while(self, is_due: Callable[[], bool]) -> Iterator[Replacement | None]:
        while is_due():
            if replacement := self._restore_next():
                yield replacement
            yield None

    def _restore_next(self) -> Replacement | None:
        """Try one of the services that a cut has hit, or that a drained link still carries."""
        services = self.services
        id = self.queue.take(lambda waiting: self._worst_first(services[each] for each in waiting))
        if id is None:
            return None
        before = after = services[id]
        links = (services.failed_links, services.drained_links)
        if flows := self._restorer.restore(before, *links, self.supplies()):
            after = replace_flows(self.table, services, before, flows)
        if after is not before:
            self.restorations += 1
        elif self.queue.lacks_room(id):
            return None
        lacks_room = self._needs_restoring(after) and self._restorer.room_would_help(after, *links)
        self.queue.tried(id, lacks_room, has_moved=after is not before)
        if after is before:
            return None
        is_drained = before.crosses(services.drained_links) and not before.crosses(services.failed_links)
        return Replacement(after, before.flows, Cause.DRAINED if is_drained else Cause.RESTORED)


def services_for(table: AdmissionTable, *, shares: bool = False, shows_slots: bool = False) -> LiveServices:
    """Empty rows that can hold what a table admits and, if it `shares`, backups from an earlier table."""
    shares |= table.service_class.protection is Protection.SHARED
    retunes = bool(table.table.policy.retune)
    return LiveServices(table.scenario, shares=shares, retunes=retunes, shows_slots=shows_slots)
