"""What a solve returns."""

import math
from dataclasses import dataclass
from enum import Enum

from matheur.mip.program import Floats


class Status(Enum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    """Optimal; for a MIP, within the gap asked for."""
    INFEASIBLE = "infeasible"
    """No solution exists, or none below the cutoff."""
    LIMIT = "limit"
    """Ended by a limit or by `stop`. A MIP may still carry a solution and a bound."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one solve. An LP has values and duals only when it is optimal."""

    status: Status
    objective: float = math.inf
    """Of `values`. For an LP cut short, that of the last iterate if known: an estimate, not a bound."""
    bound: float = -math.inf
    """A proved lower bound on the optimum."""
    values: Floats | None = None
    duals: Floats | None = None
    """One per row, such that the reduced costs are c - A'y."""
    nodes: int = 0
