"""The plain evaluator: costs a plan, schedules it and lists every rule that it breaks.

It shares no code with the search, so that it can vouch for what the search returns.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral

from matheur.model.plan import Plan
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.route_evaluation import crew_size, evaluate_route, is_customer
from matheur.model.verdicts import Check
from matheur.model.wording import name_of, number, unknown_customer


def evaluate(problem: Problem, plan: Plan) -> Check:
    """Cost a plan from scratch, and list every rule that it breaks."""
    routes = tuple(evaluate_route(problem, route) for route in plan.routes)
    outsourced = tuple(int(visit) for visit in plan.outsourced if is_customer(problem, visit))
    unserved = tuple(int(visit) for visit in plan.unserved if is_customer(problem, visit))
    carrier_cost = sum((problem.customers[visit - 1].carrier_cost or 0.0 for visit in outsourced), 0.0)
    verdict = Check(
        violations=[
            *(f"route {k}: {text}" for k, route in enumerate(routes, 1) for text in route.violations),
            *_coverage_violations(problem, plan),
            *_fleet_violations(problem, plan),
        ],
        notes=[],
        routes=routes,
        outsourced=outsourced,
        outsourced_ids=tuple(problem.customers[visit - 1].id for visit in outsourced),
        cost=carrier_cost + sum(route.cost for route in routes),
        stated_cost=plan.cost,
        fixed_cost=math.fsum(route.fixed_cost for route in routes),
        crew_cost=math.fsum(route.crew_cost for route in routes),
        distance_cost=math.fsum(route.distance_cost for route in routes),
        carrier_cost=carrier_cost,
        distance=math.fsum(route.distance for route in routes),
        vehicles=len(routes),
        deliverymen=sum(map(crew_size, plan.routes)),
        duration_cost=math.fsum(route.duration_cost for route in routes),
        late_cost=math.fsum(route.late_cost for route in routes),
        unserved=unserved,
        unserved_ids=tuple(problem.customers[visit - 1].id for visit in unserved),
        unserved_priority=sum(problem.customers[visit - 1].priority for visit in unserved),
    )
    _judge_stated_cost(problem, plan, verdict)
    return verdict


def timed(plan: Plan, verdict: Check) -> Plan:
    """The plan with the cost, the departures and the breaks' legs that the verdict gives it."""
    routes = [
        replace(
            each.route,
            start=each.start,
            breaks=tuple(None if rest is None else rest.leg for rest in each.breaks),
        )
        for each in verdict.routes
    ]
    return replace(plan, routes=tuple(routes), cost=verdict.cost)


def _coverage_violations(problem: Problem, plan: Plan) -> Iterator[str]:
    served: list[list[str]] = [[] for _ in problem.customers]
    for k, route in enumerate(plan.routes, 1):
        for visit in route.visits:
            if is_customer(problem, visit):
                served[visit - 1].append(f"route {k}")
    for visit in plan.outsourced:
        if not is_customer(problem, visit):
            yield f"outsourced: {unknown_customer(problem, visit)}"
            continue
        served[visit - 1].append("the carrier")
        if (customer := problem.customers[visit - 1]).carrier_cost is None:
            yield f"{name_of(customer, visit)} is outsourced, but has no carrier cost"
    for visit in plan.unserved:
        if not is_customer(problem, visit):
            yield f"unserved: {unknown_customer(problem, visit)}"
            continue
        served[visit - 1].append("nobody (as unserved)")
        if not problem.allow_unserved:
            yield f"{name_of(problem.customers[visit - 1], visit)} is unserved, which needs allow_unserved"
    unserved = set(plan.unserved)
    for visit, (pickup, delivery, shipment) in problem._shipment_at.items():
        if visit == pickup and (pickup in unserved) != (delivery in unserved):
            yield f"the shipment from {shipment.pickup!r} to {shipment.delivery!r} is half unserved"
    for visit, (customer, servers) in enumerate(zip(problem.customers, served, strict=True), 1):
        if not servers:
            yield f"{name_of(customer, visit)} is missing: neither visited nor outsourced"
        elif len(servers) > 1:
            yield f"{name_of(customer, visit)} is served {len(servers)} times, by {' and '.join(servers)}"


def _fleet_violations(problem: Problem, plan: Plan) -> Iterator[str]:
    used = Counter(route.vehicle_type for route in plan.routes if isinstance(route.vehicle_type, Integral))
    for index, kind in enumerate(problem.vehicle_types):
        if kind.count is not None and used[index] > kind.count:
            yield f"the plan uses {used[index]} vehicles of type {kind.id!r}, but the fleet has {kind.count}"
    people = sum(map(crew_size, plan.routes))
    if problem.max_deliverymen is not None and people > problem.max_deliverymen:
        yield f"the plan uses {people} deliverymen, but the limit is {problem.max_deliverymen}"


def _judge_stated_cost(problem: Problem, plan: Plan, verdict: Check) -> None:
    if plan.cost is None:
        return
    printed = 0.0 if plan.cost_decimals is None else 0.5 * 10.0**-plan.cost_decimals
    if plan.cost_decimals:
        # Published files print up to ten digits, of which some have only seven right.
        printed = max(printed, 5e-7 * abs(plan.cost))
    slack = printed + max(TOLERANCE, 1e-9 * verdict.cost)
    if abs(plan.cost - verdict.cost) <= slack:
        return
    claim = f"the plan states a cost of {number(plan.cost)} and costs {number(verdict.cost)}"
    if plan.cost_decimals is not None:
        for scale, error in _published_scales(problem, verdict):
            if abs(plan.cost - scale * verdict.cost) <= slack + error:
                verdict.notes.append(f"{claim}: the same in other units, at {scale:g} times ours")
                return
    if problem._distances is None:
        for rounding in ("exact", "nearest", "dimacs"):
            other = problem.replace(rounding=rounding)
            cost = verdict.carrier_cost + sum(evaluate_route(other, route).cost for route in plan.routes)
            if abs(plan.cost - cost) <= slack:
                claim += f" with rounding {problem.rounding!r}; the stated cost fits rounding {rounding!r}"
                break
    verdict.violations.append(claim)


def _published_scales(problem: Problem, verdict: Check) -> Iterator[tuple[float, float]]:
    """The units of published .sol files other than their instance's, each with the error it may carry."""
    if problem.rounding == "dimacs":
        yield 10, 0.0  # Tenths, in which every distance is whole.
    if problem._listed_vehicles:
        yield 0.01, 0.0  # The mixed-fleet instances were scaled by 100 to make their costs whole.
        # Thousandths, with every arc rounded by itself.
        rate = max(kind.distance_cost for kind in problem.vehicle_types)
        yield 1000, 0.5 * rate * sum(len(route.stops) + 1 for route in verdict.routes)
