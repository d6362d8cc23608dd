"""Compiled code that answers the event loop with a numba policy. It is made for each policy, so no cache keeps it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import extending, types
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import free_along, next_fit, signed, unsigned
from flexgrid.base.arrays import Bools, Floats
from flexgrid.base.jit import Generated, intrinsic
from flexgrid.live.compiled import cursors, loop
from flexgrid.simulation.custom import view
from flexgrid.simulation.custom.sequences import Decorator, lazy
from flexgrid.simulation.custom.view import ViewArrays

_MISSHAPEN = 2**62  # the number of no option
_BEYOND_ANY_SPECTRUM = 2**30  # in place of a first slot that is too large to store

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
    """A `SpectrumView` whose `next_fit` searches the kernel's masks."""

    free: Bools
    prices: Floats
    spare_transceivers: NDArray[Any]
    grooms: bool
    masks: SpectrumState
    segments: NDArray[Any]
    chunks: NDArray[Any]


@overload_method(types.BaseNamedTuple, "next_fit", jit_options={"forceinline": True, "_nrt": False})
def _next_fit(spectrum: Any, segment: Any, start: Any = 0) -> Any:
    def search(spectrum: Any, segment: Any, start: Any = 0) -> int:
        if spectrum.prices[unsigned(segment.rank)] == np.inf:
            return -1
        if spectrum.grooms:
            return 0 if start <= 0 else -1
        chunk = spectrum.segments[unsigned(segment.number)]
        return next_fit(spectrum.masks, free_along(spectrum.masks, spectrum.chunks, chunk), signed(chunk.slots), start)

    return search if spectrum.instance_class is CompiledSpectrum else None


@_inlined
def _option(listed: tuple[ViewArrays, int], number: int) -> Any:
    """The option with this number, in a list that begins at the number `listed[1]`."""
    arrays, first = listed
    segments = lazy(_segment_at, (arrays, number), 0, arrays.options.compiled.options[unsigned(number)].segments)
    return _option_at(arrays, number, number - first, segments)


@njit(**_INLINE, _nrt=True)
def _unpack(choice: Any, starts: Any) -> Any:
    """Copy a policy's first slots to `starts`. Returns its option's number, BLOCKED or _MISSHAPEN."""
    if choice is None:
        return BLOCKED
    option, given = choice
    if len(given) != len(option.segments) or len(given) > len(starts):
        return _MISSHAPEN
    for place in range(len(given)):
        starts[place] = given[place]
        if starts[place] != given[place]:
            if given[place] % 1:
                return _MISSHAPEN
            starts[place] = _BEYOND_ANY_SPECTRUM
    return option.number


@lru_cache(8)
def loop_for(policy: Any) -> Callable[..., int]:
    """The event loop, with this numba function to answer it."""
    # Compiled again so that it is inlined. It alone may create arrays, so it alone counts references.
    options = {name: value for name, value in policy.targetoptions.items() if name != "nopython"}
    inlined = njit(locals=policy.locals, **options | _INLINE | {"_nrt": True})(policy.py_func)

    @njit(**_INLINE, _nrt=True)
    def decide(request: Any, options: Any, spectrum: Any, starts: Any) -> Any:
        return _unpack(inlined(request, options, spectrum), starts)

    @njit(nogil=True, _nrt=False)
    def play(arguments: Any, arrays: ViewArrays, seen: Any) -> int:
        """`arguments` are the event loop's, and `seen` is the first four fields of a `SpectrumView`."""
        arguments, arrays, seen = _borrowed((arguments, arrays, seen))
        _, masks, options, _, _, position, work, events = arguments
        cursor = position[0]
        table = options.compiled
        spectrum = CompiledSpectrum(seen[0], seen[1], seen[2], seen[3], masks, table.segments, table.chunks)
        while True:
            stop = loop.play(*arguments)
            if stop != cursors.ASKS:
                return stop
            demand_class = events.subjects[cursor.event] - cursor.first_subject
            first = signed(options.demands[demand_class].first_option)
            end = first + options.demands[demand_class].options
            listed = lazy(_option, (arrays, first), first, end)
            cursor.choice = decide(_request_at(arrays, demand_class), listed, spectrum, work.starts)
            if cursor.choice != BLOCKED and not first <= cursor.choice < end:
                return cursors.MISFIT

    return play
