"""The nodes' pools of transceivers, for options whose lightpaths are all new."""

from typing import Any

import numpy as np

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.base.jit import jit
from flexgrid.live.rows import NetworkRows
from flexgrid.live.workspace import Workspace

NO_NODE = -1


@jit(internal=True)
def overdrawn_node(rows: NetworkRows, work: Workspace) -> int:
    """The first node that has fewer spare transceivers than `work.wanted`, or NO_NODE."""
    for node in range(len(work.wanted)):
        if work.wanted[node] > rows.spare_transceivers[node]:
            return node
    return NO_NODE


@jit(internal=True)
def lacking_node(rows: NetworkRows, options: OptionArrays, work: Workspace, number: Any) -> int:
    """The first node whose pool is too small for the option with this number, or NO_NODE."""
    work.wanted[:] = 0
    first = signed(options.details[number].first_lighting)
    for lighting in options.lightings[first : first + signed(options.compiled.options[number].segments)]:
        work.wanted[unsigned(lighting.source)] += lighting.carriers
        work.wanted[unsigned(lighting.target)] += lighting.carriers
    return overdrawn_node(rows, work)


@jit(internal=True)
def rank_affordable(rows: NetworkRows, options: OptionArrays, work: Workspace, demand_class: int) -> None:
    """List the options that the pools allow in `work.ranking`, from place 0. The others' prices are infinite."""
    demand = options.demands[unsigned(demand_class)]
    listed = 0
    work.ranking[0].segments = 0
    for rank in range(demand.options):
        number = signed(demand.first_option) + rank
        is_affordable = lacking_node(rows, options, work, number) == NO_NODE
        work.prices[rank] = 0 if is_affordable else np.inf
        if is_affordable:
            work.ranking[listed] = options.compiled.options[number]
            work.ranking[listed].next_place = listed + 1
            listed += 1
    work.ranking[max(listed - 1, 0)].next_place = 0
