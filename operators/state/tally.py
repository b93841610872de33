"""The account of what each operator has cost and gained.

Work is counted, not timed, so that a run under an iteration limit repeats. A unit is about one position
tried for an insertion.
"""

import numpy as np

from matheur.operators.jit.structs import Floats, Struct


class Tally(Struct):
    """By operator. All that take part in an iteration are credited with its outcome."""

    calls: Floats
    accepted: Floats
    improved: Floats  # iterations that gave a new best plan
    gain: Floats  # what those took off its cost
    work: Floats  # of the operator's own step
    # What the operator's share of the work depends on. Both fade, so that the shares follow the search.
    spent: Floats  # the work of its whole iterations
    earned: Floats  # what they took off the cost of the current plan, in temperatures

    def __init__(self, size: int) -> None:
        super().__init__(**{name: np.zeros(size) for name in self._numba_type_.fields})
