"""Finding, taking and freeing a segment's slots. Indexes are unsigned, which spares numba's test for negative ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import BAND_SETS, SpectrumState
from flexgrid.admission.compiled.masks import both, has_any, load, lowest, shifted_down, store, toggled, without
from flexgrid.base.jit import jit

NO_ROOM = -1

unsigned: Any = np.uint64
signed: Any = np.int64  # for an argument, so that numba compiles the callee only once
_STEPS = np.diff(np.minimum(np.arange(17)[:, None], [1, 2, 4, 8, 16]))


@jit(inline=True)
def _free_on(spectrum: SpectrumState, chunk: Any) -> Any:
    """The mask of the slots that are free on the four fibres of a CHUNK."""
    free, _, width, _ = spectrum
    return both(
        both(load(free, chunk.a, width), load(free, chunk.b, width)),
        both(load(free, chunk.c, width), load(free, chunk.d, width)),
    )


@jit(inline=True)
def within_bands(spectrum: SpectrumState, mask: Any, bands: int) -> Any:
    """The part of a mask that lies in a set of bands. Slots between bands are never free, so no run spans two."""
    return both(mask, load(spectrum.bands, unsigned(bands) * unsigned(len(spectrum.width)), spectrum.width))


@jit(inline=True)
def band_at(spectrum: SpectrumState, slot: int) -> int:
    """The set that has only the band of this slot; ANY_BAND where the spectrum lists none."""
    bands = 0
    for band in range(len(spectrum.bands) - BAND_SETS):
        bands |= signed(spectrum.bands[1 << band, slot >> 6] >> unsigned(slot & 63) & unsigned(1)) << band
    return bands


@jit(inline=True)
def in_first_band(spectrum: SpectrumState, starts: Any) -> Any:
    """Those of some possible starts that lie in the first band, by the policy's order, that has any."""
    for row in range(BAND_SETS, len(spectrum.bands) - 1):
        own = within_bands(spectrum, starts, row)
        if has_any(own):
            return own
    return starts


@jit(inline=True)
def free_along(spectrum: SpectrumState, chunks: NDArray[Any], segment: Any) -> Any:
    """The mask of the slots that are free on every fibre of a segment, within its bands.

    The segment is a CHUNK, whose later ones are in `chunks`.
    """
    free = within_bands(spectrum, _free_on(spectrum, segment), segment.bands)
    following = segment.next_chunk
    while following:
        free = both(free, _free_on(spectrum, chunks[following]))
        following = chunks[following].next_chunk
    return free


@jit(inline=True)
def possible_starts(free: Any, slots: int) -> Any:
    """The mask of the slots that start a run of this length in the mask `free`."""
    # Each step keeps the bits that start a run up to twice as long. Four unconditional steps cover
    # 16 slots, and cost less than a loop whose end the processor cannot guess.
    run = min(slots, 16)
    for step in range(4):
        free = both(free, shifted_down(free, _STEPS[unsigned(run), step]))
    while run < slots:
        step = min(run, slots - run, 63)
        free = both(free, shifted_down(free, step))
        run += step
    return free


@jit(inline=True)
def first_fit(spectrum: SpectrumState, free: Any, slots: int) -> int:
    """The lowest slot that starts a run of this length in the mask `free`, in the first band that has one.

    It is past the mask's last bit when there is none.
    """
    start: int = lowest(in_first_band(spectrum, possible_starts(free, slots)))
    return start


@jit(inline=True)
def next_fit(spectrum: SpectrumState, free: Any, slots: int, start: int) -> int:
    """The lowest slot from `start` upwards that starts a run of this length in the mask `free`, or NO_ROOM."""
    _, below, width, _ = spectrum
    skipped = load(below, min(max(start, 0), len(below) - 1) * len(width), width)
    found: int = lowest(possible_starts(without(free, skipped), slots))
    return found if found < 64 * len(width) else NO_ROOM


@jit(inline=True)
def slots_between(spectrum: SpectrumState, start: int, end: int) -> Any:
    """The mask of the slots from `start` up to, but without, `end`."""
    _, below, width, _ = spectrum
    return toggled(load(below, start * len(width), width), load(below, end * len(width), width))


@jit(inline=True)
def list_fibres(spectrum: SpectrumState, chunks: NDArray[Any], segment: Any, fibres: NDArray[np.uint32]) -> int:
    """Put the numbers of a segment's fibres into `fibres`, which needs three spare items. Returns how many."""
    words, chunk, hops = len(spectrum.width), segment, 0
    while True:
        a, b, c, d = chunk.a, chunk.b, chunk.c, chunk.d
        at = unsigned(hops)
        fibres[at], fibres[at + unsigned(1)] = a // words, b // words
        fibres[at + unsigned(2)], fibres[at + unsigned(3)] = c // words, d // words
        hops += 1 + (b != a) + (c != b) + (d != c)
        if not chunk.next_chunk:
            return int(hops)
        chunk = chunks[chunk.next_chunk]


@jit(inline=True)
def _toggle_on(spectrum: SpectrumState, chunk: Any, band: Any) -> None:
    """Flip the slots of the mask `band` on the four fibres of a CHUNK."""
    free, _, width, _ = spectrum
    a, b, c, d = chunk.a, chunk.b, chunk.c, chunk.d
    # All loads come before the stores, so that a repeated fibre is toggled once.
    on_a, on_b, on_c, on_d = load(free, a, width), load(free, b, width), load(free, c, width), load(free, d, width)
    store(free, a, toggled(on_a, band))
    store(free, b, toggled(on_b, band))
    store(free, c, toggled(on_c, band))
    store(free, d, toggled(on_d, band))


@jit(inline=True)
def toggle_segment(spectrum: SpectrumState, chunks: NDArray[Any], segment: Any, start: int) -> None:
    """Take a segment's slots from slot `start` if they are free, or give them back if they are held."""
    band = slots_between(spectrum, start, start + segment.slots)
    following = segment.next_chunk
    _toggle_on(spectrum, segment, band)
    while following:
        _toggle_on(spectrum, chunks[following], band)
        following = chunks[following].next_chunk
