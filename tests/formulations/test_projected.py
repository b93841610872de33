"""Projected cuts, and branch-and-cut on edges."""

import itertools
import os

import numpy as np
import pytest

import matheur
from matheur import InputError, Plan, Route
from matheur.formulations.edges import tree
from matheur.formulations.edges.plans import Heuristics
from matheur.formulations.edges.projection import Projector
from matheur.model.options import apply_options
from support.oracles import brute_force, feasible_routes, public_instance, small_cvrp

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", "24"))


def solve(problem, **keywords):
    return matheur.solve(problem, method="projected", **{"iterations": 0} | keywords)


def plans(routes, left):
    """Every partition of `left` into these routes."""
    if not left:
        yield ()
    for route in routes if left else ():
        if min(left) in route and left.issuperset(route):
            yield from ((route, *rest) for rest in plans(routes, left.difference(route)))


def test_every_projected_cut_holds_for_every_plan(monkeypatch):
    separate, cuts, checked = Projector.separate, [], 0

    def record(projector, point):
        for cut in (found := separate(projector, point)):
            assert cut.values @ point.x[cut.edges] > cut.rhs
            cuts.append(cut)
        return found

    monkeypatch.setattr(Projector, "separate", record)
    edge = np.zeros((8, 8), int)
    edge[np.triu_indices(8, 1)] = np.arange(28)
    edge += edge.T
    for seed in range(12):
        problem = small_cvrp(seed)
        cuts.clear()
        matheur.bound(problem, "projected", keep_two_cycles=seed % 2 == 0)
        routes = [tuple(c - 1 for c in route.visits) for route, _ in feasible_routes(problem)]
        for plan in plans([r for r in routes if r[0] <= r[-1]], frozenset(range(7))) if cuts else ():
            used = [edge[arc] for route in plan for arc in itertools.pairwise((7, *route, 7))]
            x = np.bincount(used, minlength=28)
            assert all(cut.values @ x[cut.edges] <= cut.rhs for cut in cuts)
        checked += len(cuts)
    assert checked >= 5


@pytest.mark.parametrize("seed", range(CASES))
def test_it_agrees_with_brute_force(seed, monkeypatch):
    exactly = [None, 4, None, 3, 6][seed % 5]
    problem = apply_options(small_cvrp(seed, n=8), vehicles=exactly)
    if seed % 2:  # then only the check of whole points cuts, and the tree does the rest
        monkeypatch.setattr(tree, "likely_violated_sets", lambda run, flow: [])
    result = solve(problem, solver="highs" if seed % 3 else "auto", params={"projected.cuts": seed % 4 < 2})
    optimum = brute_force(problem, exactly)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum)
        assert exactly in (None, len(result.routes))


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_projected_cuts_raise_the_root_and_can_be_turned_off(solver):
    problem = matheur.read(public_instance("P-n22-k8.vrp"), vehicles=8)
    plain, projected = (solve(problem, solver=solver, params={"projected.cuts": on}) for on in (False, True))
    assert (plain.status, plain.cost) == (projected.status, projected.cost) == ("optimal", 603)
    assert "projection" not in plain.statistics
    assert plain.statistics["tree"]["nodes"] > 1
    assert projected.statistics["root"]["projected_bound"] > plain.statistics["root"]["edge_bound"] + 5
    assert all(bound is None or bound <= 603 for _, _, bound in plain.history + projected.history)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_cheaper_plan_with_fewer_routes_does_not_count(threads):
    problem = apply_options(small_cvrp(1).replace(fleet_first=False, max_deliverymen=None), vehicles=6)
    result = solve(problem, iterations=300, threads=threads)
    assert (result.status, len(result.routes)) == ("optimal", 6)
    assert result.cost == pytest.approx(brute_force(problem, 6))
    assert result.cost > brute_force(problem)
    assert any("exactly 6 routes" in message for message in result.messages)


def test_an_initial_plan_must_have_the_routes_asked_for():
    problem = small_cvrp(1, n=3).replace(max_deliverymen=None)
    singles = Plan(tuple(Route(0, 1, (c,)) for c in (1, 2, 3)))
    assert solve(apply_options(problem, vehicles=3), initial=singles).found_by == "initial plan"
    with pytest.raises(InputError, match=r"has 3 routes.* exactly 4"):
        solve(apply_options(problem, vehicles=4), initial=singles)
    assert solve(apply_options(problem, vehicles=4)).status == "infeasible"


def test_a_run_cut_short_keeps_its_plan_and_a_valid_bound(monkeypatch):
    monkeypatch.setattr(
        Heuristics, "search_if_due", lambda heuristics: heuristics._run.clock.stop("time limit")
    )
    problem = matheur.read(public_instance("A-n34-k5.vrp"), vehicles=5)
    result = solve(problem, iterations=500, params={"projected.cuts": False})
    assert (result.status, result.stop_reason) == ("feasible", "time limit")
    assert 750 < result.lower_bound < 778 <= result.cost


@pytest.mark.parametrize(
    ("variant", "n", "message"),
    [
        ("windows+carrier", 8, "time windows or carrier costs; the method 'exact' can"),
        ("cvrp", 501, "too large for memory"),
    ],
)
def test_other_problems_are_refused(variant, n, message):
    with pytest.raises(InputError, match=message):
        solve(matheur.generate(variant, n), threads=2)


def test_each_of_the_routes_asked_for_needs_a_deliveryman():
    problem = apply_options(small_cvrp(1, n=4), vehicles=4, max_deliverymen=3)
    assert solve(problem, iterations=50, threads=2).status == "infeasible"
