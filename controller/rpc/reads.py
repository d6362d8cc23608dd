"""The calls that only read."""

from collections import Counter
from importlib.metadata import version

import numpy as np

from controller.core import queries, requests
from controller.core.refusal import Reason, Refusal
from controller.core.state import ControllerState
from controller.rpc import messages
from controller.rpc.pages import page_position, page_size
from flexgrid.base import contract
from flexgrid.live.replacements import Cause
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import ServiceClass
from flexgrid.physics.band import slots_outside_bands
from flexgrid.tables.describe import band_facts
from flexgrid.v1 import controller_pb2 as pb

_VERSION = version("opdpp")
_LISTED_OWNERS = 100


def status(state: ControllerState, durable: bool, now: float) -> pb.Status:
    services = state.services
    scenario = state.served.scenario
    owners = Counter(services.rows.services["owner"][services.live_rows()].tolist())
    troubled = services.troubled()
    damage = queries.damage(troubled, services.failed_links)
    held = services.rows.state[0]
    pools = dict(zip(state.network.names, scenario.transceivers_per_node, strict=False))
    return pb.Status(
        table_id=state.served.id,
        table_method=state.served.table.provenance.method[:1000],
        table_trigger=f"TRIGGER_{state.choice.trigger.name}",
        network=scenario.network.name[:1000],
        active_services=len(services),
        used_slots=services.used_slots,
        total_slots=2 * int(np.sum(~slots_outside_bands(scenario))),
        failed_links=sorted(state.network.link_numbers[link] for link in services.failed_links),
        squeezed_services=damage.squeezed,
        down_services=damage.down,
        sla_broken_services=damage.agreements_broken,
        owners=[
            pb.Owner(name=services.owners.by_number[owner], services=count)
            for owner, count in owners.most_common(_LISTED_OWNERS)
        ],
        last_reload=messages.event_message(state.last_reload).reload if state.last_reload else None,
        accepted=state.totals.accepted,
        blocked=state.totals.blocked,
        torn_down=state.totals.torn_down,
        uptime_seconds=max(now - state.started, 0),
        state_id=state.numbering_id,
        durable=durable,
        version=_VERSION,
        leases=[
            pb.Lease(owner=owner, seconds=seconds, seconds_left=state.leases.seconds_left(owner))
            for owner, seconds in sorted(state.leases.terms.items())
        ],
        restores=state.restores_cuts,
        busy_owners=sorted({batch.owner for batch in state.unfinished.values()}),
        drained_links=sorted(state.network.link_numbers[link] for link in state.drained_links),
        unprotected_services=len(queries.unprotected(scenario, troubled, services.failed_links)),
        unclosed_services=sum(any(flow.unclosed for flow in service.flows) for service in troubled),
        moves=state.totals.replaced[Cause.RETUNED],
        restorations=state.totals.replaced[Cause.RESTORED] + state.totals.replaced[Cause.DRAINED],
        lightpaths=int(np.count_nonzero(services.rows.lightpath_book["used_mbps"])),
        transceivers=held["transceivers"],
        carried_gbps=held["carried_mbps"] / 1000,
        lightpath_capacity_gbps=held["capacity_mbps"] / 1000,
        lightpath_used_gbps=held["filled_mbps"] / 1000,
        cost=_sum_of(held["cost"]) if scenario.every_mode_states("cost") else None,
        watts=_sum_of(held["watts"]) if scenario.every_mode_states("power_w") else None,
        pools=[
            pb.Pool(node=node, transceivers=pools[node], in_use=(pools[node] or 0) - spare)
            for node, spare in services.spare_transceivers().items()
        ],
    )


def _sum_of(running: float) -> float:
    """A running sum of floats, without the rounding that it has gathered."""
    return round(float(running), 6) + 0.0


def describe(state: ControllerState, max_table_bytes: int) -> pb.DescribeResponse:
    scenario, numbers = state.served.scenario, state.network.numbers
    return pb.DescribeResponse(
        nodes=state.network.names,
        links=[
            pb.DescribeResponse.Link(
                source=numbers[link.source],
                target=numbers[link.target],
                length_km=link.km,
                serial=state.topology.serial_of(link_id),
            )
            for link, link_id in zip(state.network.links, state.network.link_ids, strict=True)
        ],
        slots=scenario.spectrum.slots,
        slot_ghz=scenario.spectrum.slot_ghz,
        guard_slots=scenario.spectrum.guard_slots,
        state_id=state.numbering_id,
        table_id=state.served.id,
        network=scenario.network.name[:1000],
        rates_gbps=scenario.traffic.rates_gbps,
        beta=scenario.beta,
        protected=state.served.table.protected,
        start_thz=state.topology.lowest_ghz / 1000,
        two_way=scenario.traffic.bidirectional,
        policy=state.served.table.policy.describe(),
        grooming=_grooming_message(scenario),
        classes=[_class_message(each) for each in state.served.service_classes if each.name],
        bands=[pb.OpticalBand(**band) for band in band_facts(scenario)],
        limits=pb.Limits(
            batch_items=contract.MAX_BATCH_ITEMS,
            detailed_batch_items=contract.MAX_DETAILED_BATCH_ITEMS,
            id_bytes=contract.MAX_ID_BYTES,
            table_bytes=max_table_bytes,
            page_size=contract.MAX_PAGE_SIZE,
            watchers=contract.MAX_WATCHERS,
            watcher_backlog=contract.MAX_WATCHER_BACKLOG,
            batch_streams=contract.MAX_BATCH_STREAMS,
            queued_calls=contract.MAX_QUEUED_CALLS,
            queued_reloads=contract.MAX_QUEUED_RELOADS,
            remembered_answers=contract.REMEMBERED_ANSWERS,
            remembered_answer_bytes=contract.REMEMBERED_ANSWER_BYTES,
            remembered_batches=contract.REMEMBERED_BATCHES,
            retry_seconds=contract.RETRY_SECONDS,
            leases=contract.MAX_LEASES,
            backups=contract.MAX_BACKUPS,
        ),
    )


def _class_message(service_class: ServiceClass) -> pb.TrafficClass:
    return pb.TrafficClass(
        **{field.name: getattr(service_class, field.name) for field in pb.TrafficClass.DESCRIPTOR.fields}
    )


def _grooming_message(scenario: Scenario) -> pb.Grooming | None:
    if (grooming := scenario.grooming) is None:
        return None
    return pb.Grooming(
        switches=[scenario.network.names[node] for node in grooming.switches],
        granularity_gbps=grooming.granularity_gbps,
        switch_latency_ms=grooming.switch_latency_ms,
    )


def traffic(state: ControllerState, request: pb.GetTrafficRequest) -> pb.GetTrafficResponse:
    served = state.served
    if isinstance(served.offered, str):
        raise Refusal(Reason.NO_TRAFFIC, served.offered)
    table_id, _, token = request.page_token.rpartition(":")
    first = page_position(token)
    if request.page_token and table_id != served.id:
        raise Refusal(Reason.TABLE_CHANGED, "the table changed between pages; start again from the first page")
    most = contract.MAX_TRAFFIC_PAGE_SIZE // len(served.service_classes)
    end = first + min(request.page_size or most, most)
    classes = served.scenario.traffic.classes
    servable = served.offered.servable
    left_out = (
        np.flatnonzero(~servable[first:end]) + first * len(classes)
        if classes and servable is not None
        else np.zeros(0, int)
    )
    return pb.GetTrafficResponse(
        class_names=[each.name for each in classes],
        class_shares=served.offered.class_shares if classes else None,
        left_out=left_out.tolist(),
        pairs_too_slow=served.offered.too_slow,
        table_id=served.id,
        rates_gbps=served.scenario.traffic.rates_gbps,
        rate_weights=served.offered.rate_weights.tolist(),
        pair_weights=served.offered.pair_weights[first:end].tolist(),
        pairs_without_routes=served.offered.without_routes,
        pairs_out_of_reach=served.offered.out_of_reach,
        next_page_token=f"{served.id}:{end}" if end < served.scenario.pair_count else "",
    )


def service(state: ControllerState, request: pb.GetServiceRequest) -> pb.Service:
    requests.check_service_name(request.id, request.key)
    return messages.service_message(state, state.service(request.id, request.owner, request.key))


def list_services(state: ControllerState, request: pb.ListServicesRequest) -> pb.ListServicesResponse:
    services = state.services
    later = services.rows.services["id"] > page_position(request.page_token)
    wanted = services.live_rows(owner=request.owner if request.HasField("owner") else None, among=later)
    if request.only_cut:
        wanted = wanted[np.isin(wanted, services.rows_crossing(services.failed_links))]
    listed = services.at_rows(wanted[: page_size(request.page_size)])
    page = messages.as_many_as_fit(messages.service_message(state, service) for service in listed)
    return pb.ListServicesResponse(services=page, next_page_token=str(page[-1].id) if len(page) < len(wanted) else "")


def list_links(state: ControllerState, request: pb.ListLinksRequest) -> pb.ListLinksResponse:
    first, count = page_position(request.page_token), len(state.network.links)
    end = min(first + page_size(request.page_size), count)
    links = map(messages.link_message, state.link_statuses(range(first, end)))
    return pb.ListLinksResponse(links=links, next_page_token=str(end) if end < count else "")


def audit(state: ControllerState) -> pb.AuditResponse:
    found = queries.audit(state.network, state.services)
    return pb.AuditResponse(ok=found.ok, **found._asdict())
