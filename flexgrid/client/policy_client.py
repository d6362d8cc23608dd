"""A user's policy in front of a live controller."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from msgspec.structs import replace

from flexgrid.base.errors import InputError, require_range, require_type
from flexgrid.client.client import Client
from flexgrid.live.network import LiveNetwork, services_for
from flexgrid.live.services import LinkState
from flexgrid.model.network import Network
from flexgrid.model.service import Flow, Lightpath, Request, Service
from flexgrid.simulation.custom.choices import checked_choice, require_free, require_policy
from flexgrid.simulation.custom.chooser import spectrum_view
from flexgrid.simulation.custom.view import OptionView, OwnPolicy, SpectrumView, Views
from flexgrid.simulation.live_run import admission_table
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
        self._client = client
        self._policy = getattr(policy, "py_func", policy)
        self._table = admission_table(table)
        self._network = table.scenario.network
        self._views = Views(self._table.listed)

    async def setup(
        self, source: str, target: str, gbps: float, *, owner: str = "", service_class: str = ""
    ) -> pb.SetupResponse | None:
        """The controller's reply, or None if the policy blocks. Each call reads all the live services first.

        If another client takes the slots meanwhile, the reply's `outcome` is no spectrum. Where no option has room
        and a link is cut, a controller with --restore may still route the request around the cut.
        """
        require_range("the rate in Gb/s", gbps, 0.001, 100_000)
        live = await self._live_network()
        asked = Request(source, target, whole_mbps(gbps))
        script = live.script_for(live.wanted(asked, service_class=self._table.class_for(service_class)), 0.0)
        lists = live.ask_about(script)
        views = self._views if lists is self._table.listed else Views(lists)
        demand_class = script.events.subjects.item(0) - live.cursor["first_subject"].item()
        request, options = views.of_class(demand_class)
        spectrum = spectrum_view(live, options)
        choice = self._policy(request, options, spectrum)
        if choice is not None:
            option, starts = checked_choice(choice, self._network, request, options)
            require_free(self._network, request, option, starts, spectrum)
            flows = self._stated(option, starts, spectrum.grooms)
            if spectrum.in_bands is not None and not spectrum.grooms:
                for stated, flow in zip(flows, lists.ranked(demand_class)[option.rank], strict=True):
                    stated["modes"] = [each.mode for each in flow.lightpaths]
            return await self._client.setup(source, target, gbps, owner=owner, flows=flows, service_class=service_class)
        if live.services.links and not _has_room(options, spectrum) and (await self._client.status()).restores:
            reply = await self._client.setup(source, target, gbps, owner=owner, service_class=service_class)
            return reply if reply.outcome == pb.OUTCOME_ACCEPTED else None
        return None

    async def _live_network(self) -> LiveNetwork:
        """A copy of what the controller's services hold, and of the links that are closed."""
        links = await self._client.links()
        ends = [(link.source, link.target) for link in links]
        slots = (await self._client.describe()).slots
        if (ends, slots) != ([(e.source, e.target) for e in self._network.links], self._table.scenario.spectrum.slots):
            raise InputError("the controller has other links or slots than this table; load the table that it serves")
        told = await self._client.services()
        shares = any(flow.backup for service in told for flow in service.flows)
        live = LiveNetwork(self._table, services_for(self._table, shares=shares, shows_slots=True))
        live.services.put(*(_service(self._network, service) for service in told))
        for link in links:
            if link.failed or link.drained:
                live.set_link(self._network.link_ids[link.number], LinkState.FAILED)
        return live

    def _stated(self, option: OptionView, starts: Sequence[int], grooms: bool) -> list[dict[str, Any]]:
        flows = []
        for _, own in groupby(zip(option.segments, starts, strict=True), key=lambda placed: placed[0].flow):
            segments, first_slots = zip(*own, strict=True)
            fibres = [fibre for segment in segments for fibre in segment.fibres.tolist()]
            route = {"nodes": self._network.route_names(fibres), "links": [fibre // 2 for fibre in fibres]}
            flows.append({**route, "rate_gbps": segments[0].gbps, "first_slots": () if grooms else first_slots})
        return flows


def _has_room(options: Sequence[OptionView], spectrum: SpectrumView) -> bool:
    return any(all(spectrum.next_fit(segment) >= 0 for segment in option.segments) for option in options)


def _service(network: Network, told: pb.Service) -> Service:
    """As much of a service as decides which slots it holds."""
    request = Request(told.source, told.target, whole_mbps(told.rate_gbps))
    flows = tuple(_flow(network, flow) for flow in told.flows)
    resting = tuple(replace(_flow(network, flow), resting=True) for flow in told.home if flow.resting)
    return Service(told.id, request, flows, 0, two_way=told.two_way, home=resting)


def _flow(network: Network, told: pb.Flow) -> Flow:
    hops = zip(pairwise(told.nodes), told.links, strict=True)
    fibres = tuple(network.fibre_ids[network.fibre_of_hop(*ends, link)] for ends, link in hops)
    cuts = [0, *(list(told.nodes).index(segment.source) for segment in told.segments[1:]), len(fibres)]
    lightpaths = []
    taken = []
    parts: Sequence[pb.Flow | pb.Segment] = told.segments or [told]
    for (start, end), part in zip(pairwise(cuts), parts, strict=True):
        if not part.shares:
            lightpaths.append(Lightpath(fibres[start:end], part.modulation, part.first_slot, part.slots, part.carriers))
        for share in part.shares:
            place = (fibres[start:end], share.modulation, share.first_slot, share.slots, share.carriers, 0)
            lightpaths.append(Lightpath(*place, share.lightpath_id, whole_mbps(share.capacity_gbps), share.shared))
            taken.append(whole_mbps(share.rate_gbps))
    return Flow(whole_mbps(told.rate_gbps), tuple(lightpaths), backup=told.backup, groomed_mbps=tuple(taken))
