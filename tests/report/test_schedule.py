"""The rows that feed every output, on random plans of random working days, be they feasible or not."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

import matheur
from matheur import Plan, Result, Route
from matheur.report.itinerary import Itinerary
from matheur.report.terminal import describe_result
from support.working_days import GENERATORS, random_day


def random_result(seed, rules=None):
    problem, rng = random_day(seed, rules), random.Random(seed)
    visits = rng.sample(range(1, len(problem.customers) + 1), len(problem.customers))
    unserved = (visits.pop(),) if problem.allow_unserved else ()
    cut, routes = rng.randint(0, len(visits)), []
    for part in (visits[:cut], visits[cut:]):
        kind = rng.randrange(len(problem.vehicle_types))
        reloads = [k for k in range(1, len(part)) if "reloads" in problem._rules and rng.random() < 0.4]
        routes.append(Route(kind, 1, part, reloads=reloads))
    cost = matheur.check(problem, Plan(routes, unserved=unserved)).cost
    facts = {"status": "feasible", "cost": cost, "lower_bound": None, "seconds": 1.0}
    return Result(problem=problem, routes=tuple(routes), outsourced=(), unserved=unserved, **facts)


def test_the_rows_account_for_all_time_distance_and_load():
    kinds = set()
    for seed in range(200):
        itinerary = Itinerary(random_result(seed))
        problem = itinerary.problem
        for route in itinerary.routes:
            rows, checked = route.rows, route.checked
            kinds |= {row.kind for row in rows}
            depots = {depot.id: k for k, depot in enumerate(problem.depots)}
            customers = iter(checked.route.visits)
            places = [len(depots) + next(customers) - 1 if r.stop else depots[r.id] for r in route.places]
            legs = [problem._leg(route.kind, *pair) for pair in pairwise(places)]
            drives = [after.arrival - before.departure for before, after in pairwise(rows)]
            assert min(drives, default=0) > -1e-9
            assert sum(drives) == pytest.approx(sum(leg[1] for leg in legs if sum(leg) < math.inf)), seed
            assert not any(0 < (row.waiting or 0) < 1e-9 for row in rows)
            stays = sum((row.waiting or 0) + (row.service or 0) for row in rows)
            assert sum(drives) + stays == pytest.approx(route.duration)
            assert sum(row.distance for row in rows) == pytest.approx(checked.distance)
            for before, row in pairwise(route.places if itinerary.collects else ()):
                loads = (before.load, row.loaded, row.unloaded, row.load)
                aboard, on, off, left = (np.array(load or 0.0) for load in loads)
                assert np.allclose(aboard + on - off, left)
    assert kinds == {"depot", "customer", "reload", "break"}


@pytest.mark.parametrize(("seed", "rules"), [(0, list(GENERATORS)), (1, None), (2, None)])
def test_every_output_names_every_customer(seed, rules, tmp_path):
    result = random_result(seed, rules)
    customers = [
        customer.replace(notes={"Name": f"shop-{customer.id}-"}) for customer in result.problem.customers
    ]
    result.problem = result.problem.replace(customers=customers)
    assert "Customers" in describe_result(result)
    for extension in ("xlsx", "csv", "html"):
        matheur.write(result, tmp_path / f"day.{extension}")
    for text in ((tmp_path / name).read_text("utf-8") for name in ("day.csv", "day.html")):
        assert [text.count(customer.notes["Name"]) for customer in customers] == [1] * len(customers)
