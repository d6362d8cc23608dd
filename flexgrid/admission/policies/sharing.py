"""Which fibres carry the same traffic, by a table's best options. Whole numbers, so that every machine agrees."""

from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Ints, rows_of, take_rows
from flexgrid.tables.demand import scenario_traffic
from flexgrid.tables.model import Table

NEIGHBOURS = 8
ONE = 256  # in fixed point

_COUNTED_RANKS = 6
_RANK_SHARES = 60 // np.arange(1, _COUNTED_RANKS + 1)
_WEIGHT_STEPS = 1024


class Sharing(NamedTuple):
    """Sizes and shares are in units of 1 / ONE."""

    neighbours: Ints  # (fibres, NEIGHBOURS): the other fibres that most of a fibre's traffic also crosses
    shares: Ints  # (fibres, NEIGHBOURS): the share of its traffic that does
    flow_slots: int  # of a typical flow on one fibre
    option_slots: int  # of a typical option over all its fibres, one way


def sharing_of(table: Table) -> Sharing:
    """Each demand class counts with its first few options, the nth of them with a share of 1 / n."""
    segments, rank = table.segments, np.arange(len(table.option_group)) - table.class_start[table.option_class]
    counted = np.flatnonzero(rank < _COUNTED_RANKS)
    option, rows = take_rows(segments.option_start, counted)
    requests = _class_weights(table)[table.option_class[counted]]
    paths, slots = segments.path[rows], np.minimum(segments.slots[rows], table.scenario.spectrum.slots)
    path_slots = np.zeros(len(segments.path_start) - 1, dtype=np.int64)
    np.add.at(path_slots, paths, (requests * _RANK_SHARES[rank[counted]])[option] * slots)
    neighbours, shares = _neighbours(table, path_slots)

    first_requests = requests * (rank[counted] == 0)
    hops = first_requests[option] * np.diff(segments.path_start)[paths]
    held = ONE * int((hops * slots).sum())
    return Sharing(neighbours, shares, held // max(int(hops.sum()), 1), held // max(int(first_requests.sum()), 1))


def _class_weights(table: Table) -> Ints:
    weights = scenario_traffic(table.scenario).class_weights
    steps: Ints = np.ceil(weights / weights.max() * _WEIGHT_STEPS).astype(np.int64)
    return steps


def _neighbours(table: Table, path_slots: Ints) -> tuple[Ints, Ints]:
    from scipy.sparse import csr_array  # slow to import, and only adaptive admission needs it

    segments, fibres = table.segments, len(table.scenario.network.fibres)
    layout, shape = (segments.path_fibres, segments.path_start), (len(path_slots), fibres)
    crossed = csr_array((np.ones_like(segments.path_fibres), *layout), shape, copy=True)
    common = csr_array(crossed.T @ csr_array((path_slots[rows_of(segments.path_start)], *layout), shape, copy=True))
    neighbours, shares = np.zeros((2, fibres, NEIGHBOURS), dtype=np.int64)
    for fibre, own in enumerate(common.diagonal().tolist()):
        row = slice(*common.indptr[fibre : fibre + 2])
        others, both = common.indices[row], common.data[row] * (common.indices[row] != fibre)
        most = np.lexsort((others, -both))[:NEIGHBOURS]
        neighbours[fibre, : len(most)], shares[fibre, : len(most)] = others[most], both[most] * ONE // max(own, 1)
    return neighbours, shares
