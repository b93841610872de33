"""Every built-in operator under its public name."""

import math
from collections.abc import Callable
from functools import partial

from matheur.engine.searcher import Searcher
from matheur.operators.destroy.removal import REMOVALS, destroy
from matheur.operators.local_search.neighbourhoods import NEIGHBOURHOODS
from matheur.operators.local_search.rvnd import improve, rvnd
from matheur.operators.reduction.crew_reduction import reduce_crews
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.repair.editing import queue_unrouted
from matheur.operators.repair.insertion import INSERTIONS, repair
from matheur.search.construction import by_insertion, by_savings

Operator = Callable[[Searcher, int], object]  # the number is how many customers a removal takes


def _remove(operator: int, searcher: Searcher, count: int) -> None:
    destroy(searcher.solution, operator, count, searcher.run.parameters.lns.greed)


def _insert(operator: int, searcher: Searcher, _: int) -> None:
    queue_unrouted(searcher.solution)
    repair(searcher.solution, operator, 0.0)


def _descend(kind: int, searcher: Searcher, _: int) -> None:
    s = searcher.solution
    while improve(s, searcher.descent, kind, -1e-10 * (1e-3 + abs(s.cost)), False) < math.inf:
        pass


OPERATORS: dict[str, Operator] = {
    "insertion": lambda searcher, _: by_insertion(searcher),
    "savings": lambda searcher, _: by_savings(searcher),
    **{f"{name}_removal": partial(_remove, index) for index, name in enumerate(REMOVALS)},
    **{f"{name}_insertion": partial(_insert, index) for index, name in enumerate(INSERTIONS)},
    **{name: partial(_descend, index) for index, name in enumerate(NEIGHBOURHOODS)},
    "rvnd": lambda searcher, _: rvnd(searcher.solution, searcher.descent, False),
    "route_reduction": lambda searcher, _: reduce_routes(searcher.solution, searcher.data.n, False),
    "crew_reduction": lambda searcher, _: reduce_crews(searcher.solution),
}
