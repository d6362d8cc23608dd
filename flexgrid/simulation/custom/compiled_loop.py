"""A numba policy inside a compiled loop. The loop is made for each policy, so numba's cache cannot keep it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import extending, types
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.events import DEPARTURE
from flexgrid.admission.compiled.masks import Generated, intrinsic, prefetch
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.arrays import Bools
from flexgrid.simulation.custom import steps, view
from flexgrid.simulation.custom.sequences import Decorator, lazy
from flexgrid.simulation.custom.steps import Occupancy, release, take
from flexgrid.simulation.custom.view import Columns

MISSHAPEN = -2
_EVENTS_AHEAD = 6

overload_method: Decorator = extending.overload_method
njit: Decorator = numba.njit
_INLINE = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # Python never calls these
_inlined = njit(**_INLINE, _nrt=False)
_request_at, _option_at, _segment_at = _inlined(view.request_at), _inlined(view.option_at), _inlined(view.segment_at)


@intrinsic
def _borrowed(_: Any, value: Any) -> Generated:
    """An array, or nested tuples of them, with no owner. Counting references to it would double a request's time."""

    def without_owner(target: Any, builder: Any, kind: Any, held: Any) -> Any:
        if isinstance(kind, types.Array):
            array = target.make_array(kind)(target, builder, held)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for place, member in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            held = builder.insert_value(
                held, without_owner(target, builder, member, builder.extract_value(held, place)), place
            )
        return held

    return value(value), lambda target, builder, _, arguments: without_owner(target, builder, value, arguments[0])


class CompiledSpectrum(NamedTuple):
    """A `view.Spectrum` whose `next_fit` searches the kernel's masks."""

    free: Bools
    masks: SpectrumState
    segments: NDArray[Any]
    chunks: NDArray[Any]


@overload_method(types.BaseNamedTuple, "next_fit", jit_options={"forceinline": True, "_nrt": False})
def _next_fit(spectrum: Any, segment: Any, start: Any = 0) -> Any:
    def search(spectrum: Any, segment: Any, start: Any = 0) -> int:
        return steps.next_fit(spectrum.masks, spectrum.chunks, spectrum.segments[unsigned(segment.number)], start)

    return search if spectrum.instance_class is CompiledSpectrum else None


@_inlined
def _option(listed: tuple[Columns, int], number: int) -> Any:
    """The option with this number, in a list that begins at the number `listed[1]`."""
    columns, first = listed
    segments = lazy(_segment_at, (columns, number), 0, columns.compiled.options[unsigned(number)].segments)
    return _option_at(columns, number, number - first, segments)


@_inlined
def _look_ahead(columns: Columns, classes: NDArray[np.int32], event: int) -> None:
    """Bring coming requests' first options into the cache, and then their segments."""
    options, segments = columns.compiled.options, columns.compiled.segments
    later = columns.class_start[unsigned(max(classes[event + 2 * _EVENTS_AHEAD], 0))]
    prefetch(options, later)
    prefetch(options, later + 3)  # a cache line further
    sooner = columns.class_start[unsigned(max(classes[event + _EVENTS_AHEAD], 0))]
    for number in (sooner, sooner + 1, sooner + 4):
        prefetch(segments, options[unsigned(min(number, len(options) - 1))].first_segment)


@njit(**_INLINE, _nrt=True)
def _unpack(choice: Any, starts: Any) -> Any:
    """Copy a policy's first slots to `starts`. Returns its option's number, BLOCKED or MISSHAPEN."""
    if choice is None:
        return BLOCKED
    option, given = choice
    if len(given) != len(option.segments) or len(given) > len(starts):
        return MISSHAPEN
    for place in range(len(given)):
        starts[place] = given[place]
        if starts[place] != given[place]:
            return MISSHAPEN
    return option.number


@lru_cache(8)
def loop_for(policy: Any) -> Callable[..., tuple[int, int, int]]:
    """The compiled loop that plays events through this numba function."""
    # Compiled again so that it is inlined. It alone may create arrays, so it alone counts references.
    options = {name: value for name, value in policy.targetoptions.items() if name != "nopython"}
    inlined = njit(locals=policy.locals, **options | _INLINE | {"_nrt": True})(policy.py_func)

    @njit(**_INLINE, _nrt=True)
    def decide(request: Any, options: Any, spectrum: Any, starts: Any) -> Any:
        return _unpack(inlined(request, options, spectrum), starts)

    @njit(nogil=True, _nrt=False)
    def play(
        state: Occupancy,
        columns: Columns,
        free: Bools,
        classes: NDArray[np.int32],
        connections: NDArray[np.uint32],
        chosen: NDArray[np.int32],
        used_slots: int,
    ) -> tuple[int, int, int]:
        """Write each arrival's option to `chosen`, which has an item for each event. `free` is `state.free`, read-only.

        Returns the events played, which stop before a faulty choice; the slots then in use; and the sum of the slots
        in use that each arrival saw.
        """
        state, columns, free = _borrowed((state, columns, free))
        table, seen_slots = columns.compiled, 0
        spectrum = CompiledSpectrum(free, state.spectrum, table.segments, table.chunks)
        for event in range(len(classes)):
            if event + 2 * _EVENTS_AHEAD < len(classes):
                _look_ahead(columns, classes, event)
            connection: Any = connections[event]
            if classes[event] == DEPARTURE:
                used_slots -= release(state, table, connection)
                continue
            seen_slots += used_slots
            demand_class = classes[event]
            first, stop = columns.class_start[demand_class], columns.class_start[demand_class + 1]
            listed = lazy(_option, (columns, first), first, stop)
            number = chosen[event] = decide(
                _request_at(columns, demand_class), listed, spectrum, state.starts[connection]
            )
            if number != BLOCKED:
                taken = take(state, table, connection, number) if first <= number < stop else 0
                if not taken:
                    return event, used_slots, seen_slots
                used_slots += taken
        return len(classes), used_slots, seen_slots

    return play
