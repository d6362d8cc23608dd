"""Playing a stream of arrivals and departures through a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled import masks, options, slots
from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import prefetch
from flexgrid.admission.compiled.options import BLOCKED, first_option, toggle_option
from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.jit import jit

DEPARTURE = -1

_CLASSES_THAT_STAY_IN_CACHE = 2048
_EVENTS_IN_STAGE = 8  # long enough for a fetch from memory


@jit(masks, inline=True)
def _class_ahead(classes: NDArray[np.int32], event: int, stages: int) -> Any:
    """The demand class of the event so many stages on. For a departure, any class will do."""
    return unsigned(max(classes[unsigned(event + stages * _EVENTS_IN_STAGE)], 0))


@jit(inline=True)
def look_ahead_until(classes: NDArray[np.int32], blocked: NDArray[np.int64]) -> int:
    """The event before which to look ahead: none in a small table. `blocked` has an item for each demand class."""
    return len(classes) - 3 * _EVENTS_IN_STAGE if len(blocked) > _CLASSES_THAT_STAY_IN_CACHE else 0


@jit(masks, inline=True)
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


@jit(masks, options, slots)
def play(
    spectrum: SpectrumState,
    table: CompiledTable,
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
    connection_place: NDArray[np.int32],
    connection_starts: NDArray[np.int32],
    accepted: NDArray[np.int64],
    blocked: NDArray[np.int64],
    event_blocked: NDArray[np.bool_],
    used_slots: int,
) -> tuple[int, int]:
    """Play events, counting `accepted` by place in the ranking, and `blocked` by demand class.

    `classes`, `connections` and `event_blocked` have an item for each event. `connection_place` has one for each
    connection index, and `connection_starts` a row, with a column for each segment of the widest option.

    Returns the slots in use afterwards, and the sum of the slots in use that each arrival saw.
    """
    seen_slots = 0
    until = look_ahead_until(classes, blocked)
    for event in range(len(classes)):
        if event < until:
            look_ahead(table, accepted, classes, event)
        demand_class, connection = classes[unsigned(event)], connections[unsigned(event)]
        starts = connection_starts[connection]
        if demand_class == DEPARTURE:
            place = connection_place[connection]
            if place != BLOCKED:
                option = table.ranking[unsigned(place)]
                used_slots -= option.slots
                toggle_option(spectrum, table, option, starts)
        else:
            seen_slots += used_slots
            place = connection_place[connection] = first_option(spectrum, table, demand_class, starts)
            if place == BLOCKED:
                blocked[unsigned(demand_class)] += 1
                event_blocked[unsigned(event)] = True
            else:
                option = table.ranking[unsigned(place)]
                used_slots += option.slots
                accepted[unsigned(place)] += 1
                toggle_option(spectrum, table, option, starts)
    return used_slots, seen_slots
