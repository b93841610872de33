"""The methods of `solve` and the relaxations of `bound`: what each thread runs, and with which kernels."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matheur.engine.searcher import Searcher
from matheur.errors import InputError
from matheur.operators.jit import cache
from matheur.operators.jit.compiler import Kernel, prepare
from matheur.operators.local_search.rvnd import rvnd
from matheur.operators.loops.annealing import anneal
from matheur.operators.loops.ils import ils_iteration
from matheur.operators.state.route_table import admit, harvest, merge
from matheur.operators.state.snapshot import restore, save
from matheur.search import coarsening, construction, lns, multilevel
from matheur.search import ils as published

Search = Callable[[Searcher], None]
Kernels = tuple[Callable[..., Any], ...]


class Method(NamedTuple):
    search: Search
    further: Search | None  # what the threads after the first run
    kernels: Kernels
    parameter_sections: tuple[str, ...]
    proves: bool = False  # such a method has no default time limit


CONSTRUCTION_KERNELS = (save, restore, harvest, merge, admit, *construction.KERNELS)
SEARCH_KERNELS = (*CONSTRUCTION_KERNELS, anneal, rvnd, *coarsening.KERNELS)


def kernels_in(*packages: str) -> tuple[Kernel, ...]:
    """Those that the imported modules of these packages define."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(packages)]
    values = [value for module in modules for value in vars(module).values() if isinstance(value, Kernel)]
    return tuple(dict.fromkeys(value for value in values if value.__module__.startswith(packages)))


def _exact(name: str) -> Method:
    search = getattr(importlib.import_module("matheur.exact.method"), name)
    kernels: Kernels = (*SEARCH_KERNELS, *kernels_in("matheur.exact.pricing", "matheur.exact.cuts"))
    return Method(search, multilevel.search, kernels, ("exact", "auto", "pool"), proves=True)


def _formulation(module: str, name: str, *arguments: object) -> Method:
    method: Method = getattr(importlib.import_module(f"matheur.formulations.{module}"), name)(*arguments)
    return method


def over_q_routes(name: str, keep_two_cycles: bool = False) -> Method:
    return _formulation("relaxations", "relaxation", name, keep_two_cycles)


def _published(search: Search, kernels: Kernels, section: str) -> Method:
    return Method(search, search, (*SEARCH_KERNELS, *kernels), (section, "insertion", "pool"))


# Built on demand, so that the heuristics start without importing the rest.
METHODS: dict[str, Callable[[], Method]] = {
    "auto": lambda: Method(multilevel.search, multilevel.search, SEARCH_KERNELS, ("auto", "pool")),
    "ils": lambda: _published(published.ils, (ils_iteration,), "ils"),
    "lns": lambda: _published(published.lns, lns.KERNELS, "lns"),
    "insertion": lambda: Method(construction.by_insertion, None, CONSTRUCTION_KERNELS, ("insertion",)),
    "savings": lambda: Method(construction.by_savings, None, CONSTRUCTION_KERNELS, ()),
    "exact": lambda: _exact("search"),
    "compact": lambda: _formulation("compact", "method"),
    "projected": lambda: _formulation("edges.method", "method"),
}
OVER_Q_ROUTES = ("q-route", "combined", "projected")
# Each proves bounds through the run, and stops it with the reason "converged".
RELAXATIONS: dict[str, Callable[[], Method]] = {
    "compact": lambda: _formulation("compact", "relaxation"),
    "edge": lambda: _formulation("relaxations", "relaxation", "edge"),
    **{name: partial(over_q_routes, name) for name in OVER_Q_ROUTES},
    "ng-route": lambda: _exact("root_bound"),
}


def compile_kernels() -> Path:
    """Compile the kernels of every method, relaxation and `PlanEditor` into the cache, and return its folder.

    No later run on this kind of processor then compiles. Raises InputError if they cannot be stored.
    """
    # These import every module that has kernels.
    importlib.import_module("matheur.search.editor")
    for make in (*METHODS.values(), *RELAXATIONS.values()):
        make()
    kernels = kernels_in("matheur.")
    prepare(kernels)
    if not all(each.is_cached for each in kernels):
        raise InputError(f"{cache.folder()}: the compiled kernels could not be stored there")
    return cache.folder()
