"""A trace as scripts for a live network."""

import numpy as np

from flexgrid.admission.table import AdmissionTable
from flexgrid.live import script
from flexgrid.live.network import Script
from flexgrid.live.script import EventColumns
from flexgrid.tables.splits import whole_mbps_of
from traffic_generator.traffic.events import EVENT, Action, Events, EventStream

_SUBJECTS = np.array([0, script.TEARDOWN_BY_KEY, script.FAIL, script.REPAIR])  # by action


class TraceScripts:
    """Cuts a trace's pieces anew, at the requests that a run asks for."""

    def __init__(self, trace: EventStream, table: AdmissionTable) -> None:
        self._table = table
        self._pieces = iter(trace.pieces)
        self._read = np.zeros(0, EVENT)  # and not yet taken
        self._arrivals = np.zeros(0, np.int64)  # their places among those

    def take(self, requests: int) -> Script:
        """The next events, up to and including that many arrivals."""
        while len(self._arrivals) < requests:
            piece = next(self._pieces)
            arrivals = len(self._read) + np.flatnonzero(piece["action"] == Action.SETUP.value)
            self._arrivals = np.concatenate((self._arrivals, arrivals))
            self._read = np.concatenate((self._read, piece)) if len(self._read) else piece
        end = self._arrivals[requests - 1] + 1 if requests else 0
        events = self._read[:end]
        self._read = self._read[end:]
        self._arrivals = self._arrivals[requests:] - end
        return self._script_of(events)

    def rest(self) -> Script:
        """The teardowns, cuts and repairs after the last request."""
        return self._script_of(np.concatenate((self._read, *self._pieces)))

    def _script_of(self, events: Events) -> Script:
        subjects = _SUBJECTS.take(events["action"])
        setups = np.flatnonzero(subjects == 0)
        pairs = events["source"][setups].astype(np.int64) * len(self._table.scenario.network.nodes)
        mbps = whole_mbps_of(events["gbps"][setups])
        subjects[setups], unlisted = self._table.subjects_of(
            pairs + events["target"][setups], mbps, events["class_number"][setups].astype(np.int64)
        )
        keys = events["subject"] + (subjects >= script.TEARDOWN_BY_KEY)  # a request's key is its number from 1
        return Script(EventColumns.of(subjects, keys, events["time"]), unlisted)
