"""Rules for a segment's slots. Each takes the mask of its possible starts, which has a bit set, and returns one."""

from typing import Any

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.masks import count, load, lowest, shifted_down, without
from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.jit import jit


@jit(inline=True)
def is_slot(spectrum: SpectrumState, number: int) -> bool:
    """Whether `lowest` found a bit."""
    return number < 64 * len(spectrum.width)


@jit(inline=True)
def next_run(spectrum: SpectrumState, starts: Any) -> tuple[int, int, Any]:
    """The first and the last possible start in the lowest run of free slots, and the mask of the starts above it."""
    _, below, width, _ = spectrum
    last = lowest(without(starts, shifted_down(starts, 1)))
    return lowest(starts), last, without(starts, load(below, (last + 1) * len(width), width))


@jit()
def last_fit(spectrum: SpectrumState, starts: Any) -> int:
    """The highest slots."""
    last = 0
    while count(starts):
        _, last, starts = next_run(spectrum, starts)
    return last


@jit()
def best_fit(spectrum: SpectrumState, starts: Any) -> int:
    """The bottom of the shortest run, and of the lowest one among equals."""
    best, last, starts = next_run(spectrum, starts)
    least_spare = last - best
    while least_spare and count(starts):
        first, last, starts = next_run(spectrum, starts)
        if last - first < least_spare:
            best, least_spare = first, last - first
    return best


@jit()
def exact_fit(spectrum: SpectrumState, starts: Any) -> int:
    """The lowest run that the segment fills, or else first fit."""
    lowest_start: int = lowest(starts)
    while count(starts):
        first, last, starts = next_run(spectrum, starts)
        if first == last:
            return first
    return lowest_start


@jit(inline=True)
def _mixed(state: Any, number: int) -> Any:
    """A 64-bit hash of a state and a number, by the steps of SplitMix64."""
    state = unsigned(state) + unsigned(number) + unsigned(0x9E3779B97F4A7C15)
    state = (state ^ state >> unsigned(30)) * unsigned(0xBF58476D1CE4E5B9)
    state = (state ^ state >> unsigned(27)) * unsigned(0x94D049BB133111EB)
    return state ^ state >> unsigned(31)


@jit()
def random_fit(spectrum: SpectrumState, starts: Any, seed: int, first_fibre: int) -> int:
    """Any start, by a hash of the seed, the fibre and the starts. With no generator's state, a replay draws alike."""
    state, rest = _mixed(_mixed(0, seed), first_fibre), starts
    while count(rest):
        first, last, rest = next_run(spectrum, rest)
        state = _mixed(state, first << 16 | last)
    skipped = int(state >> unsigned(33)) % count(starts)
    while True:
        first, last, starts = next_run(spectrum, starts)
        if skipped <= last - first:
            return int(first + skipped)
        skipped -= last - first + 1
