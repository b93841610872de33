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
