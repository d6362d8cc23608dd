"""The names of a search's random streams."""

from enum import IntEnum


class Purpose(IntEnum):
    """Each has random streams of its own, so no table is scored on the traffic that made it or chose it.

    A seed's results depend on these numbers. `capacity` draws from stream 6, and `repacking` from 9.
    """

    START = 1
    SEARCH = 2
    FINALISTS = 3
    HOLDOUT = 4
    OPERATORS = 5  # not traffic: the random choices of a search
    POLICY = 7
    BAND_ORDER = 8
