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
from flexgrid.simulation.run import BaseRun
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
        self._switching = np.zeros(2)  # the regenerators and the switches of the accepted requests' answers
        self.off_table = 0  # accepted at a rate that the table lacks
        self._outcomes = np.zeros(script.KEY_IN_USE, dtype=np.int64)
        self._unlisted = Counter[tuple[int, int, int]]()  # by pair, Mb/s, and the batch that blocked them
        self._unlisted_sums = np.zeros(len(Means._fields))  # over those that were accepted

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
        np.add.at(self._outcomes, outcomes.compress(is_blocked), 1)
        if self.table.scenario.transceivers_per_node:
            np.add.at(self._lacking, answers["lacking_node"].compress(outcomes == script.NO_TRANSCEIVER), 1)
        if self.table.scenario.grooming:
            self._switching += (answers["regenerators"].sum(), answers["switches"].sum())
        self._count_unlisted(answers.compress((subjects >= 0) & (options < 0) & ~(is_blocked & is_listed)))
        return is_blocked

    def _count_unlisted(self, answers: Records) -> None:
        if not len(answers):
            return
        is_accepted = answers["outcome"] == script.ACCEPTED
        pairs = answers["source"].astype(np.int64) * len(self.table.scenario.network.nodes) + answers["target"]
        batches = np.where(is_accepted, _ACCEPTED, len(self._batch_requests))
        self._unlisted.update(zip(pairs.tolist(), answers["mbps"].tolist(), batches.tolist(), strict=True))
        self._unlisted_sums += [answers[name].sum(where=is_accepted) for name in Means._fields]
        self.off_table += int(answers["off_table"].sum())

    @property
    def accepted(self) -> Floats:
        return self._accepted.astype(float)

    def in_use(self) -> Bools:
        return self.live.services.in_use() | reserved_slots(self.table.scenario)

    @property
    def moves(self) -> int:
        return int(self.live.services.rows.meter["moves"][0])

    def _reasons(self) -> dict[str, int]:
        return {reason.value: int(self._outcomes[outcome]) for outcome, reason in script.BLOCKED_BY_OUTCOME.items()}

    def _mean_in_use(self) -> InUse:
        meter = self.live.services.rows.meter[0]
        return InUse._make(float(meter[name] / meter["requests"]) for name in _SEEN)

    def _counts(self) -> Counts:
        scenario = self.table.scenario
        counts = self._with_unlisted(super()._counts())
        if scenario.transceivers_per_node:
            lacking = zip(scenario.network.names, self._lacking.tolist(), strict=True)
            counts = replace(counts, blocked_by_node={name: count for name, count in lacking if count})
        accepted = sum(counts.batch_requests) - sum(counts.batch_blocked)
        if not (scenario.grooming and accepted):
            return counts
        # A groomed service has no transceivers of its own, so it is given its share of those in use.
        meter = self.live.services.rows.meter[0]
        regenerators, switches = (self._switching / accepted).tolist()
        transceivers = float(meter["seen_transceivers"] / meter["seen_services"]) if meter["seen_services"] else None
        means = counts.means._replace(transceivers=transceivers, regenerators=regenerators)
        return replace(counts, means=means, mean_switch_latency_ms=switches * scenario.grooming.switch_latency_ms)

    def _with_unlisted(self, counts: Counts) -> Counts:
        if not self._unlisted:
            return counts
        rates = sorted({*counts.rates_mbps, *(mbps for _, mbps, _ in self._unlisted)})
        by_rate = Breakdown(np.zeros(len(rates), np.int64), np.zeros((len(counts.batch_blocked), len(rates)), np.int64))
        listed = np.searchsorted(rates, counts.rates_mbps)
        by_rate.offered[listed] = counts.by_rate.offered
        by_rate.blocked[:, listed] = counts.by_rate.blocked
        by_pair = Breakdown(counts.by_pair.offered.copy(), counts.by_pair.blocked.copy())
        pairs, mbps, batches = np.array(list(self._unlisted)).T
        requests = np.array(list(self._unlisted.values()))
        is_blocked = batches != _ACCEPTED
        for breakdown, category in ((by_pair, pairs), (by_rate, np.array(np.searchsorted(rates, mbps)))):
            np.add.at(breakdown.offered, category, requests)
            np.add.at(breakdown.blocked, (batches[is_blocked], category[is_blocked]), requests[is_blocked])
        sums = self._unlisted_sums + self._accepted.sum() * np.array([mean or 0 for mean in counts.means])
        accepted = self._accepted.sum() + requests[~is_blocked].sum()
        return replace(
            counts,
            batch_blocked=by_pair.blocked.sum(axis=1).tolist(),
            rates_mbps=rates,
            by_rate=by_rate,
            by_pair=by_pair,
            means=Means(*(sums / accepted).tolist()) if accepted else Means(),
        )
