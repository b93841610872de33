"""Heuristic column generation for recombination, and a dive towards a whole plan."""

import math
from typing import NamedTuple

import numpy as np

from matheur.engine.shared_pool import new_table, table_columns
from matheur.model.columns import Columns
from matheur.operators.destroy.ruin import Duals
from matheur.operators.loops.pricing import Pricing, price_routes
from matheur.operators.state.solution import Solution
from matheur.search.allowance import Allowance
from matheur.search.partitioning import Floats, Partitioning

_STEPS = 20  # of ruin and recreate, from each route of the LP's solution
PRICED = 200  # routes that a round gives the model
_DIVE_DEPTH = 0.45  # the share of the customers that a dive fixes before a MIP takes over
WHOLE = 1e-4  # an excess that is a rounding error


class Dive(NamedTuple):
    """The routes that a dive fixed, and the model of the rest, which was still within the fleet."""

    fixed: Columns
    rest: Partitioning

    @property
    def support(self) -> tuple[Columns, Floats]:
        routes, values = self.rest.support
        return Columns.joined([self.fixed, routes]), np.append(np.full(len(self.fixed), math.inf), values)


def price(model: Partitioning, cost: float, rounds: int, allowance: Allowance) -> bool:
    """Give a solved LP, and the pool, routes of low reduced cost. Says whether the LP stays solved.

    It ends early once the LP hardly falls, as measured by its distance from the `cost` to beat.
    """
    searcher = allowance.searcher
    run, data = searcher.run, searcher.data
    for _ in range(rounds if run.parameters.pool.pricing and cost < math.inf else 0):
        before, (starts, values) = model.objective, model.support
        duals, scratch = Duals(data), Solution(data, searcher.solution.rng, run.clock.halt)
        duals.customer, duals.mode = model.duals
        pricing = Pricing(duals=duals, found=new_table(data.n, 20 * PRICED), steps=_STEPS)
        # Routes with a small positive reduced cost are of no use to the LP, but may be to the MIP.
        pricing.threshold = max(0.0, cost - before) / max(1, values.sum())
        pricing.temperature = 0.05 * duals.customer[model.rows.customers].std()
        price_routes(
            scratch,
            pricing,
            starts.starts,
            starts.coded_visits(data.n),
            starts.vehicle,
            starts.crew,
            len(starts),
        )
        searcher.solution.work += scratch.work
        found = pricing.found
        model.exchange(
            table_columns(found).take(np.argsort(found.score[: found.count], kind="stable")[:PRICED])
        )
        found.score[:] = math.inf
        run.pool.absorb(found)
        if not model.relax(allowance):
            return False
        if allowance.left <= 0 or before - model.objective < 0.02 * abs(cost - model.objective):
            break
    return True


def dive(model: Partitioning, cost: float, allowance: Allowance) -> Dive:
    """Fix routes that the LP uses much, pricing anew whenever the rest no longer fits the fleet."""
    state, n, failures = Dive(Columns.of([]), model), len(model.rows.customers), 0
    while len(state.fixed.visits) < _DIVE_DEPTH * n and failures < 3 and allowance.left > 0:
        routes, values = state.rest.support
        if len(routes) < 2:
            break
        chosen = routes.take(
            np.argmax(values * allowance.searcher.random.uniform(0.5, 1, len(values)), keepdims=True)
        )
        rest, left = state.rest.fixing(chosen), cost - state.fixed.cost.sum() - chosen.cost.sum()
        solved = len(rest.columns) > 0 and rest.relax(allowance)
        if solved and rest.excess > WHOLE:
            solved = price(rest, left, 3, allowance)
        if solved and rest.excess <= WHOLE and rest.objective < left:
            state = Dive(Columns.joined([state.fixed, chosen]), rest)
        else:
            failures += 1
    return state
