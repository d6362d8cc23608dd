"""Prometheus metrics, read from the controller's own counters when they are scraped."""

import time
from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from controller.core.changes import LeaseLapsed
from controller.core.totals import Totals
from controller.rpc import reads
from controller.rpc.batches import BAD_ITEM_OUTCOMES
from controller.rpc.calls import LATENCY_BOUNDS_SECONDS, STATUS_CODES
from controller.view import View
from flexgrid.live.replacements import Cause
from flexgrid.model.service import Blocked
from flexgrid.physics.band import reserved_slots, slots_outside_bands
from flexgrid.tables.reach import physics_name
from flexgrid.v1 import controller_pb2 as pb


def metrics_registry(view: View) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_ControllerCollector(view))
    ProcessCollector(registry=registry)
    return registry


def _counter(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"opdpp_{name}", meaning, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family


def _outcomes(totals: Totals) -> dict[str, int]:
    """Named as in the contract, in lower case and without the prefix."""
    blocked = {reason.value: totals.blocked_by_reason[reason] for reason in Blocked}
    rejected = {reason.name.lower(): totals.rejected[reason] for reason in BAD_ITEM_OUTCOMES}
    rejected["bad_action"] = rejected.pop("bad_request")
    return {"accepted": totals.accepted, **blocked, "torn_down": totals.torn_down, **rejected}


def _equipment(status: pb.Status) -> Iterator[Metric]:
    for name, meaning, value in (
        ("lightpaths", "Lightpaths, dark backups included.", status.lightpaths),
        ("transceivers", "Transceivers in use.", status.transceivers),
        ("carried_gbps", "The sum of the live services' rates.", status.carried_gbps),
        ("lightpath_capacity_gbps", "What the lightpaths could carry.", status.lightpath_capacity_gbps),
        ("lightpath_used_gbps", "What flows take of the lightpaths.", status.lightpath_used_gbps),
    ):
        yield GaugeMetricFamily(f"opdpp_{name}", meaning, value)
    if status.HasField("cost"):
        yield GaugeMetricFamily("opdpp_transceiver_cost", "The cost of the transceivers in use.", status.cost)
    if status.HasField("watts"):
        yield GaugeMetricFamily("opdpp_transceiver_watts", "The power of the transceivers in use.", status.watts)
    sizes = GaugeMetricFamily("opdpp_pool_transceivers", "The size of a node's pool.", labels=["node"])
    used = GaugeMetricFamily("opdpp_pool_used_transceivers", "How many of a node's pool are in use.", labels=["node"])
    for pool in status.pools:
        sizes.add_metric([pool.node], pool.transceivers)
        used.add_metric([pool.node], pool.in_use)
    yield sizes
    yield used


class _ControllerCollector(Collector):
    def __init__(self, view: View) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        view = self._view
        status, totals = reads.status(view.state, view.durable, time.time()), view.state.totals
        scenario = view.state.served.scenario
        yield _counter("requests", "Setups and teardowns, without retries.", "outcome", _outcomes(totals))
        refusals = {reason.lower(): view.calls.refusals[reason] for reason in STATUS_CODES}
        yield _counter("refusals", "Calls that ended with an error.", "reason", refusals)
        yield _counter("reloads", "Reloads by any trigger.", "outcome", totals.reloads)
        replaced = {cause.value: totals.replaced[cause] for cause in Cause}
        yield _counter("moves", "Times that a live service got other routes or slots.", "cause", replaced)
        for name, meaning, value in (
            ("accepted_squeeze", "The sum of the mean squeeze of accepted services.", totals.squeeze_sum),
            ("accepted_overhead", "The sum of the overhead of accepted services.", totals.overhead_sum),
            ("lapsed_leases", "Leases that ran out.", totals.changes[LeaseLapsed]),
            ("commits", "Writes of the state.", view.committer.commits),
            ("write_failures", "Writes of the state that failed.", view.committer.failures),
            ("dropped_watchers", "Watchers that fell too far behind.", view.watchers.dropped),
        ):
            yield CounterMetricFamily(f"opdpp_{name}", meaning, value)
        for name, meaning, value in (
            ("active_services", "Live services.", status.active_services),
            ("squeezed_services", "Services below their rate.", status.squeezed_services),
            ("down_services", "Services with every flow cut.", status.down_services),
            ("sla_broken_services", "Services below their guaranteed rate.", status.sla_broken_services),
            ("unprotected_services", "Services that have lost their protection.", status.unprotected_services),
            ("unclosed_services", "Services beyond reach under the table's physics.", status.unclosed_services),
            (
                "reserved_slots",
                "Slots that no service may use.",
                reserved_slots(scenario).sum() - 2 * slots_outside_bands(scenario).sum(),
            ),
            ("drained_links", "Links that are drained.", len(status.drained_links)),
            ("used_slots", "Slots in use, over all fibres.", status.used_slots),
            ("slots", "Slots, over all fibres.", status.total_slots),
            ("failed_links", "Links that are failed.", len(status.failed_links)),
            ("leases", "Owners that hold a lease.", len(status.leases)),
            ("watchers", "Open watch streams.", len(view.watchers)),
            ("last_reload_ok", "0 if the last reload was refused, and else 1.", not status.last_reload.error),
            ("last_reload_timestamp_seconds", "When it ended; 0 if there was none.", status.last_reload.unix_seconds),
        ):
            yield GaugeMetricFamily(f"opdpp_{name}", meaning, float(value))
        yield from _equipment(status)

        table = GaugeMetricFamily("opdpp_table_info", "The active table.", labels=["table_id", "method"])
        table.add_metric([status.table_id, status.table_method], 1)
        yield table
        source = GaugeMetricFamily("opdpp_table_source_info", "Its file and its physics.", labels=["file", "physics"])
        source.add_metric([view.state.choice.name, physics_name(scenario)], 1)
        yield source

        meaning = "From a call's arrival in its handler to its answer; for Batch, of each batch."
        latency = HistogramMetricFamily("opdpp_call_duration_seconds", meaning, labels=["method"])
        bounds = [*map(str, LATENCY_BOUNDS_SECONDS), "+Inf"]
        for method, seen in view.calls.latency.items():
            if any(seen.counts):
                latency.add_metric([method], list(zip(bounds, accumulate(seen.counts), strict=True)), seen.sum_seconds)
        yield latency
