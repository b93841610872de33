"""The method `exact` and the relaxation `ng-route`: what runs in which order, and why it ended."""

import math

from matheur.errors import InputError, SolverError
from matheur.exact.context import Context
from matheur.exact.counts import CountRule
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tightening import NodeSolver
from matheur.exact.tree import Tree
from matheur.pricing.labeler import Halted, TooHard
from matheur.search import multilevel
from matheur.search.searcher import Searcher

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
            reason = "" if run.is_stopped() else _prove(Context(searcher, primal.typical_cost), primal)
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


def _prove(context: Context, primal: Primal) -> str:
    guesses = context.parameters.pricing == "ils"

    def publish(bound: float) -> None:
        if not guesses and (bound > 0 or bound >= context.cutoff):
            context.run.prove(context.proved(bound))

    bound = math.inf  # without a vehicle, the one possible plan has been found
    if len(context.modes):
        bound = Tree(context, primal, seeded_root(context), publish, CountRule(context, primal)).grow(
            math.inf
        )
    publish(bound)
    if guesses:
        return "tree exhausted"
    if bound < context.cutoff:
        context.run.say("The proof stopped at the limits of floating-point precision.")
        return "numerical limit"
    return "proved"


def root_bound(searcher: Searcher) -> None:
    """The root with its cuts, never helped by an incumbent."""
    run = searcher.run
    if searcher.data.n > MAX_CUSTOMERS:
        raise InputError(f"the relaxation 'ng-route' takes up to {MAX_CUSTOMERS} customers")
    if run.parameters.exact.pricing == "ils":
        raise InputError("exact.pricing: 'ils' proves no bound")
    primal = Primal(searcher, effort=0.2)
    context = Context(searcher, primal.typical_cost, prunes=False)
    if len(context.modes) == 0:
        run.prove(run.best.cost)
        run.stop("converged")
        return
    root = None

    def publish() -> None:
        if root is not None and root.bound > 0:
            run.prove(context.proved(root.bound))

    try:
        root = seeded_root(context)
        NodeSolver(context, primal, root, publish).solve(math.inf)
        run.prove(context.proved(root.bound))
        run.stop("converged")
    except Halted:
        publish()
    except TooHard:
        publish()
        run.say(_OUT_OF_LABELS)
        run.stop("memory limit")
