"""Sorting without allocation."""

from matheur.operators.jit.compiler import inner
from matheur.operators.jit.structs import Floats, Ints


@inner
def sort_by_keys(items: Ints, keys: Floats, count: int) -> None:
    """Shellsort items[:count] and their keys, by rising key."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            item, key, j = items[i], keys[i], i
            while j >= gap and keys[j - gap] > key:
                items[j], keys[j] = items[j - gap], keys[j - gap]
                j -= gap
            items[j], keys[j] = item, key
        gap //= 3


@inner
def select(items: Ints, keys: Floats, count: int, rank: int) -> int:
    """The item with the given rank by rising key (quickselect). Reorders both arrays."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = keys[rank], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                items[i], items[j], keys[i], keys[j] = items[j], items[i], keys[j], keys[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return items[rank]


@inner
def keep_largest(largest: Floats, count: int, value: float) -> float:
    """Add to the `count` largest values so far, kept in rising order; return what their sum gains."""
    gain: float = value - largest[0]
    if gain <= 0.0:
        return 0.0
    i = 1
    while i < count and largest[i] < value:
        largest[i - 1] = largest[i]
        i += 1
    largest[i - 1] = value
    return gain
