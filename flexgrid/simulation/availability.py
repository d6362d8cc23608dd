"""Traffic on a network whose links fail and are repaired. Times are in mean holding times.

Switching to a backup and restoring take no time here.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from heapq import heapify, heapreplace

import numpy as np

from flexgrid.base.errors import InputError, counted, notify
from flexgrid.base.progress import Progress, no_progress
from flexgrid.live.restoration.live import LiveNetwork
from flexgrid.live.restoration.shared_backup import SharedBackupNetwork
from flexgrid.model.network import LinkId, Network
from flexgrid.model.service import Request
from flexgrid.simulation.failures import HOURS_IN_YEAR, Failures, FailureScores, Interval
from flexgrid.simulation.statistics import batch_sizes, blocking_interval, ratio_interval
from flexgrid.simulation.traffic import EventSource, warmup_requests
from flexgrid.tables.model import Table
from flexgrid.tables.splits import guaranteed_mbps

FEW_CUTS = 100
MOST_CUTS_FOR_A_REQUEST = 100
_REQUESTS_IN_PIECE = 2**13
_STREAM = int.from_bytes(b"cuts")


def simulate_failures(
    table: Table,
    failures: Failures,
    traffic: EventSource,
    *,
    requests: int,
    warmup: int | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
) -> FailureScores:
    """Count `requests` of fresh `traffic` after a warm-up. The `seed` gives every table of a network the same cuts."""
    run = _Run(table, failures, traffic, seed)
    run.offer(warmup_requests(traffic.load, warmup))
    run.meter.end_warmup()
    began, batches, done = run.meter.now, [], 0
    for size in batch_sizes(requests):
        run.offer(size)
        batches.append(run.meter.end_batch())
        done += size
        progress("Simulating cuts", done, requests)
    # A loss that was never seen comes less than three times in such a run (the rule of three). At worst it would hit
    # every service until a repair.
    unseen = 3 / (run.meter.now - began) if failures.cuts_per_km_year else 0.0
    scores = _scores(batches, unseen, failures.repair_hours / traffic.holding_hours)
    if not table.protected:
        scores = replace(scores, breach_time=None, breach_time_ci95=None, breaches=None, breaches_ci95=None)
    if failures.cuts_per_km_year and scores.cuts < FEW_CUTS:
        notify(f"the run saw only {counted(scores.cuts, 'cut')}, too few for sound intervals; give more --requests")
    return scores


class _LinkEvents:
    """The cuts and repairs to come, from a network with no failed link."""

    def __init__(self, network: Network, failures: Failures, traffic: EventSource, seed: int) -> None:
        self._ids, self._random = network.link_ids, np.random.default_rng([seed, _STREAM])
        per_km = failures.cuts_per_km_year * traffic.holding_hours / HOURS_IN_YEAR
        self._to_cut = [1 / (per_km * link.km) if per_km * link.km else math.inf for link in network.links]
        self._to_repair = failures.repair_hours / traffic.holding_hours
        cuts = sum(1 / (to_cut + self._to_repair) for to_cut in self._to_cut) / traffic.load
        if cuts > MOST_CUTS_FOR_A_REQUEST:
            raise InputError(
                f"there would be {cuts:,.0f} cuts for each request; give fewer cuts or a shorter holding time"
            )
        self._coming = [(self._random.exponential(mean), link, True) for link, mean in enumerate(self._to_cut)]
        heapify(self._coming)
        self.next_time = self._coming[0][0]

    def take(self) -> tuple[LinkId, bool]:
        """The link that changes at `next_time`, and whether it is cut."""
        time, link, cut = self._coming[0]
        wait = self._random.exponential(self._to_repair if cut else self._to_cut[link])
        heapreplace(self._coming, (time + wait, link, not cut))
        self.next_time = self._coming[0][0]
        return self._ids[link], cut


@dataclass(slots=True)
class _Batch:
    requests: int = 0
    blocked: int = 0
    cuts: int = 0
    restorations: int = 0
    services: int = 0  # that were accepted, or live when the warm-up ended
    breached: int = 0  # of them, for the first time
    service_time: float = 0.0
    squeezed_time: float = 0.0  # below the full rate
    breach_time: float = 0.0
    asked: float = 0.0  # Mb/s, times time
    lost: float = 0.0


@dataclass(slots=True)
class _Metered:
    mbps: int
    guaranteed_mbps: int
    kept_mbps: int
    since: float  # it has kept that rate, and nothing is counted yet
    breached: bool = False


class _Meter:
    """Adds up the time that each service spends at each rate."""

    def __init__(self) -> None:
        self.now, self.batch = 0.0, _Batch()
        self._live: dict[int, _Metered] = {}

    def begin(self, service_id: int, mbps: int, guaranteed: int) -> None:
        self._live[service_id] = _Metered(mbps, guaranteed, mbps, self.now)
        self.batch.services += 1

    def change(self, service_id: int, kept_mbps: int) -> None:
        service = self._live[service_id]
        self._count(service)
        service.kept_mbps = kept_mbps

    def end(self, service_id: int) -> None:
        self._count(self._live.pop(service_id))

    def end_batch(self) -> _Batch:
        for service in self._live.values():
            self._count(service)
        ended, self.batch = self.batch, _Batch()
        return ended

    def end_warmup(self) -> None:
        self.end_batch()
        self.batch.services = len(self._live)
        for service in self._live.values():
            service.breached = False

    def _count(self, service: _Metered) -> None:
        batch, time, service.since = self.batch, self.now - service.since, self.now
        batch.service_time += time
        batch.asked += time * service.mbps
        if time and service.kept_mbps < service.mbps:
            batch.squeezed_time += time
            batch.lost += time * (service.mbps - service.kept_mbps)
            if service.kept_mbps < service.guaranteed_mbps:
                batch.breach_time += time
                batch.breached += not service.breached
                service.breached = True


class _Run:
    def __init__(self, table: Table, failures: Failures, traffic: EventSource, seed: int) -> None:
        self._table, self._traffic, self.meter = table, traffic, _Meter()
        self._links = _LinkEvents(table.scenario.network, failures, traffic, seed)
        self._demand = cache(self._demand_of)
        self._network: LiveNetwork | SharedBackupNetwork
        if not table.policy.shared_backup:
            self._network = LiveNetwork(table, failures.restore, self.meter.change)
        elif failures.restore:
            raise InputError("restoration is the controller's, which cannot serve shared backup; leave out --restore")
        else:
            self._network = SharedBackupNetwork(table, traffic.connection_count, self.meter.change)

    def offer(self, requests: int) -> None:
        restorations = self._network.restorations
        for done in range(0, requests, _REQUESTS_IN_PIECE):
            (classes, connections), times = self._traffic.take_timed(min(_REQUESTS_IN_PIECE, requests - done))
            for demand_class, connection, time in zip(
                classes.tolist(), connections.tolist(), times.tolist(), strict=True
            ):
                while self._links.next_time < time:
                    self._change_link()
                self.meter.now = time
                if demand_class >= 0:
                    self._arrive(connection, *self._demand(demand_class))
                elif connection in self._network.services:
                    self.meter.end(connection)
                    self._network.tear_down(connection)
        self.meter.batch.restorations += self._network.restorations - restorations

    def _change_link(self) -> None:
        self.meter.now = self._links.next_time
        link, cut = self._links.take()
        self.meter.batch.cuts += cut
        (self._network.fail if cut else self._network.repair)(link)

    def _arrive(self, connection: int, request: Request, guaranteed: int) -> None:
        self.meter.batch.requests += 1
        self._network.set_up(connection, request)
        if connection in self._network.services:
            self.meter.begin(connection, request.mbps, guaranteed)
        else:
            self.meter.batch.blocked += 1

    def _demand_of(self, demand_class: int) -> tuple[Request, int]:
        """A class's request, and its guaranteed rate."""
        scenario = self._table.scenario
        pair, rate = scenario.pair_and_rate(demand_class)
        mbps = scenario.rates_mbps[rate]
        guaranteed = guaranteed_mbps(mbps, scenario.beta) if self._table.protected else 0
        return Request(*scenario.network.pair_names(pair), mbps), guaranteed


def _scores(batches: list[_Batch], unseen: float, repair_time: float) -> FailureScores:
    """`unseen` bounds how often, in a mean holding time, there comes a loss that was measured as 0."""

    def each(name: str) -> list[int]:
        return [getattr(batch, name) for batch in batches]

    def share(part: str, whole: str, bound: float = unseen * repair_time) -> tuple[float, Interval]:
        if not sum(each(part)):
            return 0.0, (0.0, min(bound, 1.0) if sum(each(whole)) else 1.0)
        return sum(each(part)) / sum(each(whole)), ratio_interval(each(part), each(whole))

    def complement(value: float, interval: Interval) -> tuple[float, Interval]:
        return 1 - value, (1 - interval[1], 1 - interval[0])

    return FailureScores(
        sum(each("cuts")),
        sum(each("restorations")),
        *complement(*share("squeezed_time", "service_time")),
        *complement(*share("lost", "asked")),
        *share("breach_time", "service_time"),
        *share("breached", "services", unseen),
        sum(each("blocked")) / sum(each("requests")),
        blocking_interval(each("blocked"), each("requests")),
    )
