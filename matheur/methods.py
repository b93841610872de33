"""The methods of `solve`: what each thread runs, and which kernels that needs."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matheur.operators.annealing import anneal
from matheur.operators.pool import admit, harvest, merge
from matheur.operators.published import ils_iteration, lns_iteration
from matheur.operators.rvnd import rvnd
from matheur.operators.snapshot import restore, save
from matheur.search import auto, construction, published
from matheur.search.searcher import Searcher


class Method(NamedTuple):
    search: Callable[[Searcher], None]
    kernels: tuple[Callable[..., Any], ...]
    parameter_sections: tuple[str, ...]
    parallel: bool = True


_CONSTRUCTION = (save, restore, harvest, merge, admit, *construction.KERNELS)
_SEARCH = (*_CONSTRUCTION, anneal, rvnd)

METHODS = {
    "auto": Method(auto.search, _SEARCH, ("auto", "pool")),
    "ils": Method(published.ils, (*_SEARCH, ils_iteration), ("ils", "insertion", "pool")),
    "lns": Method(published.lns, (*_SEARCH, lns_iteration), ("lns", "insertion", "pool")),
    "insertion": Method(construction.by_insertion, _CONSTRUCTION, ("insertion",), parallel=False),
    "savings": Method(construction.by_savings, _CONSTRUCTION, (), parallel=False),
}
