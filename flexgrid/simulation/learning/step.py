"""One step of the environment in one compiled call: act, move on to the next request, and observe."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.masks import load, lowest, toggled
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import signed
from flexgrid.base.arrays import Bools, Floats, Ints
from flexgrid.base.jit import jit
from flexgrid.live.compiled import cursors, loop
from flexgrid.live.compiled.deciding import room_for_segment

NO_ACTION = -1
OPTION_FEATURES = 3  # the slots that it takes, its mean squeeze, and the free slots along its fullest segment
BLOCK_FEATURES = 3  # whether it is allowed, its highest first slot, and the least width to spare
Features = NDArray[np.float32]


class Task(NamedTuple):
    """What a step reads of the table, and what it keeps of the request in hand."""

    class_start: Ints
    class_features: Features  # (classes, 3): the source's number, the target's, and the rate as a share of the highest
    option_features: Features  # (options, 2): the first two of OPTION_FEATURES
    starts: Ints  # (ranks, blocks, segments): the first slots that each action would take
    mask: Bools  # (actions,)


@jit(inline=True)
def _scan(spectrum: SpectrumState, rest: Any, segment: Any, starts: Ints, features: Features) -> tuple[int, int]:
    """Find the lowest runs of the mask `rest` that hold a segment (a CHUNK), one for each item of `starts`.

    Where there are fewer, the highest of them stands for the rest. `features` has BLOCK_FEATURES for each item, and
    takes in this segment. Returns the runs found, and the slots that are free along the segment.
    """
    _, below, width, _ = spectrum
    total = len(below) - 1
    found = free = spare = 0
    while True:
        start = lowest(rest)
        if start >= total:
            break
        from_start = toggled(load(below, total * len(width), width), load(below, start * len(width), width))
        end = min(lowest(toggled(rest, from_start)), total)
        rest = toggled(rest, toggled(load(below, start * len(width), width), load(below, end * len(width), width)))
        free += end - start
        if end - start >= segment.slots and found < len(starts):
            starts[found], spare = start, end - start - segment.slots
            _note_block(features, found, start / total, spare / total)
            found += 1
    for block in range(found if found else len(starts), len(starts)):
        starts[block] = starts[found - 1]
        _note_block(features, block, starts[block] / total, spare / total)
    return found, free


@jit(inline=True)
def _note_block(features: Features, block: int, start: float, spare: float) -> None:
    """Keep the highest start and the least spare width of an option's segments. Both are shares of the spectrum."""
    at = BLOCK_FEATURES * block
    features[at + 1] = max(features[at + 1], start)
    features[at + 2] = min(features[at + 2], spare) if features[at] else spare
    features[at] = 1


@jit(inline=True)
def _observe(arguments: Any, task: Task, demand_class: int, seen: Features) -> None:
    """Fill the observation `seen`, which comes as zeros, and the task's `starts` and `mask`."""
    rows, spectrum, options, _, _, position, work, _ = arguments
    table = options.compiled
    ranks, blocks, _ = task.starts.shape
    stride = OPTION_FEATURES + BLOCK_FEATURES * blocks
    nodes = (len(seen) - 1 - ranks * stride) // 2
    request = task.class_features[demand_class]
    seen[int(request[0])] = seen[nodes + int(request[1])] = 1
    seen[2 * nodes] = request[2]
    task.mask[:-1] = False
    task.mask[-1] = True
    first = task.class_start[demand_class]
    count = task.class_start[demand_class + 1] - first
    for rank in range(count):
        option = table.options[first + rank]
        own = seen[2 * nodes + 1 + rank * stride :][:stride]
        allowed = risks = signed(0)
        fits = work.prices[rank] < np.inf
        least_free = len(spectrum.below) - 1
        for place in range(option.segments):
            room, risks = room_for_segment(
                rows, spectrum, rows.backups, options, position[0], first + rank, place, risks
            )
            segment = table.segments[option.first_segment + place]
            found, free = _scan(spectrum, room, segment, task.starts[rank, :, place], own[OPTION_FEATURES:])
            allowed = max(allowed, found)
            fits &= found > 0 or position[0].grooms
            least_free = min(least_free, free)
        if position[0].grooms:
            allowed = 1
            own[OPTION_FEATURES] = 1
            own[OPTION_FEATURES + 1] = _price_against_cheapest(work.prices[:count], rank)
            own[OPTION_FEATURES + 2] = 0
        own[0] = task.option_features[first + rank, 0]
        own[1] = task.option_features[first + rank, 1]
        own[2] = least_free / (len(spectrum.below) - 1)
        own[OPTION_FEATURES + BLOCK_FEATURES * allowed * fits :] = 0
        task.mask[rank * blocks : rank * blocks + allowed * fits] = True
        task.mask[-1] &= not fits


@jit(inline=True)
def _price_against_cheapest(prices: Floats, rank: int) -> float:
    """1 for the cheapest option, and towards 0 for dearer ones."""
    least = np.inf
    for price in prices:
        least = min(least, price)
    return 1.0 if prices[rank] == least else float(least / prices[rank])


@jit()
def step(arguments: Any, task: Task, action: int, seen: Features) -> int:
    """Answer the request in hand with `action`, unless that is NO_ACTION, and play on to the next and observe it.

    `arguments` are the event loop's. An action that the mask forbids blocks, as the last one does.
    Returns why the loop stopped. Only if it ASKS has the next request come.
    """
    _, _, _, _, _, position, work, events = arguments
    cursor = position[0]
    if action != NO_ACTION:
        cursor.choice = BLOCKED
        if action < len(task.mask) - 1 and task.mask[action]:
            rank, block = divmod(action, task.starts.shape[1])
            cursor.choice = task.class_start[events.subjects[cursor.event]] + rank
            for place in range(task.starts.shape[2]):
                work.starts[place] = task.starts[rank, block, place]
    stop = loop.play(*arguments)
    if stop == cursors.ASKS:
        _observe(arguments, task, events.subjects[cursor.event], seen)
    return stop
