"""Grooming for a live network: of the options of its table, and of single flows on any route."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from flexgrid.admission.grooming import GroomedOptions, Routes
from flexgrid.admission.options import OptionLists
from flexgrid.admission.table import AdmissionTable
from flexgrid.base.pinned import Pinned
from flexgrid.live.compiled.chains import FREE_SLOTS
from flexgrid.live.compiled.grooming import claim_flow
from flexgrid.live.services import LiveServices
from flexgrid.live.workspace import Groomer, GroomingRoom, Workspace
from flexgrid.model.service import Flow, Lightpath
from flexgrid.physics.optics import transmission_of

_CACHED_ROUTES = 2**12


class FlowGroomer:
    """Serves one thread, since its compiled code has one room to work in."""

    def __init__(self, table: AdmissionTable) -> None:
        assert table.tariff, "only a groomed table has a tariff"
        self._table = table
        self._tariff = table.tariff
        self._room = GroomingRoom.of(table.scenario)
        self._work = Workspace.of(table)
        self._pinned_work = Pinned(self._work)
        self._for_lists = WeakKeyDictionary[OptionLists, Any]()
        self._transmissions = [transmission_of(table.scenario, two_way) for two_way in (False, True)]
        self._for_route = lru_cache(_CACHED_ROUTES)(self._pin_route)

    def __reduce__(self) -> tuple[Any, ...]:
        return FlowGroomer, (self._table,)

    def for_lists(self, lists: OptionLists) -> Any:
        """The `Groomer` that the event loop takes with these options."""
        if lists not in self._for_lists:
            assert lists.groomed, "a groomed table's lists are groomed"
            self._for_lists[lists] = Pinned(Groomer(lists.groomed, self._tariff, *self._room))
        return self._for_lists[lists]

    def _pin_route(self, route: tuple[int, ...], two_way: bool) -> Any:
        routes = Routes.of(self._transmissions[two_way], np.array([0, len(route)]), np.array(route))
        no_flows = np.zeros((0, 0), np.int32)
        return Pinned(Groomer(GroomedOptions(routes, no_flows, no_flows), self._tariff, *self._room))

    def groomed(self, services: LiveServices, flow: Flow, two_way: bool, freed: Mapping[str, int]) -> Flow | None:
        """A flow with this one's route and rate, on the cheapest chain of lit and new lightpaths. Nothing is taken yet.

        Args:
            freed: the transceivers, by node, that it may take beside those that are spare.
        """
        network = self._table.scenario.network
        fibres = flow.fibres
        groomer = self._for_route(tuple(network.fibre_numbers[fibre] for fibre in fibres), two_way)
        work = self._work
        self._room.request[0] += 1
        work.counts.fill(0)
        work.wanted.fill(0)
        for node, count in freed.items():
            work.wanted[network.numbers[node]] = -count
        policy = self._table.listed.policy
        has_pools = bool(self._table.scenario.transceivers_per_node)
        state = (services.pinned, services.spectrum, groomer, policy, self._pinned_work)
        arguments = (*state, 0, 0, flow.mbps, two_way, has_pools, FREE_SLOTS)
        if services.code_of(claim_flow, *arguments, variant=policy is None)(*arguments) == np.inf:
            return None
        claims = self._room.claims[: work.counts["claims"][0]][::-1]
        lit = iter(services.lightpaths_at(claims["lightpath"][claims["lightpath"] > 0].astype(np.int64)))
        lightpaths = []
        for first_hop, _, row, mode, _, first_slot, hops, _, shared in claims.tolist():
            own = tuple(fibres[first_hop : first_hop + hops])
            lightpaths.append(
                replace(next(lit).lightpath, fibres=own) if row else self._new(own, mode, first_slot, shared)
            )
        taken = tuple(claims["mbps"].tolist())
        latency_ms = self._tariff.prices["switch_latency_ms"].item()
        return Flow(flow.mbps, tuple(lightpaths), groomed_mbps=taken, switch_latency_ms=latency_ms)

    def _new(self, fibres: Sequence[Any], mode: int, first_slot: int, shared: bool) -> Lightpath:
        capacity_mbps, _, slots, _ = self._tariff.carriers.item(mode)
        name = self._table.listed.mode_names[mode]
        guard_slots = self._table.scenario.spectrum.guard_slots
        return Lightpath(tuple(fibres), name, first_slot, slots, 1, guard_slots, 0, capacity_mbps, shared)

    def spare_fibres(self, services: LiveServices) -> list[int]:
        """The numbers of the fibres that a shared lightpath with spare Mb/s crosses, in either direction."""
        numbers = self._table.scenario.network.fibre_numbers
        spare = services.lightpaths_at(np.flatnonzero(services.rows.lightpath_book["has_spare"]))
        crossed = {numbers[fibre] for fibre in chain.from_iterable(each.lightpath.fibres for each in spare)}
        return [*crossed, *(fibre ^ 1 for fibre in crossed)]
