"""Traffic on a network whose links fail and are repaired. Times are in mean holding times.

Switching to a backup and restoring take no time here.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from flexgrid.base.arrays import Floats, Ints, Records
from flexgrid.base.errors import InputError, counted, notify
from flexgrid.base.jit import jit
from flexgrid.base.progress import Progress, no_progress
from flexgrid.live import script
from flexgrid.live.compiled.conditions import count_all_time
from flexgrid.live.network import Script
from flexgrid.live.script import EventColumns
from flexgrid.model.network import Network
from flexgrid.model.service_class import Protection
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.failures import HOURS_IN_YEAR, Failures, FailureScores, Interval
from flexgrid.simulation.live_run import live_network
from flexgrid.simulation.outages import FailingEvents, FastOutages
from flexgrid.simulation.run import EVERY_CLASS, has_fast_path
from flexgrid.simulation.statistics import batch_sizes, blocking_interval, ratio_interval
from flexgrid.simulation.traffic import EventSource, warmup_requests
from flexgrid.tables.model import Table

FEW_CUTS = 100
MOST_CUTS_FOR_A_REQUEST = 100
_LINK_EVENTS_IN_BLOCK = 2**10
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
    policy: OwnPolicy | None = None,
    progress: Progress = no_progress,
) -> tuple[FailureScores, dict[str, FailureScores]]:
    """Count `requests` of fresh `traffic` after a warm-up. Returns the scores of all, and those of each class.

    The `seed` gives every table of a network the same cuts.
    """
    failing = _FailingTraffic(table.scenario.network, failures, traffic, seed)
    network: FastOutages | _LiveOutages
    if policy is None and has_fast_path(table) and not (failures.restore or table.policy.retune):
        network = FastOutages(table, traffic.connection_count)
    else:
        network = _LiveOutages(table, policy, failures.restore, traffic.holding_hours)
    _metered(network, failing, warmup_requests(traffic.load, warmup))
    network.start_counting()
    began = failing.now
    batches = []
    done = 0
    for size in batch_sizes(requests):
        batches.append(_metered(network, failing, size))
        done += size
        progress("Simulating cuts", done, requests)
    # A loss that was never seen comes less than three times in such a run (the rule of three). At worst it would hit
    # every service until a repair.
    unseen = 3 / (failing.now - began) if failures.cuts_per_km_year else 0.0
    cuts = sum(cuts for cuts, _ in batches)
    meters = np.array([meters for _, meters in batches])

    def scores_of(classes: slice) -> FailureScores:
        found = _scores(cuts, meters[:, classes], unseen, failures.repair_hours / traffic.holding_hours)
        if any(each.protection is not Protection.NONE for each in table.service_classes[classes]):
            return found
        return replace(found, breach_time=None, breach_time_ci95=None, breaches=None, breaches_ci95=None)

    scores = scores_of(EVERY_CLASS)
    names = enumerate(table.scenario.class_names)
    by_class = {name: scores_of(slice(at, at + 1)) for at, name in names if meters["requests"][:, at].any()}
    if failures.cuts_per_km_year and scores.cuts < FEW_CUTS:
        notify(f"the run saw only {counted(scores.cuts, 'cut')}, too few for sound intervals; give more --requests")
    return scores, by_class


class _LiveOutages:
    """The live network, with the calls of `FastOutages`."""

    def __init__(self, table: Table, policy: OwnPolicy | None, restores: bool, holding_hours: float) -> None:
        self._live = live_network(table, policy, restores)
        self._live.healer.ranks_by_key = True  # a seed's scores depend on how ties are broken, and must not change
        self._live.healer.waits.seconds_in_time_unit = 3600 * holding_hours
        self.meter = self._live.services.rows.meter
        self.class_meters = self._live.services.rows.class_meters

    def play(self, events: FailingEvents) -> None:
        traffic: list[Any] = [events.classes, events.connections + 1, events.times]
        changes = (np.where(events.are_cuts, script.FAIL, script.REPAIR), events.links, events.link_times)
        columns = (np.insert(own, events.places, added) for own, added in zip(traffic, changes, strict=True))
        self._live.finish(Script(EventColumns.of(*columns)))

    def count_all_time(self) -> None:
        services = self._live.services
        services.code_of(count_all_time, services.pinned)(services.pinned)

    def start_counting(self) -> None:
        services = self._live.services
        book = services.rows.service_book
        numbers = book["class_number"][services.live_rows()]
        self.class_meters["services"] = np.bincount(numbers, minlength=len(self.class_meters))
        book["was_breached"] = False


def _metered(network: FastOutages | _LiveOutages, failing: "_FailingTraffic", requests: int) -> tuple[int, Records]:
    """Play so many requests. Returns the cuts and what the classes' meters say, and clears those."""
    for done in range(0, requests, _REQUESTS_IN_PIECE):
        network.play(failing.take(min(_REQUESTS_IN_PIECE, requests - done)))
    network.count_all_time()
    batch = network.meter["cuts"].item(), network.class_meters.copy()
    network.meter.fill(0)
    network.class_meters.fill(0)
    return batch


class _FailingTraffic:
    """Traffic with cuts and repairs mixed in, from a network with no failed link."""

    def __init__(self, network: Network, failures: Failures, traffic: EventSource, seed: int) -> None:
        per_km = failures.cuts_per_km_year * traffic.holding_hours / HOURS_IN_YEAR
        self._to_cut = np.array([1 / (per_km * link.km) if per_km * link.km else np.inf for link in network.links])
        self._to_repair = failures.repair_hours / traffic.holding_hours
        cuts = np.sum(1 / (self._to_cut + self._to_repair)) / traffic.load
        if cuts > MOST_CUTS_FOR_A_REQUEST:
            raise InputError(
                f"there would be {cuts:,.0f} cuts for each request; give fewer cuts or a shorter holding time"
            )
        self.now = 0.0
        self._traffic = traffic
        self._random = np.random.default_rng([seed, _STREAM])
        self._next_times = self._random.exponential(self._to_cut)  # of each link's next change
        self._next_subjects = np.full(len(network.links), script.FAIL)
        self._drawn = self._draw_block()  # and not yet taken

    def take(self, requests: int) -> FailingEvents:
        """The next events, up to and including so many arrivals."""
        (classes, connections), times = self._traffic.take_timed(requests)
        self.now = times[-1]
        blocks = [self._drawn]
        while blocks[-1][2][-1] < self.now:
            blocks.append(self._draw_block())
        drawn = [np.concatenate(column) for column in zip(*blocks, strict=True)]
        due = drawn[2].searchsorted(self.now)
        self._drawn = [column[due:] for column in drawn]
        subjects, links, link_times = (column[:due] for column in drawn)
        places = times.searchsorted(link_times, side="right")
        return FailingEvents(classes, connections, times, places, links, subjects == script.FAIL, link_times)

    def _draw_block(self) -> list[Any]:
        """The subjects, links and times of the next changes."""
        waits = self._random.standard_exponential(_LINK_EVENTS_IN_BLOCK)
        subjects, links = np.zeros((2, len(waits)), np.int64)
        _draw_changes(self._next_times, self._next_subjects, self._to_cut, self._to_repair, subjects, links, waits)
        return [subjects, links, waits]


@jit()
def _draw_changes(
    next_times: Floats,
    next_subjects: Ints,
    to_cut: Floats,
    to_repair: float,
    subjects: Ints,
    links: Ints,
    waits: Floats,
) -> None:
    """Fill in the earliest changes. Each takes one of the standard `waits`, and leaves its own time in that place."""
    for event in range(len(waits)):
        link = 0
        for other in range(len(next_times)):
            if next_times[other] < next_times[link]:
                link = other
        is_cut = next_subjects[link] == script.FAIL
        subjects[event] = next_subjects[link]
        links[event] = link
        wait = waits[event] * (to_repair if is_cut else to_cut[link])
        waits[event] = next_times[link]
        next_times[link] += wait
        next_subjects[link] = script.REPAIR if is_cut else script.FAIL


def _scores(cuts: int, meters: Records, unseen: float, repair_time: float) -> FailureScores:
    """`meters` is (batches, classes). `unseen` bounds how often a loss that was never seen comes in a holding time."""

    def each(name: str) -> list[int]:
        by_batch: list[int] = meters[name].sum(axis=1).tolist()
        return by_batch

    def share(part: str, whole: str, bound: float = unseen * repair_time) -> tuple[float, Interval]:
        if not sum(each(part)):
            return 0.0, (0.0, min(bound, 1.0) if sum(each(whole)) else 1.0)
        return sum(each(part)) / sum(each(whole)), ratio_interval(each(part), each(whole))

    def complement(value: float, interval: Interval) -> tuple[float, Interval]:
        return 1 - value, (1 - interval[1], 1 - interval[0])

    return FailureScores(
        cuts,
        sum(each("restorations")),
        *complement(*share("squeezed_time", "service_time")),
        *complement(*share("lost", "asked")),
        *share("breach_time", "service_time"),
        *share("breached", "services", unseen),
        sum(each("blocked")) / sum(each("requests")),
        blocking_interval(each("blocked"), each("requests")),
    )
