"""The flat arrays that the kernel reads (a table) and writes (the spectrum)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base import limits
from flexgrid.base.arrays import Bools, Ints, rows_of, starts_of, take_rows
from flexgrid.model.bands import ANY_BAND
from flexgrid.model.scenario import Scenario
from flexgrid.physics.band import reserved_slots, slots_by_band_set
from flexgrid.tables.model import Table
from flexgrid.tables.segments import Segments

HOPS_IN_CHUNK = 4
"""Paths are cut into chunks of this many fibres, the last repeating its final fibre, so that short paths
cost the processor no unpredictable branch."""

CHUNK = np.dtype(
    [*((name, np.uint32) for name in ("a", "b", "c", "d", "next_chunk")), ("slots", "u2"), ("bands", "u2")]
)
"""A segment is its first chunk, with its slots and its set of bands.
`a` to `d` are where the fibres' words start in the spectrum.
Later chunks are shared by all segments on the path; a `next_chunk` of 0 ends it."""

OPTION = np.dtype([(name, np.uint32) for name in ("number", "first_segment", "segments", "slots", "next_place")])
"""An option. In a ranking, a `next_place` of 0 ends the list, and an empty list is an option with no segments."""

BAND_SETS = 2**limits.MAX_BANDS
_CACHE_LINE_BYTES = 64


def _words(slots: int) -> int:
    return 1 << (-(-slots // 64) - 1).bit_length()  # vectors come in powers of two


class CompiledTable(NamedTuple):
    """Nearly every request takes its first option, so those lie together, where they stay in the fastest cache."""

    ranking: NDArray[Any]  # linked lists of options; a demand class's list starts at the class's own number
    options: NDArray[Any]  # by the table's numbers
    segments: NDArray[Any]
    chunks: NDArray[Any]

    def reranked(self, class_start: Ints, ranking: Ints) -> "CompiledTable":
        """The same options in other lists. `ranking` is ragged: the option numbers of each class, best first."""
        classes = len(class_start) - 1
        listed = np.flatnonzero(np.diff(class_start))
        linked = np.zeros(classes + len(ranking), OPTION)
        np.take(self.options, ranking, out=linked[classes:])
        linked["next_place"][classes:] = np.arange(classes + 1, len(linked) + 1)
        linked["next_place"][classes + class_start[listed + 1] - 1] = 0
        linked[listed] = linked[classes + class_start[listed]]
        return self._replace(ranking=linked)


def compile_table(table: Table) -> CompiledTable:
    return Compiler().compile(table, table.segments)


class _Cut(NamedTuple):
    path_fibres: Ints  # the array that was cut
    path_hops: Ints  # the fibres that each path holds
    chunk_start: Ints  # ragged: the chunks of each path
    chunks: NDArray[Any]


class Compiler:
    """Compiles many tables of one scenario, as a search does. It cuts paths into chunks again only when they change."""

    def __init__(self) -> None:
        self._cut: _Cut | None = None

    def compile(self, table: Table, segments: Segments) -> CompiledTable:
        """`segments` are the table's own, which a search may know without working them out again."""
        slots, cut = table.scenario.spectrum.slots, self._cut
        if cut is None or cut.path_fibres is not segments.path_fibres:
            paths = (segments.path_start, segments.path_fibres)
            held_start, held = _both_ways(*paths) if table.scenario.traffic.bidirectional else paths
            cut = self._cut = _Cut(segments.path_fibres, np.diff(held_start), *_chunks(held_start, held, _words(slots)))
        _, path_hops, chunk_start, chunks = cut
        numbers, counts = np.arange(len(table.option_group)), np.diff(segments.option_start)
        firsts_first = np.argsort(numbers != table.class_start[table.option_class], kind="stable")
        _, rows = take_rows(segments.option_start, firsts_first)
        records = chunks.take(chunk_start[segments.path[rows]])
        # A segment wider than the spectrum never fits, however wide it is.
        records["slots"] = np.minimum(segments.slots[rows], slots + 1)
        records["bands"] = np.broadcast_to(segments.bands, segments.slots.shape)[rows]

        options = np.zeros(len(numbers), OPTION)
        options["number"], options["segments"] = numbers, counts
        options["first_segment"][firsts_first] = starts_of(counts[firsts_first])[:-1]
        options["slots"] = np.diff(starts_of(segments.slots * path_hops[segments.path])[segments.option_start])
        return CompiledTable(options, options, records, chunks).reranked(table.class_start, numbers)


def _both_ways(path_start: Ints, path_fibres: Ints) -> tuple[Ints, Ints]:
    """Each path followed by the reverse of each of its fibres, which a two-way service holds too."""
    twice, hops = take_rows(path_start, np.arange(len(path_start) - 1).repeat(2))
    return 2 * path_start, path_fibres[hops] ^ twice % 2


def _chunks(path_start: Ints, path_fibres: Ints, words: int) -> tuple[Ints, NDArray[Any]]:
    hops = np.diff(path_start)
    chunk_start = starts_of(-(-hops // HOPS_IN_CHUNK))
    path = rows_of(chunk_start)
    first_hop = (np.arange(len(path)) - chunk_start[path]) * HOPS_IN_CHUNK
    chunks = np.zeros(len(path), CHUNK)
    for ahead, name in enumerate("abcd"):
        chunks[name] = path_fibres[path_start[path] + np.minimum(first_hop + ahead, hops[path] - 1)] * words
    chunks["next_chunk"] = np.arange(1, len(path) + 1)
    chunks["next_chunk"][chunk_start[1:] - 1] = 0
    return chunk_start, chunks


def footprint_of(
    paths: Sequence[Sequence[int]], widths: Sequence[int], slots: int, bands: Sequence[int] = ()
) -> NDArray[Any]:
    """One service's segments, given by their fibres, widths and bands, as CHUNKs that refer to no table.

    Row i is segment i, and the later chunks follow.
    """
    words = _words(slots)
    rows: list[tuple[int, ...]] = [()] * len(paths)
    for row, (path, width) in enumerate(zip(paths, widths, strict=True)):
        offsets = [fibre * words for fibre in path] + [path[-1] * words] * (-len(path) % HOPS_IN_CHUNK)
        following = 0
        for hop in range(len(offsets) - HOPS_IN_CHUNK, 0, -HOPS_IN_CHUNK):
            rows.append((*offsets[hop : hop + HOPS_IN_CHUNK], following, 0, ANY_BAND))
            following = len(rows) - 1
        rows[row] = (*offsets[:HOPS_IN_CHUNK], following, min(width, slots + 1), bands[row] if bands else ANY_BAND)
    return np.array(rows, CHUNK)


class SpectrumState(NamedTuple):
    free: NDArray[np.uint64]  # (fibres, words); a set bit is a free slot
    below: NDArray[np.uint64]  # row i has the bits below slot i set
    width: tuple[int, ...]  # an item for each word, which makes the word count part of the compiled type
    bands: NDArray[np.uint64]  # the slots of each of the BAND_SETS, and then of each band in the policy's order

    @classmethod
    def of(cls, scenario: Scenario, band_order: Sequence[int] = ()) -> "SpectrumState":
        """The spectrum of a network with no service. Reserved slots are never free."""
        slots = scenario.spectrum.slots
        words = _words(slots)
        sets = [*range(BAND_SETS), *(1 << band for band in band_order or range(len(scenario.spectrum.bands)))]
        return cls(
            _rows_of_bits(~reserved_slots(scenario), words),
            _rows_of_bits(np.tri(slots + 1, slots, -1, bool), words),
            (0,) * words,
            _rows_of_bits(slots_by_band_set(scenario.spectrum)[sets], words),
        )

    def free_slots(self) -> Bools:
        """(fibres, slots): whether each slot is free."""
        bits = np.unpackbits(self.free.astype("<u8").view(np.uint8), axis=1, bitorder="little")
        return bits[:, : len(self.below) - 1].astype(bool)


def _rows_of_bits(bits: Bools, words: int) -> NDArray[np.uint64]:
    """Aligned, since a wide row that straddles two cache lines is slow to load just after it was stored."""
    spare = np.empty(len(bits) * words + _CACHE_LINE_BYTES // 8, dtype=np.uint64)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // 8
    rows = spare[skip : skip + len(bits) * words].reshape(len(bits), words)
    rows[:] = np.packbits(np.pad(bits, ((0, 0), (0, 64 * words - bits.shape[1]))), axis=1, bitorder="little").view(
        "<u8"
    )
    return rows
