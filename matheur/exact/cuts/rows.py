"""The two kinds of row that cuts and branching add to a master. Vertex n stands for every depot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class ArcRow:
    """A bound on the flow from `tails` to `heads`, and back if `both_ways`, weighted by mode.

    It is linear in arcs, so its dual only changes the arc costs of pricing.
    """

    tails: NDArray[np.bool_]
    heads: NDArray[Any]  # a mask, or a whole weight for each vertex
    both_ways: bool
    weights: NDArray[np.float64]
    at_least: bool
    rhs: float
    is_cut: bool = False  # otherwise a branching decision, which must stay
    is_count: bool = False  # whether it counts routes, each by twice its mode's weight


@dataclass(frozen=True, eq=False)
class Rank1Cut:
    """A route counts floor(sum of the numerators of its visits / denominator); at most `rhs` in all.

    With limited memory (Pecin et al. 2017), the running sum is lost on any arc outside `memory`.
    """

    customers: tuple[int, ...]
    numerators: tuple[int, ...]
    denominator: int
    memory: NDArray[np.int32] | None  # arcs as tail * (n + 1) + head, in both directions; None for all

    at_least = False
    is_cut = True

    @cached_property
    def rhs(self) -> int:
        return sum(self.numerators) // self.denominator

    @cached_property
    def key(self) -> tuple[object, ...]:
        return (*sorted(zip(self.customers, self.numerators, strict=True)), self.denominator)


Row = ArcRow | Rank1Cut
