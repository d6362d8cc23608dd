"""Driving the compiled search: first as many orders as possible, by priority, and then in fewer and fewer slots."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Bools, Floats, Ints, rows_of
from flexgrid.base.parallel.workers import Workers
from flexgrid.live.restoration.search import Flows
from offline_optimizer.planning import packing
from offline_optimizer.planning.bound import Problem, Proof
from offline_optimizer.planning.packing import MOST_SHARERS, WAITING, Grid, Rules
from offline_optimizer.planning.room import Room

_PRICE_FACTORS = (0.3, 0.05)  # one for each walker, so that a plan does not depend on the number of cores
_SLOTS_SEEN_IN_A_ROUND = 4e7  # about a tenth of a second
_PATIENCE = 4000  # steps for each order without a gain, after which a search ends by itself
_SLACK = 2  # orders that may wait beyond the best count, while not all fit
_STEPS_TO_BOUND = 10
_ROUNDING = 1e-9


class Placement(NamedTuple):
    options: Ints  # by order, or WAITING
    starts: Ints

    @property
    def is_placed(self) -> Bools:
        return np.asarray(self.options != WAITING)


class Search:
    """`best` is a valid plan at any moment."""

    def __init__(self, problem: Problem, room: Room, workers: Workers, seed: int) -> None:
        self._problem = problem
        self._claims = claims = problem.claims
        self._room = room
        self._workers = workers
        self._random = np.random.default_rng(seed)
        orders = len(claims.order_kind)
        shape = (orders, np.diff(claims.option_start).max(initial=1))
        self.best = Placement(np.full(orders, WAITING), np.zeros(shape, np.int64))
        self._grids = [self._empty_grid() for _ in _PRICE_FACTORS]
        self._kinds = rows_of(claims.kind_start)
        self._order_sizes = self._least_by_kind(problem.sizes)[claims.order_kind]
        self.least_costs = self._least_by_kind(problem.costs)[claims.order_kind]
        self._most_costs = np.full(orders, np.inf)
        options = np.diff(claims.kind_start)[claims.order_kind].mean()
        self._fibres_in_a_step = options * len(claims.fibres) / len(problem.sizes)

    def _empty_grid(self) -> Grid:
        room = self._room
        depth = MOST_SHARERS if self._claims.segments["backup"].any() else 1
        holders = np.zeros((depth, *room.unusable.shape), np.int32)
        held = (holders, np.zeros_like(room.unusable), room.spare_transceivers.copy())
        orders = (self.best.options.copy(), self.best.starts.copy(), np.ones(len(self.best.options)))
        return Grid(room.unusable, room.in_bands, room.run_ends, *held, *orders)

    def load_machine_code(self) -> None:
        """Load now, and if need be compile, what would otherwise take up the time budget."""
        nobody = self.best.is_placed
        self.place(nobody, False, lambda: True)
        packing.eject_and_place(self._claims, self._grids[0], self._rules(1, 0.0), nobody, nobody, 1, 0, 0, 0)

    def _least_by_kind(self, values: Floats) -> Floats:
        least = np.full(len(self._claims.kind_start) - 1, np.inf)
        np.minimum.at(least, self._kinds, values)
        return least

    def _rules(self, limit: int, factor: float, most_excess: float = np.inf) -> Rules:
        problem = self._problem
        typical_weight = problem.sizes.mean() / len(self._room.unusable)
        prices = problem.excess / typical_weight + problem.sizes / self._least_by_kind(problem.sizes)[self._kinds] - 1
        is_allowed = problem.excess <= most_excess + _ROUNDING
        return Rules(limit, is_allowed, self._most_costs, problem.costs, factor * prices)

    @property
    def slots_needed(self) -> int:
        return max(packing.highest_end(self._claims, *self.best), self._room.floor)

    def flows_of(self, order: int) -> Flows | None:
        if (option := self.best.options[order]) == WAITING:
            return None
        slots = iter(self._room.slots[self.best.starts[order]].tolist())
        return tuple(flow.at_slots([next(slots) for _ in flow.lightpaths]) for flow in self._problem.flows[option])

    def place(self, orders: Bools, cheapest_first: bool, must_stop: Callable[[], bool]) -> None:
        """Add as many of these orders as possible. Those that are placed already may move, but keep a place."""
        limit = len(self._room.slots)
        needed = self.best.is_placed
        by_size = np.flatnonzero(orders)[np.argsort(-self._order_sizes[orders], kind="stable")]
        preferred = self._preferred()

        def filled(grid: Grid, sequence: Ints) -> Placement:
            packing.adopt(self._claims, grid, *self.best, limit)
            rules = self._rules(limit, _PRICE_FACTORS[0])
            if cheapest_first:
                cheapest = rules._replace(most_cost=self.least_costs + _ROUNDING)
                packing.fill(self._claims, grid, cheapest, sequence, preferred)
                extra = self._problem.costs - self._least_by_kind(self._problem.costs)[self._kinds]
                rules = rules._replace(prices=rules.prices + 100 * extra / max(extra.max(), _ROUNDING))
            packing.fill(self._claims, grid, rules, sequence, preferred)
            return Placement(grid.option.copy(), grid.starts.copy())

        # The largest first pack best, and the smallest first place more where not all fit.
        tasks = list(zip(self._grids, (by_size, by_size[::-1].copy()), strict=True))
        found = list(self._workers.map(lambda _, task: filled(*task), None, tasks))
        self.best = max(found, key=lambda each: (each.is_placed.sum(), -packing.highest_end(self._claims, *each)))
        wanted = orders | needed
        while waiting := int(np.sum(wanted & ~self.best.is_placed)):
            if not self._improve(limit, np.inf, wanted, needed, waiting, _SLACK, must_stop, _PATIENCE // 10):
                break

    def _preferred(self) -> Ints:
        """Each order's option, by rounding the linear programme's amounts."""
        claims = self._claims
        preferred = np.full(len(claims.order_kind), WAITING)
        left = self._problem.amounts.copy()
        for order, kind in enumerate(claims.order_kind.tolist()):
            own = left[claims.kind_start[kind] : claims.kind_start[kind + 1]]
            if own.any():
                rank = self._random.choice(len(own), p=own / own.sum()) if own.max() < 1 else own.argmax()
                own[rank] = max(own[rank] - 1, 0)
                preferred[order] = claims.kind_start[kind] + rank
        return preferred

    def shrink(self, proof: Proof, excess: Floats, keeps_costs: bool, must_stop: Callable[[], bool]) -> None:
        """Fit the placed orders in fewer slots, until the bound is reached. `excess` belongs to the `proof`."""
        self._problem = self._problem._replace(excess=excess)
        placed = self.best.is_placed
        stride = self.slots_needed
        while (needed := self.slots_needed) > proof.slots:
            if keeps_costs:
                self._most_costs = np.where(placed, self._problem.costs[self.best.options], 0) + _ROUNDING
            stride = max(min(stride, (needed - proof.slots) // _STEPS_TO_BOUND), 1)
            limit = needed - stride
            # An option that alone outweighs the room above the bound can be in no plan within this limit.
            most_excess = limit - proof.weighted_slots
            patience = _PATIENCE if stride == 1 else 5
            if not self._improve(limit, most_excess, placed, placed, 1, len(placed), must_stop, patience):
                if stride == 1 or must_stop():
                    return
                stride //= 2

    def _improve(
        self, limit: int, most_excess: float, wanted: Bools, needed: Bools, to_beat: int, slack: int,
        must_stop: Callable[[], bool], patience: int,
    ) -> bool:  # fmt: skip
        """Let each walker search from the best placement, a round at a time, until one gains or time is up."""
        walkers = []
        for grid, factor in zip(self._grids, _PRICE_FACTORS, strict=True):
            packing.adopt(self._claims, grid, *self.best, limit)
            grid.weights[:] = 1
            walkers.append((grid, self._rules(limit, factor, most_excess)))
        most_steps = patience * int(wanted.sum())
        steps = min(max(int(_SLOTS_SEEN_IN_A_ROUND / (self._fibres_in_a_step * limit)), 10), most_steps)

        def walk(seed: int, walker: tuple[Grid, Rules]) -> bool:
            return packing.eject_and_place(self._claims, *walker, wanted, needed, to_beat, slack, steps, seed)

        for _ in range(most_steps // steps):
            if must_stop():
                break
            gains = list(self._workers.map(walk, int(self._random.integers(2**31)), walkers))
            if any(gains):
                grid = self._grids[gains.index(True)]
                self.best = Placement(grid.option.copy(), grid.starts.copy())
                return True
        return False
