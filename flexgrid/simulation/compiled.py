"""The flat arrays that the kernel reads (a table) and writes (the spectrum)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.arrays import Ints, rows_of, starts_of
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.model import Table

HOPS_IN_STRETCH = 4
"""Routes are cut into stretches of this many fibres, the last repeating its final fibre, so that short routes
cost the processor no unpredictable branch."""

FLOW = np.dtype([(name, np.uint32) for name in ("a", "b", "c", "d", "next_stretch", "slots")])
"""A flow's first stretch and its slots. `a` to `d` are where the fibres' words start in the spectrum.
Later stretches, shared by all flows on the route, use the same record; a `next_stretch` of 0 ends the route."""

OPTION = np.dtype([(name, np.uint32) for name in ("number", "first_flow", "flows", "slots", "next_place")])
"""An option. In a ranking, a `next_place` of 0 ends the list, and an empty list is an option with no flows."""

_CACHE_LINE_BYTES = 64


def _words(slots: int) -> int:
    return 1 << (-(-slots // 64) - 1).bit_length()  # vectors come in powers of two


class CompiledTable(NamedTuple):
    """Nearly every request takes its first option, so those lie together, where they stay in the fastest cache."""

    ranking: NDArray[Any]  # linked lists of options; a kind's list starts at the kind's own number
    options: NDArray[Any]  # by the table's numbers
    flows: NDArray[Any]
    stretches: NDArray[Any]

    def reranked(self, kind_start: Ints, ranking: Ints) -> "CompiledTable":
        """The same options in other lists. `ranking` is ragged: the option numbers of each kind, best first."""
        kinds = len(kind_start) - 1
        listed = np.flatnonzero(np.diff(kind_start))
        linked = np.zeros(kinds + len(ranking), OPTION)
        np.take(self.options, ranking, out=linked[kinds:])
        linked["next_place"][kinds:] = np.arange(kinds + 1, len(linked) + 1)
        linked["next_place"][kinds + kind_start[listed + 1] - 1] = 0
        linked[listed] = linked[kinds + kind_start[listed]]
        return self._replace(ranking=linked)


def compile_table(table: Table) -> CompiledTable:
    return Compiler(table.groups, table.scenario.spectrum.slots).compile(table, table.flow_slots)


class Compiler:
    """Compiles many tables over the same groups, as a search does."""

    def __init__(self, groups: Groups, slots: int) -> None:
        self._groups, self._slots = groups, slots
        self._stretch_start, self._stretches = _stretches(groups, _words(slots))

    def compile(self, table: Table, flow_slots: Ints) -> CompiledTable:
        numbers = np.arange(len(table.option_group))
        firsts_first = np.argsort(numbers != table.kind_start[table.option_kind], kind="stable")
        group, flow_slots = table.option_group[firsts_first], flow_slots.take(firsts_first, axis=0)
        flow_route = self._groups.group_routes.take(group, axis=0)
        present = flow_route != NO_ROUTE
        flows = self._stretches.take(self._stretch_start[flow_route[present]])
        # A flow wider than the spectrum never fits, however wide it is.
        flows["slots"] = np.minimum(flow_slots[present], self._slots + 1)

        options = np.zeros(len(numbers), OPTION)
        options["number"] = numbers
        options["flows"] = self._groups.group_size[table.option_group]
        options["first_flow"][firsts_first] = starts_of(self._groups.group_size[group])[:-1]
        options["slots"][firsts_first] = np.einsum("ij,ij->i", flow_slots, self._groups.group_hops.take(group, axis=0))
        return CompiledTable(options, options, flows, self._stretches).reranked(table.kind_start, numbers)


def _stretches(groups: Groups, words: int) -> tuple[Ints, NDArray[Any]]:
    hops = np.diff(groups.route_start)
    stretch_start = starts_of(-(-hops // HOPS_IN_STRETCH))
    route = rows_of(stretch_start)
    first_hop = (np.arange(len(route)) - stretch_start[route]) * HOPS_IN_STRETCH
    stretches = np.zeros(len(route), FLOW)
    for ahead, name in enumerate("abcd"):
        hop = np.minimum(first_hop + ahead, hops[route] - 1)
        stretches[name] = groups.route_fibres[groups.route_start[route] + hop] * words
    stretches["next_stretch"] = np.arange(1, len(route) + 1)
    stretches["next_stretch"][stretch_start[1:] - 1] = 0
    return stretch_start, stretches


class SpectrumState(NamedTuple):
    free: NDArray[np.uint64]  # (fibres, words); a set bit is a free slot
    below: NDArray[np.uint64]  # row i has the bits below slot i set
    width: tuple[int, ...]  # an item for each word, which makes the word count part of the compiled type

    @classmethod
    def empty(cls, fibres: int, slots: int) -> "SpectrumState":
        words = _words(slots)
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
