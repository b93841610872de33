"""Proofs on problems whose cost lies in the numbers of vehicles and deliverymen, against brute force."""

import itertools
import math

import numpy as np
import pytest

from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.exact.context import Context
from matheur.exact.count_context import MARGIN
from matheur.exact.fleet_size_bound import FleetSizeBound
from matheur.exact.pricing.labeler import OutOfLabels
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tree import Tree
from support.exact_settings import BARE, CASES, SETTINGS, exact
from support.oracles import brute_force, crew_problem


class WithFixedCutoff(FleetSizeBound):
    """Its cutoff ignores the best plan."""

    @property
    def cutoff(self):
        return (self.most + MARGIN) * self.scale


def settings(seed):
    return list(SETTINGS.values())[seed % len(SETTINGS)]


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_a_dear_fleet_agrees_with_brute_force(seed):
    problem = crew_problem(seed)
    optimum, result = brute_force(problem), exact(problem, params=settings(seed), solver="highs")
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-7))
        assert all(bound <= optimum + 1e-7 for _, _, bound in result.history if bound is not None)


def test_some_of_those_cases_need_a_fleet_size_bound():
    results = (exact(crew_problem(seed), params=settings(seed), solver="highs") for seed in range(100))
    bounded = (result for result in results if "headcounts" in result.statistics.get("tree", {}))
    assert len(list(itertools.islice(bounded, 5))) == 5


@pytest.mark.parametrize("seed", range(CASES // 4))
@pytest.mark.parametrize("counted", ["vehicles", "deliverymen"])
def test_a_fleet_size_bound_agrees_with_brute_force(seed, counted):
    problem = crew_problem(seed).replace(max_deliverymen=None, fleet_first=False)
    kind, vehicles = problem.vehicle_types[0], 3 + seed % 3
    wages = {}
    if seed % 5 == 0:  # with day labels, which must keep the rules and ignore what they cost
        kind = kind.replace(max_duration=110, breaks=[{"earliest": 60, "latest": 90, "duration": 8}])
        problem, wages = problem.replace(customers=problem.customers[:6]), {"duration_cost": 50}
    problem = problem.replace(vehicle_types=[kind.replace(**wages)])
    counting = kind.replace(count=vehicles, fixed_cost=int(counted == "vehicles"), distance_cost=0)
    fewest = brute_force(problem.replace(vehicle_types=[counting], deliveryman_cost=1 - counting.fixed_cost))
    run = Run.of(problem, parse_parameters(settings(seed)), Clock(Limits(math.inf, 100)), "highs")
    primal = Primal(Searcher(run, np.random.SeedSequence(seed)))
    primal.find_first_plan()
    if run.best.cost == math.inf:  # a fleet is only ever bounded against a plan
        assert brute_force(problem) is None
        return
    context = WithFixedCutoff(Context(primal.searcher, 1e4), counted, vehicles)
    context.most = vehicles * (kind.max_crew if counted == "deliverymen" else 1)
    if fewest is not None and seed % 2:
        context.most = fewest - 1
    bound = context.proved(Tree(context, primal, seeded_root(context)).grow(math.inf))
    assert bound == (context.most + 1 if fewest is None else fewest)


def test_a_fleet_size_bound_that_runs_out_of_labels_leaves_the_proof_to_the_main_tree(monkeypatch):
    def fail(_):
        raise OutOfLabels

    monkeypatch.setattr(
        FleetSizeBound, "max_routes", lambda self, node: 9 if node.caps is None else fail(self)
    )
    problems = [crew_problem(seed) for seed in range(40)]
    results = [exact(problem, params=BARE) for problem in problems]
    tried = [
        (p, r) for p, r in zip(problems, results, strict=True) if "headcounts" in r.statistics.get("tree", {})
    ]
    assert tried
    assert all((r.status, r.cost) == ("optimal", pytest.approx(brute_force(p))) for p, r in tried)
