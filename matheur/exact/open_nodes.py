"""The open nodes of a best-bound search."""

import heapq
import itertools
import math
from typing import Generic, TypeVar

AnyNode = TypeVar("AnyNode")


class OpenNodes(Generic[AnyNode]):
    """A queue that gives the node of least bound, and among equals the newest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, AnyNode]] = []
        self._order = itertools.count()

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        return min((bound for bound, _, _ in self._heap[:1]), default=math.inf)

    def push(self, bound: float, node: AnyNode) -> None:
        heapq.heappush(self._heap, (bound, -next(self._order), node))

    def pop(self) -> AnyNode:
        _, _, node = heapq.heappop(self._heap)
        return node
