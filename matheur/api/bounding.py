"""`bound`: the value of a relaxation."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from matheur.api.methods import OVER_Q_ROUTES, RELAXATIONS, relaxation_method
from matheur.api.request import Request
from matheur.engine.clock import Clock
from matheur.engine.parameters import parse_parameters
from matheur.engine.rule_encoding import is_rich
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.supervision import supervise
from matheur.errors import InputError
from matheur.mip import require_solver
from matheur.model.problem import Problem, require_problem
from matheur.model.result import Bound, Progress
from matheur.model.rules import require_rules
from matheur.model.validation import suggestion, validated
from matheur.operators.jit.compiler import prepare


def bound(
    problem: Problem,
    relaxation: str = "ng-route",
    *,
    keep_two_cycles: bool = False,
    time_limit: float | None = None,
    solver: str = "auto",
    params: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Bound:
    """Compute a lower bound on the cost of every plan. A run that is cut short reports what it has proved.

    Args:
        problem: The problem. For a CVRP that was read with the option `vehicles=K`, the bound is on the plans
            with exactly K routes. Under `allow_unserved`, it is on those that leave out no more than a
            heuristic plan does, and so on the optimum.
        relaxation: "compact", "edge", "q-route", "combined", "projected" or "ng-route".
        keep_two_cycles: Whether q-routes may go from a customer to another and straight back.
        time_limit: Seconds, or None for no limit.
        solver: "auto", "gurobi" or "highs".
        params: Parameters, with dotted or nested keys.
        on_progress: Called with a `Progress` as the run goes on.

    Returns:
        The bound, and whether its computation converged.

    Raises:
        InputError: An argument is invalid, or the relaxation does not cover this problem.
        SolverError: The solver is unavailable or has failed.

    Examples:
        >>> problem = matheur.generate(customers=5)
        >>> 0 < matheur.bound(problem, "compact").lower_bound <= matheur.solve(problem, iterations=10).cost
        True
    """
    require_problem(problem)
    if not isinstance(relaxation, str) or relaxation not in RELAXATIONS:
        raise InputError(f"unknown relaxation {relaxation!r}{suggestion(str(relaxation), RELAXATIONS)}")
    limits = validated(Request, {"time_limit": time_limit}).limits(proves=True)
    if not isinstance(keep_two_cycles, bool | np.bool_):
        raise InputError(f"keep_two_cycles: must be True or False, not {keep_two_cycles!r}")
    parameters, has_q_routes = parse_parameters(params), relaxation in OVER_Q_ROUTES
    chosen = (
        relaxation_method(relaxation, bool(keep_two_cycles)) if has_q_routes else RELAXATIONS[relaxation]()
    )
    require_rules(problem, chosen.rules, f"the relaxation {relaxation!r}")
    require_solver(solver, limits.seconds)
    prepare(chosen.kernels, is_rich(problem))
    plain = problem.replace(fleet_first=False) if problem.fleet_first else problem
    run = Run.of(plain, parameters, Clock(limits), solver).with_exact_vehicles()
    if keep_two_cycles and not has_q_routes:
        run.log.say(f"The relaxation {relaxation!r} has no q-routes, so keeping two-cycles changes nothing.")

    if run.settle_by_inspection():
        run.clock.stop("converged")
    else:
        searcher = Searcher(run, np.random.SeedSequence(1))
        supervise(run, [functools.partial(chosen.task, searcher)], on_progress)
    known = run.incumbent.plain_cost(run.best)
    if known is not None and run.exact_vehicles in (None, run.best.n_routes):
        run.incumbent.audit_bound(known, run.best.n_routes)
    value, sound = run.incumbent.bound, not run.log.faults
    return Bound(
        relaxation=relaxation,
        lower_bound=value if sound and math.isfinite(value) else None,
        converged=sound and run.clock.stop_reason == "converged",
        infeasible=sound and value == math.inf,
        seconds=run.clock.seconds,
        stop_reason=run.clock.stop_reason,
        vehicles=run.exact_vehicles,
        solver=run.log.solver_names,
        messages=tuple(run.log.messages),
        faults=tuple(run.log.faults),
        statistics=run.log.statistics,
    )
