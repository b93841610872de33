"""Why a plan leaves an order out."""

import pytest

from matheur import Plan, Problem, Result, Route, check
from matheur.model.reasons import unserved_reasons
from matheur.model.reasons.swaps import swapped_places
from matheur.model.route_evaluation import evaluate_route
from support.working_days import random_day

EAST, WEST = {"x": 10, "y": 0}, {"x": -10, "y": 0}


def reasons(customers, kind, **fields):
    """The only vehicle serves the first customer."""
    problem = Problem(
        depots=[{"x": 0, "y": 0}],
        customers=customers,
        vehicle_types=[{"id": "van", "count": 1} | kind],
        allow_unserved=True,
        **fields,
    )
    plan = Plan([Route(0, 1, [1])], unserved=range(2, len(customers) + 1))
    assert check(problem, plan).feasible
    return list(unserved_reasons(problem, plan).values())


@pytest.mark.parametrize(
    ("first", "second", "kind", "words"),
    [
        ({}, {"skills": ["ice"]}, {}, "it needs 'ice', which no vehicle has"),
        ({"demand": 3}, {"demand": 3}, {"capacity": 5}, "the vehicle in use is full; the fleet is used up"),
        ({}, {}, {"max_stops": 1}, "is at max_stops"),
        ({}, {}, {"max_distance": 30}, "too near max_distance"),
        ({}, {}, {"max_duration": 30}, "too near max_duration"),
        ({}, {}, {"latest": 30}, "without time for it;"),
        ({"latest": 15}, {"latest": 20}, {}, "without time for it within its window (00:00 to 00:20)"),
        ({"demand": 3}, {"demand": 3}, {"capacity": 5, "max_trips": 2, "latest": 30}, "cannot add a trip"),
        ({"demand": 3}, {"demand": 3}, {"capacity": 5, "max_trips": 2}, "it fits on route 1"),
        ({}, {}, {}, "it fits on route 1"),
        ({}, {}, {"count": 2}, "a free vehicle of type 'van' could serve it"),
        ({}, {}, {"latest": 45, "breaks": [{"earliest": 5, "latest": 25, "duration": 9}]}, "route 1 comes"),
    ],
)
def test_what_stops_an_order(first, second, kind, words):
    (reason,) = reasons([EAST | first, WEST | second], kind, clock_times=True)
    assert words in reason


def test_the_kind_of_load_is_named():
    customers = [EAST | {"pickup": [1, 2]}, WEST | {"pickup": [1, 2]}]
    assert "full by m3" in reasons(customers, {"capacity": [9, 3]}, load_names=["kg", "m3"])[0]


def test_a_shipment_is_stopped_by_its_other_end():
    customers = [EAST, WEST | {"id": "mill"}, EAST | {"id": "shop", "latest": 20}]
    assert reasons(customers, {}, shipments=[{"pickup": "mill", "delivery": "shop"}]) == [
        "its shipment's other end, 'shop', is left out: "
        + (cause := "its window closes at 20, and no vehicle arrives before 30 from the pickup at 'mill'"),
        cause,
    ]


def greedy_plan(problem, inserts):
    """Each order in turn where it first fits, on one vehicle of each type; if `inserts`, until none fits."""
    routes = {t: Route(t, 1, ()) for t, kind in enumerate(problem.vehicle_types) if kind.count != 0}
    ends = range(1, len(problem.customers) + 1)
    left = list(
        dict.fromkeys(problem._shipment_at[c][:2] if c in problem._shipment_at else (c,) for c in ends)
    )
    for order in left[:: 1 if inserts else 2] * 2:
        for index, route in routes.items():
            longer = (
                Route(index, 1, (*route.visits[:k], *order, *route.visits[k:]))
                for k in range(len(route.visits) + 1)
            )
            if order in left and (
                found := next((r for r in longer if evaluate_route(problem, r).feasible), None)
            ):
                routes[index] = found
                left.remove(order)
    return Plan([route for route in routes.values() if route.visits], unserved=sum(left, ()))


def test_every_order_left_out_of_a_random_day_has_a_reason():
    told = []
    for seed in range(100):
        problem = random_day(seed).replace(allow_unserved=True)
        plan = greedy_plan(problem, inserts=seed % 2)
        found = unserved_reasons(problem, plan)
        assert list(found) == list(plan.unserved)
        told += found.values()
    assert len(told) > 150
    assert all(reason[0].islower() and "{" not in reason for reason in told)


def test_result_json_has_the_reasons():
    problem = Problem(depots=[EAST], customers=[WEST | {"latest": 5}], allow_unserved=True)
    fields = {"cost": 0, "lower_bound": None, "seconds": 0, "routes": (), "outsourced": ()}
    stored = Result(problem=problem, status="feasible", unserved=(1,), **fields).to_dict()
    assert stored["unserved_reasons"] == ["its window closes at 5, and no vehicle arrives before 20"]


@pytest.mark.parametrize(
    ("points", "swapped"),
    [
        ([(-46.6, -23.5), (-46.7, -23.6), (-23.55, -46.65)], [2]),
        ([(-23.55, -46.65), (-46.6, -23.5), (-46.7, -23.6)], [0]),
        ([(-46.6, -23.5), (-23.55, -46.65)], [1]),
        ([(-46.6, -23.5), (-46.7, -23.6), (-60.0, -3.1)], []),
        ([(30.0, 31.0), (31.0, 30.0), (30.1, 31.1)], []),
        ([(179.9, -17.0), (-179.9, -17.0), (179.8, -17.1)], []),
    ],
)
def test_swapped_coordinates(points, swapped):
    depot, *customers = ({"x": x, "y": y} for x, y in points)
    assert list(swapped_places(Problem(depots=[depot], customers=customers, geographic=True))) == swapped
