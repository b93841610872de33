"""What `auto` does with few iterations for the problem's size: one long annealing, and then re-annealing."""

from matheur.engine.cooling import Cooling
from matheur.engine.searcher import SearchBudget
from matheur.search.annealing import Annealing
from matheur.search.decomposition import Decomposition
from matheur.search.feasibility import SERVING, serve_more
from matheur.search.recombination import Recombiner

# The share of the annealing at which each stage ends, and whether it may break limits.
_STAGES = ((0.85, True), (0.91, False), (0.96, True), (1.0, False))
_SHORTEST = 2000  # iterations per customer that the annealing gets before re-annealing gets any
_RECOVERY = 30  # iterations per customer
_LEAST_ROUTES = 8  # for a plan to have regions
_RECOMBINED = 2000  # customers, beyond which the annealing has better use for the time


def anneal_long(
    annealing: Annealing, recombiner: Recombiner, budget: SearchBudget, iterations: float
) -> None:
    """`iterations` is how many the budget is expected to hold."""
    searcher, run, p = annealing.searcher, annealing.searcher.run, annealing.parameters
    is_divisible = run.best.n_routes >= _LEAST_ROUTES and not (run.best.unserved or run.has_own_code)
    length = min(iterations, max(p.annealing_share * iterations, _SHORTEST * run.data.n))
    length = length if is_divisible else iterations
    first = budget.part(length / iterations if length < iterations else 1)
    course = _course(annealing, length)
    decomposition = Decomposition(annealing)
    annealing.expect(length)
    annealing.start_from(run.best)
    if is_divisible and searcher.shares_plan and run.shared_plan.suits(run.best.n_routes):
        run.shared_plan.open(annealing.draft(), course, annealing.route_floor, first.seconds, length)
        while run.shared_plan.is_open and not budget.is_over():
            decomposition.take_turn(budget)
    else:
        _anneal_in_stages(annealing, recombiner, first, course)
    while is_divisible and not budget.is_over():
        decomposition.take_turn(budget)
        recombiner.recombine_if_due(annealing.dominant, budget.seconds_left / 2)
    annealing.start_from(run.best)
    annealing.expect(0)


def _course(annealing: Annealing, iterations: float) -> Cooling:
    run, p = annealing.searcher.run, annealing.parameters
    # With very few iterations, a plan would not recover from the full heat, nor from violations.
    share = min(1.0, iterations / (_RECOVERY * run.data.n))
    hot = max(share**2 * annealing.hot, min(annealing.hot, annealing.cold))
    tolerance = 0.0 if run.has_own_code else share * p.tolerance  # such code waits for feasible plans
    course = Cooling.tolerant(hot, annealing.cold, tolerance, p.tolerance_span)
    return course if share > 0.3 else Cooling(hot, annealing.cold, soft=False)


def _anneal_in_stages(
    annealing: Annealing, recombiner: Recombiner, budget: SearchBudget, course: Cooling
) -> None:
    """Each stage starts from the best plan of any thread."""
    run, done = annealing.searcher.run, 0.0
    for last, soft in _STAGES:
        if done > 0 and run.data.n <= _RECOMBINED:
            recombiner.recombine_if_due(annealing.dominant, budget.seconds_left / 3)
        cooling = course.between(done, last)._replace(soft=soft and course.soft)
        if run.best.unserved:
            serve_more(annealing, budget.part(SERVING), run.best)
        if run.best.unserved and done == 0:  # a soft annealing cannot change who is served
            cooling = Cooling(cooling.start, cooling.end, soft=False)
        annealing.start_from(run.best)
        annealing.anneal(budget.part((last - done) / (1 - done)), cooling)
        done = last
