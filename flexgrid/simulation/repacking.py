"""The load that repacking would carry: an estimate of the best that a policy can do, and no proof.

Whenever a request would be blocked, all live services are placed again by first fit, the largest first (Doherty et al.,
doi:10.1364/JOCN.559990). If they and the request then fit, the network takes that arrangement.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.bulk import DEPARTURE
from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState, compile_table
from flexgrid.admission.compiled.options import BLOCKED, first_option, toggle_option
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.simulation.traffic import PoissonTraffic, warmup_requests
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table

_STREAM = 9  # no search draws from it
_BLOCKED_TO_JUDGE = 600
_MOST_REQUESTS = 20_000_000
_REQUESTS_BETWEEN_LOOKS = 2**13
_PRECISION = 1.005


def can_be_repacked(table: Table) -> bool:
    """Whether a table's services take nothing but slots of their own."""
    return not (table.shares_backups or table.scenario.grooming or table.scenario.transceivers_per_node)


def repacked_load(table: Table, blocking: float, low: float, high: float, seed: int = 1, quick: bool = False) -> float:
    """The load between `low` and `high` Erlang at which repacking blocks so much, to about 1%; if `quick`, to 4%."""
    compiled = compile_table(table)
    weights = offered_traffic(table).class_weights
    sizes = compiled.ranking["slots"][: table.scenario.class_count].astype(np.int64)  # of each first option
    requests = min(round(_BLOCKED_TO_JUDGE / blocking), _MOST_REQUESTS) // (16 if quick else 1)

    def blocks_enough(load: float) -> bool:
        traffic = PoissonTraffic(weights, load, seed, (_STREAM,))
        spectra = [SpectrumState.of(table.scenario, table.band_order) for _ in range(3)]
        shape = (2, traffic.connection_count)
        starts = np.zeros((*shape, compiled.options["segments"].max()), np.int32)
        state: tuple[Any, ...] = (
            *spectra,
            compiled,
            sizes,
            np.zeros(shape[1], np.int64),
            np.full(shape, BLOCKED),
            starts,
        )

        def blocked_of(requests: int) -> int:
            arguments: tuple[Any, ...] = (*state, *traffic.take(requests))
            return _play(*arguments)

        blocked_of(warmup_requests(load))
        blocked = 0
        for _ in range(0, requests, _REQUESTS_BETWEEN_LOOKS):
            blocked += blocked_of(_REQUESTS_BETWEEN_LOOKS)
            if blocked >= blocking * requests:
                return True
        return False

    while high > _PRECISION * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if blocks_enough(middle) else (middle, high)
    return math.sqrt(low * high)


@jit(allocates=True)
def _play(
    spectrum: SpectrumState, trial: SpectrumState, empty: SpectrumState, table: CompiledTable, sizes: Ints,
    classes_of: Ints, places: Ints, starts: NDArray[np.int32],
    classes: NDArray[np.int32], connections: NDArray[np.uint32],
) -> int:  # fmt: skip
    """Returns the number of requests that were blocked. Row 0 of `places` and `starts` is live, and row 1 a trial's."""
    blocked = 0
    for event in range(len(classes)):
        connection = connections[event]
        if classes[event] == DEPARTURE:
            if places[0, connection] != BLOCKED:
                toggle_option(spectrum, table, table.ranking[places[0, connection]], starts[0, connection])
            places[0, connection] = BLOCKED
            continue
        classes_of[connection] = classes[event]
        place = first_option(spectrum, table, classes_of[connection], starts[0, connection])
        if place != BLOCKED:
            places[0, connection] = place
            toggle_option(spectrum, table, table.ranking[place], starts[0, connection])
            continue
        live = np.append(np.flatnonzero(places[0] != BLOCKED), np.int64(connection))
        _copy_slots(empty, trial)
        for each in live[np.argsort(-sizes[classes_of[live]], kind="mergesort")]:
            place = places[1, each] = first_option(trial, table, classes_of[each], starts[1, each])
            if place == BLOCKED:
                break
            toggle_option(trial, table, table.ranking[place], starts[1, each])
        if place == BLOCKED:
            blocked += 1
            continue
        _copy_slots(trial, spectrum)
        for each in live:
            places[0, each] = places[1, each]
            for segment in range(starts.shape[2]):
                starts[0, each, segment] = starts[1, each, segment]
    return blocked


@jit(inline=True)
def _copy_slots(source: SpectrumState, target: SpectrumState) -> None:
    for fibre in range(len(source.free)):
        for word in range(len(source.width)):
            target.free[fibre, word] = source.free[fibre, word]
