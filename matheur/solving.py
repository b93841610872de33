"""`solve`: checks the request, runs a method, and has the plain evaluator vouch for the plan."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from matheur.advice import advice
from matheur.arrays import to_plan, to_tour
from matheur.errors import InputError
from matheur.evaluation import check
from matheur.fields import Whole
from matheur.formats import read_plan
from matheur.formats.files import FilePath
from matheur.methods import METHODS, Search
from matheur.mip import require_solver
from matheur.operators.compiler import prepare
from matheur.operators.snapshot import Snapshot
from matheur.parameters import parse_parameters
from matheur.plan import Plan
from matheur.pool import RoutePool, pool_of
from matheur.problem import Problem, require_problem
from matheur.result import Progress, Result
from matheur.run import Limits, Run
from matheur.search.custom import named_operators
from matheur.search.searcher import Searcher
from matheur.supervision import supervise
from matheur.validation import suggestion, validated

DEFAULT_SECONDS = 10.0
OPTIMAL_GAP = 1e-7


class Request(BaseModel):
    time_limit: Annotated[float, Field(gt=0)] | None = None
    iterations: Annotated[Whole, Field(ge=0)] | None = None
    idle: Annotated[Whole, Field(ge=1)] | None = None
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    threads: Annotated[Whole, Field(ge=1, le=1024)] = 1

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
) -> Result:
    """Find a plan. The first limit that is reached ends the run; with none, heuristics take 10 seconds.

    `iterations` and `idle` (iterations without improvement) count for each of the `threads` searches.
    `scheduler` is the address of a Dask cluster, each of whose workers adds a search.
    `export_model` is an .lp or .mps file, to which the method "compact" writes its model before solving it.
    Ctrl-C returns the best plan so far, with `stop_reason == "interrupted"`. Bad arguments raise InputError.
    """
    require_problem(problem)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}{suggestion(str(method), METHODS)}")
    arguments = {"time_limit": time_limit, "iterations": iterations, "idle": idle, "gap": gap}
    request = validated(Request, arguments | {"seed": seed, "threads": threads})
    parameters, chosen = parse_parameters(params), METHODS[method]()
    require_solver(solver)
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
                from matheur.studies.spreading import spread

                lead = cluster.enter_context(spread(run, scheduler, request.seed))
                tasks[0] = functools.partial(_search, lead, searchers[0])
            supervise(run, tasks, on_progress, on_best)
    return _result(run, method, request.seed, first_plan)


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
    if violations := check(problem, plan).violations:
        more = f" (and {len(violations) - 1} more; `check` lists them)" if len(violations) > 1 else ""
        raise InputError(f"{where}: an initial plan must be feasible, but {violations[0]}{more}")
    return plan


def _result(run: Run, method: str, seed: int, initial: Plan | None) -> Result:
    problem = run.problem
    plan, cost, found_by = Plan(()), None, ""
    candidates = ((to_plan(problem, snapshot.tours()), name) for snapshot, name in reversed(run.recent))
    last_resort = [(initial, "initial plan")] if initial else [(plan, "")] * (not problem.customers)
    for source in (candidates, last_resort):
        for candidate, name in source:
            if cost is None and (verdict := check(problem, candidate)).feasible:
                plan, cost, found_by = candidate, verdict.cost, name
                break
    bound = None if cost is None and run.surcharge else run.plain_bound(run.best)
    if cost is not None and bound is not None:
        bound = min(bound, cost)
        closed = cost - bound <= OPTIMAL_GAP * cost and len(plan.routes) <= run.best.n_routes
        status = "optimal" if closed and run.has_fewest_vehicles(len(plan.routes)) else "feasible"
    else:
        status = "feasible" if cost is not None else "infeasible" if run.bound == math.inf else "unknown"
    if status == "unknown":
        run.say("No plan was found, though one may exist. More time may help.")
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
        history=tuple(run.history),
        statistics=run.statistics,
        pool=pool_of(run.pool.columns(best_first=True)),
        seconds=run.seconds,
    )
