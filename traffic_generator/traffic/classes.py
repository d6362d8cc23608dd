"""A trace as the simulator's own events: demand classes and connection indexes."""

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Scenario
from flexgrid.simulation.traffic import HOLDING_HOURS, Events
from flexgrid.tables.splits import whole_mbps
from traffic_generator.traffic.events import Action, Traffic

_WHO = "a policy of your own, or shared backup,"


class TraceSource:
    """The `EventSource` of a trace with no cuts, whose rates are all the scenario's. It is held in memory."""

    load, holding_hours = 1.0, HOLDING_HOURS  # unknown, and not needed, since a trace states its warm-up

    def __init__(self, trace: Traffic, scenario: Scenario, name: object) -> None:
        events = np.concatenate(list(trace.pieces))
        if (events["action"] >= Action.FAIL).any():
            raise InputError(f"{name}: {_WHO} cannot be run on a trace with cuts; remove the fail and repair rows")
        arrives = events["action"] == Action.SETUP
        setups = events[arrives]
        gbps, which = np.unique(setups["gbps"], return_inverse=True)
        numbers = {mbps: number for number, mbps in enumerate(scenario.rates_mbps)}
        if lacking := [each for each in gbps.tolist() if whole_mbps(each) not in numbers]:
            raise InputError(f"{name}: {_WHO} needs every rate in the table; add {lacking[0]:g} Gb/s to its --rates")
        rates = np.array([numbers[whole_mbps(each)] for each in gbps.tolist()])[which]
        pairs = setups["source"].astype(np.int64) * len(scenario.network.nodes) + setups["target"]
        self._classes = np.full(len(events), -1, dtype=np.int32)
        self._classes[arrives] = scenario.demand_class(pairs, rates)
        self._connections = np.array(_connections(events["subject"].tolist()), dtype=np.uint32)
        self.connection_count, self._times = int(self._connections.max()) + 1, events["time"]
        self._ends, self._taken = np.append(0, np.flatnonzero(arrives) + 1), 0

    def take(self, requests: int) -> Events:
        return self.take_timed(requests)[0]

    def take_timed(self, requests: int) -> tuple[Events, Floats]:
        piece = slice(self._ends[self._taken], self._ends[self._taken + requests])
        self._taken += requests
        return Events(self._classes[piece], self._connections[piece]), self._times[piece]


def _connections(requests: list[int]) -> list[int]:
    """The connection index of each event. A request is named once as it arrives, and perhaps again as it departs.

    >>> _connections([0, 1, 0, 2, 3])
    [0, 1, 0, 0, 2]
    """
    held, free, connections = dict[int, int](), list[int](), []
    for request in requests:
        if request in held:
            free.append(connection := held.pop(request))
        else:
            connection = held[request] = free.pop() if free else len(held)
        connections.append(connection)
    return connections
