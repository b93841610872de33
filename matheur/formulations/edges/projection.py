"""Projected column generation: cuts in edge variables that every q-route obeys.

An LP tries to write the point x as a sum of q-routes, and pays for what it cannot match. If it must pay, its
duals give weights on the edges under which x is heavier than any mix of q-routes.

Paying 1 for each unmatched unit of an edge would be enough for that, but those cuts converge very slowly. So
the routes also pay what the edge LP would: the reduced costs of their edges, and the duals of the cuts that
they leave slack. That is nothing for x itself, so the test stays exact, and the cuts aim at the objective.
"""

import math
from weakref import WeakSet

import numpy as np
from scipy import sparse

from matheur.engine.clock import Halted
from matheur.errors import SolverError
from matheur.exact.cuts.capacity import vehicles_needed
from matheur.exact.cuts.capacity_mip import likely_violated_sets, most_violated_sets
from matheur.exact.master import Floats, arcs_of
from matheur.formulations.edges.lp import EdgeLP, Inequality, Point
from matheur.formulations.q_routes import QRoutes
from matheur.mip import Model, Sparse, Status
from matheur.model.columns import Columns

_MAX_PENALTY = 1e5
_CONVERGED = 1e-6  # relative, between the bound and the cost of a mix that meets every constraint
_LEAST_VIOLATION = 1e-4
_DEEP_ENOUGH = 0.9  # of the deepest cut; the last columns add little
_NEGLIGIBLE = 1e-8
_REMEMBERED_ROUTES = 300
_LEARNT_CUTS = 15  # from one match

Route = tuple[int, int, tuple[int, ...]]


class Projector:
    def __init__(self, lp: EdgeLP, q_routes: QRoutes, objective_weight: float) -> None:
        """Losing one customer's share of the bound costs as much as `objective_weight` unmatched edges."""
        self._lp, self._q_routes, self._weight = lp, q_routes, objective_weight
        self._ceiling = math.inf  # no cut can raise the bound beyond it
        self._edge = lp.flow(np.arange(len(lp), dtype=float)).astype(np.intp)
        self._recent: dict[Route, None] = {}  # the routes that earlier separations used, oldest first
        self._capacity_cuts: dict[Inequality, None] = {}  # those that have been binding, likewise
        self._own_cuts: WeakSet[Inequality] = WeakSet()

    def separate(self, point: Point) -> list[Inequality]:
        """One violated cut, or none if the point is a mix of q-routes or no cut can raise its bound."""
        if point.bound >= (1 - _CONVERGED) * self._ceiling:
            return []
        with self._lp.context.timing("projection"):
            weights = self._weights(point)
        if weights is None:
            return []
        weights[np.abs(weights) < _NEGLIGIBLE] = 0.0
        self._lp.run.log.count("projection", cuts=1)
        self._own_cuts.add(cut := Inequality.of(weights, 2 * self._lp.n * _NEGLIGIBLE))
        return [cut]

    def _weights(self, point: Point) -> Floats | None:
        """Edge weights under which every q-route weighs at most 0 and the point more, or None."""
        lp, run = self._lp, self._lp.run
        rate = self._weight * lp.n / max(point.bound, 1.0)
        costs = np.clip(rate * point.reduced, 0, _MAX_PENALTY) * (point.x <= 1e-9)
        for cut, dual in point.binding.items():
            if cut in self._own_cuts:  # no route breaks it, so its slack needs no row
                costs[cut.edges] -= rate * dual * cut.values
            else:
                self._capacity_cuts.pop(cut, None)
                self._capacity_cuts[cut] = None
        model, rows = self._matching_lp(point, rate)
        first_route, at_depot = model.num_columns, lp.heads == lp.n
        routes: dict[Route, None] = {}
        fresh = list(self._recent)[-_REMEMBERED_ROUTES:]
        while True:
            if fresh:
                counts = self._edge_counts(Columns.of(fresh))
                entries = (rows @ counts).tocsc()
                columns = Sparse(entries.indptr, entries.indices, entries.data)
                model.add_columns(costs @ counts, 0, math.inf, columns)
                routes |= dict.fromkeys(fresh)
            solution = model.solve_lp("primal", stop=run.clock.is_stopped)
            run.log.solvers_used.add(model.solver)
            if solution.status is Status.LIMIT:
                raise Halted
            if solution.values is None or solution.duals is None:
                raise SolverError("the solver calls a feasible projection infeasible")
            if solution.objective < _LEAST_VIOLATION:
                return None
            weights = solution.duals @ rows - costs
            arcs = np.full((lp.n + 1, lp.n + 1), math.inf)
            arcs[lp.tails, lp.heads] = arcs[lp.heads, lp.tails] = -weights
            found, least = self._q_routes.cheapest(0, arcs, -1e-7, 30)
            # Every route has two depot edges. This step alone makes the cut valid, whatever the duals are.
            weights += at_depot * min(least, _MAX_PENALTY) / 2
            fresh = [route for route in found if route not in routes]
            if not fresh or weights @ point.x > _DEEP_ENOUGH * solution.objective:
                break
        self._learn_from(dict(zip(routes, solution.values[first_route:].tolist(), strict=True)), point.bound)
        return weights if weights @ point.x > _LEAST_VIOLATION / 2 else None

    def _learn_from(self, mix: dict[Route, float], bound: float) -> None:
        """Keep the routes in use for the next match, and the capacity cuts that they break."""
        lp, used = self._lp, [route for route, value in mix.items() if value > 1e-9]
        for route in used:
            self._recent.pop(route, None)
            self._recent[route] = None
        x = self._edge_counts(Columns.of(used)) @ np.array([mix[route] for route in used])
        sets = likely_violated_sets(lp.run, lp.flow(x))
        # The LP's optimum wanders over a large face long after its value has settled. This ends it sooner.
        if not sets and bound >= (1 - _CONVERGED) * (lp.costs @ x) and lp.has_degrees(x):
            sets = most_violated_sets(lp.run, lp.flow(x))
            self._ceiling = math.inf if sets else lp.costs @ x
        for members in sets[:_LEARNT_CUTS]:
            self._capacity_cuts[lp.entered(members, vehicles_needed(lp.run.data, members))] = None

    def _matching_lp(self, point: Point, rate: float) -> tuple[Model, sparse.csr_array]:
        """The separation LP, without routes yet, and its rows over the edges: support, degrees and cuts."""
        lp = self._lp
        support, cuts = np.flatnonzero(point.x > 1e-9), list(self._capacity_cuts)[-4 * lp.n :]
        incident = (np.flatnonzero((lp.tails == v) | (lp.heads == v)) for v in range(lp.n + 1))
        by_row = [*support[:, None], *incident]
        values = np.concatenate([np.ones(sum(map(len, by_row))), *(cut.values for cut in cuts)])
        by_row += [cut.edges for cut in cuts]
        starts, count = np.cumsum([0, *map(len, by_row)]), len(by_row)
        rows = sparse.csr_array((values, np.concatenate(by_row), starts), shape=(count, len(lp)))
        miss = 1 + 0.3 * self._weight  # the penalty for missing a degree or breaking a cut
        unmatched = 1 - rate * np.minimum(point.reduced[support], 0)
        slack = [rate * point.binding.get(cut, 0.0) for cut in cuts]
        shortfall = np.concatenate([unmatched, np.full(lp.n + 1, miss), slack])
        excess = np.full(count, miss)
        excess[: len(support)] *= point.x[support] > lp.most[support] - 1e-9
        model = lp.run.new_model()
        sides = np.maximum(rows @ point.x, [-math.inf] * (count - len(cuts)) + [cut.rhs for cut in cuts])
        model.add_rows(sides, sides)
        for penalties, sign in ((np.minimum(shortfall, _MAX_PENALTY), 1.0), (excess, -1.0)):
            slacks = Sparse(np.arange(count + 1), np.arange(count), np.full(count, sign))
            model.add_columns(penalties, 0, math.inf, slacks)
        return model, rows

    def _edge_counts(self, routes: Columns) -> sparse.csc_array:
        """A row for each edge, and a column for each route."""
        edges = self._edge[arcs_of(routes, self._lp.n)]
        places = (edges, np.repeat(np.arange(len(routes)), routes.sizes + 1))
        return sparse.csc_array((np.ones(len(edges)), places), shape=(len(self._lp), len(routes)))
