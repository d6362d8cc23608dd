"""Many services' flows as flat arrays, for questions about all of them. It shares no code with admission."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from controller.core.records import FIBRES, HOPS, MBPS_HIGH, MBPS_LOW, SLOTS, Bodies, Heads
from flexgrid.arrays import Bools, Ints, rows_of, starts_of


class Damage(NamedTuple):
    """By service."""

    kept_mbps: Ints
    squeezed: Bools
    down: Bools
    sla_broken: Bools


class Flows:
    """The flows of the services in some rows. Answers come in the order of the rows."""

    def __init__(self, heads: Heads, bodies: Bodies, rows: Ints) -> None:
        self.heads = heads[rows]
        flow_start = starts_of(self.heads["flows"])
        self._service = rows_of(flow_start)
        column = np.arange(len(self._service)) - flow_start[self._service]
        row = rows[self._service]
        at = self.heads["flows"][self._service].astype(np.int64)
        for number in range(1, column.max(initial=0) + 1):
            before = np.flatnonzero(column == number) - 1
            at[before + 1] = at[before] + FIBRES + bodies[row[before], at[before] + HOPS]
        self._first_slot = bodies[row, column].astype(np.int64)
        self._slots = bodies[row, at + SLOTS]
        self._mbps = bodies[row, at + MBPS_LOW] + (bodies[row, at + MBPS_HIGH].astype(np.int64) << 16)
        hop_start = starts_of(bodies[row, at + HOPS])
        self._flow = flow = rows_of(hop_start)
        self._fibre = bodies[row[flow], (at + FIBRES - hop_start[:-1])[flow] + np.arange(len(flow))].astype(np.int64)

    def _flows_on(self, links: Collection[int]) -> Bools:
        on_links = np.zeros(len(self._service), dtype=bool)
        on_links[self._flow[np.isin(self._fibre // 2, list(links))]] = True
        return on_links

    def crossing(self, links: Collection[int]) -> Bools:
        """Whether each service has a flow on one of the links."""
        return np.bincount(self._service[self._flows_on(links)], minlength=len(self.heads)) > 0

    def damage(self, failed_links: Collection[int]) -> Damage:
        """What each service keeps (Eq. 6)."""
        alive = np.where(self._flows_on(failed_links), 0, self._mbps)
        rate = self.heads["mbps"]
        kept = np.minimum(np.bincount(self._service, alive, len(rate)).astype(np.int64), rate)
        return Damage(kept, (kept > 0) & (kept < rate), kept == 0, kept < self.heads["guaranteed_mbps"])

    def holders(self, fibres: int, slots: int) -> Ints:
        """(fibres, slots): how many flows hold each slot."""
        first = self._fibre * (slots + 1) + self._first_slot[self._flow]
        size = fibres * (slots + 1)
        steps = np.bincount(first, minlength=size) - np.bincount(first + self._slots[self._flow], minlength=size)
        return steps.reshape(fibres, slots + 1).cumsum(axis=1)[:, :slots]
