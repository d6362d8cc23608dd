"""A run on the live network, for all that the fast path lacks: cuts, any rate, sharing, pools and a user's policy."""

from collections import Counter
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from flexgrid.admission.table import AdmissionTable
from flexgrid.base.arrays import Bools, Floats, Records
from flexgrid.live import script
from flexgrid.live.network import LiveNetwork, Script
from flexgrid.live.script import EventColumns
from flexgrid.physics.band import reserved_slots
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.metrics import Breakdown, Counts, InUse, Means
from flexgrid.simulation.run import EVERY_CLASS, BaseRun
from flexgrid.simulation.traffic import Events
from flexgrid.tables.model import Table

REQUESTS_IN_SCRIPT = 2**12

_ACCEPTED = -1  # in place of the batch in which a request was blocked
_SEEN = ("seen_transceivers", "seen_mbps", "seen_capacity", "seen_filled", "seen_cost", "seen_watts")  # as in `InUse`
_READY = WeakKeyDictionary[Table, AdmissionTable]()


def admission_table(table: Table) -> AdmissionTable:
    """Made once for each table, since a study starts many runs."""
    if table not in _READY:
        _READY[table] = AdmissionTable(table)
    return _READY[table]


def live_network(table: Table, policy: OwnPolicy | None = None, restores: bool = False) -> LiveNetwork:
    """An empty network that admits from a table, by its policy or by a user's."""
    if policy is None:
        return LiveNetwork(admission_table(table), restores=restores)
    from flexgrid.simulation.custom.chooser import PolicyChooser  # slow to import

    return LiveNetwork(admission_table(table), restores=restores, chooser=PolicyChooser(policy))


def script_of(events: Events) -> Script:
    """A departure's class is TEARDOWN_BY_KEY already, and a connection's key is its index from 1."""
    return Script(EventColumns.of(events.classes, events.connections + 1, np.zeros(len(events.classes))))


class LiveRun(BaseRun):
    """Counts by the table's classes and options, as the fast path does. Requests that have neither are *unlisted*."""

    requests_in_piece = REQUESTS_IN_SCRIPT

    def __init__(self, table: Table, policy: OwnPolicy | None = None, restores: bool = False) -> None:
        super().__init__(table)
        self.live = live_network(table, policy, restores)
        self._accepted = np.zeros(len(table.option_group), dtype=np.int64)
        self.end_warmup()

    def end_warmup(self) -> None:
        super().end_warmup()
        self._accepted[:] = 0
        meter = self.live.services.rows.meter
        for name in ("requests", "moves", *_SEEN, "seen_slots", "seen_services"):
            meter[name] = 0
        self._lacking = np.zeros(len(self.table.scenario.network.nodes), dtype=np.int64)  # blocked requests by node
        classes = len(self.table.service_classes)
        self._switching = np.zeros((classes, 2))  # the regenerators and the switches of the accepted requests' answers
        self.off_table = 0  # accepted at a rate that the table lacks
        self._outcomes = np.zeros((classes, script.KEY_IN_USE), dtype=np.int64)
        self._unlisted = Counter[tuple[int, int, int, int]]()  # by class, pair, Mb/s, and the batch that blocked them
        self._unlisted_sums = np.zeros((classes, len(Means._fields)))  # over those that were accepted

    def play(self, events: Events | Script) -> Bools:
        if isinstance(events, Events):
            events = script_of(events)
        self.live.finish(events)
        subjects, _, _, answers = events.events
        self._seen_slots = int(self.live.services.rows.meter["seen_slots"][0])
        outcomes = answers["outcome"].copy()
        options = np.where(outcomes == script.ACCEPTED, answers["option"], -1)
        np.add.at(self._accepted, options.compress(options >= 0), 1)
        is_blocked = script.is_blocked(outcomes)
        is_listed = subjects < self.table.scenario.class_count
        np.add.at(self.blocked, subjects.compress(is_blocked & is_listed), 1)
        np.add.at(self._outcomes, (answers["class_number"].compress(is_blocked), outcomes.compress(is_blocked)), 1)
        if self.table.scenario.transceivers_per_node:
            np.add.at(self._lacking, answers["lacking_node"].compress(outcomes == script.NO_TRANSCEIVER), 1)
        if self.table.scenario.grooming:
            self._switching += self._sums_by_class(answers, ("regenerators", "switches"))
        self._count_unlisted(answers.compress((subjects >= 0) & (options < 0) & ~(is_blocked & is_listed)))
        return is_blocked

    def _count_unlisted(self, answers: Records) -> None:
        if not len(answers):
            return
        is_accepted = answers["outcome"] == script.ACCEPTED
        pairs = answers["source"].astype(np.int64) * len(self.table.scenario.network.nodes) + answers["target"]
        batches = np.where(is_accepted, _ACCEPTED, len(self._batch_requests))
        columns = (answers["class_number"], pairs, answers["mbps"], batches)
        self._unlisted.update(zip(*(column.tolist() for column in columns), strict=True))
        self._unlisted_sums += self._sums_by_class(answers[is_accepted], Means._fields)
        self.off_table += int(answers["off_table"].sum())

    def _sums_by_class(self, answers: Records, names: tuple[str, ...]) -> Floats:
        """(classes of service, names)."""
        numbers = answers["class_number"].astype(np.int64)
        return np.transpose([np.bincount(numbers, answers[name], len(self._outcomes)) for name in names])

    @property
    def accepted(self) -> Floats:
        return self._accepted.astype(float)

    def in_use(self) -> Bools:
        return self.live.services.in_use() | reserved_slots(self.table.scenario)

    @property
    def moves(self) -> int:
        return int(self.live.services.rows.meter["moves"][0])

    def _reasons(self, classes: slice) -> dict[str, int]:
        counts = self._outcomes[classes].sum(axis=0)
        return {reason.value: int(counts[outcome]) for outcome, reason in script.BLOCKED_BY_OUTCOME.items()}

    def _mean_in_use(self) -> InUse:
        meter = self.live.services.rows.meter[0]
        return InUse._make(float(meter[name] / meter["requests"]) for name in _SEEN)

    def _counts(self, classes: slice) -> Counts:
        scenario = self.table.scenario
        counts = self._with_unlisted(super()._counts(classes), classes)
        if scenario.transceivers_per_node:
            lacking = zip(scenario.network.names, self._lacking.tolist(), strict=True)
            counts = replace(counts, blocked_by_node={name: count for name, count in lacking if count})
        accepted = counts.by_rate.offered.sum() - counts.by_rate.blocked.sum()
        if not (scenario.grooming and accepted):
            return counts
        # A groomed service has no transceivers of its own, so it is given its share of those in use.
        meter = self.live.services.rows.meter[0]
        regenerators, switches = (self._switching[classes].sum(axis=0) / accepted).tolist()
        is_known = meter["seen_services"] and classes == EVERY_CLASS
        transceivers = float(meter["seen_transceivers"] / meter["seen_services"]) if is_known else None
        means = counts.means._replace(transceivers=transceivers, regenerators=regenerators)
        return replace(counts, means=means, mean_switch_latency_ms=switches * scenario.grooming.switch_latency_ms)

    def _with_unlisted(self, counts: Counts, classes: slice) -> Counts:
        numbers = range(len(self._outcomes))[classes]
        unlisted = [(*rest, count) for (number, *rest), count in self._unlisted.items() if number in numbers]
        if not unlisted:
            return counts
        pairs, mbps, batches, requests = np.array(unlisted).T
        rates = sorted({*counts.rates_mbps, *mbps.tolist()})
        by_rate = Breakdown(np.zeros(len(rates), np.int64), np.zeros((len(counts.batch_blocked), len(rates)), np.int64))
        listed = np.searchsorted(rates, counts.rates_mbps)
        by_rate.offered[listed] = counts.by_rate.offered
        by_rate.blocked[:, listed] = counts.by_rate.blocked
        by_pair = Breakdown(counts.by_pair.offered.copy(), counts.by_pair.blocked.copy())
        is_blocked = batches != _ACCEPTED
        for breakdown, category in ((by_pair, pairs), (by_rate, np.array(np.searchsorted(rates, mbps)))):
            np.add.at(breakdown.offered, category, requests)
            np.add.at(breakdown.blocked, (batches[is_blocked], category[is_blocked]), requests[is_blocked])
        on_options = self._accepted_of(classes).sum()
        sums = self._unlisted_sums[classes].sum(axis=0) + on_options * np.array([mean or 0 for mean in counts.means])
        accepted = on_options + requests[~is_blocked].sum()
        return replace(
            counts,
            batch_blocked=by_pair.blocked.sum(axis=1).tolist(),
            rates_mbps=rates,
            by_rate=by_rate,
            by_pair=by_pair,
            means=Means(*(sums / accepted).tolist()) if accepted else Means(),
        )
