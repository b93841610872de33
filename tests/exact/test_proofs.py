"""Proofs and bounds on 10 to 20 customers and under prohibitive prices, against a subset dynamic programme.

MATHEUR_ORACLE_CASES=1200 runs the long version.
"""

import math
import os
import random
from pathlib import Path

import pytest

import matheur
from matheur import Plan, Problem, Route
from matheur.exact import context
from matheur.exact.counts import CountRule
from matheur.formulations import relaxations
from matheur.formulations.compact import model
from matheur.formulations.edges import lp
from support.exact_settings import OFF, SETTINGS
from support.oracles import brute_force, public_instance
from support.subset_oracle import PRICES, SubsetOracle, cvrp, districts, mixed, with_price

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", 40))
DATA = Path(__file__).parent / "data" / "proofs"
UNAIDED = [each | {"exact.heuristic_share": 0} for each in list(SETTINGS.values())[1:]]
EDGE_PRICES = ("arcs", "deliverymen")


def solver(seed):
    """`auto` is Gurobi wherever its licence allows."""
    return random.Random(f"solver {seed}").choice(["auto", "highs"])


def priced(seed, family, n, names=PRICES):
    """The price is one of 10 to 1e15."""
    rng = random.Random(f"priced {seed}")
    return with_price(family(seed, n), seed, rng.choice(names), 10.0 ** rng.randint(1, 15))


def from_second_best(fields, oracle, method, seed, **arguments):
    """With no heuristic to find it, the optimum is lost to any bound that is too high."""
    initial = None
    if (parts := oracle.second_best()) is not None:
        routes = [Route(p.vehicle_type, p.crew, p.visits) for p in parts if p.vehicle_type is not None]
        initial = Plan(tuple(routes), tuple(p.visits[0] for p in parts if p.vehicle_type is None))
    return matheur.solve(
        Problem(**fields), method=method, initial=initial, iterations=0, solver=solver(seed), **arguments
    )


def assert_claims_hold(result, optimum):
    if optimum is None:
        assert result.cost is None
        return
    assert result.status != "infeasible"
    assert all(bound <= optimum * (1 + 1e-11) for _, _, bound in result.history if bound is not None)
    assert result.status != "optimal" or result.cost == pytest.approx(optimum, rel=1e-7)


def assert_proves(result, optimum):
    assert_claims_hold(result, optimum)
    assert (result.status, result.stop_reason) == ("infeasible" if optimum is None else "optimal", "proved")


@pytest.mark.parametrize("seed", range(max(9, CASES // 10)))
def test_the_two_oracles_agree(seed):
    fields = priced(seed, (cvrp, mixed, districts)[seed % 3], 7)
    problem, oracle = Problem(**fields), SubsetOracle(fields)
    assert oracle.optimum == pytest.approx(brute_force(problem), rel=1e-12)
    if (parts := oracle.second_best()) is not None:
        assert sum(part.cost for part in parts) > oracle.optimum


@pytest.mark.parametrize("seed", range(CASES))
def test_exact_from_the_second_best_plan(seed):
    family, n = (cvrp, mixed, districts)[seed % 3], 10 + seed % 11
    fields = priced(seed, family, n) if seed % 4 else family(seed, n)
    oracle, params = SubsetOracle(fields), UNAIDED[seed // 4 % len(UNAIDED)] if n <= 12 else UNAIDED[0]
    assert_proves(from_second_best(fields, oracle, "exact", seed, params=params), oracle.optimum)


@pytest.mark.parametrize("seed", range(CASES))
def test_exact_from_a_plan_that_may_pay_a_prohibitive_price(seed):
    fields = priced(seed, (cvrp, mixed)[seed % 2], 10 + seed % 5)
    params = OFF if seed % 3 else {}
    result = matheur.solve(
        Problem(**fields), method="exact", iterations=50, params=params, solver=solver(seed)
    )
    assert_proves(result, SubsetOracle(fields).optimum)


def district_runs():
    for seed in range(CASES // 2):
        fields = districts(seed, 10 + seed % 7)
        oracle = SubsetOracle(fields)
        yield from_second_best(fields, oracle, "exact", seed, params=UNAIDED[0]), oracle.optimum


def test_exact_on_districts_that_no_route_can_mix():
    for result, optimum in district_runs():
        assert_proves(result, optimum)


def test_the_districts_catch_a_row_of_deliverymen_that_is_one_too_high(monkeypatch, faults):
    honest = CountRule._fewest

    def planted(rule, what, vehicles, claimed, columns):
        fewest = honest(rule, what, vehicles, claimed, columns)
        return fewest + (what == "deliverymen" and fewest > claimed)

    monkeypatch.setattr(CountRule, "_fewest", planted)
    assert any(result.cost > optimum * (1 + 1e-7) for result, optimum in district_runs() if optimum)
    faults.clear()


@pytest.mark.parametrize(("method", "most_nodes"), [("compact", 2000), ("projected", 100)])
def test_the_other_proofs_from_the_second_best_plan(method, most_nodes, record_property):
    """Their bounds are weak, so a run ends at a number of nodes. Most must have finished by then."""
    proved = 0
    for seed in range(count := CASES // 5):
        fields = priced(seed, mixed, 10) if method == "compact" else priced(seed, cvrp, 10, EDGE_PRICES)
        oracle = SubsetOracle(fields)

        def give_up(progress):
            if progress.nodes > most_nodes:
                raise KeyboardInterrupt

        result = from_second_best(fields, oracle, method, seed, on_progress=give_up)
        assert_claims_hold(result, oracle.optimum)
        proved += result.status in ("optimal", "infeasible")
    record_property("proved", proved)
    assert proved >= 0.75 * count


@pytest.mark.parametrize("seed", range(CASES // 6))
@pytest.mark.parametrize("relaxation", ["compact", "edge", "q-route", "combined", "ng-route"])
def test_a_bound_holds_at_any_price(relaxation, seed):
    family = mixed if relaxation in ("compact", "ng-route") else cvrp
    fields = priced(seed, family, 10 + seed % 4, EDGE_PRICES if relaxation == "edge" else PRICES)
    bound = matheur.bound(Problem(**fields), relaxation, solver=solver(seed))
    assert bound.converged
    if (optimum := SubsetOracle(fields).optimum) is not None:
        assert 0 < bound.lower_bound <= optimum * (1 + 1e-11)


@pytest.mark.parametrize("relaxation", ["compact", "edge", "q-route", "combined", "projected", "ng-route"])
class TestRelaxations:
    def test_a_price_that_need_not_be_paid_changes_nothing(self, relaxation):
        fields, bounds = cvrp(1, 8), []
        for price in (1e4, 1e9, 1e15):
            fields["distances"][1][2] = fields["distances"][2][1] = price
            bounds.append(matheur.bound(Problem(**fields), relaxation).lower_bound)
        assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-5)

    def test_a_plan_as_dear_as_any_can_be(self, relaxation):
        bound = matheur.bound(matheur.read(DATA / "cost-2e16.json"), relaxation)
        assert 2e16 * (1 - 1e-7) <= bound.lower_bound <= 2e16


@pytest.mark.parametrize("relaxation", ["edge", "q-route", "combined", "projected"])
def test_an_avoidable_arc_does_not_set_the_scale_of_a_bound_without_a_plan(relaxation, monkeypatch):
    """Close pairs of customers put the low estimate at about a hundredth of the bound."""
    monkeypatch.setattr(relaxations, "by_savings", lambda searcher: None)
    xs, bounds = [0, 1, 1.01, 30, 30.01, -30, -30.01], []
    distances = [[abs(a - b) for b in xs] for a in xs]
    fields = {"depots": [{}], "customers": [{"demand": 3}] * 6, "vehicle_types": [{"capacity": 10}]}
    for cost in (1e4, 1e15):
        distances[3][5] = distances[5][3] = cost
        bounds.append(matheur.bound(Problem(**fields, distances=distances), relaxation).lower_bound)
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "compact", "projected"])
@pytest.mark.parametrize("rate", [1e-12, 1e8, 1e15])
def test_costs_that_are_products_of_large_or_small_numbers(method, rate):
    fields = cvrp(0, 6)
    fields["distances"] = [[d * 1e8 for d in row] for row in fields["distances"]]
    fields["vehicle_types"] = [{"capacity": 100, "distance_cost": rate}]
    result = matheur.solve(Problem(**fields), method=method, iterations=0)
    assert_proves(result, SubsetOracle(fields).optimum)


@pytest.mark.parametrize("name", ["auto", "highs"])
@pytest.mark.parametrize(
    ("file", "arguments", "optimum"),
    [
        *(("carrier-1e12.json", {"seed": seed}, 4.59) for seed in (1, 2, 3)),
        ("six-customers.json", {"params": OFF}, 301.705),
        (
            "islands.json",
            {"params": UNAIDED[0], "iterations": 0, "initial": DATA / "islands-start.json"},
            15239,
        ),
    ],
)
def test_cases_that_once_had_a_false_proof(file, arguments, optimum, name):
    assert_proves(matheur.solve(matheur.read(DATA / file), method="exact", solver=name, **arguments), optimum)


def test_a_prohibitive_carrier_takes_the_same_work_at_any_price():
    problem, work = matheur.read(DATA / "carrier-1e12.json"), []
    for price in (1e2, 1e9, 1e15):
        customers = [customer.replace(carrier_cost=price) for customer in problem.customers]
        result = matheur.solve(
            problem.replace(customers=customers), method="exact", iterations=0, params=UNAIDED[0]
        )
        assert_proves(result, 4.59)
        work.append(result.statistics["master"]["calls"])
    assert max(work) <= 2 * work[0]


@pytest.mark.parametrize("price", [1e3, 1e9, 1e15])
def test_a_prohibitive_carrier_that_must_be_paid(price):
    """Four vehicles carry 400 of the 410, so the LP outsources a fraction of one customer."""
    problem = matheur.read(public_instance("A-n32-k5.vrp"), vehicles=4)
    problem = problem.replace(customers=[c.replace(carrier_cost=price) for c in problem.customers])
    result = matheur.solve(problem, method="exact", iterations=5000)
    assert (result.status, len(result.outsourced)) == ("optimal", 1)
    assert result.statistics["tree"]["nodes"] <= 10


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_fewest_vehicles_at_a_prohibitive_price_may_cost_the_proof_but_never_fakes_one(seed):
    fields = priced(seed, (cvrp, mixed)[seed % 2], 8)
    optima = ((routes, SubsetOracle(fields, routes).optimum) for routes in range(9))
    routes, optimum = next((pair for pair in optima if pair[1] is not None), (0, None))
    problem = Problem(**fields, fleet_first=True)
    result = matheur.solve(problem, method="exact", iterations=0, params=OFF, solver=solver(seed))
    if result.stop_reason == "proved":
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert (result.cost, len(result.routes)) == (optimum and pytest.approx(optimum, rel=1e-7), routes)
    else:
        assert (result.status, result.stop_reason) == ("feasible", "numerical limit")
        assert result.lower_bound <= optimum * (1 + 1e-11)


@pytest.mark.parametrize(
    ("method", "module"), [("exact", context.Context), ("compact", model), ("projected", lp)]
)
def test_a_root_bound_above_the_best_plan_is_a_fault(method, module, monkeypatch, faults):
    """A root that must use every vehicle has lost the optimum, which uses one."""
    monkeypatch.setattr(module, "fewest_routes", lambda _: 4)
    customers = [{"x": 10 + k, "y": math.sqrt(k)} for k in range(4)]
    result = matheur.solve(Problem(depots=[{"x": 0, "y": 0}], customers=customers), method=method)
    assert (result.status, result.lower_bound, len(result.faults)) == ("feasible", None, 1)
    faults.clear()


def test_crew_reduction_ends_where_a_carrier_makes_every_fleet_fit():
    problem = matheur.Problem(**with_price(districts(153, 10), 153, "carrier", 1e7))
    assert matheur.solve(problem, iterations=300, time_limit=60).stop_reason == "iteration limit"
