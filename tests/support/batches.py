"""Poisson traffic as batches for the controller's stream."""

import numpy as np

from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.v1 import controller_pb2 as pb


def poisson_batches(table, load, seed=1, setups=256, owner="load"):
    """Endless batches of that many setups and about as many teardowns. Keys count the setups from 1."""
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, seed)
    rates = np.array(table.scenario.traffic.rates_gbps)
    connection_key, last_key = {}, 0
    while True:
        classes, connections = traffic.take(setups)
        keys = []
        for demand_class, connection in zip(classes.tolist(), connections.tolist(), strict=True):
            if demand_class >= 0:
                connection_key[connection] = last_key = last_key + 1
            keys.append(connection_key[connection])
        pairs, rate = np.divmod(classes[classes >= 0], len(rates))
        yield pb.BatchRequest(
            request_id=f"{owner}-{seed}-{last_key}",
            owner=owner,
            actions=np.where(classes >= 0, pb.ACTION_SETUP, pb.ACTION_TEARDOWN_KEY).tolist(),
            keys=keys,
            pairs=pairs.tolist(),
            rates_gbps=rates[rate].tolist(),
        )
