"""Bringing the options of coming requests into the processor's cache, which a large table does not fit in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable
from flexgrid.admission.compiled.masks import prefetch
from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.jit import jit

_CLASSES_THAT_STAY_IN_CACHE = 2048
_EVENTS_IN_STAGE = 8  # long enough for a fetch from memory


@jit(inline=True)
def _class_ahead(classes: NDArray[np.int32], event: int, stages: int) -> Any:
    """The demand class of the event so many stages on. For a departure, any class will do."""
    return unsigned(max(classes[unsigned(event + stages * _EVENTS_IN_STAGE)], 0))


@jit(inline=True)
def look_ahead_until(classes: NDArray[np.int32], blocked: NDArray[np.int64]) -> int:
    """The event before which to look ahead: none in a small table. `blocked` has an item for each demand class."""
    return len(classes) - 3 * _EVENTS_IN_STAGE if len(blocked) > _CLASSES_THAT_STAY_IN_CACHE else 0


@jit(inline=True)
def look_ahead(table: CompiledTable, accepted: NDArray[np.int64], classes: NDArray[np.int32], event: int) -> None:
    """Bring coming requests' options into the cache. Each stage reads only what the stage before it fetched."""
    ranking, segments = table.ranking, table.segments
    prefetch(ranking, _class_ahead(classes, event, 3))

    first = ranking[_class_ahead(classes, event, 2)]
    prefetch(segments, first.first_segment)
    prefetch(ranking, first.next_place)
    prefetch(ranking, first.next_place + 3)  # a cache line further

    demand_class = _class_ahead(classes, event, 1)
    second = ranking[demand_class].next_place
    later_segments = ranking[second].first_segment
    prefetch(segments, later_segments)
    prefetch(segments, later_segments + 2)
    prefetch(segments, later_segments + 4)
    prefetch(accepted, demand_class)
    prefetch(accepted, second)
