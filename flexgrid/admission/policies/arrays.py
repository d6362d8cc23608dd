"""A table's policy as the flat arrays that the compiled policies read, and the room in which they work."""

from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.policies.sharing import NEIGHBOURS, ONE, Sharing, sharing_of
from flexgrid.base import limits
from flexgrid.base.arrays import Floats, Ints
from flexgrid.tables.model import Table
from flexgrid.tables.policy import MAX_MOVES, Fit, Policy, Weights

FIRST, LAST, BEST, EXACT, RANDOM, ADAPTIVE = range(len(get_args(Fit)) + 1)
"""How slots are chosen: the fits in their order, or by cost."""

_COSTS = (
    "rank",
    "margin",
    "squeeze",
    "position",
    "gap",
    "wide_gap",
    "route_gap",
    "wide_route_gap",
    "overlap",
    "border",
)
SETTINGS = np.dtype([(name, np.int64) for name in ("slots_by", "seed", "most_moves", "options", *_COSTS)])
"""Costs count a typical slot as ONE * ONE. Each of these is in 1 / ONE of that, and multiplies a number in 1 / ONE."""

FIBRE = np.dtype([("weight", np.int64), ("neighbours", np.uint32, NEIGHBOURS), ("shares", np.uint16, NEIGHBOURS)])
"""How much a fibre matters, and its `Sharing`, whose shares are multiplied by that. All are in 1 / ONE."""

WEIGHED = np.dtype([("row", np.uint32), ("start", np.int32), ("cost", np.int64)])
"""A row of a table's segments, its cheapest start, and what that costs."""

FIXED = -1  # the holder of a slot whose segment may not move, or that is reserved
TALLY_MARGIN = 2  # slots of zeros below and above the band


class CompiledPolicy(NamedTuple):
    """Under ranked admission all but `settings` are empty."""

    settings: NDArray[Any]  # (1,) of SETTINGS
    fibres: NDArray[Any]  # of FIBRE
    prices: Ints  # of a slot, by the number of free slots on its fibre, in 1 / ONE
    scarcities: Ints  # the cost of a slot, by the number of free slots along its route
    squeezes: NDArray[np.int32]  # the mean squeeze of each option by its number, in 1 / ONE**2

    @property
    def most_moves(self) -> int:
        return int(self.settings["most_moves"][0])

    def with_squeezes(self, option_squeeze: Floats) -> "CompiledPolicy":
        """The same policy for options with these mean squeezes, on the same network."""
        if not self.settings["squeeze"][0]:
            return self
        return self._replace(squeezes=np.floor(option_squeeze * ONE**2).astype(np.int32))


def compile_policy(table: Table) -> CompiledPolicy:
    if table.policy.weights is None:
        return compile_settings(table, table.policy, None)
    return compile_settings(table, table.policy, sharing_of(table)).with_squeezes(table.option_squeeze)


def compile_settings(table: Table, policy: Policy, sharing: Sharing | None) -> CompiledPolicy:
    """All but the squeezes. It is quick, for a search that tries many policies on one table."""
    settings = np.zeros(1, SETTINGS)
    settings["slots_by"] = get_args(Fit).index(policy.fit) if policy.weights is None else ADAPTIVE
    settings["seed"], settings["most_moves"] = policy.seed, policy.retune * table.protected
    no_numbers = np.zeros(0, np.int64)
    compiled = CompiledPolicy(settings, np.zeros(0, FIBRE), no_numbers, no_numbers, np.zeros(0, np.int32))
    return _with_costs(compiled, table, policy.weights, sharing) if policy.weights and sharing else compiled


def _with_costs(compiled: CompiledPolicy, table: Table, weights: Weights, sharing: Sharing) -> CompiledPolicy:
    slots, settings, typical = table.scenario.spectrum.slots, compiled.settings, sharing.flow_slots
    ways = (
        1 + table.scenario.traffic.bidirectional
    )  # what is paid for each fibre is then paid twice, so the rest is too
    for name in ("gap", "wide_gap", "border"):
        settings[name] = getattr(weights, name) * typical // 100
    for name in ("route_gap", "wide_route_gap", "rank", "margin", "position"):
        settings[name] = getattr(weights, name) * typical * ways // 100
    settings["overlap"], settings["options"] = weights.overlap * ONE // 100, weights.options
    settings["squeeze"] = weights.squeeze * sharing.option_slots * ways // 100 * table.protected

    fibres = np.zeros(len(sharing.neighbours), FIBRE)
    fibres["weight"], fibres["neighbours"] = np.array(weights.fibres or 100) * ONE // 100, sharing.neighbours
    fibres["shares"] = fibres["weight"][:, None] * sharing.shares // ONE

    def price(used: int, of: int) -> int:
        """On a fibre with this share in use, times `of`**4. Three fifths in use is the unit."""
        return 100 * of**4 + weights.crowding * used**4

    prices = [ONE * price(slots - free, slots) * 5**4 // (price(3, 5) * slots**4) for free in range(slots + 1)]
    scarcity = weights.scarcity * ways * ONE**2 * 4 * typical // 100
    scarcities = scarcity // (ONE * np.arange(slots + 1) + 2 * typical + 1)
    return compiled._replace(fibres=fibres, prices=np.array(prices), scarcities=scarcities)


class Scratch(NamedTuple):
    """Compiled code creates no array, so it is given these."""

    fibres: NDArray[np.uint32]  # (2, most hops + 3): those of the segment that is placed, and of one that needs room
    starts: NDArray[np.int32]  # of the segments of the option that is weighed
    tallies: NDArray[np.uint16]  # (3, slots with a margin): see `adaptive`
    weighed: NDArray[Any]  # (64,) of WEIGHED
    counts: NDArray[np.int32]  # for each window of slots, the segments in the way
    in_the_way: NDArray[np.int32]  # their rows, for one window
    moves: NDArray[np.int32]  # (MAX_MOVES, 3): a segment's row, and its first slot before and after

    @classmethod
    def of(cls, spectrum: SpectrumState) -> "Scratch":
        fibres, slots = len(spectrum.free), 64 * len(spectrum.width)
        return cls(
            np.zeros((2, fibres + 3), np.uint32),
            np.zeros(limits.MAX_PATHS * fibres, np.int32),
            np.zeros((3, slots + 2 * TALLY_MARGIN), np.uint16),
            np.zeros(64, WEIGHED),
            np.zeros(slots, np.int32),
            np.zeros(MAX_MOVES, np.int32),
            np.zeros((MAX_MOVES, 3), np.int32),
        )


class Holders(NamedTuple):
    """The live segments that retuning may move. Each has a row."""

    row_at: NDArray[np.int32]  # (fibres, slots): the row that holds a slot, or FIXED; it means nothing for a free slot
    segments: NDArray[Any]  # a CHUNK for each row
    chunks: NDArray[Any]  # their later chunks
    starts: NDArray[np.int32]  # the first slot of each row

    @classmethod
    def of(cls, spectrum: SpectrumState, segments: NDArray[Any], chunks: NDArray[Any], starts: Any) -> "Holders":
        return cls(np.full((len(spectrum.free), len(spectrum.below) - 1), FIXED, np.int32), segments, chunks, starts)
