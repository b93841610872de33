"""The published ILS and LNS, alone or together: rounds from one constructed plan, which fill the pool."""

import math
from collections.abc import Sequence

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.local_search.rvnd import Descent
from matheur.operators.names import GREEDY, NEIGHBOURHOODS, PERTURBATIONS
from matheur.operators.reduction.fleet_limits import enforce_limits
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.repair.displacement import displace_any
from matheur.operators.repair.editing import queue_unrouted
from matheur.operators.repair.insertion import repair
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import is_feasible
from matheur.search.acceptance import improvements_only
from matheur.search.annealing import Annealing
from matheur.search.construction import by_insertion
from matheur.search.feasibility import find_feasible
from matheur.search.fleet_costs import DominantFixedCosts, arc_cost
from matheur.search.loop import Loop
from matheur.search.recombination import Recombiner
from matheur.search.selection import Uniform

LNS_OPERATORS = (
    *("random_removal", "worst_removal", "related_removal", "time_oriented_removal"),
    *("greedy_insertion", "regret_insertion"),
)
ILS_PERTURBATIONS = ("route_reduction", "displacement")
_LONGEST_ROUND = 0.04  # as a share of the budget, where ILS and LNS take turns
_RECOMBINATION = 3  # times the share of `auto`: these slower searches gain more by it


def search(kinds: Sequence[str], searcher: Searcher, budget: SearchBudget | None = None) -> None:
    """`kinds` are "ils", "lns" or both. Together they share the work equally, and recombine by default."""
    run, together = searcher.run, len(kinds) > 1
    if (first := _first_plan(searcher)) is None:
        return
    budget = budget or SearchBudget(
        searcher, run.clock.seconds_left, searcher.max_iterations - searcher.iterations
    )
    rounds, dominant = Rounds(searcher), DominantFixedCosts.of(searcher.data, arc_cost(searcher.solution))
    wanted = run.parameters.pool.recombine
    recombiner = Recombiner(searcher, together if wanted is None else wanted, _RECOMBINATION)
    if run.seeded:
        recombiner.recombine(dominant, min(0.3 * budget.seconds_left, 10), "all")
    main, start = budget.part(1 - recombiner.final_share), run.best
    longest = (
        (_LONGEST_ROUND * main.seconds, _LONGEST_ROUND * main.iterations) if together else (math.inf,) * 2
    )
    perturbs = any(map(searcher.operators.allows, ILS_PERTURBATIONS))
    work = {kind: 0 for kind in kinds if kind == "lns" or perturbs}
    while not main.is_over():
        kind, before = min(work, key=work.__getitem__), searcher.solution.work
        searcher.start_from(start)
        # Only a count may cut a round that must repeat.
        seconds = main.seconds_left if searcher.repeatable else min(longest[0], main.seconds_left)
        rounds.run(kind, SearchBudget(searcher, seconds, min(max(longest[1], 20), main.iterations_left)))
        work[kind] += searcher.solution.work - before
        improved = recombiner.recombine_if_due(dominant, main.seconds_left)
        start = run.best if improved else _from_support(searcher, recombiner) or first
    recombiner.recombine(dominant, min(budget.seconds_left, recombiner.final_share * searcher.effort))
    while not budget.is_over():
        searcher.start_from(run.best)
        rounds.run(kinds[-1], budget.part(1))
    rounds.close()


class Rounds:
    """A round improves the searcher's plan, which must be feasible."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher, self._usual_descent = searcher, searcher.descent
        allows = searcher.operators.allows
        names = searcher.operators.neighbourhoods(set(NEIGHBOURHOODS) - {"two_opt_star"})
        searcher.descent = Descent(searcher.solution, 30, names)
        searcher.descent.published, searcher.descent.reduces_routes = True, allows("route_reduction")
        self._runs = {name for name in PERTURBATIONS if allows(name)} | ({"rvnd"} if names else set())
        self._ils, self._lns = Loop(searcher, (), "ils"), Loop(searcher, LNS_OPERATORS, "lns")
        self._ils.operators["route_reduction"] = self._empty_a_route

    def close(self) -> None:
        self._searcher.descent = self._usual_descent

    def run(self, kind: str, budget: SearchBudget) -> None:
        self._searcher.run.log.phase = kind
        (self._ils_round if kind == "ils" else self._lns_round)(budget)

    def _ils_round(self, budget: SearchBudget) -> None:
        """The first phase perturbs by emptying a route at any cost, the second by displacing customers."""
        loop, parameters = self._ils, self._searcher.run.parameters.ils
        accept = loop.acceptance or improvements_only
        loop.begin()
        loop.iterate(self._allowed("rvnd"), 1, improvements_only, 0.0)
        for perturbation in self._allowed(*ILS_PERTURBATIONS):
            idle, steps = 0, self._allowed(perturbation, "rvnd", "crew_reduction")
            while idle < parameters.idle and not budget.is_over():
                best = loop.best
                loop.iterate(steps, parameters.displaced, accept, idle / parameters.idle)
                idle = idle + 1 if loop.best is best else 0

    def _lns_round(self, budget: SearchBudget) -> None:
        parameters, n = self._searcher.run.parameters.lns, self._searcher.data.n
        fewest = max(1, round(parameters.min_removed * n))
        most = max(fewest, min(n, 3), round(parameters.max_removed * n))
        afterwards = self._allowed("route_reduction", "crew_reduction", "rvnd")
        budget = budget.part(1, parameters.round_length)
        self._lns.destroy_and_repair(budget, (fewest, most), improvements_only, Uniform(), afterwards)

    def _allowed(self, *names: str) -> list[str]:
        return [name for name in names if name in self._runs]

    def _empty_a_route(self, searcher: Searcher, count: int) -> None:
        if not reduce_routes(searcher.solution, searcher.data.n, True) and "displacement" in self._runs:
            displace_any(searcher.solution, count)


def _first_plan(searcher: Searcher) -> Snapshot | None:
    """The published methods never run out of vehicles. Where these do, `auto` completes the plan."""
    if searcher.run.best.cost < math.inf:
        searcher.start_from(searcher.run.best)
    else:
        by_insertion(searcher)
    while not is_feasible(searcher.solution) and not searcher.is_done():
        find_feasible(Annealing(searcher), searcher.budget())
    return searcher.snapshot() if is_feasible(searcher.solution) else None


def _from_support(searcher: Searcher, recombiner: Recombiner) -> Snapshot | None:
    """A rounding of the LP's solution, completed by greedy insertion."""
    if (plan := recombiner.rounded()) is None:
        return None
    s = searcher.solution
    searcher.start_from(plan)
    enforce_limits(s)
    queue_unrouted(s)
    repair(s, GREEDY, 0.0)
    return searcher.snapshot() if is_feasible(s) else None
