"""A run: a network that starts empty, and the counts of what it admits and blocks."""

import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from flexgrid.admission.bulk import BulkAllocator
from flexgrid.admission.compiled.arrays import CompiledTable
from flexgrid.base.arrays import Bools, Floats, Ints, rows_of, take_rows
from flexgrid.base.progress import Progress, no_progress
from flexgrid.model.service import Blocked
from flexgrid.model.service_class import Protection
from flexgrid.physics.band import reserved_slots
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.simulation.metrics import Breakdown, Counts, InUse, Means, fragmentation
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.statistics import BATCHES, batch_sizes
from flexgrid.simulation.traffic import Events
from flexgrid.tables.model import Table

EVERY_CLASS = slice(None)


class Source(Protocol):
    def take(self, requests: int) -> Any:
        """The next events for a run's `play`, up to and including that many arrivals."""


class BaseRun(ABC):
    """The counting and scoring that the fast path and the live network share."""

    requests_in_piece = 2**15  # few enough to stay in the cache between the generator and the kernel

    def __init__(self, table: Table) -> None:
        self.table = table
        self.blocked = np.zeros(table.scenario.class_count, dtype=np.int64)  # by demand class
        self._seen_slots = 0
        self._batch_requests: list[int] = []
        self._batch_blocked: list[int] = []
        self._batch_fragmentation: list[float] = []
        self._fibre_fill = np.zeros(len(table.scenario.network.fibres))
        self._slot_fill = np.zeros(table.scenario.spectrum.slots)  # the fibres that held or reserved each, summed
        # A later `measure` adds to the same rows, so that these do not grow.
        pairs, classes, rates = table.scenario.demand_shape
        self._blocked_by_pair = np.zeros((BATCHES, classes, pairs), dtype=np.int64)
        self._blocked_by_rate = np.zeros((BATCHES, classes, rates), dtype=np.int64)

    @abstractmethod
    def play(self, events: Events) -> Bools:
        """Admit, release and count. Returns, for each event, whether it is a request that was blocked."""

    @property
    @abstractmethod
    def accepted(self) -> Floats:
        """How many services took each option."""

    @abstractmethod
    def in_use(self) -> Bools:
        """(fibres, slots): whether each slot is held now, or reserved."""

    @property
    def moves(self) -> int:
        """How many live flows were retuned."""
        return 0

    def end_warmup(self) -> None:
        self.blocked[:] = self._seen_slots = 0

    def offer(self, traffic: Source, requests: int) -> None:
        for done in range(0, requests, self.requests_in_piece):
            self.play(traffic.take(min(self.requests_in_piece, requests - done)))

    def measure(
        self, traffic: Source, requests: int, progress: Progress = no_progress, by_pair: bool = False
    ) -> Scores:
        """Count more requests, and score all that were counted so far. Each call should count equally many."""
        started, done = time.perf_counter(), 0
        for batch, size in enumerate(batch_sizes(requests)):
            before = self.blocked.copy()
            self.offer(traffic, size)
            self._end_batch(batch, size, self.blocked - before)
            done += size
            progress("Simulating", done, requests)
        speed = requests / (time.perf_counter() - started)
        scores = self._counts(EVERY_CLASS).scores(speed, by_pair)
        scores = replace(scores, utilization_by_band=self._utilization_by_band())
        names = self.table.scenario.class_names
        if len(names) == 1:
            return scores
        counts = {name: self._counts(slice(number, number + 1)) for number, name in enumerate(names)}
        by_class = {name: own.class_scores(by_pair) for name, own in counts.items() if own.by_rate.offered.any()}
        return replace(scores, by_class=by_class)

    def _end_batch(self, batch: int, requests: int, blocked: Ints) -> None:
        by_pair, by_rate = self._by_pair_and_rate(blocked)
        self._blocked_by_pair[batch] += by_pair
        self._blocked_by_rate[batch] += by_rate
        self._batch_requests.append(requests)
        self._batch_blocked.append(int(by_rate.sum()))
        in_use = self.in_use()
        self._batch_fragmentation.append(fragmentation(in_use))
        self._fibre_fill += in_use.mean(axis=1)
        self._slot_fill += in_use.sum(axis=0)

    def _utilization_by_band(self) -> dict[str, float] | None:
        """The share of each band's usable slots that were held, on average over the ends of the batches."""
        spectrum = self.table.scenario.spectrum
        if not spectrum.bands:
            return None
        reserved = reserved_slots(self.table.scenario)
        held = self._slot_fill / len(self._batch_requests) - reserved.sum(axis=0)
        return {
            band.name: float(held[slots].sum() / max(np.sum(~reserved[:, slots]), 1))
            for band, slots in zip(spectrum.bands, spectrum.band_slots, strict=True)
        }

    @property
    def fibre_fill(self) -> Floats:
        """The share of each fibre's slots that were held or reserved, on average over the ends of the batches."""
        return self._fibre_fill / len(self._batch_requests)

    def _by_pair_and_rate(self, by_demand: Ints) -> tuple[Ints, Ints]:
        """Sums of the shapes (classes of service, pairs) and (classes of service, rates)."""
        grid = by_demand.reshape(self.table.scenario.demand_shape)
        return np.einsum("pcr->cp", grid), np.einsum("pcr->cr", grid)  # several times as fast as `sum`

    def _accepted_of(self, classes: slice) -> Floats:
        """`accepted`, with 0 for the options of other classes of service."""
        if classes == EVERY_CLASS:
            return self.accepted
        return np.where(self.table.option_class_number == classes.start, self.accepted, 0)

    def _counts(self, classes: slice) -> Counts:
        """The counts of one class of service, or of all."""
        table = self.table
        accepted = self._accepted_of(classes)
        batches = min(len(self._batch_requests), BATCHES)
        offered = self.blocked + np.bincount(table.option_class, accepted, len(self.blocked)).astype(np.int64)
        offered_by_pair, offered_by_rate = (each[classes].sum(axis=0) for each in self._by_pair_and_rate(offered))
        flows = table.groups.group_size[table.option_group]
        values = (
            table.option_squeeze,
            table.option_overhead,
            flows,
            table.option_transceivers,
            table.option_regenerators,
        )
        return Counts(
            scenario=table.scenario,
            batch_requests=self._batch_requests,
            batch_blocked=self._batch_blocked,
            batch_fragmentation=self._batch_fragmentation,
            reasons=self._reasons(classes),
            rates_mbps=table.scenario.rates_mbps,
            by_rate=Breakdown(offered_by_rate, self._blocked_by_rate[:batches, classes].sum(axis=1)),
            by_pair=Breakdown(offered_by_pair, self._blocked_by_pair[:batches, classes].sum(axis=1)),
            means=Means(*weighted_means(accepted, *values)),
            seen_slots=self._seen_slots,
            moves=self.moves,
            in_use=self._mean_in_use() if table.scenario.physics.gn or table.scenario.transceivers_per_node else None,
        )

    @abstractmethod
    def _mean_in_use(self) -> InUse:
        """What the services held, on average over the requests that were counted."""

    def _reasons(self, classes: slice) -> dict[str, int]:
        """With no failed link, a request's demand class tells why it was blocked."""
        table = self.table
        shape = table.scenario.demand_shape
        is_listed = (np.diff(table.class_start) > 0).reshape(shape)
        reasons = np.where(
            is_listed, list(Blocked).index(Blocked.NO_SPECTRUM), table.reasons_without_options[..., None]
        )
        blocked = self.blocked.reshape(shape)
        counts = np.bincount(reasons[:, classes].ravel(), blocked[:, classes].ravel(), len(Blocked))
        return {reason.value: int(count) for reason, count in zip(Blocked, counts, strict=True)}

    def mean_of(self, option_values: Floats) -> float | None:
        """The mean over accepted services."""
        return weighted_means(self.accepted, option_values)[0]

    def services_present(self, load: float) -> Floats:
        """The mean number of live services on each option, by Little's law."""
        accepted = self.accepted
        present: Floats = load * accepted / (accepted.sum() + self.blocked.sum())
        return present


def weighted_means(accepted: Floats, *option_values: Floats | Ints) -> list[float | None]:
    used = np.flatnonzero(accepted > 0)
    weights = accepted[used]
    return [float(np.average(values[used], weights=weights)) if len(used) else None for values in option_values]


def has_fast_path(table: Table) -> bool:
    """Whether a table's services take nothing but slots of their own, and retuning may move any of them."""
    pins_some = table.policy.retune and any(each.protection is Protection.NONE for each in table.service_classes)
    return not (pins_some or table.shares_backups or table.scenario.grooming or table.scenario.transceivers_per_node)


class Run(BaseRun):
    """Admission by the table's own policy, in the kernel that the controller runs."""

    def __init__(self, table: Table, compiled: CompiledTable, connection_count: int) -> None:
        super().__init__(table)
        self.compiled, self.allocator = compiled, BulkAllocator(table, compiled, connection_count)
        self._accepted_by_place = np.zeros(len(compiled.ranking), dtype=np.int64)

    def play(self, events: Events) -> Bools:
        event_blocked = np.zeros(len(events.classes), dtype=bool)
        self._seen_slots += self.allocator.play(*events, self._accepted_by_place, self.blocked, event_blocked)
        return event_blocked

    @property
    def accepted(self) -> Floats:
        counts = np.bincount(self.compiled.ranking["number"], self._accepted_by_place, len(self.compiled.options))
        return counts.astype(float, copy=False)

    def in_use(self) -> Bools:
        return ~self.allocator.spectrum.free_slots()

    @property
    def moves(self) -> int:
        return self.allocator.moves

    def end_warmup(self) -> None:
        super().end_warmup()
        self._accepted_by_place[:] = self.allocator.moves = 0

    def _mean_in_use(self) -> InUse:
        """No service is kept here. Each option is taken to be as common among the live ones as among the accepted."""
        table = self.table
        assert table.scenario.physics.gn, "pools need the live network"
        accepted = self.accepted
        live = accepted * self._seen_slots / sum(self._batch_requests) / max(float(accepted @ table.option_slots), 1)
        options = rows_of(table.segments.option_start)
        _, modes, carriers = table.segment_modes
        by_mode = np.bincount(modes, live[options] * carriers, len(table.scenario.physics.gn.modes))
        figures = [
            (1000 * mode.rate_gbps, mode.cost or 0, mode.power_w or 0) for mode in table.scenario.physics.gn.modes
        ]
        capacity_mbps, cost, watts = (by_mode @ np.array(figures)).tolist()
        filled_mbps = float(live[options] @ table.flow_mbps[options, table.segments.flow])
        carried_mbps = float(live @ table.option_rate_mbps)
        return InUse(2 * float(by_mode.sum()), carried_mbps, capacity_mbps, filled_mbps, 2 * cost, 2 * watts)


def fibre_shares(table: Table, flow_slots: Ints, services: Floats) -> Floats:
    """The share of each fibre's slots that so many services on each option take."""
    groups, used = table.groups, np.flatnonzero(services)
    routes = groups.group_routes[table.option_group[used]]
    present = routes != NO_ROUTE
    route_slots = np.bincount(routes[present], (services[used, None] * flow_slots[used])[present])
    used_routes = np.flatnonzero(route_slots)
    route, hop = take_rows(groups.route_start, used_routes)
    slots = np.bincount(groups.route_fibres[hop], route_slots[used_routes][route], len(table.scenario.network.fibres))
    return slots / table.scenario.spectrum.slots
