"""The method `exact` and the relaxation `ng-route`: what runs in which order, and why it ended."""

import math

from matheur.engine.clock import Halted
from matheur.engine.searcher import Searcher
from matheur.errors import InputError, SolverError
from matheur.exact.context import Context, at_fitting_scale, stop_reason
from matheur.exact.counts import CountRule
from matheur.exact.node_solver import NodeSolver
from matheur.exact.pricing.labeler import TooHard
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tree import Tree
from matheur.search import multilevel

MAX_CUSTOMERS = 1400  # pricing keeps several matrices for each mode
_OUT_OF_LABELS = "The proof stopped because labels filled their memory; exact.label_memory sets its size."


def search(searcher: Searcher) -> None:
    run = searcher.run
    primal = Primal(searcher)
    try:
        if searcher.data.n > MAX_CUSTOMERS or not searcher.data.dense:
            run.say(f"No proof was tried: the exact method takes up to {MAX_CUSTOMERS} customers.")
            reason = "size limit"
        else:
            reason = "" if run.is_stopped() else _prove(primal)
    except Halted:
        return
    except (TooHard, MemoryError):
        run.say(_OUT_OF_LABELS)
        reason = "memory limit"
    except SolverError as error:
        run.say(f"The proof stopped because the solver failed: {error}")
        reason = "solver failure"
    if (
        reason.endswith(("limit", "failure"))
        and run.parameters.exact.heuristics
        and run.limits.seconds < math.inf
    ):
        multilevel.search(searcher)  # the time that is left can still improve the plan
    run.stop(reason)


def _prove(primal: Primal) -> str:
    run = primal.run
    guesses = run.parameters.exact.pricing == "ils"

    def attempt(context: Context) -> float:
        context.is_exact = not guesses
        if len(context.modes) == 0:  # the one possible plan has been found
            return math.inf
        return Tree(context, primal, seeded_root(context), context.publish, CountRule(context, primal)).grow(
            math.inf
        )

    closed = at_fitting_scale(primal.searcher, attempt)
    return "tree exhausted" if guesses else stop_reason(run, closed)


def root_bound(searcher: Searcher) -> None:
    """The root with its cuts, never helped by an incumbent."""
    run = searcher.run
    if searcher.data.n > MAX_CUSTOMERS:
        raise InputError(f"the relaxation 'ng-route' takes up to {MAX_CUSTOMERS} customers")
    if run.parameters.exact.pricing == "ils":
        raise InputError("exact.pricing: 'ils' proves no bound")
    primal = Primal(searcher, effort=0.2)

    def attempt(context: Context) -> float:
        if len(context.modes) == 0:
            run.prove(run.best.cost)
            return 0.0
        root = seeded_root(context)
        try:
            NodeSolver(context, primal, root, lambda: context.publish(root.bound)).solve(math.inf)
        finally:
            context.publish(root.bound)
        return root.bound

    try:
        at_fitting_scale(searcher, attempt, prunes=False)
        run.stop("converged")
    except Halted:
        pass
    except TooHard:
        run.say(_OUT_OF_LABELS)
        run.stop("memory limit")
