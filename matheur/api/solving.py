"""`solve`: checks the request, runs a method, and has the plain evaluator vouch for the plan."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from matheur.api.methods import METHODS, Search
from matheur.engine.advice import advice
from matheur.engine.clock import Limits
from matheur.engine.encoding import to_plan, to_tour
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import OPTIMAL_GAP, Run
from matheur.engine.searcher import Searcher
from matheur.engine.supervision import interrupts_stop, supervise
from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.formats import read_plan
from matheur.mip import require_solver
from matheur.model.evaluation import evaluate
from matheur.model.fields import Whole
from matheur.model.plan import Plan
from matheur.model.pool import RoutePool, pool_of
from matheur.model.problem import Problem, require_problem
from matheur.model.result import Interrupted, Progress, Result
from matheur.model.validation import suggestion, validated
from matheur.operators.jit.compiler import prepare
from matheur.operators.state.snapshot import Snapshot
from matheur.search.construction import UNFINISHED
from matheur.search.custom import named_operators

DEFAULT_SECONDS = 10.0


class Request(BaseModel):
    time_limit: Annotated[float, Field(gt=0)] | None = None
    iterations: Annotated[Whole, Field(ge=0)] | None = None
    idle: Annotated[Whole, Field(ge=1)] | None = None
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    threads: Annotated[Whole, Field(ge=1, le=1024)] = 1
    on_interrupt: Literal["return", "raise"] = "return"

    def limits(self, proves: bool) -> Limits:
        given = (self.time_limit, self.iterations, self.idle)
        seconds, iterations, idle = (math.inf if limit is None else limit for limit in given)
        return Limits(
            DEFAULT_SECONDS if given == (None,) * 3 and not proves else seconds,
            iterations,
            idle,
            self.gap or 0.0,
        )


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    idle: int | None = None,
    gap: float | None = None,
    seed: int = 1,
    threads: int = 1,
    solver: str = "auto",
    scheduler: str | None = None,
    initial: Plan | Result | FilePath | None = None,
    pool: RoutePool | FilePath | None = None,
    params: Mapping[str, Any] | None = None,
    export_model: FilePath | None = None,
    removals: Iterable[Callable[..., Any]] = (),
    insertions: Iterable[Callable[..., Any]] = (),
    on_progress: Callable[[Progress], object] | None = None,
    on_best: Callable[[Plan], object] | None = None,
    on_interrupt: str = "return",
) -> Result:
    """Find a plan. The first limit that is reached ends the run; with none, heuristics take 10 seconds.

    `iterations` and `idle` (iterations without improvement) count for each of the `threads` searches.
    `scheduler` is the address of a Dask cluster, each of whose workers adds a search.
    `export_model` is an .lp or .mps file, to which the method "compact" writes its model before solving it.
    Ctrl-C returns the best plan so far, with `stop_reason == "interrupted"`, or with
    `on_interrupt="raise"` raises `Interrupted`, which holds that result. Bad arguments raise InputError.
    """
    require_problem(problem)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}{suggestion(str(method), METHODS)}")
    arguments = {"time_limit": time_limit, "iterations": iterations, "idle": idle, "gap": gap}
    request = validated(Request, arguments | {"seed": seed, "threads": threads, "on_interrupt": on_interrupt})
    parameters, chosen = parse_parameters(params), METHODS[method]()
    require_solver(solver, request.time_limit)
    if scheduler is not None and method != "auto":
        raise InputError(f"only the method 'auto' can use a scheduler, and the method is {method!r}")
    own_operators = named_operators(method, removals=removals, insertions=insertions)
    export = None if export_model is None else _exporter(method, export_model)

    started = time.perf_counter()
    first_plan = None if initial is None else _feasible_plan(problem, initial)
    seed_pool = pool if isinstance(pool, RoutePool | None) else RoutePool.load(pool)
    reading = time.perf_counter() - started
    prepare(chosen.kernels)
    limits = request.limits(chosen.proves)
    run = Run(problem, parameters, limits, solver, time.perf_counter() - reading, chosen.proves)
    run.removals, run.insertions = own_operators
    if export is not None:
        export(run)

    if run.settle_by_inspection():
        run.stop("proved")
    else:
        seeds = np.random.SeedSequence(request.seed).spawn(request.threads if chosen.further else 1)
        searchers = [Searcher(run, each) for each in seeds]
        for searcher in searchers[1 + chosen.proves :]:
            searcher.recombines = False
        run.seeded = bool(seed_pool)
        if seed_pool is not None and (skipped := run.pool.add(seed_pool._columns)):
            run.say(
                f"{skipped} of the pool's {len(seed_pool)} routes do not fit this problem and were skipped."
            )
        if first_plan is not None:
            tours = [to_tour(run.data, route) for route in first_plan.routes if route.visits]
            searchers[0].start_from(Snapshot(run.data.n, tours))
            searchers[0].report("initial plan")
        searches = [chosen.search, *[chosen.further or chosen.search] * (len(searchers) - 1)]
        tasks = [functools.partial(_search, *pair) for pair in zip(searches, searchers, strict=True)]
        with contextlib.ExitStack() as cluster:
            if scheduler is not None:
                from matheur.parallel.spreading import spread

                lead = cluster.enter_context(spread(run, scheduler, request.seed))
                tasks[0] = functools.partial(_search, lead, searchers[0])
            supervise(run, tasks, on_progress, on_best)
    with interrupts_stop(run):  # checking a large plan takes long enough for a Ctrl-C to land in it
        result = _result(run, method, request.seed, first_plan)
    if run.stop_reason == "interrupted" and request.on_interrupt == "raise":
        raise Interrupted(result)
    return result


def _exporter(method: str, path: FilePath) -> Callable[[Run], None]:
    if method != "compact":
        raise InputError(f"only the method 'compact' has a model to export, and the method is {method!r}")
    from matheur.formulations.compact.export import check_export, export

    check_export(path)
    return functools.partial(export, path=path)


def _search(search: Search, searcher: Searcher) -> None:
    search(searcher)
    searcher.flush()
    if searcher.iterations_left <= 0:
        searcher.run.spent_limit = (
            "iteration limit" if searcher.iterations >= searcher.max_iterations else "idle limit"
        )


def _feasible_plan(problem: Problem, initial: Plan | Result | FilePath) -> Plan:
    """A cost that the plan states is ignored: the problem's prices may have changed since."""
    where = "initial" if isinstance(initial, Plan | Result) else os.fspath(initial)
    given = initial if isinstance(initial, Plan | Result) else read_plan(initial, problem)
    plan = Plan(given.routes, given.outsourced)
    if violations := evaluate(problem, plan).violations:
        more = f" (and {len(violations) - 1} more; `check` lists them)" if len(violations) > 1 else ""
        raise InputError(f"{where}: an initial plan must be feasible, but {violations[0]}{more}")
    return plan


def _checked_plan(run: Run, initial: Plan | None) -> tuple[Plan, str]:
    """The best plan that the evaluator accepts, with its cost, and who found it. No plan has no cost."""
    problem = run.problem
    for snapshot, found_by in reversed(run.recent):
        plan = to_plan(problem, snapshot.tours())
        verdict, surcharges = evaluate(problem, plan), run.surcharge * snapshot.n_routes
        if not verdict.feasible:
            run.fault(f"the evaluator rejects a plan from {found_by}: {verdict.violations[0]}.")
            continue
        if (
            abs(snapshot.cost - surcharges - verdict.cost)
            > OPTIMAL_GAP * (1 + verdict.cost) + 1e-12 * surcharges
        ):
            run.fault(
                f"a plan from {found_by} costs {verdict.cost:.12g}, not {snapshot.cost - surcharges:.12g}."
            )
        return replace(plan, cost=verdict.cost), found_by
    if initial is not None:
        return replace(initial, cost=evaluate(problem, initial).cost), "initial plan"
    return Plan((), cost=None if problem.customers else 0.0), ""


def _status(run: Run, plan: Plan) -> tuple[str, float | None]:
    """The status and the lower bound."""
    if plan.cost is None:
        infeasible = run.bound == math.inf and not run.faults
        return "infeasible" if infeasible else "unknown", run.plain_bound(run.best)
    run.audit_bound(plan.cost, len(plan.routes))
    if (bound := run.plain_bound(run.best)) is None:
        return "feasible", None
    closed = plan.cost - bound <= OPTIMAL_GAP * plan.cost and run.has_fewest_vehicles(len(plan.routes))
    # The audit has shown that any excess over the cost is a rounding error.
    return "optimal" if closed else "feasible", min(bound, plan.cost)


def _result(run: Run, method: str, seed: int, initial: Plan | None) -> Result:
    problem = run.problem
    plan, found_by = _checked_plan(run, initial)
    cost, (status, bound) = plan.cost, _status(run, plan)
    if status == "unknown":
        run.say("No plan was found, though one may exist. More time may help.")
    if found_by == UNFINISHED:
        run.say("The run ended before its first plan was built. This one is valid but may be very poor.")
    if cost is None:
        run.messages += advice(run)
    sections = METHODS[method]().parameter_sections
    return Result(
        problem=problem,
        status=status,
        cost=cost,
        lower_bound=bound,
        routes=plan.routes,
        outsourced=plan.outsourced,
        method=method,
        seed=seed,
        iterations=run.iterations,
        stop_reason=run.stop_reason or run.spent_limit or "finished",
        found_by=found_by,
        solver=run.solver_names,
        parameters={key: value for key, value in run.parameters.flat().items() if key.startswith(sections)},
        messages=tuple(run.messages),
        faults=tuple(run.faults),
        history=tuple(run.history),
        statistics=run.statistics,
        pool=pool_of(run.pool.columns(best_first=True)),
        seconds=run.seconds,
    )
