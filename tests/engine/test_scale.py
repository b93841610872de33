"""Many places, and prices far apart."""

import pickle
import tracemalloc

import numpy as np
import pytest

import matheur
from matheur.engine.encoding import arc_lengths, to_instance, travel_times


def city(size, spread=0.1, **fields):
    points = np.random.default_rng(1).normal((-46.6, -23.5), spread, (size + 1, 2)).clip(-89, 89).tolist()
    return matheur.Problem(
        depots=[{"x": points[0][0], "y": points[0][1], "latest": 900}],
        customers=[{"x": x, "y": y, "demand": 1, "service": 3} for x, y in points[1:]],
        **{"vehicle_types": [{"capacity": 50}], "geographic": True, "clock_times": True, "speed": 30}
        | fields,
    )


def test_a_city_needs_no_matrix(tmp_path):
    matheur.solve(city(600), iterations=1)  # so that imports and compiling do not count
    tracemalloc.start()
    try:
        matheur.write(city(5000), tmp_path / "city.json")
        problem = pickle.loads(pickle.dumps(matheur.read(tmp_path / "city.json")))
        result = matheur.solve(problem, iterations=100, params={"pool.recombine": False})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert problem == city(5000, name="city")
    assert len(result.routes) < 120
    assert peak < 8 * 5000**2 / 2


@pytest.mark.parametrize("spread", [1e-4, 0.5, 60])
@pytest.mark.parametrize("rounding", ["exact", "nearest", "dimacs"])
def test_kernels_measure_the_globe_as_the_matrices_do(spread, rounding):
    problem = city(30, spread, rounding=rounding)
    data, places = to_instance(problem, max_dense=0), np.roll(np.arange(31), 1)
    assert arc_lengths(data, places[:, None], places) == pytest.approx(problem.distances, abs=1e-9)
    assert travel_times(data, places[:, None], places) == pytest.approx(problem.durations, abs=1e-9)
    assert problem.duration(3, 7) == pytest.approx(2 * problem.distances[3, 7], abs=1e-9)


def test_the_shortest_limit_still_gives_a_constructed_plan():
    result = matheur.solve(city(1000), time_limit=1e-6)
    assert result.messages == result.assumptions
    assert len(result.routes) < 25


def test_an_unfinished_construction_says_so():
    result = matheur.solve(city(1000), method="insertion", time_limit=1e-6)
    assert (result.status, result.found_by) == ("feasible", "unfinished construction")
    assert "before its first plan was built" in result.messages[0]


@pytest.mark.parametrize("price", [1e9, 1e15])
@pytest.mark.parametrize("where", ["carrier", "arcs"])
def test_a_price_that_is_never_paid_changes_nothing(where, price):
    problem = matheur.generate("cvrp", 14, 2)
    best = matheur.solve(problem, method="exact")
    if where == "carrier":
        problem = problem.replace(customers=[c.replace(carrier_cost=price) for c in problem.customers])
    else:
        closed = np.random.default_rng(0).random((15, 15)) < 0.5
        for route in best.routes:
            closed[(0, *route.visits), (*route.visits, 0)] = False
        problem = problem.replace(distances=np.where(closed, price, problem.distance_matrix()))
    assert matheur.solve(problem, iterations=20_000).cost == pytest.approx(best.cost, rel=1e-12)
