"""Working in the customers that a plan lacks: at first, under a smaller fleet, or where some are unserved."""

import numpy as np

from matheur.engine.searcher import SearchBudget
from matheur.operators.construction.completion import complete
from matheur.operators.reduction.fleet_limits import enforce_limits
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import HARD, is_feasible
from matheur.search.annealing import Annealing
from matheur.search.fleet_costs import Fleet

SERVING = 0.15  # the share of the search that tries to work in the unserved customers at any cost
_TINY = 20  # customers; among so few, trying them a few at a time soon covers every choice
_FEW = 3  # customers that `serve_more` takes on, or gives up, at a time


def fit_into(annealing: Annealing, budget: SearchBudget, plan: Snapshot, fleet: Fleet, name: str) -> bool:
    """Cut a plan down to a fleet and work in the customers that it lacks; say whether all fit."""
    s, a = annealing.searcher.solution, annealing.annealer
    annealing.searcher.start_from(plan)
    if s.data.unserved_price:
        served = [c for tour in annealing.searcher.run.best.tours() for c in tour.visits]
        annealing.searcher.insist_on(np.isin(np.arange(s.data.n), served))
    s.max_routes, s.max_deliverymen = fleet
    enforce_limits(s)
    if not annealing.dominant.any:
        complete(s)
    a.best, a.fewest_missing = Snapshot(s.data.n), s.n_missing
    a.temperature, a.harvesting = annealing.arc_cost, True
    if s.n_late == 0 and annealing.until_feasible(budget, name):
        annealing.keep()
        annealing.searcher.offer(annealing.best, name)
    return is_feasible(s)


def serve_more(annealing: Annealing, budget: SearchBudget, plan: Snapshot) -> None:
    """Try to work in the unserved customers: all of them, or a few that may break limits on the way."""
    searcher, s, a = annealing.searcher, annealing.searcher.solution, annealing.annealer
    searcher.run.log.phase, a.temperature, a.harvesting = "feasibility", annealing.arc_cost, True
    annealing.start_from(plan)
    searcher.insist_on(np.ones(s.data.n, bool))
    annealing.until_feasible(budget.part(0.6 if s.data.n > _TINY else 0.1), "annealing")
    while annealing.best.unserved and not budget.is_over():
        searcher.start_from(Snapshot(s.data.n, _with_room(annealing)))
        unserved = np.flatnonzero(~searcher.routed & (s.data.priority > 0))
        wanted = searcher.routed
        wanted[searcher.random.permutation(unserved)[: min(_FEW, searcher.random.geometric(0.5))]] = True
        if s.data.rules.has_shipments:
            wanted |= wanted[s.data.rules.partner] & (s.data.rules.partner >= 0)
        searcher.insist_on(wanted)
        _draw_penalties(annealing)
        annealing.until_feasible(budget.part(1, 5 * s.data.n), "annealing")


def _with_room(annealing: Annealing) -> list[Tour]:
    """The best plan's routes, at times without a short one, or without one order."""
    data, random = annealing.searcher.data, annealing.searcher.random
    # Under closed arcs, a few customers may be feasible only together, and must all go to make room.
    kept = [tour for tour in annealing.best.tours() if len(tour.visits) > _FEW or random.random() < 0.7]
    if not kept or random.random() < 0.5:
        return kept
    c = int(random.choice([c for tour in kept for c in tour.visits]))
    order = {c, int(data.rules.partner[c])} if data.rules.has_shipments else {c}
    return [rest for tour in kept if (rest := tour.without(order)).visits]


def _draw_penalties(annealing: Annealing) -> None:
    s, random = annealing.searcher.solution, annealing.searcher.random
    s.excess_penalty, s.warp_penalty = (
        penalty * 10 ** random.uniform(0, 2) for penalty in annealing.first_penalties
    )


def find_feasible(annealing: Annealing, budget: SearchBudget) -> bool:
    """Complete the current plan, by turns leaving customers out and breaking limits."""
    searcher, s, a = annealing.searcher, annealing.searcher.solution, annealing.annealer
    searcher.run.log.phase = "feasibility"
    a.temperature, a.harvesting, length = annealing.arc_cost, True, 10 * searcher.data.n + 200
    while not is_feasible(s) and not budget.is_over():
        partial = searcher.snapshot()
        _draw_penalties(annealing)
        if not annealing.until_feasible(budget.part(1, length), "annealing"):
            searcher.start_from(partial)
            annealing.until_feasible(budget.part(1, length), "annealing")
        searcher.report_partial()
        length = min(2 * length, 100_000)
    annealing.keep()
    s.excess_penalty = s.warp_penalty = HARD
    return is_feasible(s)
