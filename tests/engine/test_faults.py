"""A defect of the solver's own must show in the result. Each test plants one."""

import math

import pytest

import matheur
from matheur.engine.incumbent import Incumbent
from matheur.operators.state.snapshot import Snapshot, Tour

PROBLEM = matheur.Problem(
    depots=[{"x": 0, "y": 0}],
    customers=[{"x": 3, "y": 4, "demand": 6}, {"x": -3, "y": 4, "demand": 5}],
    vehicle_types=[{"capacity": 10}],
)


def assert_reported(result, faults, words):
    assert result.lower_bound is None
    assert result.to_dict()["faults"] == faults
    assert words in faults[0]
    assert any(words in message for message in result.messages)
    faults.clear()


@pytest.mark.parametrize("method", ["exact", "compact", "projected"])
@pytest.mark.parametrize(("bound", "words"), [(20.001, "a bound of 20.001"), (math.inf, "infeasibility")])
def test_a_bound_above_a_plan_is_no_proof(monkeypatch, faults, method, bound, words):
    prove = Incumbent.prove
    monkeypatch.setattr(Incumbent, "prove", lambda run, _: prove(run, bound))
    result = matheur.solve(PROBLEM, method=method)
    assert (result.status, result.cost) == ("feasible", 20)
    assert_reported(result, faults, words)


def test_a_relaxation_above_a_plan_is_no_bound(monkeypatch, faults):
    prove = Incumbent.prove
    monkeypatch.setattr(Incumbent, "prove", lambda run, _: prove(run, 21))
    bound = matheur.bound(PROBLEM)
    assert not bound.converged
    assert_reported(bound, faults, "a bound of 21")


@pytest.mark.parametrize(
    ("routes", "cost", "words"),
    [([(0, 1)], 16, "the evaluator rejects"), ([(0,), (1,)], 19, "costs 20, not 19")],
)
def test_a_plan_that_the_evaluator_contradicts_is_no_optimum(monkeypatch, faults, routes, cost, words):
    offer = Incumbent.offer

    def offer_a_wrong_plan_too(run, plan, found_by):
        improved = offer(run, plan, found_by)
        offer(run, Snapshot(2, [Tour(0, 1, visits) for visits in routes], cost), "a defect")
        return improved

    monkeypatch.setattr(Incumbent, "offer", offer_a_wrong_plan_too)
    result = matheur.solve(PROBLEM, method="exact")
    assert (result.status, result.cost, len(result.routes)) == ("feasible", 20, 2)
    assert_reported(result, faults, words)
