"""How near the limit a table's load is."""

from typing import NamedTuple

from flexgrid.simulation.repacking import can_be_repacked, repacked_load
from flexgrid.tables.model import Table
from offline_optimizer.planning.load_bound import load_bound


class LoadLimits(NamedTuple):
    repacked_load_erlang: float | None  # an estimate; None under grooming, with shared backup or with pools
    bound_erlang: float  # a true upper bound, over the table's options


def load_limits(table: Table, blocking: float, carried_erlang: float, seed: int) -> LoadLimits:
    bound = load_bound(table, blocking)
    repacked = repacked_load(table, blocking, carried_erlang / 2, bound, seed) if can_be_repacked(table) else None
    return LoadLimits(repacked, bound)
