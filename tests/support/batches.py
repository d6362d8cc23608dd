"""Poisson traffic as batches for the controller's stream."""

import numpy as np

from flexgrid.simulation.demand import offered_traffic
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.v1 import controller_pb2 as pb


def poisson_batches(table, load, seed=1, setups=256, owner="load"):
    """Endless batches of that many setups and about as many teardowns. Keys count the setups from 1."""
    traffic = PoissonTraffic(offered_traffic(table).kind_weights, load, seed)
    rates = np.array(table.scenario.traffic.rates_gbps)
    seat_key, last_key = {}, 0
    while True:
        kinds, seats = traffic.take(setups)
        keys = []
        for kind, seat in zip(kinds.tolist(), seats.tolist(), strict=True):
            if kind >= 0:
                seat_key[seat] = last_key = last_key + 1
            keys.append(seat_key[seat])
        pairs, rate = np.divmod(kinds[kinds >= 0], len(rates))
        yield pb.BatchRequest(
            request_id=f"{owner}-{seed}-{last_key}",
            owner=owner,
            actions=np.where(kinds >= 0, pb.ACTION_SETUP, pb.ACTION_TEARDOWN_KEY).tolist(),
            keys=keys,
            pairs=pairs.tolist(),
            rates_gbps=rates[rate].tolist(),
        )
