"""A search's state, for tests that call the kernels themselves."""

import numpy as np

import matheur
from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import Parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.tours import to_plan
from matheur.search.construction import by_insertion


def constructed(problem, seed=0, construct=by_insertion):
    searcher = Searcher(Run.of(problem, Parameters(), Clock(Limits()), "highs"), np.random.SeedSequence(seed))
    construct(searcher)
    return searcher


def verdict(searcher):
    problem = searcher.run.problem
    return matheur.check(problem, to_plan(problem, searcher.snapshot().tours()))


def weigh_alike(copy, original):
    """Give each route of a solution the weight that it has in another with the same routes."""
    firsts = copy.succ[copy.data.n + 2 * copy.routes[: copy.n_routes]]
    copy.weigh(original.weight[original.route_of[firsts]])
