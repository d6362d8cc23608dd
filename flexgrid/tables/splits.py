"""The arithmetic of splits. Rates are whole Mb/s; arrays have a row for each split, padded with zeros."""

import functools
import math
from fractions import Fraction

from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.service import squeeze


def whole_mbps(gbps: float) -> int:
    """Round a rate up to a whole Mb/s, forgiving the noise of binary fractions.

    >>> whole_mbps(0.1 + 0.2), whole_mbps(80 / 3)
    (300, 26667)
    """
    return math.ceil(round(gbps * 1000, 5))


def guaranteed_mbps(rate_mbps: int, beta: float) -> int:
    """What any single cut must leave: (1 - beta) B.

    >>> guaranteed_mbps(100_000, 0.3)
    70000
    """
    kept, whole = _kept_share(beta)
    return -(-kept * int(rate_mbps) // whole)


@functools.lru_cache
def _kept_share(beta: float) -> tuple[int, int]:
    """1 - beta as an exact ratio. Parsing beta again for each rate would dominate a batch of off-table rates."""
    return (1 - Fraction(str(beta))).as_integer_ratio()


def symmetric_mbps(rate_mbps: int, beta: float, routes: int) -> int:
    """Each route's rate in a symmetric split (Eq. 2). A single route carries the full rate.

    >>> [symmetric_mbps(100_000, 0.2, routes) for routes in (1, 2, 3, 6)]
    [100000, 80000, 40000, 16667]
    """
    even_share = -(-rate_mbps // routes)
    return even_share if routes == 1 else max(even_share, -(-guaranteed_mbps(rate_mbps, beta) // (routes - 1)))


def squeeze_by_route(flow_mbps: Ints, rate_mbps: Ints) -> Floats:
    """The share of the rate that is lost when each route fails (Eq. 6)."""
    lost: Floats = squeeze(flow_mbps.sum(axis=1, keepdims=True) - flow_mbps, rate_mbps[:, None])
    return lost
