"""Array types, and the ragged layout used throughout: row i of a ragged array is `values[start[i]:start[i + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def starts_of(lengths: ArrayLike) -> Ints:
    """
    >>> starts_of([2, 0, 1]).tolist()
    [0, 2, 2, 3]
    """
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def rows_of(start: Ints) -> Ints:
    """The row that each value belongs to.

    >>> rows_of(starts_of([2, 0, 1])).tolist()
    [0, 0, 2]
    """
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def take_rows(start: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """For every value in the given rows: its row's place in `rows`, and its own index.

    >>> [part.tolist() for part in take_rows(starts_of([2, 0, 1]), np.array([2, 0]))]
    [[0, 1, 1], [2, 0, 1]]
    """
    taken = starts_of(start[rows + 1] - start[rows])
    place = rows_of(taken)
    return place, np.arange(taken[-1]) - taken[place] + start[rows][place]


def record(**names_by_type: str) -> np.dtype[Any]:
    """A little-endian record type with the given fields, in this order.

    >>> record(i8="id key", b1="lit").names
    ('id', 'key', 'lit')
    """
    return np.dtype([(name, f"<{kind}") for kind, names in names_by_type.items() for name in names.split()], align=True)
