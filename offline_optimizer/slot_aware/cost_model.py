"""What a flow costs: a sum of prices, which can be fitted to flows' measured marginal blocking.

At first every slot on every fibre costs 1. Further prices correct that for the link, the fibre, each pair of
consecutive links, the whole route, and the flow's shape (hops by slots), since wide flows fragment the spectrum.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsqr
from threadpoolctl import threadpool_limits

from flexgrid.base.arrays import Floats, Ints, rows_of
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table
from offline_optimizer.diagnostics import MarginalBlocking

_FIT_ITERATIONS = 300
_FIBRE_SCALE = 0.1


def _counts(rows: Ints, keys: Ints, row_count: int, weights: Floats | float = 1.0) -> Any:
    """A sparse matrix with a column for each distinct key."""
    distinct, columns = np.unique(keys, return_inverse=True)
    return sparse.csr_array((np.broadcast_to(weights, rows.shape), (rows, columns)), shape=(row_count, len(distinct)))


class CostModel:
    """Each price is scaled by how large we expect it to be, so one ridge penalty and one mutation step suit all."""

    def __init__(self, symmetric: Table, most_slots: int) -> None:
        groups, fibre_count = symmetric.groups, len(symmetric.scenario.network.fibres)
        self.route_hops = hops = np.diff(groups.route_start)
        routes, count = np.arange(len(hops)), len(hops)
        route, fibre = rows_of(groups.route_start), groups.route_fibres
        link = fibre // 2
        goes_on = np.flatnonzero(route[1:] == route[:-1])
        turn = np.minimum(link[goes_on], link[goes_on + 1]) * fibre_count + np.maximum(link[goes_on], link[goes_on + 1])
        link_marks = np.random.default_rng(0).integers(2**50, size=fibre_count)
        either_way = np.add.reduceat(link_marks[link], groups.route_start[:-1])

        by_fibre = sparse.csr_array((np.ones(len(fibre)), (route, fibre)), shape=(count, fibre_count))
        by_link = _counts(route, link, count)
        slot_prices = sparse.hstack(
            (
                _counts(routes, np.zeros_like(routes), count, hops),
                _FIBRE_SCALE * by_fibre,
                0.3 * by_link,
                0.15 * _counts(route[goes_on], turn, count),
                0.3 * _counts(routes, hops, count),
                0.06 * _counts(routes, either_way, count, np.sqrt(hops)),
            ),
            format="csr",
        )
        flow_prices = sparse.hstack((_counts(routes, np.zeros_like(routes), count), 0.25 * by_link), format="csr")
        shapes = np.arange((hops.max() + 1) * (most_slots + 1))
        shape_hops, shape_slots = np.divmod(shapes, most_slots + 1)
        self._shape = (hops.max() + 1, most_slots + 1)
        shape_prices = sparse.hstack(
            (0.5 * _counts(shapes, shape_slots, len(shapes), shape_hops), 0.5 * sparse.eye_array(len(shapes))),
            format="csr",
        )
        self._matrix = sparse.block_diag((slot_prices, flow_prices, shape_prices), format="csr")
        self.plain_prices: Floats = np.eye(1, self._matrix.shape[1]).ravel()

    def prices_of(self, fibre_prices: Floats) -> Floats:
        """The prices that charge only for each slot on each fibre."""
        prices = self.plain_prices.copy()
        prices[1 : 1 + len(fibre_prices)] = (fibre_prices - 1) / _FIBRE_SCALE
        return prices

    def costs(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """For each route the cost of a slot and of a flow, and the cost of each shape."""
        by_slot, by_flow, by_shape = np.split(self._matrix @ prices, len(self.route_hops) * np.array([1, 2]))
        return by_slot, by_flow, by_shape.reshape(self._shape)

    def fit(self, marginal: MarginalBlocking, pooled: float) -> Floats | None:
        """The prices that best explain the marginal blocking, by ridge regression; None when none shows.

        The result is meant to be averaged with about `pooled` others, so it is penalised that much less.
        """
        with threadpool_limits(1):  # threads would add in another order, and one seed would give two tables
            return self._regressed(marginal, pooled)

    def _regressed(self, marginal: MarginalBlocking, pooled: float) -> Floats | None:
        weight = np.sqrt(marginal.services)

        def centred(weighted: Floats) -> Floats:
            """Services are accepted when the network is calmer than usual, which lowers all their figures alike."""
            rest: Floats = weighted - weight * (weight @ weighted) / max(marginal.services.sum(), 1)
            return rest

        usage = self._usage(marginal) * weight[:, None]
        plain, measured = centred(usage @ (self._matrix @ self.plain_prices)), centred(marginal.total / weight)
        if not plain @ measured > 0 or np.allclose(plain, 0):
            return None
        per_slot = (plain @ measured) / (plain @ plain)
        noise = np.sqrt(marginal.total_of_squares.sum() / marginal.services.sum()) / per_slot
        design = LinearOperator(
            (len(weight), len(self.plain_prices)),
            matvec=lambda prices: centred(usage @ (self._matrix @ prices)),
            rmatvec=lambda errors: centred(errors) @ usage @ self._matrix,
        )
        unexplained, penalty = measured / per_slot - plain, noise / np.sqrt(pooled)
        prices: Floats = self.plain_prices + lsqr(design, unexplained, penalty, iter_lim=_FIT_ITERATIONS)[0]
        return prices

    def _usage(self, marginal: MarginalBlocking) -> Any:
        """A row for each option: how often it pays each of the `costs`."""
        option, at = np.nonzero(marginal.routes != NO_ROUTE)
        route, slots = marginal.routes[option, at], marginal.slots[option, at]
        count = len(self.route_hops)
        # A flow in a poorer band may be wider than any that has a price.
        shape = np.ravel_multi_index((self.route_hops[route], slots), self._shape, mode="clip")
        amounts = np.concatenate((slots, np.ones(2 * len(slots))))
        columns = np.concatenate((route, count + route, 2 * count + shape))
        return sparse.csr_array(
            (amounts, (np.tile(option, 3), columns)), shape=(len(marginal.routes), self._matrix.shape[0])
        )
