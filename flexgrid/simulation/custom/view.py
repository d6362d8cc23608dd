"""What a policy sees. Nodes and fibres are numbered as in the scenario's network: by `names`, and by `fibre_ids`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.options import OptionArrays, OptionLists
from flexgrid.base.arrays import Bools, Floats, Ints

_CACHED_CLASSES = 2**15


class RequestView(NamedTuple):
    source: int
    target: int
    gbps: float


class SegmentView(NamedTuple):
    """A lightpath, which needs the same adjacent slots on each of its fibres. Without regenerators, a whole flow."""

    fibres: Ints
    slots: int  # guard slots included
    km: float
    flow: int  # which of the option's flows it belongs to
    gbps: float  # that flow's rate
    number: int  # among the compiled table's segments
    rank: int  # of its option
    bands: int = 0  # its row in the spectrum's `in_bands`


class OptionView(NamedTuple):
    """One way to carry a request."""

    rank: int  # its place among the request's options, from 0
    segments: Sequence[SegmentView]
    slots: int  # over all its fibres
    mean_squeeze: float
    overhead: float
    transceivers: int
    number: int  # among the table's options


class SpectrumView(NamedTuple):
    free: Bools  # (fibres, slots), read-only
    prices: Floats  # of the request's options, by rank: infinity if the pools rule one out, or grooming cannot carry it
    spare_transceivers: NDArray[np.int32]  # by node
    grooms: bool  # if so, the network chooses an option's lightpaths and slots itself
    room_for: Callable[[SegmentView], Bools] | None = None  # under shared backup, what a segment has in place of `free`
    in_bands: Bools | None = None  # with bands: row `segment.bands` has the slots in which that segment's mode closes

    def next_fit(self, segment: SegmentView, start: int = 0) -> int:
        """The lowest slot, from `start` upwards, at which the segment fits; or -1. A backup may share slots.

        Under grooming, the segments of an option that can be carried all fit at slot 0, and nowhere else.
        """
        if self.prices.item(segment.rank) == math.inf:
            return -1
        if self.grooms:
            return 0 if start <= 0 else -1
        room = self.room_for(segment) if self.room_for else self.free
        along: Bools = np.logical_and.reduce(room.take(segment.fibres, axis=0))
        if self.in_bands is not None:
            along &= self.in_bands[segment.bands]
        return along.tobytes().find(b"\1" * segment.slots, max(start, 0))


OwnPolicy = Callable[[RequestView, Sequence[OptionView], SpectrumView], tuple[OptionView, Sequence[int]] | None]
"""Returns one of the options with the first slot of each of its segments, or None to block the request."""


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


class ViewArrays(NamedTuple):
    """Lists of options, as the flat arrays from which the view is built."""

    options: OptionArrays
    path_start: Ints
    path_fibres: Ints
    path_km: Floats

    @classmethod
    def of(cls, lists: OptionLists) -> "ViewArrays":
        return cls(lists.arrays, lists.path_start, read_only(lists.path_fibres), lists.path_km)


def request_at(arrays: ViewArrays, demand_class: Any) -> Any:
    """This function and the next two run in Python and in the compiled loop."""
    demand = arrays.options.demands[demand_class]
    source: Any = np.int64(demand["source"])
    target: Any = np.int64(demand["target"])
    return RequestView(source, target, demand["mbps"] / 1000)


def option_at(arrays: ViewArrays, number: Any, rank: Any, segments: Any) -> Any:
    detail = arrays.options.details[number]
    slots: Any = np.int64(arrays.options.compiled.options[number]["slots"])
    transceivers: Any = np.int64(detail["transceivers"])
    return OptionView(rank, segments, slots, detail["squeeze"], detail["overhead"], transceivers, number)


def segment_at(option: tuple[ViewArrays, int], place: Any) -> Any:
    """A segment of the option with this number."""
    arrays, number = option
    table = arrays.options.compiled
    lighting = arrays.options.lightings[np.int64(arrays.options.details[number]["first_lighting"]) + place]
    row: Any = np.int64(table.options[number]["first_segment"]) + place
    slots: Any = np.int64(table.segments[row]["slots"])
    flow: Any = np.int64(lighting["flow"])
    rank: Any = np.int64(lighting["rank"])
    path = lighting["path"]
    fibres = arrays.path_fibres[arrays.path_start[path] : arrays.path_start[path + 1]]
    bands: Any = np.int64(table.segments[row]["bands"])
    return SegmentView(fibres, slots, arrays.path_km[path], flow, lighting["mbps"] / 1000, row, rank, bands)


class Views:
    """Each demand class's request and options, as plain Python values that are built when first asked for."""

    def __init__(self, lists: OptionLists) -> None:
        self.arrays = ViewArrays.of(lists)
        self._built: dict[int, tuple[RequestView, tuple[OptionView, ...]]] = {}

    def of_class(self, demand_class: int) -> tuple[RequestView, tuple[OptionView, ...]]:
        if demand_class not in self._built:
            if len(self._built) >= _CACHED_CLASSES:
                self._built.clear()
            self._built[demand_class] = self._build(demand_class)
        return self._built[demand_class]

    def _build(self, demand_class: int) -> tuple[RequestView, tuple[OptionView, ...]]:
        demand = self.arrays.options.demands[demand_class]
        numbers = range(demand["first_option"], demand["first_option"] + demand["options"])
        options = (option_at(self.arrays, number, rank, self._segments(number)) for rank, number in enumerate(numbers))
        return _plain(request_at(self.arrays, demand_class)), tuple(map(_plain, options))

    def _segments(self, number: int) -> tuple[SegmentView, ...]:
        count = self.arrays.options.compiled.options["segments"][number]
        return tuple(_plain(segment_at((self.arrays, number), place)) for place in range(count))


def _plain(named: Any) -> Any:
    return named._make(value.item() if isinstance(value, np.generic) else value for value in named)
