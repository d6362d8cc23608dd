"""The flat arrays that the kernel reads (a table) and writes (the spectrum)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.arrays import Ints, rows_of, starts_of
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table

HOPS_IN_STRETCH = 4
"""Routes are cut into stretches of this many fibres, the last repeating its final fibre, so that short routes
cost the processor no unpredictable branch."""

STRETCH = np.dtype([(name, np.uint16) for name in "abcd"])
FLOW = np.dtype([("first_stretch", np.uint32), ("stretches", np.uint16), ("slots", np.uint16)])
OPTION = np.dtype([("first_flow", np.uint32), ("flows", np.uint32), ("slots", np.uint32)])

_CACHE_LINE_BYTES = 64


class CompiledTable(NamedTuple):
    """Options keep their table's numbers. The ranking is apart from them, so that `reranked` is cheap."""

    kind_start: NDArray[np.uint32]  # ragged: each kind's places in `ranking`
    ranking: NDArray[np.uint32]
    options: NDArray[Any]
    flows: NDArray[Any]
    stretches: NDArray[Any]

    def reranked(self, kind_start: Ints, ranking: Ints) -> "CompiledTable":
        return self._replace(kind_start=kind_start.astype(np.uint32), ranking=ranking.astype(np.uint32))


def compile_table(table: Table) -> CompiledTable:
    groups = table.groups
    hops = np.diff(groups.route_start)
    stretch_start = starts_of(-(-hops // HOPS_IN_STRETCH))
    route = rows_of(stretch_start)
    first_hop = (np.arange(len(route)) - stretch_start[route]) * HOPS_IN_STRETCH
    hop = np.minimum(first_hop[:, None] + np.arange(HOPS_IN_STRETCH), hops[route, None] - 1)
    stretches = groups.route_fibres[groups.route_start[route, None] + hop].astype(np.uint16).view(STRETCH).ravel()

    present = table.flow_route != NO_ROUTE
    flow_route = table.flow_route[present]
    flows = np.empty(len(flow_route), FLOW)
    flows["first_stretch"] = stretch_start[flow_route]
    flows["stretches"] = np.diff(stretch_start)[flow_route]
    # A flow wider than the spectrum never fits, however wide it is.
    flows["slots"] = np.minimum(table.flow_slots[present], table.scenario.spectrum.slots + 1)

    options = np.empty(len(table.option_group), OPTION)
    options["flows"] = present.sum(axis=1)
    options["first_flow"] = starts_of(options["flows"])[:-1]
    options["slots"] = table.option_slots
    ranking = np.arange(len(options), dtype=np.uint32)
    return CompiledTable(table.kind_start.astype(np.uint32), ranking, options, flows, stretches)


class SpectrumState(NamedTuple):
    free: NDArray[np.uint64]  # (fibres, words); a set bit is a free slot
    below: NDArray[np.uint64]  # row i has the bits below slot i set
    width: tuple[int, ...]  # an item for each word, which makes the word count part of the compiled type

    @classmethod
    def empty(cls, fibres: int, slots: int) -> "SpectrumState":
        words = 1 << (-(-slots // 64) - 1).bit_length()  # vectors come in powers of two
        below = _aligned_rows(slots + 1, words)
        bits = np.arange(64 * words) < np.arange(slots + 1)[:, None]
        below[:] = np.packbits(bits, axis=1, bitorder="little").view("<u8")
        free = _aligned_rows(fibres, words)
        free[:] = below[slots]
        return cls(free, below, (0,) * words)

    def in_use(self) -> NDArray[np.bool_]:
        """(fibres, slots): whether each slot is held."""
        slots = len(self.below) - 1
        return np.equal(np.unpackbits(self.free.astype("<u8").view(np.uint8), axis=1, bitorder="little")[:, :slots], 0)


def _aligned_rows(rows: int, words: int) -> NDArray[np.uint64]:
    """A wide row that straddles two cache lines is slow to load just after it was stored."""
    spare = np.empty(rows * words + _CACHE_LINE_BYTES // 8, dtype=np.uint64)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // 8
    return spare[skip : skip + rows * words].reshape(rows, words)
