"""The heuristics, the pool and the editor under the rules of a working day."""

import random

import pytest

import matheur
from matheur import Problem, Route, RoutePool
from matheur.engine.surcharges import vehicle_surcharge
from support.working_days import random_day

# One van of 10 must reload between two pairs of customers.
TWO_TRIPS = Problem(
    depots=[{"x": 0, "y": 0}],
    customers=[{"x": x, "y": y, "demand": 5} for x, y in ((3, 4), (-3, -4), (3, 4), (-3, -4))],
    vehicle_types=[{"capacity": 10, "count": 1, "max_trips": 2, "reload_time": 7, "duration_cost": 1}],
)


@pytest.mark.parametrize("method", ["ils", "lns", "ils-lns", "insertion", "savings"])
def test_every_heuristic_keeps_every_rule(method):
    """A plan that the evaluator rejects would be a fault, which fails any test."""
    results = [matheur.solve(random_day(seed, n=9), method=method, iterations=15) for seed in range(20)]
    assert sum(result.status == "feasible" for result in results) >= 10


def test_a_result_states_reloads_departures_and_breaks():
    lunch = {"earliest": 100, "latest": 110, "duration": 30}
    problem = TWO_TRIPS.replace(
        customers=[
            c.replace(earliest=95 if c.x > 0 else 150, latest=96 if c.x > 0 else 200)
            for c in TWO_TRIPS.customers
        ],
        vehicle_types=[TWO_TRIPS.vehicle_types[0].replace(breaks=[lunch])],
    )
    result = matheur.solve(problem, iterations=300)
    (route,) = result.routes
    assert (route.reloads, route.start, len(route.breaks)) == ((2,), 91, 1)
    assert result.cost == 20 + (155 - 91)


def test_a_pool_keeps_reloads_and_recombines_them(tmp_path):
    route = Route(0, 1, (1, 3, 2, 4), reloads=(2,))
    RoutePool([route, Route(0, 1, (1, 2, 3, 4))]).save(tmp_path / "pool.json")
    assert next(iter(RoutePool.load(tmp_path / "pool.json"))) == route
    result = matheur.solve(TWO_TRIPS, pool=tmp_path / "pool.json", iterations=0)
    assert result.cost == 47
    assert "1 of the pool's 2 routes" in result.messages[0]
    assert all(matheur.evaluation.evaluate_route(TWO_TRIPS, each).feasible for each in result.pool)
    with pytest.raises(matheur.InputError, match=r"routes\[0\]: reloads must lie between"):
        RoutePool([Route(0, 1, (1, 2), reloads=(2,))])


def test_yesterdays_times_do_not_bind_an_initial_plan():
    stale = matheur.Plan([Route(0, 1, (1, 3, 2, 4), reloads=(2,), start=0)])
    later = TWO_TRIPS.replace(depots=[{"x": 0, "y": 0, "earliest": 60}])
    assert not matheur.check(later, stale).feasible
    assert matheur.solve(later, initial=stale, method="savings").routes[0].start == 60


def test_priority_outranks_the_fleet_and_the_cost():
    customers = [{"x": 1, "y": 0, "demand": 5}, {"x": 2, "y": 0, "demand": 5}]
    customers += [
        {"x": 900, "y": 0, "demand": 10, "priority": 3},
        {"x": 1, "y": 1, "demand": 99, "carrier_cost": 1e6},
    ]
    fleet = [{"capacity": 10, "count": 1}]
    problem = Problem(
        depots=[{"x": 0, "y": 0}], customers=customers, vehicle_types=fleet, allow_unserved=True
    )
    for each in (problem, problem.replace(fleet_first=True)):
        result = matheur.solve(each, iterations=300)
        assert (result.unserved, result.outsourced, result.cost) == ((1, 2), (4,), 1e6 + 1800)
        assert result.history[-1][1] == pytest.approx(result.cost)
        editor = matheur.PlanEditor(each, result)
        assert (editor.feasible, editor.plan.unserved, editor.cost) == (
            True,
            (1, 2),
            pytest.approx(result.cost),
        )


def test_the_editor_takes_a_shipment_out_and_puts_it_back_whole():
    problem = TWO_TRIPS.replace(shipments=[{"pickup": 3, "delivery": 1, "load": 0}])
    editor = matheur.PlanEditor(problem, matheur.solve(problem, iterations=100))
    editor.remove([1])
    assert editor.unrouted == (1, 3)
    (place,) = editor.places(1)
    assert (place.delivery_after, place.reload_before or place.reload_after) == (3, True)
    editor.insert(place)
    assert matheur.check(problem, editor.plan).cost == editor.cost == 47


def test_orders_at_one_address_move_together_under_the_rules():
    rng = random.Random(0)
    addresses = [{"x": rng.randint(-99, 99), "y": rng.randint(-99, 99)} for _ in range(8)]
    extras = {"skills": ["cold"], "windows": [[0, 900], [1000, 5000]], "priority": 40}

    def day(orders):
        customers = [
            place | {"demand": [30 / orders, 60 / orders], "pickup": [15 / orders, 0]} | extras
            for place in addresses
            for _ in range(orders)
        ]
        fleet = [{"capacity": [200, 250], "skills": ["cold"], "count": 1, "max_trips": 3}]
        return Problem(
            depots=[{"x": 0, "y": 0}],
            customers=customers,
            vehicle_types=fleet,
            load_names=["kg", "l"],
            allow_unserved=True,
        )

    merged, spread = (matheur.solve(day(orders), iterations=3000) for orders in (1, 30))
    assert spread.unserved == ()
    assert spread.cost <= merged.cost + 1e-6


def test_equal_vehicles_are_searched_as_one_type_and_dealt_out_again():
    problem = matheur.generate("cvrp", 30)
    kind = problem.vehicle_types[0]
    singles = [kind.replace(id=f"van {k}", count=min(k, 1), notes={"plate": f"A{k}"}) for k in range(12)]
    listed, counted = (problem.replace(vehicle_types=fleet) for fleet in (singles, [kind.replace(count=11)]))
    seen = []
    result = matheur.solve(listed, iterations=500, on_best=seen.append)
    assert result.cost == matheur.solve(counted, iterations=500).cost
    assert result.problem is listed
    assert all(matheur.check(listed, plan).feasible for plan in (result, *seen))
    assert [route.vehicle_type for route in result.routes] == list(range(1, len(result.routes) + 1))
    last_vans = matheur.Plan([Route(11 - k, 1, route.visits) for k, route in enumerate(result.routes)])
    again = matheur.solve(listed, initial=last_vans, pool=result.pool, method="savings")
    assert (set(again.routes), again.messages) == (set(last_vans.routes), ())


def test_the_surcharge_on_a_vehicle_does_not_grow_with_the_date():
    def surcharge(midnight):
        customers = [c.replace(latest=midnight + 9, late_cost=2) for c in TWO_TRIPS.customers]
        depots = [{"x": 0, "y": 0, "earliest": midnight}]
        return vehicle_surcharge(TWO_TRIPS.replace(depots=depots, customers=customers, fleet_first=True))

    assert surcharge(1.7e9) == pytest.approx(surcharge(0), abs=1)
