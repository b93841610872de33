"""The result of a finished run, for which the plain evaluator vouches."""

import math

from matheur.engine.advice import advice
from matheur.engine.incumbent import OPTIMAL_GAP, UNFINISHED
from matheur.engine.run import Run
from matheur.engine.tours import to_plan
from matheur.model.assumptions import assumptions_of
from matheur.model.evaluation import evaluate, timed
from matheur.model.plan import Plan
from matheur.model.pool import pool_of
from matheur.model.result import Result


def _checked_plan(run: Run, initial: Plan | None) -> tuple[Plan, str]:
    """The best plan that the evaluator accepts, with its cost, and who found it. No plan has no cost."""
    problem = run.problem
    for snapshot, found_by in reversed(run.incumbent.recent):
        plan = to_plan(problem, snapshot.tours())
        verdict, surcharges = evaluate(problem, plan), run.incumbent.surcharges(snapshot)
        if not verdict.feasible:
            run.log.fault(f"the evaluator rejects a plan from {found_by}: {verdict.violations[0]}.")
            continue
        if (
            abs(snapshot.cost - surcharges - verdict.cost)
            > OPTIMAL_GAP * (1 + verdict.cost) + 1e-12 * surcharges
        ):
            run.log.fault(
                f"a plan from {found_by} costs {verdict.cost:.12g}, not {snapshot.cost - surcharges:.12g}."
            )
        return timed(plan, verdict), found_by
    if initial is not None:
        return timed(initial, evaluate(problem, initial)), "initial plan"
    return Plan((), cost=None if problem.customers else 0.0), ""


def _status(run: Run, plan: Plan) -> tuple[str, float | None]:
    """The status and the lower bound."""
    if plan.cost is None:
        infeasible = run.incumbent.bound == math.inf and not run.log.faults
        return "infeasible" if infeasible else "unknown", run.incumbent.plain_bound(run.best)
    run.incumbent.audit_bound(plan.cost, len(plan.routes))
    if (bound := run.incumbent.plain_bound(run.best)) is None:
        return "feasible", None
    ranks_first = run.incumbent.serves_most(run.best) and run.incumbent.has_fewest_vehicles(len(plan.routes))
    closed = ranks_first and plan.cost - bound <= OPTIMAL_GAP * plan.cost
    # The audit has shown that any excess over the cost is a rounding error.
    return "optimal" if closed else "feasible", min(bound, plan.cost)


def result_of(run: Run, method: str, sections: tuple[str, ...], seed: int, initial: Plan | None) -> Result:
    """`sections` are those of the parameters that the method uses."""
    log, clock = run.log, run.clock
    plan, found_by = _checked_plan(run, initial)
    status, bound = _status(run, plan)
    if status == "unknown":
        log.say("No plan was found, though one may exist. More time may help.")
    if found_by == UNFINISHED:
        log.say("The run ended before its first plan was built. This one is valid but may be very poor.")
    if plan.cost is None:
        log.messages += advice(run)
    return Result(
        problem=run.problem,
        status=status,
        cost=plan.cost,
        lower_bound=bound,
        routes=plan.routes,
        outsourced=plan.outsourced,
        unserved=plan.unserved,
        method=method,
        seed=seed,
        iterations=log.iterations,
        stop_reason=clock.stop_reason or clock.spent_limit or "finished",
        found_by=found_by,
        solver=log.solver_names,
        parameters={key: value for key, value in run.parameters.flat().items() if key.startswith(sections)},
        messages=(*log.messages, *assumptions_of(run.problem)),
        faults=tuple(log.faults),
        history=tuple(run.incumbent.history),
        statistics=log.statistics_with_shares(),
        pool=pool_of(run.pool.columns(best_first=True)),
        seconds=clock.seconds,
    )
