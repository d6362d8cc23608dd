"""Shared backup path protection (sbpp), for simulation. `shared_slots` has its rule for slots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Ints, starts_of, take_rows
from flexgrid.base.errors import InputError
from flexgrid.live.restoration.shared_slots import BACKUP, NONE, WORKING, Options, Slots, play
from flexgrid.model.network import LinkId
from flexgrid.model.service import Request
from flexgrid.physics.band import reserved_slots
from flexgrid.routing.graph import risk_links
from flexgrid.simulation.failures import RateChanged
from flexgrid.simulation.traffic import Events
from flexgrid.tables.model import Table
from flexgrid.tables.segments import Segments

MOST_BYTES = 2**32


class Played(NamedTuple):
    options: NDArray[np.int32]  # for each event: an accepted arrival's option, or -1
    seen_slots: int  # the sum of the slots in use that each arrival saw


class SharedBackupRun:
    """A network that starts empty. An option's first flow is the working one, and its second the backup."""

    def __init__(self, table: Table, connection_count: int) -> None:
        scenario = table.scenario
        table.check_policy()
        self._fibres_in_row = 2 if scenario.traffic.bidirectional else 1
        segments = table.segments._replace(path_fibres=table.segments.path_fibres // self._fibres_in_row)
        working = table.flow_route[:, WORKING].copy(), _working_slots(segments)
        self._options = Options(table.class_start, segments, *working, *_route_risks(table))
        self._option = np.full(connection_count, NONE, dtype=np.int32)
        self._starts = np.zeros((connection_count, np.diff(segments.option_start).max(initial=1)), dtype=np.int64)
        taken = reserved_slots(scenario)[:: self._fibres_in_row].copy()
        risks, (rows, slots) = len(scenario.network.links) + len(risk_links(scenario.routing)), taken.shape
        if risks * taken.size > MOST_BYTES:
            raise InputError(
                f"shared backup on network {scenario.network.name!r} would take {risks * taken.size / 2**30:.0f} GiB;"
                " use fewer links or slots"
            )
        self._slots = Slots(
            taken=taken,
            backups=np.zeros((rows, slots), dtype=np.int16),
            needed=np.zeros((risks, rows, slots), dtype=bool),
            failed=np.zeros(rows, dtype=bool),
            in_use=np.zeros(1, dtype=np.int64),
            barred=np.zeros(slots, dtype=bool),
            tried=np.zeros(self._starts.shape[1], dtype=np.int64),
        )

    def play(self, events: Events) -> Played:
        chosen = np.full(len(events.classes), NONE, dtype=np.int32)
        seen = play(self._options, self._slots, *events, self._option, self._starts, chosen)
        return Played(chosen, seen * self._fibres_in_row)

    def in_use(self) -> Bools:
        """(fibres, slots): whether each slot is reserved, or held by a working flow or by any backup."""
        return np.repeat(self._slots.taken | (self._slots.backups > 0), self._fibres_in_row, axis=0)

    def set_failed(self, link: int, failed: bool) -> None:
        """No new flow crosses a failed link, which is given by its number."""
        self._slots.failed[np.array([2 * link, 2 * link + 1]) // self._fibres_in_row] = failed

    def backup_slots(self, connection: int) -> set[tuple[int, int]]:
        """Each (row, slot) of a live connection's backup. A row is a fibre or, for two-way services, a link."""
        segments, option = self._options.segments, self._option[connection]
        own = range(segments.option_start[option], segments.option_start[option + 1])
        return {
            (row, slot)
            for segment, path, start in zip(own, segments.path[own], self._starts[connection].tolist(), strict=False)
            if segments.flow[segment] == BACKUP
            for row in segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]].tolist()
            for slot in range(start, start + segments.slots[segment])
        }


def _working_slots(segments: Segments) -> Ints:
    """The slots of each option's working flow, times the hops that it holds them on."""
    held = segments.slots * np.diff(segments.path_start)[segments.path] * (segments.flow == WORKING)
    return np.diff(starts_of(held)[segments.option_start])


def _route_risks(table: Table) -> tuple[Ints, Ints]:
    """Ragged: the risks that cut each route, perhaps repeated. The links come first, then the risk groups."""
    of_link = [[link] for link in range(len(table.scenario.network.links))]
    for risk, links in enumerate(risk_links(table.scenario.routing), len(of_link)):
        for link in links:
            of_link[link].append(risk)
    link_start, hop_links = starts_of([len(risks) for risks in of_link]), table.groups.route_fibres // 2
    hop_start = starts_of(np.diff(link_start)[hop_links])
    return hop_start[table.groups.route_start], np.concatenate(of_link)[take_rows(link_start, hop_links)[1]]


class _Protected(NamedTuple):
    mbps: int
    backup_mbps: int
    working_links: set[int]
    backup_links: set[int]


class SharedBackupNetwork:
    """Shared backup one event at a time, with cuts. A service's id is its connection index.

    A service whose working flow is cut switches to its backup at once, unless that is cut too or another service is
    using some of its slots. It returns to its working flow on repair. The longest waiting get freed slots first.
    """

    restorations = 0

    def __init__(self, table: Table, connection_count: int, changed: RateChanged) -> None:
        self._table, self._changed, self._run = table, changed, SharedBackupRun(table, connection_count)
        self.services: dict[int, _Protected] = {}
        self._failed: set[int] = set()
        self._hit: dict[int, set[tuple[int, int]]] = {}  # by id: the backup's slots while it is in use, else none

    def set_up(self, service_id: int, request: Request) -> None:
        scenario, groups = self._table.scenario, self._table.groups
        pair = scenario.network.pair(request.source, request.target)
        option = self._play(scenario.demand_class(pair, scenario.rates_mbps.index(request.mbps)), service_id)
        if option != NONE:
            links = ({fibre // 2 for fibre in route} for route in groups.routes(self._table.option_group[option]))
            backup_mbps = min(self._table.flow_mbps.item(option, BACKUP), request.mbps)
            self.services[service_id] = _Protected(request.mbps, backup_mbps, *links)

    def tear_down(self, service_id: int) -> None:
        self._play(NONE, service_id)
        del self.services[service_id]
        if self._hit.pop(service_id, None):
            self._switch()

    def fail(self, link: LinkId) -> None:
        number = self._table.scenario.network.link_numbers[link]
        self._failed.add(number)
        self._run.set_failed(number, True)
        for service_id, service in self.services.items():
            if number in (service.backup_links if service_id in self._hit else service.working_links):
                self._hit[service_id] = set()
        self._switch()

    def repair(self, link: LinkId) -> None:
        number = self._table.scenario.network.link_numbers[link]
        self._failed.remove(number)
        self._run.set_failed(number, False)
        for service_id in [each for each in self._hit if self._failed.isdisjoint(self.services[each].working_links)]:
            del self._hit[service_id]
            self._changed(service_id, self.services[service_id].mbps)
        self._switch()

    def _switch(self) -> None:
        """Put each hit service that can use its backup on it."""
        lit = set[tuple[int, int]]().union(*self._hit.values())
        for service_id, own in self._hit.items():
            service = self.services[service_id]
            if not own and self._failed.isdisjoint(service.backup_links):
                wanted = self._run.backup_slots(service_id)
                if lit.isdisjoint(wanted):
                    own |= wanted
                    lit |= wanted
            self._changed(service_id, service.backup_mbps if own else 0)

    def _play(self, demand_class: int, connection: int) -> int:
        event = Events(np.array([demand_class], dtype=np.int32), np.array([connection], dtype=np.uint32))
        return int(self._run.play(event).options[0])
