"""What each option of a batch would take, as flat arrays."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from flexgrid.base.arrays import Floats, Ints, Records, record, rows_of, starts_of
from flexgrid.live.restoration.search import Flows
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.physics.optics import transmission_of
from flexgrid.routing.disjoint import conflicting_links
from offline_optimizer.planning.candidates import Batch, Candidates

SEGMENT = record(i4="slots bands source target carriers backup")
USED, BARRED, WORKING_USED, WORKING_BARRED = range(4)
"""The rows of an option's `links`: those that it crosses and those that would fail with them; then the same for its
working flow alone."""


class Claims(NamedTuple):
    order_kind: Ints
    partner_start: Ints  # ragged: the partners of each order
    partners: Ints
    kind_start: Ints  # ragged: the options of each kind
    option_start: Ints  # ragged: the segments of each option
    segments: Records
    segment_start: Ints  # ragged: the fibres that each segment holds
    fibres: Ints
    links: NDArray[np.uint64]  # (options, 4, words): a bit for each link, if the option has a partner or a backup


def transceiver_costs(scenario: Scenario) -> dict[str, float]:
    """By mode. Unless every mode states its cost, each transceiver costs 1."""
    if scenario.physics.gn and scenario.every_mode_states("cost"):
        return {mode.name: mode.cost or 0.0 for mode in scenario.physics.gn.modes}
    return dict.fromkeys(transmission_of(scenario).names, 1.0)


def cost_of(flows: Flows, costs: dict[str, float]) -> float:
    return sum(2 * each.carriers * costs[each.mode] for flow in flows for each in flow.lightpaths)


class ClaimsBuilder:
    """Makes `Claims` again as options are added, and looks at each option only once."""

    def __init__(self, candidates: Candidates, batch: Batch) -> None:
        self._candidates = candidates
        self._scenario = candidates.scenario
        self._batch = batch
        self._numbers = {kind: number for number, kind in enumerate(candidates.options)}
        self._diverse = {kind for kind, partners in zip(batch.kinds, batch.partners, strict=True) if partners}
        self._words = -(-len(self._scenario.network.links) // 64)
        self._costs = transceiver_costs(self._scenario)
        self._known: list[list[tuple[Any, ...]]] = [[] for _ in self._numbers]

    def build(self) -> tuple[Claims, list[Flows], Floats]:
        """The claims, and the flows and the cost of each of their options."""
        for known, (kind, options) in zip(self._known, self._candidates.options.items(), strict=True):
            has_links = kind in self._diverse or kind.wanted.service_class.shares_backup
            known += [self._described(flows, kind.wanted.two_way, has_links) for flows in options[len(known) :]]
        described = [each for known in self._known for each in known]
        paths = [path for _, own, _, _ in described for path in own]
        claims = Claims(
            np.array([self._numbers[kind] for kind in self._batch.kinds], np.int64),
            starts_of([len(each) for each in self._batch.partners]),
            np.array([other for each in self._batch.partners for other in sorted(each)], np.int64),
            starts_of([len(known) for known in self._known]),
            starts_of([len(own) for _, own, _, _ in described]),
            np.array([row for rows, _, _, _ in described for row in rows], SEGMENT),
            starts_of([len(path) for path in paths]),
            np.array([fibre for path in paths for fibre in path], np.int64),
            np.frombuffer(b"".join(links for _, _, links, _ in described), "<u8").reshape(-1, 4, self._words).copy(),
        )
        flows = [each for options in self._candidates.options.values() for each in options]
        return claims, flows, np.array([cost for *_, cost in described], float)

    def _described(self, flows: Flows, two_way: bool, has_links: bool) -> tuple[Any, ...]:
        network = self._scenario.network
        rows = []
        paths = []
        for flow in flows:
            for each in flow.lightpaths:
                rows.append((each.slots, each.bands, *map(network.numbers.get, each.ends), each.carriers, flow.backup))
                path = [*map(network.fibre_numbers.__getitem__, each.fibres)]
                paths.append(path + [fibre ^ 1 for fibre in path] if two_way else path)
        links = bytes(4 * 8 * self._words)
        if has_links:
            links = self._link_bits(flows) + self._link_bits([flow for flow in flows if not flow.backup])
        return rows, paths, links, cost_of(flows, self._costs)

    def _link_bits(self, flows: Collection[Any]) -> bytes:
        def packed(links: Iterable[LinkId]) -> bytes:
            return sum({1 << self._scenario.network.link_numbers[link] for link in links}).to_bytes(
                8 * self._words, "little"
            )

        used = {link for flow in flows for link in flow.links}
        routing = self._scenario.routing
        if not (routing.risk_groups or routing.node_disjoint):
            return 2 * packed(used)
        return packed(used) + packed(conflicting_links(self._scenario, flows, ()))


def fibre_usage(claims: Claims, fibre_count: int, segment_slots: Floats) -> Any:
    """(options, fibres), sparse: the slots that an option takes on each fibre."""
    segment = rows_of(claims.segment_start)
    places = (rows_of(claims.option_start)[segment], claims.fibres)
    return sparse.csr_array((segment_slots[segment], places), shape=(len(claims.option_start) - 1, fibre_count))
