"""Planning under grooming: the live network takes the orders in turn, again and again, within fewer and fewer slots."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from flexgrid.base.parallel.workers import Workers
from flexgrid.live import script
from flexgrid.live.network import LiveNetwork
from flexgrid.live.restoration.search import Flows
from flexgrid.live.stated import StatedFlow, place_stated
from flexgrid.model.service import Blocking, Flow, Lightpath, Request, Service, distinct_lightpaths
from flexgrid.routing.disjoint import conflicting_links
from offline_optimizer.planning.candidates import Batch, Candidates
from offline_optimizer.planning.claims import transceiver_costs
from offline_optimizer.planning.room import Room

_WALKERS = 2
_PATIENCE = 12  # rounds without a gain, after which the search ends by itself
_SHUFFLE = 0.3  # of the logarithm of an order's size


class Trial(NamedTuple):
    flows: dict[int, Flows]  # of the orders that were placed
    counts: tuple[int, ...]  # of those, by falling priority
    slots_needed: int
    cost: float


class GroomedSearch:
    def __init__(self, candidates: Candidates, batch: Batch, room: Room, workers: Workers, seed: int) -> None:
        self._candidates = candidates
        self._batch = batch
        self._room = room
        self._workers = workers
        self._random = np.random.default_rng(seed)
        self._orders = [order for order, kind in enumerate(batch.kinds) if candidates.options[kind]]
        self._priorities = sorted(set(batch.priorities), reverse=True)
        self._positions = np.zeros(candidates.scenario.spectrum.slots, np.int64)
        self._positions[room.slots] = np.arange(len(room.slots))

    def best(self, least_slots: int, by_cost: bool, must_stop: Callable[[], bool]) -> Trial:
        """The first trial always runs to its end, so that there is a plan."""

        def merit(trial: Trial) -> tuple[object, ...]:
            figures = (-trial.slots_needed, -trial.cost)
            return trial.counts, figures[::-1] if by_cost else figures

        best = self._trial(lambda: False, (len(self._room.slots), self._sequence(0)))
        failed = least_slots - 1  # a limit that is taken to be too low
        rounds_in_vain = 0
        while (
            rounds_in_vain < _PATIENCE
            and not must_stop()
            and (by_cost or best.slots_needed > least_slots or len(best.flows) < len(self._orders))
        ):
            is_whole = len(best.flows) == len(self._orders) and not by_cost
            limit = (
                min((failed + best.slots_needed + 1) // 2, best.slots_needed - 1) if is_whole else len(self._room.slots)
            )
            tasks = [(limit, self._sequence(_SHUFFLE)) for _ in range(_WALKERS)]
            found = max(best, *self._workers.map(self._trial, must_stop, tasks), key=merit)
            rounds_in_vain = (rounds_in_vain + 1) * (found is best)
            failed = limit if found is best else min(failed, found.slots_needed - 2)
            best = found
        return best

    def _sequence(self, shuffle: float) -> list[int]:
        """By priority, and then the largest first."""
        batch = self._batch
        sizes = [
            sum(flow.mbps * len(flow.fibres) for flow in self._candidates.options[batch.kinds[order]][0])
            for order in self._orders
        ]
        noisy = dict(zip(self._orders, np.log(sizes) + self._random.normal(0, shuffle, len(sizes)), strict=True))
        return sorted(self._orders, key=lambda order: (-batch.priorities[order], -noisy[order]))

    def _trial(self, must_stop: Callable[[], bool], task: tuple[int, Sequence[int]]) -> Trial:
        limit, sequence = task
        live = self._network_within(limit)
        placed: dict[int, Service] = {}
        for order in sequence:
            if must_stop():
                break
            partners = [
                flow for other in self._batch.partners[order] if other in placed for flow in placed[other].flows
            ]
            if service := self._set_up(live, order, partners):
                placed[order] = service
        lightpaths = distinct_lightpaths(placed.values())
        ends = (self._positions[each.first_slot] + each.slots for each in lightpaths)
        costs = transceiver_costs(self._candidates.scenario)
        priorities = [self._batch.priorities[order] for order in placed]
        return Trial(
            {order: service.flows for order, service in placed.items()},
            tuple(map(priorities.count, self._priorities)),
            int(max([self._room.floor, *ends])),
            sum(2 * each.carriers * costs[each.mode] for each in lightpaths),
        )

    def _network_within(self, limit: int) -> LiveNetwork:
        """A network in which stand-ins hold the existing services' slots and transceivers, and all beyond the limit."""
        live = LiveNetwork(self._candidates.table)
        scenario = self._candidates.scenario
        held = self._room.held.copy()
        held[:, self._room.slots[limit:]] |= ~self._room.unusable[:, limit:]
        for fibre, row in zip(scenario.network.fibre_ids, held, strict=True):
            for first, end in np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2).tolist():
                flow = Flow(1, (Lightpath((fibre,), "", first, end - first, 0),))
                live.services.put(Service(len(live.services) + 1, Request(fibre.source, fibre.target, 1), (flow,), 0))
        spare = live.services.rows.spare_transceivers
        spare[:] = np.minimum(spare, self._room.spare_transceivers)
        return live

    def _set_up(self, live: LiveNetwork, order: int, partners: Sequence[Flow]) -> Service | None:
        kind = self._batch.kinds[order]
        request = kind.wanted.request
        barred = (
            kind.barred | conflicting_links(live.table.scenario, partners, (request.source, request.target))
            if partners
            else kind.barred
        )
        wanted = replace(
            kind.wanted, request=replace(request, terms=replace(request.terms, avoid_links=tuple(sorted(barred))))
        )
        options = self._candidates.options[kind]
        numbers = live.table.scenario.network.link_numbers
        # The table's own options go first, and then those that only the plan knows.
        stated = (
            [StatedFlow(flow.nodes, flow.mbps, [numbers[link] for link in flow.links]) for flow in flows]
            for flows in options
            if kind.via or len(options) <= 2
        )
        for flows in (*([] if kind.via else [()]), *stated):
            own = place_stated(live, wanted, flows) if flows else ()
            if not isinstance(own, Blocking):
                setup = live.script_for(wanted, 0.0, own)
                live.finish(setup)
                if setup.events.answers["outcome"].item() == script.ACCEPTED:
                    return live.services[setup.events.answers["id"].item()]
        return None
