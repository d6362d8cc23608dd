"""The arithmetic of splits. Rates are whole Mb/s; arrays have a row for each split, padded with zeros."""

import math

import numpy as np

from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.service import squeeze


def whole_mbps(gbps: float) -> int:
    """Round a rate up to a whole Mb/s, forgiving the noise of binary fractions.

    >>> whole_mbps(0.1 + 0.2), whole_mbps(80 / 3)
    (300, 26667)
    """
    return math.ceil(round(gbps * 1000, 5))


def whole_mbps_of(gbps: Floats) -> Ints:
    """`whole_mbps` of each rate.

    >>> whole_mbps_of(np.array([0.1 + 0.2, 80 / 3, 400])).tolist()
    [300, 26667, 400000]
    """
    mbps = (gbps * 1000).astype(np.int64)
    inexact = np.flatnonzero(mbps != gbps * 1000)
    mbps[inexact] = [whole_mbps(each) for each in gbps[inexact].tolist()]
    return mbps


def squeeze_by_route(flow_mbps: Ints, rate_mbps: Ints) -> Floats:
    """The share of the rate that is lost when each route fails (Eq. 6)."""
    lost: Floats = squeeze(flow_mbps.sum(axis=1, keepdims=True) - flow_mbps, rate_mbps[:, None])
    return lost
