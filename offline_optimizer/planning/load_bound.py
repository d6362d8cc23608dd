"""A true upper bound on the load that a table's options can carry, under any policy."""

import numpy as np
from scipy import sparse

from flexgrid.admission.shared_backup import BACKUP
from flexgrid.base.arrays import Floats, rows_of, starts_of, take_rows
from flexgrid.physics.band import reserved_slots
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from offline_optimizer.planning.fibre_weights import Demands, balancing_weights

_ROUNDS = 200


def load_bound(table: Table, blocking: float) -> float:
    """No policy blocks so little at more Erlang, even with no rule that slots be adjacent or the same along a route.

    By Little's law, the live services are on average the accepted load. They cannot outweigh the fibres' slots, even if
    each takes its lightest option and only the heaviest requests are blocked. `fibre_weights` explains the weights.
    """
    slots = np.sum(~reserved_slots(table.scenario), axis=1)
    shares = offered_traffic(table).class_weights
    shares = shares / shares.sum()
    counts = np.diff(table.class_start)
    served = np.flatnonzero((counts > 0) & (shares > 0))
    usage = _usage(table)[take_rows(table.class_start, served)[1]] @ sparse.diags_array(1 / np.maximum(slots, 1e-9))
    demands = Demands(starts_of(counts[served]), shares[served], sparse.csr_array(usage))

    def fill_for_each_erlang(_: Floats, least: Floats) -> float:
        lightest_first = np.argsort(least)
        accepted = np.diff(np.minimum(demands.amounts[lightest_first].cumsum(), 1 - blocking), prepend=0)
        return float(accepted @ least[lightest_first])

    weights, _ = balancing_weights(demands, lambda fill: fill, fill_for_each_erlang, _ROUNDS)
    return 1 / fill_for_each_erlang(weights, demands.lightest(weights)[1])


def _usage(table: Table) -> sparse.csr_array:
    """(options, fibres): the least slots that an option takes. A shared backup may take none."""
    scenario = table.scenario
    segments = table.segments
    options = rows_of(segments.option_start)
    shares_backup = np.take([each.shares_backup for each in table.service_classes], table.option_class_number[options])
    slots = segments.slots * ~(shares_backup & (segments.flow == BACKUP))
    if scenario.grooming:  # a flow takes at least its share of the densest mode
        modes = table.optics.transmission
        least = table.flow_mbps[options, segments.flow] * np.min(1000 * modes.unit_slots / modes.unit_kbps)
        slots = np.where(shares_backup, slots, least)
    segment, hops = take_rows(segments.path_start, segments.path)
    fibres = segments.path_fibres[hops]
    shape = (len(table.option_group), len(scenario.network.fibres))
    ways = (fibres, fibres ^ 1) if scenario.traffic.bidirectional else (fibres,)
    return sum(sparse.csr_array((slots[segment].astype(float), (options[segment], way)), shape) for way in ways)
