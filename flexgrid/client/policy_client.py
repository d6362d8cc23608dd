"""A user's policy in front of a live controller."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError, require_range, require_type
from flexgrid.client.client import Client
from flexgrid.physics.band import reserved_slots
from flexgrid.simulation.custom.choices import require_free, require_policy, unpacked
from flexgrid.simulation.custom.view import Columns, Option, OwnPolicy, Spectrum, Views, read_only
from flexgrid.tables.model import Table, require_table
from flexgrid.tables.splits import whole_mbps
from flexgrid.v1 import controller_pb2 as pb


class PolicyClient:
    """Sets up services where a policy of your own puts them, by setups that state their flows.

    Args:
        client: a connected `Client`.
        table: gives the policy its options. It must be for the network and the slots that the controller serves.
        policy: as `simulate` takes it. A numba policy runs here as plain Python.
    """

    def __init__(self, client: Client, table: Table, policy: OwnPolicy) -> None:
        require_type("the client", client, Client, "open one with `async with opdpp.Client(target) as client`")
        require_table(table)
        require_policy(policy)
        self._client, self._scenario, self._policy = client, table.scenario, getattr(policy, "py_func", policy)
        self._views = Views(Columns.of(table, compile_table(table)))

    async def setup(self, source: str, target: str, gbps: float, *, owner: str = "") -> pb.SetupResponse | None:
        """The controller's reply, or None if the policy blocks. Each call reads all the live services first.

        If another client takes the slots meanwhile, the reply's `outcome` is no spectrum.
        """
        scenario, network = self._scenario, self._scenario.network
        require_range("the rate in Gb/s", gbps, 0, 10**9)
        if whole_mbps(gbps) not in scenario.rates_mbps:
            raise InputError(f"the table has no options for {gbps:g} Gb/s; add that rate to its scenario")
        rate = scenario.rates_mbps.index(whole_mbps(gbps))
        request, options = self._views.of_class(scenario.demand_class(network.pair(source, target), rate))
        free = await self._free_slots()
        if (choice := self._policy(request, options, Spectrum(read_only(free)))) is None:
            return None
        option, starts = unpacked(choice, network, request, options)
        require_free(network, request, option, starts, free)
        return await self._client.setup(source, target, gbps, owner=owner, flows=self._stated(option, starts))

    async def _free_slots(self) -> Bools:
        """(fibres, slots). None is free on a link that has failed or is drained."""
        network, links = self._scenario.network, await self._client.links()
        same_links = [(each.source, each.target) for each in links] == [(e.source, e.target) for e in network.links]
        if not same_links or (await self._client.describe()).slots != self._scenario.spectrum.slots:
            raise InputError("the controller has other links or slots than this table; load the table that it serves")
        free = ~reserved_slots(self._scenario)
        for link in links:
            free[2 * link.number : 2 * link.number + 2] &= not (link.failed or link.drained)
        for service in await self._client.services():
            for flow in service.flows:
                for fibre, first_slot, slots in self._holdings(flow):
                    free[[fibre, fibre ^ service.two_way], first_slot : first_slot + slots] = False
        return free

    def _holdings(self, flow: pb.Flow) -> Iterable[tuple[int, int, int]]:
        """Each of a flow's fibres, with the first slot and the width that it holds there."""
        starting_at = {segment.source: segment for segment in flow.segments}
        held: pb.Flow | pb.Segment = flow
        for node, link in zip(flow.nodes, flow.links, strict=False):
            held = starting_at.get(node, held)
            yield 2 * link + (self._scenario.network.links[link].source != node), held.first_slot, held.slots

    def _stated(self, option: Option, starts: Sequence[int]) -> list[dict[str, Any]]:
        flows = []
        for _, own in groupby(zip(option.segments, starts, strict=True), key=lambda placed: placed[0].flow):
            segments, first_slots = zip(*own, strict=True)
            fibres = [fibre for segment in segments for fibre in segment.fibres.tolist()]
            route = {"nodes": self._scenario.network.route_names(fibres), "links": [fibre // 2 for fibre in fibres]}
            flows.append({**route, "rate_gbps": segments[0].gbps, "first_slots": first_slots})
        return flows
