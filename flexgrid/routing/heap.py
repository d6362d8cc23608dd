"""A binary heap for compiled code. Rows are (key, item): the least key leaves first, then the greatest item."""

from typing import Any

import numpy as np

from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit

int64: Any = np.int64  # wraps a constant argument, for which numba would otherwise compile the callee again


@jit()
def push(heap: Ints, size: int, key: int, item: int) -> int:
    """Add (key, item) to the first `size` rows of `heap`, a (rows, 2) array with room for it. Return the new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if heap[parent, 0] < key or (heap[parent, 0] == key and heap[parent, 1] > item):
            break
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = key, item
    return size + 1


@jit()
def pop(heap: Ints, size: int) -> int:
    """Drop row 0 from the first `size` rows of `heap`, a (rows, 2) array. Return the new size."""
    size -= 1
    key, item = heap[size, 0], heap[size, 1]
    place, child = 0, 1
    while child < size:
        other = child + 1
        if other < size and (
            heap[other, 0] < heap[child, 0] or (heap[other, 0] == heap[child, 0] and heap[other, 1] > heap[child, 1])
        ):
            child = other
        if key < heap[child, 0] or (key == heap[child, 0] and item > heap[child, 1]):
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place, child = child, 2 * child + 1
    heap[place, 0], heap[place, 1] = key, item
    return size
