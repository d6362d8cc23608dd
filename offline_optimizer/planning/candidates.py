"""The options among which a plan chooses. Orders that ask for the same are of one *kind*, and share their options."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base.progress import Progress
from flexgrid.live.network import services_for
from flexgrid.live.obstacles import why_order_fails
from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.restorer import Restorer, with_roles
from flexgrid.live.restoration.search import Flows
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario, TrafficClass
from flexgrid.model.service import Blocked, Blocking, Flow, Service, outlay_of, terms_broken_by
from flexgrid.model.service_class import Protection
from flexgrid.routing.disjoint import conflicting_links
from flexgrid.routing.groups import Groups, Route
from flexgrid.tables.schemes import fill_table, groups_for

_MOST_LISTED_RATES = 4  # options for any further rates are worked out for one kind at a time


class Kind(NamedTuple):
    wanted: Service  # with no flows, name or partners
    barred: frozenset[LinkId]  # by its terms, by existing services, or because they are closed
    via: tuple[str, ...] = ()
    via_is_loose: bool = False


@dataclass
class Batch:
    """Orders that are planned together, by their number from 0."""

    kinds: list[Kind] = field(default_factory=list)
    priorities: list[int] = field(default_factory=list)
    partners: list[set[int]] = field(
        default_factory=list
    )  # from which each must be diverse; both orders list the other


def table_for(scenario: Scenario, kinds: Collection[Kind], progress: Progress) -> AdmissionTable:
    """A table with groups for just these orders' pairs, and with a class for each of their promises."""
    promises = {(kind.wanted.service_class.protection, kind.wanted.service_class.beta) for kind in kinds}
    classes = tuple(
        TrafficClass(str(at), 1, protection, beta) for at, (protection, beta) in enumerate(sorted(promises))
    )
    rates = sorted({kind.wanted.request.mbps / 1000 for kind in kinds})
    rates = rates if len(rates) <= _MOST_LISTED_RATES else rates[:1]
    traffic = replace(scenario.traffic, classes=classes, rates_gbps=tuple(rates), rate_weights=(), demands=())
    scenario = replace(scenario, traffic=traffic)
    every = groups_for(scenario, {protection for protection, _ in promises}, progress)
    pairs = {scenario.network.pair(kind.wanted.request.source, kind.wanted.request.target) for kind in kinds}
    by_pair = {pair: [*map(every.routes, every.of_pair(pair))] for pair in pairs}
    return AdmissionTable(fill_table(scenario, Groups.from_routes(scenario.pair_count, by_pair), "pdpp3s-fm"))


class Candidates:
    """The options of each kind. Their lightpaths have modes and widths, and as yet no slots."""

    def __init__(self, table: AdmissionTable, kinds: Iterable[Kind]) -> None:
        self.table = table
        self.scenario = table.scenario
        self._restorer = Restorer(table)
        self._empty = Supplies.of_empty_network(table.scenario)
        self.options = {kind: self._first_options(kind) for kind in dict.fromkeys(kinds)}
        self._routes: dict[Kind, set[Route]] = {}

    def why_none(self, kind: Kind) -> Blocking:
        """Why a kind has no option."""
        if self._searched(kind._replace(via=())):
            return Blocking(Blocked.TERMS_UNMET, obstacle=f"found no route via {', '.join(map(repr, kind.via))}")
        if self._searched(Kind(kind.wanted, self._avoided(kind))):
            return Blocking(Blocked.TERMS_UNMET, obstacle="its routes are closed, or are not diverse from a service")
        return why_order_fails(self._restorer, services_for(self.table), kind.wanted)

    def add_route(self, kind: Kind, route: Route) -> bool:
        """Offer an unprotected kind one more route. Returns whether that is a new option."""
        if kind not in self._routes:
            numbers = self.scenario.network.fibre_numbers
            self._routes[kind] = {tuple(numbers[fibre] for fibre in flows[0].fibres) for flows in self.options[kind]}
        if route in self._routes[kind]:
            return False
        self._routes[kind].add(route)
        found = self._on_route(kind, route)
        self.options[kind] += found
        return bool(found)

    def add_diverse(self, kind: Kind, other: Flows) -> None:
        """Make sure, if the graph allows, that a kind has an option which is diverse from some other flows."""
        request = kind.wanted.request
        barred = conflicting_links(self.scenario, other, (request.source, request.target))
        if all(any(flow.crosses(barred) for flow in flows) for flows in self.options[kind]):
            self.options[kind] += self._searched(kind._replace(barred=kind.barred | barred))

    def _avoided(self, kind: Kind) -> frozenset[LinkId]:
        terms = kind.wanted.terms
        return frozenset(link for link in kind.barred if terms.avoids_node_of(link) or terms.avoids_link(link))

    def _first_options(self, kind: Kind) -> list[Flows]:
        wanted = kind.wanted
        subject, unlisted = self.table.subject_of(
            wanted.request, wanted.two_way, wanted.service_class, wanted.terms, kind.barred
        )
        ranked = unlisted.ranked(0) if unlisted else self.table.listed.ranked(subject)
        options = [with_roles(wanted.service_class, flows) for flows in ranked if _passes(flows, kind.via)]
        if wanted.service_class.shares_backup:  # either route may be the working one
            options += [(replace(backup, backup=False), replace(working, backup=True)) for working, backup in options]
        options = options or self._searched(kind)
        return self._first_options(kind._replace(via=())) if kind.via and kind.via_is_loose and not options else options

    def _searched(self, kind: Kind) -> list[Flows]:
        """An option from anywhere in the graph, if there is one."""
        if kind.via and kind.wanted.service_class.protection is Protection.NONE:
            return self._on_route(kind, self._route_via(kind))
        flows = self._restorer.route_order(kind.wanted, kind.barred, self._empty)
        return (
            [tuple(flow.at_slots([0] * len(flow.lightpaths)) for flow in flows)]
            if flows and _passes(flows, kind.via)
            else []
        )

    def _route_via(self, kind: Kind) -> Route:
        """The shortest way from each stop to the next that meets no other stop and no earlier node; or ()."""
        network = self.scenario.network
        graph = self._restorer.model(kind.wanted.two_way).graph
        request = kind.wanted.request
        stops = [
            *map(
                network.node,
                dict.fromkeys((request.source, *(n for n in kind.via if n != request.target), request.target)),
            )
        ]
        barred = sum(1 << network.link_numbers[link] for link in kind.barred)
        route: Route = ()
        for start, end in pairwise(stops):
            others = {*stops, *(network.fibres[fibre][0] for fibre in route)} - {start, end}
            closed = barred
            for node in others:
                closed |= graph.links_at[node]
            if (leg := graph.shortest(start, end, closed)) is None:
                return ()
            route += leg.fibres
        return route

    def _on_route(self, kind: Kind, route: Route) -> list[Flows]:
        wanted = kind.wanted
        flow = self._restorer.model(wanted.two_way).planner.flow(route, wanted.request.mbps) if route else None
        if flow is None or flow.crosses(kind.barred) or terms_broken_by([flow], wanted.terms, self.scenario.network):
            return []
        return [(flow,)] if wanted.service_class.allows(outlay_of([flow]), wanted.promise) else []


def _passes(flows: Sequence[Flow], via: Sequence[str]) -> bool:
    return not via or any([node for node in flow.nodes if node in via] == list(via) for flow in flows)
