"""Every built-in operator under its public name."""

import math
from collections.abc import Callable
from functools import partial

from matheur.engine.searcher import Searcher
from matheur.operators.construction.solomon_i1 import sequential_insertion
from matheur.operators.destroy.ruin import destroy
from matheur.operators.local_search.exchange import exchange_once_each
from matheur.operators.local_search.rvnd import improve, least_gain, rvnd
from matheur.operators.names import COMPILED, INSERTIONS, NEIGHBOURHOODS, REMOVALS
from matheur.operators.reduction.crew_reduction import reduce_crews
from matheur.operators.reduction.route_reduction import keep_if, reduce_routes
from matheur.operators.repair.displacement import displace_any
from matheur.operators.repair.editing import queue_unrouted
from matheur.operators.repair.insertion import repair
from matheur.search.construction import by_insertion, by_savings

Operator = Callable[[Searcher, int], object]  # the number is how many customers a removal takes


def _remove(operator: int, searcher: Searcher, count: int) -> None:
    destroy(searcher.solution, searcher.ruin, operator, count)


def _insert(operator: int, searcher: Searcher, _: int) -> None:
    repair(searcher.solution, operator, 0.0)


def _descend(kind: int, searcher: Searcher, _: int) -> None:
    s = searcher.solution
    while improve(s, searcher.descent, kind, least_gain(s), False) < math.inf:
        pass


# Insertions take the customers that are pending.
OPERATORS: dict[str, Operator] = {
    "insertion": lambda searcher, _: by_insertion(searcher),
    "savings": lambda searcher, _: by_savings(searcher),
    **{name: partial(_remove, COMPILED.index(name)) for name in REMOVALS},
    **{name: partial(_insert, COMPILED.index(name)) for name in INSERTIONS},
    **{name: partial(_descend, index) for index, name in enumerate(NEIGHBOURHOODS)},
    "rvnd": lambda searcher, _: rvnd(searcher.solution, searcher.descent),
    "string_exchange": lambda searcher, _: exchange_once_each(searcher.solution, searcher.descent.index),
    "displacement": lambda searcher, count: displace_any(searcher.solution, count),
    "route_reduction": lambda searcher, _: reduce_routes(searcher.solution, searcher.data.n, False),
    "crew_reduction": lambda searcher, _: reduce_crews(searcher.solution),
}
KERNELS = (
    destroy,
    repair,
    queue_unrouted,
    keep_if,
    displace_any,
    exchange_once_each,
    reduce_routes,
    reduce_crews,
    sequential_insertion,
)
