"""The optimum of a small working day by brute force. It shares no code with the kernels.

Only the plain evaluator accepts a route and says what it costs. The rest merely spares it the routes that
plainly fail or cannot be the cheapest, so a new rule that only forbids or charges needs no change here.
"""

import functools
import math
from collections import defaultdict

from matheur import Route
from matheur.model.fields import by_load
from matheur.model.route_evaluation import evaluate_route

SLACK = 1e-5
NO_PLAN = (math.inf, math.inf, math.inf)


def optimum_of(problem):
    """(The priority left out, the vehicles under `fleet_first` or else 0, the cost), or None."""
    parts = defaultdict(list)  # by their lowest customer: the customers, the type, the crew and the rank
    for index, kind in enumerate(problem.vehicle_types):
        for crew in range(1, kind.max_crew + 1) if kind.count != 0 else ():
            for served, cost in cheapest_routes(problem, index, crew).items():
                parts[served & -served].append((served, index, crew, (0, int(problem.fleet_first), cost)))
    for c in range(1, len(problem.customers) + 1):
        ends = problem._shipment_at[c][:2] if c in problem._shipment_at else (c,)
        served, customers = sum(1 << end for end in ends), [problem.customers[end - 1] for end in ends]
        if all(each.carrier_cost is not None for each in customers):
            parts[1 << c].append((served, None, 0, (0, 0, sum(each.carrier_cost for each in customers))))
        elif problem.allow_unserved:
            parts[1 << c].append((served, None, 0, (sum(each.priority for each in customers), 0, 0.0)))

    @functools.cache
    def best(left, counts, people):
        if not left:
            return 0, 0, 0.0
        found = NO_PLAN
        for served, index, crew, rank in parts[left & -left]:
            if served & ~left == 0 and crew <= people and (index is None or counts[index] > 0):
                fewer = tuple(count - (k == index) for k, count in enumerate(counts))
                rest = best(left ^ served, fewer, people - crew)
                found = min(found, (rank[0] + rest[0], rank[1] + rest[1], rank[2] + rest[2]))
        return found

    counts = tuple(_limit(kind.count) for kind in problem.vehicle_types)
    found = best((2 << len(problem.customers)) - 2, counts, _limit(problem.max_deliverymen))
    return None if found == NO_PLAN else found


def rank_of(problem, result):
    """A result's plan in the terms of `optimum_of`."""
    if result.cost is None:
        return None
    left_out = sum(problem.customers[c - 1].priority for c in result.unserved)
    return left_out, len(result.routes) * problem.fleet_first, result.cost


def cheapest_routes(problem, index, crew):
    """By the bits of the customers that one route of this type and crew can serve: its least cost."""
    candidates, cheapest = defaultdict(list), {}
    for served, *candidate in _Walk(problem, index, crew).routes():
        candidates[served].append(candidate)
    for served, routes in candidates.items():
        for at_least, visits, reloads in sorted(routes):
            if at_least >= cheapest.get(served, math.inf) - 1e-10:
                break
            checked = evaluate_route(problem, Route(index, crew, visits, reloads=reloads))
            if checked.feasible:
                cheapest[served] = min(checked.cost, cheapest.get(served, math.inf))
    return cheapest


def every_route(problem, index, crew):
    """Each feasible route of this type and crew, with its cost."""
    for _, _, visits, reloads in _Walk(problem, index, crew).routes():
        if (checked := evaluate_route(problem, Route(index, crew, visits, reloads=reloads))).feasible:
            yield checked.route, checked.cost


class _Walk:
    """Drives as early as can be, with no break and no delay. No true day is earlier, shorter or cheaper."""

    def __init__(self, problem, index, crew):
        self.problem, self.kind = problem, problem.vehicle_types[index]
        kind, depots = self.kind, problem.depots
        home, end = problem.depot_of(index), problem._end_of(index)
        places = [home, *range(len(depots), len(depots) + len(problem.customers))]
        self.legs = [[problem._leg(kind, i, j) for j in places] for i in places]
        self.last_legs = [(0.0, 0.0) if kind.open else problem._leg(kind, i, end) for i in places]
        self.customers = [None, *problem.customers]
        self.stays = [None, *((c._spans, c.late_cost, c.service_time(crew)) for c in problem.customers)]
        self.fixed = kind.fixed_cost + problem.deliveryman_cost * crew
        self.opens = max(depots[home].earliest, kind.earliest)
        self.closes = min(_limit(depots[end].latest), _limit(kind.latest), 1e300) + SLACK
        self.farthest = min(_limit(kind.max_distance), 1e300) + SLACK
        self.longest = _limit(kind.max_duration) + SLACK

    def routes(self):
        """Each with its customers' bits, a lower bound on its cost, its visits and its reloads."""
        kind, trips = self.kind, self._trips()
        days = [(0, (), (), (self.opens, 0.0, 0.0, 0.0))]
        for served, visits, reloads, state in days:
            for bits, release, trip in (each for key in trips if not key & served for each in trips[key]):
                after, here = (max(state[0], release), *state[1:]), 0
                for c in trip:
                    after, here = after and self._visit(after, here, c), c
                if after is None or len(visits) + len(trip) > _limit(kind.max_stops):
                    continue
                if ended := self._drive(after, *self.last_legs[here]):
                    _, length, busy, late = ended
                    wages = kind.duration_cost * busy
                    wages += kind.overtime_cost * max(0.0, busy - _limit(kind.overtime_after))
                    cost = self.fixed + kind.distance_cost * length + wages + late
                    yield served | bits, cost, visits + trip, reloads
                if len(reloads) + 1 < _limit(kind.max_trips):
                    length, travel = self.legs[here][0]
                    if back := self._drive(after, length, travel + kind.reload_time):
                        days.append((served | bits, visits + trip, (*reloads, len(visits + trip)), back))

    def _trips(self):
        """By their customers' bits: those bits, the release and the visits."""
        problem, found = self.problem, defaultdict(list)
        allowed = [
            c for c, each in enumerate(problem.customers, 1) if set(each.skills) <= set(self.kind.skills)
        ]
        pairs = problem._shipment_at
        prefixes = [((), (self.opens, 0.0, 0.0, 0.0))]
        for visits, state in prefixes:
            for c in allowed:
                if c in visits or (c in pairs and pairs[c][0] not in (*visits, c)):
                    continue
                trip, after = (*visits, c), self._visit(state, visits[-1] if visits else 0, c)
                if after and self._may_hold(trip):
                    prefixes.append((trip, after))
                    if all(pairs[v][1] in trip for v in trip if v in pairs):
                        bits = sum(1 << v for v in trip)
                        found[bits].append((bits, max(self.customers[v].release for v in trip), trip))
        return found

    def _may_hold(self, trip):
        customers = [self.customers[c] for c in trip]
        if self.problem.backhauls:
            collects = [any(by_load(each.pickup)) for each in customers]
            if collects[0] or collects != sorted(collects):
                return False
        for d, capacity in enumerate(by_load(self.kind.capacity)):
            deviations = sorted((by_load(each.demand_deviation)[d] for each in customers), reverse=True)
            aboard = sum(by_load(each.demand)[d] for each in customers)
            peak = aboard + sum(deviations[: self.problem.demand_budget])
            for each in customers:
                aboard += by_load(each.pickup)[d] - by_load(each.demand)[d]
                peak = max(peak, aboard)
            if peak > _limit(capacity) + SLACK:
                return False
        return True

    def _drive(self, state, length, travel):
        clock, length, busy = state[0] + travel, state[1] + length, state[2] + travel
        holds = clock <= self.closes and length <= self.farthest and busy <= self.longest
        return (clock, length, busy, state[3]) if holds else None

    def _visit(self, state, here, c):
        if (state := self._drive(state, *self.legs[here][c])) is None:
            return None
        (clock, length, busy, late), (windows, late_cost, service) = state, self.stays[c]
        for opens, closes in windows:
            if clock <= closes + SLACK:
                return max(clock, opens) + service, length, busy + service, late
        if late_cost is None:
            return None
        return clock + service, length, busy + service, late + late_cost * (clock - windows[-1][1])


def _limit(value):
    return math.inf if value is None else value
