"""Planning one batch of orders beside the services that exist."""

import time
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress
from flexgrid.live.restoration.search import Flows
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Blocked, Blocking, Service, transceivers_of
from flexgrid.routing.disjoint import conflicting_links
from offline_optimizer.planning.bound import Proof, Prover
from offline_optimizer.planning.candidates import Batch, Candidates, table_for
from offline_optimizer.planning.claims import ClaimsBuilder
from offline_optimizer.planning.groomed import GroomedSearch
from offline_optimizer.planning.room import Room
from offline_optimizer.planning.search import Search

Objective = Literal["spectrum", "cost"]

_SHARE_FOR_BOUND = 0.35  # of the time budget, by which the bound must be proven
_SHARE_FOR_PLACING = 0.8  # by which the orders must be chosen, if not all fit
_DIVERSE_OPTIONS_TRIED = 3


class Effort(NamedTuple):
    objective: Objective
    seconds: float
    seed: int
    workers: Workers
    should_stop: Callable[[], bool]
    progress: Progress


class BatchPlan(NamedTuple):
    outcomes: list[Flows | Blocking]  # by order
    slots_needed: int
    proof: Proof  # for the orders that are placed
    least_cost: float  # of their transceivers
    wanted_fibres: Floats  # by fibre: the rejected orders for which it is the fullest of their best option


def plan_batch(scenario: Scenario, batch: Batch, existing: Sequence[Service], effort: Effort) -> BatchPlan:
    """Place as many orders as possible, by priority, and then minimize the effort's objective."""
    table = table_for(scenario, set(batch.kinds), effort.progress)
    started = time.monotonic()

    def seconds_left(share: float) -> float:
        spent = time.monotonic() - started
        effort.progress("Planning", min(int(100 * spent / effort.seconds), 99), 100)
        return 0 if effort.should_stop() else share * effort.seconds - spent

    room = Room(scenario, existing)
    candidates = Candidates(table, batch.kinds)
    for order, partners in enumerate(batch.partners):
        for other in (other for other in partners if candidates.options[batch.kinds[order]]):
            for flows in candidates.options[batch.kinds[other]][:_DIVERSE_OPTIONS_TRIED]:
                candidates.add_diverse(batch.kinds[order], flows)
    is_possible = np.array([bool(candidates.options[kind]) for kind in batch.kinds])
    flows_by_order: dict[int, Flows] = {}
    needed = room.floor
    proof = Proof(room.floor, True, np.zeros(len(scenario.network.fibres)), 0)
    least_cost = 0.0
    if is_possible.any():
        prover = Prover(candidates, ClaimsBuilder(candidates, batch), room, effort.seed)
        whole_proof, problem = prover.prove(is_possible, lambda: seconds_left(_SHARE_FOR_BOUND), adds_routes=True)
        by_cost = effort.objective == "cost"
        search = None
        if scenario.grooming:
            groomed = GroomedSearch(candidates, batch, room, effort.workers, effort.seed)
            flows_by_order, _, needed, _ = groomed.best(whole_proof.slots, by_cost, lambda: seconds_left(1) <= 0)
            is_placed = np.isin(np.arange(len(batch.kinds)), [*flows_by_order])
        else:
            search = Search(problem, room, effort.workers, effort.seed)
            started -= time.monotonic()
            search.load_machine_code()
            started += time.monotonic()  # so that a first run, which compiles, searches as long as a later one
            levels = sorted(set(batch.priorities), reverse=True)
            for number, priority in enumerate(levels, start=1):
                share = _SHARE_FOR_BOUND + (_SHARE_FOR_PLACING - _SHARE_FOR_BOUND) * number / len(levels)
                orders = is_possible & (np.array(batch.priorities) == priority)
                search.place(orders, by_cost, lambda share=share: seconds_left(share) <= 0)  # type: ignore[misc]
            is_placed = search.best.is_placed
        if is_placed.any():
            proof = whole_proof
            if (is_placed != is_possible).any():
                proof, problem = prover.prove(is_placed, lambda: seconds_left(1), adds_routes=False)
            least_cost = prover.least_cost(is_placed)
        if search:
            search.shrink(proof, problem.excess, by_cost, lambda: seconds_left(1) <= 0)
            needed = search.slots_needed
            flows_by_order = {order: own for order in range(len(batch.kinds)) if (own := search.flows_of(order))}
    effort.progress("Planning", 100, 100)
    outcomes, wanted_fibres = _outcomes(candidates, batch, room, flows_by_order)
    return BatchPlan(outcomes, needed, proof, least_cost, wanted_fibres)


def _outcomes(
    candidates: Candidates, batch: Batch, room: Room, placed: dict[int, Flows]
) -> tuple[list[Flows | Blocking], Floats]:
    """Each order's flows, or what is most plainly in its way."""
    network = candidates.scenario.network
    services = [
        Service(0, batch.kinds[order].wanted.request, flows, 0, two_way=batch.kinds[order].wanted.two_way)
        for order, flows in placed.items()
    ]
    after = Room(candidates.scenario, services)
    free = np.sum(~(room.unusable | after.unusable), axis=1)
    taken = Room(candidates.scenario, []).spare_transceivers - after.spare_transceivers
    spare = dict(zip(network.names, (room.spare_transceivers - taken).tolist(), strict=True))
    wanted_fibres = np.zeros(len(free))
    reasons = {kind: candidates.why_none(kind) for kind, options in candidates.options.items() if not options}

    def why_rejected(order: int) -> Blocking:
        kind = batch.kinds[order]
        if kind in reasons:
            return reasons[kind]
        request = kind.wanted.request
        partners = [flow for other in batch.partners[order] for flow in placed.get(other, ())]
        barred = conflicting_links(candidates.scenario, partners, (request.source, request.target))
        options = [flows for flows in candidates.options[kind] if not any(flow.crosses(barred) for flow in flows)]
        if not options:
            return Blocking(Blocked.TERMS_UNMET, obstacle="found no routes that meet diverse_from")
        wants = [transceivers_of(each for flow in flows for each in flow.lightpaths) for flows in options]
        lacking = [[node for node, count in own.items() if count > spare[node]] for own in wants]
        if all(lacking):
            return Blocking(Blocked.NO_TRANSCEIVER, lacking[0][0])
        fullest = min(
            (network.fibre_numbers[fibre] for flow in options[0] for fibre in flow.fibres), key=free.__getitem__
        )
        wanted_fibres[fullest] += 1
        link = network.link_ids[fullest // 2]
        return Blocking(
            Blocked.NO_SPECTRUM,
            obstacle=f"{link.words} is the fullest on its best routes, with {free[fullest]} free slots",
        )

    return [placed.get(order) or why_rejected(order) for order in range(len(batch.kinds))], wanted_fibres
