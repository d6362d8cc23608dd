"""From orders to a plan, period by period."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import cycle, islice
from os import PathLike
from typing import Any, Literal, get_args

from msgspec.structs import replace

from flexgrid.base import limits
from flexgrid.base.errors import InputError, as_path, require_range, require_type, whole_number
from flexgrid.base.parallel.pools import open_workers
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.inputs.orders.file import given_orders, read_orders
from flexgrid.inputs.orders.order import MOST_ORDERS, MOST_PERIODS, Order
from flexgrid.live.terms import barred_links
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Blocking, Request, Service, distinct_lightpaths
from flexgrid.model.service_class import Protection
from offline_optimizer.planning.candidates import Batch, Kind
from offline_optimizer.planning.claims import transceiver_costs
from offline_optimizer.planning.planner import BatchPlan, Effort, Objective, plan_batch
from offline_optimizer.planning.room import Room
from opdpp.planning.books import OWNER, Books
from opdpp.planning.document import Plan
from opdpp.planning.materials import equipment_records, limiting_links
from opdpp.planning.tables import Record

ProtectionName = Literal["split", "1+1", "shared", "none"]


def plan(
    orders: str | PathLike[str] | Iterable[Mapping[str, object]],
    scenario: Scenario,
    *,
    protection: ProtectionName | None = None,
    existing: str | PathLike[str] | None = None,
    objective: Objective = "spectrum",
    growth: float = 0.0,
    periods: int = 1,
    seed: int = 1,
    time_budget: float = 20.0,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Place as many orders as possible, by priority, in the least spectrum or at the least cost.

    Args:
        orders: A sheet of orders, a demand matrix in Gb/s or a GNPy service file; or dicts with a sheet's columns.
        scenario: From `load_scenario`.
        protection: Of the orders that name no class and no protection. By default the first class's, or split.
        existing: A sheet of services that stay where they are, as `opdpp adopt` reads it.
        objective: "spectrum", or "cost" for that of the transceivers.
        growth: The share by which the number of orders grows from each period to the next.
        periods: How many periods to plan. Each keeps what the earlier ones placed.
        seed: The same seed gives the same plan, unless the time budget ends the search.
        time_budget: End in about this many seconds. The search ends sooner if it reaches the bound, or stops gaining.
        workers: Local threads; by default one for each core, of which a plan uses two.
        progress: Called with a step's name, the units done and the units in all.
    """
    require_type("the scenario", scenario, Scenario, "get one from load_scenario")
    require_progress(progress)
    is_file = isinstance(orders, str | PathLike)
    listed = read_orders(as_path(orders), scenario) if is_file else given_orders(orders, scenario)  # type: ignore[arg-type]
    planning = Planning(scenario, protection)
    if existing is not None:
        planning.books.adopt_file(as_path(existing))
    return planning.run(grown(listed, growth, periods), objective, seed, time_budget, workers, progress)


def grown(orders: list[Order], growth: float, periods: int) -> list[Order]:
    """The orders, and in each later period copies of the first period's that raise their number by a share."""
    require_range("the growth", growth, 0, 10)
    periods = whole_number("the number of periods", periods, 1, MOST_PERIODS)
    if bool(growth) != (periods > 1):
        raise InputError("growth needs later periods, and those need growth; give both --growth and --periods")
    first = [order for order in orders if order.period == 1 and not order.fault]
    totals = [round(len(first) * (1 + growth) ** period) for period in range(periods)]
    require_range("the number of orders after growth", totals[-1], 0, MOST_ORDERS)
    # The golden ratio spreads each period's copies evenly over the list.
    models = cycle(first[at] for at in sorted(range(len(first)), key=lambda at: at * 0.6180339887 % 1))
    copies = (
        dataclasses.replace(order, label="", place=f"{order.place}, grown", diverse_from=(), period=period + 1)
        for period in range(1, periods)
        for order in islice(models, totals[period] - totals[period - 1])
    )
    return [*orders, *copies]


class Planning:
    """Give its `books` the existing services, and name any `closed` links, before you `run` it once."""

    def __init__(self, scenario: Scenario, protection: str | None) -> None:
        if protection not in (None, *Protection):
            raise InputError(f"the protection is {protection!r:.40}; use one of {', '.join(Protection)}")
        self.books = Books(scenario)
        self.closed: Collection[LinkId] = ()
        self._scenario = scenario
        self._protection = Protection(protection) if protection else None
        self._orders: dict[int, Order] = {}  # by the ids of their services
        self._rejections: list[Record] = []
        self._ids = defaultdict[str, list[int]](list)  # of the placed orders, by their labels

    def run(
        self, orders: Sequence[Order], objective: Objective, seed: int, seconds: float, workers: int | None,
        progress: Progress, should_stop: Callable[[], bool] = lambda: False,
    ) -> Plan:  # fmt: skip
        if objective not in get_args(Objective):
            raise InputError(f"the objective is {objective!r:.40}; use spectrum or cost")
        require_range("the time budget in seconds", seconds, 0.001, 10**9)
        seed = whole_number("the seed", seed, 0, limits.MAX_SEED)
        numbers = sorted({order.period for order in orders})
        periods = []
        results = []
        with open_workers(workers) as pool:
            for period in numbers:
                share = seconds / len(numbers)
                before = (len(self._orders), len(self._rejections))
                result = self._plan_period(orders, period, Effort(objective, share, seed, pool, should_stop, progress))
                results += [result] if result else []
                counts = {"placed": len(self._orders) - before[0], "rejected": len(self._rejections) - before[1]}
                room = Room(self._scenario, self.books.services)
                links = limiting_links(self._scenario, room, result) if result else []
                lacks_room = any(
                    each["reason"] in ("no_spectrum", "no_transceiver") for each in self._rejections[before[1] :]
                )
                periods.append(
                    {
                        "period": period,
                        **counts,
                        "slots_needed": room.floor,
                        "lacks_room": lacks_room,
                        "limiting_links": links,
                    }
                )
        return self._finished(objective, seed, not should_stop(), periods, results)

    def _plan_period(self, every_order: Sequence[Order], period: int, effort: Effort) -> BatchPlan | None:
        known = {*self.books.ids, *(order.label for order in every_order)}
        orders = []
        batch = Batch()
        for order in (order for order in every_order if order.period == period):
            try:
                kind = self._kind_of(order, known)
            except InputError as error:
                self._reject(order, "bad_order", str(error))
                continue
            orders.append(order)
            batch.kinds.append(kind)
            batch.priorities.append(kind.wanted.service_class.priority if order.priority is None else order.priority)
            batch.partners.append(set())
        if not orders:
            return None
        by_label = defaultdict(list)
        for number, order in enumerate(orders):
            by_label[order.label].append(number)
        for number, order in enumerate(orders):
            for other in (other for label in order.diverse_from for other in by_label[label] if other != number):
                batch.partners[number].add(other)
                batch.partners[other].add(number)
        result = plan_batch(self._scenario, batch, list(self.books.services), effort)
        self._book(orders, batch, result)
        return result

    def _partner_ids(self, order: Order) -> tuple[int, ...]:
        """Of the services so far that an order names. One of the list goes before an existing one of that label."""
        named = (self._ids[label] or [self.books.ids.get(label, 0)] for label in order.diverse_from)
        return tuple(dict.fromkeys(id for ids in named for id in ids if id))

    def _kind_of(self, order: Order, known_labels: Collection[str]) -> Kind:
        if order.fault:
            raise InputError(order.fault)
        for label in (label for label in order.diverse_from if label not in known_labels):
            raise InputError(f"diverse_from names {label[:40]!r}, which is no order and no existing service")
        protection = order.protection or (None if order.class_name else self._protection)
        service_class = self.books.table.class_for(order.class_name, protection)
        request = Request(order.source, order.target, order.mbps, OWNER, terms=order.terms)
        two_way = order.two_way or self._scenario.traffic.bidirectional
        wanted = Service(
            0, request, (), service_class.guaranteed_mbps(order.mbps), two_way=two_way, service_class=service_class
        )
        naming = [id for id, other in self._orders.items() if order.label in other.diverse_from] if order.label else []
        terms = replace(order.terms, diverse_from=(*self._partner_ids(order), *naming))
        barred = (
            barred_links(self.books.services, replace(wanted, request=replace(request, terms=terms)))
            if terms.given
            else frozenset()
        )
        return Kind(wanted, barred.union(self.closed), order.via, order.via_is_loose)

    def _book(self, orders: Sequence[Order], batch: Batch, result: BatchPlan) -> None:
        placed: list[Service] = []
        for order, kind, outcome in zip(orders, batch.kinds, result.outcomes, strict=True):
            if isinstance(outcome, Blocking):
                self._reject(order, outcome.reason.value, str(outcome))
                continue
            id = self.books.services.next_ids.service + len(placed)
            self._orders[id] = order
            self._ids[order.label].append(id)
            placed.append(replace(kind.wanted, id=id, flows=outcome))

        def as_ordered(service: Service) -> Service:
            order = self._orders[service.id]
            partners = tuple(id for id in self._partner_ids(order) if id != service.id)[: limits.MAX_DIVERSE]
            return replace(
                service,
                request=replace(service.request, name=order.name, terms=replace(order.terms, diverse_from=partners)),
            )

        self.books.add([*map(as_ordered, placed)])

    def _reject(self, order: Order, reason: str, obstacle: str) -> None:
        asked = {"source": order.source, "target": order.target, "rate_gbps": order.mbps / 1000}
        self._rejections.append(
            {**_identity(order), "name": order.name, **asked, "reason": reason, "obstacle": obstacle}
        )

    def _finished(
        self, objective: str, seed: int, finished: bool, periods: list[Record], results: Sequence[BatchPlan]
    ) -> Plan:
        services = [self.books.services[id] for id in self._orders]
        costs = transceiver_costs(self._scenario)
        by_mode = Counter[str]()
        for each in distinct_lightpaths(services):
            by_mode[each.mode] += 2 * each.carriers
        cost = sum(count * costs[mode] for mode, count in by_mode.items())
        cost_bound = sum(result.least_cost for result in results)
        slots_needed = periods[-1]["slots_needed"]
        lower_bound = results[-1].proof.slots if results else slots_needed
        figure, bound = (cost, cost_bound) if objective == "cost" else (slots_needed, lower_bound)
        failing: dict[str, Any] = next((each for each in periods if each["lacks_room"]), {})
        records = self.books.records(self._orders)
        return Plan(
            network=self._scenario.network.name,
            objective=objective,
            seed=seed,
            finished=finished,
            placed=len(services),
            rejected=len(self._rejections),
            slots_needed=slots_needed,
            lower_bound=lower_bound,
            bound_over="all routes" if not results or results[-1].proof.over_all_routes else "candidate options",
            cost=cost,
            cost_bound=round(cost_bound, 6),
            gap=round(1 - bound / figure, 6) + 0.0 if figure else 0.0,
            first_failing_period=failing.get("period"),
            periods=periods,
            limiting_links=(failing or periods[-1])["limiting_links"],
            equipment=equipment_records(self._scenario, services),
            rejections=self._rejections,
            services=[record | _identity(self._orders[record["id"]]) for record in records],
        )


def _identity(order: Order) -> Record:
    return {"order": order.label, "place": order.place, "period": order.period}
