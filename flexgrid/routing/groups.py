"""Every pair's groups of routes, as flat arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from flexgrid.base.arrays import Ints, rows_of, starts_of

Route = tuple[int, ...]
"""The fibres from source to target."""

NO_ROUTE = -1


@dataclass(frozen=True, eq=False)
class Groups:
    """Pairs own runs of groups, and groups name routes. A pair's routes are numbered in order of first use."""

    pair_start: Ints  # ragged: the groups of each ordered pair
    group_routes: Ints  # (groups, most routes in a group), padded with NO_ROUTE
    route_start: Ints  # ragged: the fibres of each route
    route_fibres: Ints

    @classmethod
    def from_routes(cls, pair_count: int, by_pair: Mapping[int, Sequence[Sequence[Route]]]) -> "Groups":
        numbers: dict[Route, int] = {}
        rows = [
            [numbers.setdefault(route, len(numbers)) for route in group]
            for pair in sorted(by_pair)
            for group in by_pair[pair]
        ]
        widest = max(map(len, rows), default=1)
        padded = [row + [NO_ROUTE] * (widest - len(row)) for row in rows]
        return cls(
            pair_start=starts_of([len(by_pair.get(pair, ())) for pair in range(pair_count)]),
            group_routes=np.array(padded, dtype=np.int64).reshape(len(rows), widest),
            route_start=starts_of([len(route) for route in numbers]),
            route_fibres=np.fromiter(chain.from_iterable(numbers), dtype=np.int64),
        )

    @cached_property
    def group_pair(self) -> Ints:
        return rows_of(self.pair_start)

    @cached_property
    def group_size(self) -> Ints:
        sizes: Ints = (self.group_routes != NO_ROUTE).sum(axis=1)
        return sizes

    @cached_property
    def group_hops(self) -> Ints:
        """The hops of each route of each group; 0 in the padding."""
        return np.append(np.diff(self.route_start), 0)[self.group_routes]

    def of_pair(self, pair: int) -> range:
        return range(self.pair_start[pair], self.pair_start[pair + 1])

    def route(self, route: int) -> Route:
        return tuple(self.route_fibres[self.route_start[route] : self.route_start[route + 1]].tolist())

    def routes(self, group: int) -> list[Route]:
        return [self.route(route) for route in self.group_routes[group].tolist() if route != NO_ROUTE]
