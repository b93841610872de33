"""The part of a plan that a recombination may change, and the fleets that it aims at."""

import math
from typing import NamedTuple

import numpy as np

from matheur.engine.searcher import Searcher
from matheur.model.columns import Columns
from matheur.operators.instance import Instance
from matheur.search.fleet_costs import DominantFixedCosts, Fleet, fewest_routes
from matheur.search.partitioning import Rows


class Target(NamedTuple):
    """A fleet to aim at."""

    fleet: Fleet
    rows: Rows
    is_smaller: bool  # than that of the best plan


class Region(NamedTuple):
    """The best plan's routes that may change and the others, and what is to be beaten."""

    start: Columns
    fixed: Columns
    cost: float
    rows: Rows


def free_region(searcher: Searcher, size: int) -> Region:
    """Load the best plan, and free about `size` of its customers."""
    run, data = searcher.run, searcher.data
    if run.best.cost == math.inf:
        return Region(Columns.of([]), Columns.of([]), math.inf, Rows.of(data))
    searcher.start_from(run.best)
    s = searcher.solution
    tours = searcher.snapshot().tours()
    plan = Columns.of(tours, s.route_costs[s.routes[: s.n_routes]])
    inside = neighbourhood(searcher, [tour.visits for tour in tours], size)
    free = inside[plan.visits[plan.starts[:-1]]]
    start, fixed = plan.take(free), plan.take(~free)
    cost = float(start.cost.sum() + data.carrier_cost[inside & (s.route_of[: data.n] < 0)].sum())
    return Region(start, fixed, cost, Rows.of(data).without(fixed, np.flatnonzero(~inside)))


def targets_of(data: Instance, region: Region, dominant: DominantFixedCosts) -> list[Target]:
    """A vehicle fewer and a deliveryman fewer, where those are most of the cost, and the same fleet.

    Left to itself the LP would use fractions of them, and its reduced costs would mislead.
    """
    rows, targets = region.rows, []
    routes, people = len(region.start), int(region.start.crew.sum())
    if dominant.vehicles and routes:
        if routes > 1 and routes + len(region.fixed) > fewest_routes(data):
            fleet = Fleet(routes - 1, data.max_deliverymen)
            targets.append(Target(fleet, rows.fixing(rows.vehicles, routes - 1), True))
        rows = rows.fixing(rows.vehicles, routes)
    if dominant.deliverymen and routes:
        if people > routes:
            fleet = dominant.limits(data, routes, people - 1)
            targets.append(Target(fleet, rows.fixing(rows.deliverymen, people - 1), True))
        rows = rows.fixing(rows.deliverymen, people)
    targets.append(Target(dominant.limits(data, routes, people), rows, False))
    return targets


def neighbourhood(
    searcher: Searcher, routes: list[tuple[int, ...]], size: int
) -> np.typing.NDArray[np.bool_]:
    """Whole routes, and outsourced customers, in the order in which neighbours lead to them."""
    data = searcher.data
    if data.n <= size:
        return np.ones(data.n, bool)
    route_of = np.full(data.n, -1)
    for r, visits in enumerate(routes):
        route_of[list(visits)] = r
    inside, queue = np.zeros(data.n, bool), [int(searcher.random.integers(data.n))]
    for anchor in queue:
        for c in (anchor, *data.neighbours[anchor].tolist()):
            if not inside[c]:
                r = route_of[c]
                members = [c] if r < 0 else list(routes[r])
                inside[members] = True
                queue += members
                if len(queue) > size:
                    return inside
    return inside
