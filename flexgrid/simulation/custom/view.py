"""What a policy sees. Nodes and fibres are numbered as in the scenario's network: by `names`, and by `fibre_ids`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexgrid.admission.compiled.arrays import CompiledTable
from flexgrid.base.arrays import Bools, Floats, Ints, rows_of
from flexgrid.tables.model import Table

_CACHED_CLASSES = 2**15


class Request(NamedTuple):
    source: int
    target: int
    gbps: float


class Segment(NamedTuple):
    """A lightpath, which needs the same adjacent slots on each of its fibres. Without regenerators, a whole flow."""

    fibres: Ints
    slots: int  # guard slots included
    km: float
    flow: int  # which of the option's flows it belongs to
    gbps: float  # that flow's rate
    number: int  # among the compiled table's segments


class Option(NamedTuple):
    """One way to carry a request."""

    rank: int  # its place among the request's options, from 0
    segments: Sequence[Segment]
    slots: int  # over all its fibres
    mean_squeeze: float
    overhead: float
    transceivers: int
    number: int  # among the table's options


class Spectrum(NamedTuple):
    free: Bools  # (fibres, slots), read-only

    def next_fit(self, segment: Segment, start: int = 0) -> int:
        """The lowest slot, from `start` upwards, at which the segment fits; or -1."""
        along: Bools = np.logical_and.reduce(self.free.take(segment.fibres, axis=0))
        return along.tobytes().find(b"\1" * segment.slots, max(start, 0))


OwnPolicy = Callable[[Request, Sequence[Option], Spectrum], tuple[Option, Sequence[int]] | None]
"""Returns one of the options with the first slot of each of its segments, or None to block the request."""


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


class Columns(NamedTuple):
    """A table, as the flat arrays from which the view is built."""

    compiled: CompiledTable
    class_source: Ints
    class_target: Ints
    class_gbps: Floats
    class_start: Ints
    option_squeeze: Floats
    option_overhead: Floats
    option_transceivers: Ints
    option_start: Ints  # ragged: the rows of the `segment_*` arrays
    segment_path: Ints
    segment_flow: Ints
    segment_gbps: Floats
    path_start: Ints
    path_fibres: Ints
    path_km: Floats

    @classmethod
    def of(cls, table: Table, compiled: CompiledTable) -> "Columns":
        scenario, segments = table.scenario, table.segments
        pair, rate = scenario.pair_and_rate(np.arange(scenario.class_count))
        fibre_km = np.array(scenario.network.fibre_km)[segments.path_fibres]
        return cls(
            compiled,
            *np.divmod(pair, len(scenario.network.nodes)),
            np.array(scenario.traffic.rates_gbps, dtype=float)[rate],
            table.class_start,
            table.option_squeeze,
            table.option_overhead,
            table.option_transceivers,
            segments.option_start,
            segments.path,
            segments.flow,
            table.flow_mbps[rows_of(segments.option_start), segments.flow] / 1000,
            segments.path_start,
            read_only(segments.path_fibres),
            np.bincount(rows_of(segments.path_start), fibre_km).astype(float),
        )


def request_at(columns: Columns, demand_class: Any) -> Any:
    return Request(
        columns.class_source[demand_class], columns.class_target[demand_class], columns.class_gbps[demand_class]
    )


def option_at(columns: Columns, number: Any, rank: Any, segments: Any) -> Any:
    squeeze, overhead = columns.option_squeeze[number], columns.option_overhead[number]
    slots: Any = np.int64(columns.compiled.options[number]["slots"])
    return Option(rank, segments, slots, squeeze, overhead, columns.option_transceivers[number], number)


def segment_at(option: tuple[Columns, int], place: Any) -> Any:
    """A segment of the option with this number. These three functions run in Python and in the compiled loop."""
    columns, number = option
    row = columns.option_start[number] + place
    compiled_row: Any = np.int64(columns.compiled.options[number]["first_segment"]) + place
    path = columns.segment_path[row]
    slots: Any = np.int64(columns.compiled.segments[compiled_row]["slots"])
    fibres = columns.path_fibres[columns.path_start[path] : columns.path_start[path + 1]]
    return Segment(
        fibres, slots, columns.path_km[path], columns.segment_flow[row], columns.segment_gbps[row], compiled_row
    )


class Views:
    """Each demand class's request and options, as plain Python values that are built when first asked for."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._built = columns, dict[int, tuple[Request, tuple[Option, ...]]]()

    def of_class(self, demand_class: int) -> tuple[Request, tuple[Option, ...]]:
        if demand_class not in self._built:
            if len(self._built) >= _CACHED_CLASSES:
                self._built.clear()
            self._built[demand_class] = self._build(demand_class)
        return self._built[demand_class]

    def _build(self, demand_class: int) -> tuple[Request, tuple[Option, ...]]:
        columns = self._columns
        numbers = range(*columns.class_start[demand_class : demand_class + 2])
        options = (option_at(columns, number, rank, self._segments(number)) for rank, number in enumerate(numbers))
        return _plain(request_at(columns, demand_class)), tuple(map(_plain, options))

    def _segments(self, number: int) -> tuple[Segment, ...]:
        count = self._columns.option_start[number + 1] - self._columns.option_start[number]
        return tuple(_plain(segment_at((self._columns, number), place)) for place in range(count))


def _plain(named: Any) -> Any:
    return named._make(value.item() if isinstance(value, np.generic) else value for value in named)
