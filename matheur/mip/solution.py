"""What a solve returns."""

import math
from dataclasses import dataclass
from enum import Enum

from matheur.mip.program import Floats


class Status(Enum):
    """How a solve ended.

    Attributes:
        OPTIMAL: Optimal; for a MIP, within the gap asked for.
        INFEASIBLE: No solution exists, or none below the cutoff.
        LIMIT: Ended by a limit or by `stop`. A MIP may still carry a solution and a bound.

    Examples:
        >>> from matheur.mip import Model, Status
        >>> Model("highs").solve_lp().status is Status.OPTIMAL
        True
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    LIMIT = "limit"


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one solve. An LP has values and duals only when it is optimal.

    Args:
        status: How the solve ended.
        objective: The cost of `values`. For an LP cut short, that of the last iterate: not a bound.
        bound: A proved lower bound on the optimum.
        values: One per column, or None if there is no solution.
        duals: One per row of an LP, such that the reduced costs are c - A'y. Otherwise None.
        nodes: The branch-and-bound nodes of a MIP.

    Examples:
        >>> from matheur.mip import Model
        >>> model = Model("highs")
        >>> model.add_columns(cost=2, lower=1, upper=5)
        >>> solution = model.solve_lp()
        >>> solution.objective, solution.values.tolist()
        (2.0, [1.0])
    """

    status: Status
    objective: float = math.inf
    bound: float = -math.inf
    values: Floats | None = None
    duals: Floats | None = None
    nodes: int = 0
