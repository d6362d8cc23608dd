"""How a service is held, in memory and on disk: a head, and a body that lists its flows.

A record refers to no table's arrays, so a service outlives its table. State folders hold these bytes: changing the
layout needs a new schema version.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEAD = np.dtype(
    [
        *((name, "<u8") for name in ("id", "key", "owner", "table")),
        ("created", "<f8"),
        *((name, "<u4") for name in ("pair", "mbps", "guaranteed_mbps", "slots", "flows", "off_table")),
    ]
)
"""An id of 0 marks a spare row. `owner` is a hash of the name, `table` is the id as a number, and `slots` counts all
fibres."""

WORD = np.dtype("<u2")
"""A body is a row of words: each flow's first slot; then for each flow these fields and its fibres; then zeros."""

SLOTS, FORMAT, MBPS_LOW, MBPS_HIGH, HOPS, FIBRES = range(6)

Heads = NDArray[Any]
Bodies = NDArray[np.uint16]


class Head(NamedTuple):
    """A HEAD as Python values."""

    id: int
    key: int
    owner: int
    table: int
    created: float
    pair: int
    mbps: int
    guaranteed_mbps: int
    slots: int
    flows: int
    off_table: int


class FlowRecord(NamedTuple):
    slots: int
    format: int
    mbps: int
    fibres: list[int]


def flow_records(words: list[int], flows: int) -> list[FlowRecord]:
    """Read a body from just after its first slots."""
    records, at = [], 0
    for _ in range(flows):
        end = at + FIBRES + words[at + HOPS]
        mbps = words[at + MBPS_LOW] | words[at + MBPS_HIGH] << 16
        records.append(FlowRecord(words[at + SLOTS], words[at + FORMAT], mbps, words[at + FIBRES : end]))
        at = end
    return records
