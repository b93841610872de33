"""`solve`: checks the request, and runs a method on its threads."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from matheur.api.fleet_pooling import PooledFleet
from matheur.api.methods import METHODS, Method, Task
from matheur.api.request import Request
from matheur.engine.clock import Clock
from matheur.engine.outcome import result_of
from matheur.engine.parameters import parse_parameters
from matheur.engine.rule_encoding import is_rich
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.supervision import interrupts_stop, supervise
from matheur.engine.tours import to_tour
from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.formats import read_plan
from matheur.mip import require_solver
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan
from matheur.model.pool import RoutePool
from matheur.model.problem import Problem, require_problem
from matheur.model.result import Interrupted, Progress, Result
from matheur.model.rules import require_rules
from matheur.model.validation import suggestion, validated
from matheur.operators.jit.compiler import prepare
from matheur.operators.state.snapshot import Snapshot
from matheur.search import catalogue
from matheur.search.acceptance import Acceptance
from matheur.search.custom import check_choice, check_rules, named_operators
from matheur.search.selection import Selection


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
    acceptance: Acceptance | None = None,
    selection: Selection | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_best: Callable[[Plan], object] | None = None,
    on_interrupt: str = "return",
) -> Result:
    """Find a plan. The first limit that is reached ends the run; with none, heuristics take 10 seconds.

    Args:
        problem: What to solve.
        method: "auto", "ils-lns", "ils", "lns", "insertion", "savings", "exact", "compact" or "projected".
        time_limit: Seconds, set-up included and compiling left out.
        iterations: The most iterations of each thread. With one thread, the same seed gives the same plan.
        idle: The most iterations in a row without a better plan.
        gap: Stop at this relative gap to a proved bound.
        seed: Of the random numbers.
        threads: Searches that share the pool, the best plan and the work on a large one.
        solver: "gurobi", "highs", or "auto" for Gurobi where its licence allows.
        scheduler: The address of a Dask cluster, each of whose workers adds a search.
        initial: A feasible plan, a result or the path of one. The result is never worse.
        pool: Routes, or the path of a pool, to recombine before the search starts.
        params: Parameters, under dotted or nested keys.
        export_model: An .lp or .mps file, to which the method "compact" writes its model.
        removals: Functions of `(editor, count, rng)` that return the customers to take out.
        insertions: Functions of `(editor, customers, rng)` that insert them.
        acceptance: A function of `(candidate, current, best, progress, rng)` that says whether to keep a
            plan, such as `RecordToRecord()`.
        selection: An object that chooses the operators, such as `AdaptiveRoulette()`.
        on_progress: Gets a `Progress` about four times a second, and ends the run by returning True.
        on_best: Gets each new best `Plan`, and ends the run by returning True.
        on_interrupt: On Ctrl-C, "return" the best plan so far, or "raise" it within `Interrupted`.

    Returns:
        The result, whose plan the plain evaluator has checked.

    Raises:
        InputError: For a bad argument, or a problem that the method cannot take.
        Interrupted: On Ctrl-C, if `on_interrupt` is "raise".

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.solve(problem, iterations=100).cost
        10.0
    """
    require_problem(problem)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}{suggestion(str(method), METHODS)}")
    arguments = {"time_limit": time_limit, "iterations": iterations, "idle": idle, "gap": gap}
    request = validated(Request, arguments | {"seed": seed, "threads": threads, "on_interrupt": on_interrupt})
    parameters, chosen = parse_parameters(params), METHODS[method]()
    require_rules(problem, chosen.rules, f"the method {method!r}")
    require_solver(solver, request.time_limit)
    if scheduler is not None and method != "auto":
        raise InputError(f"only the method 'auto' can use a scheduler, and the method is {method!r}")
    own_removals, own_insertions = named_operators(method, removals=removals, insertions=insertions)
    check_rules(method, acceptance, selection, request.threads)
    check_choice(method, parameters.operators, own_removals, own_insertions, bool(acceptance or selection))
    export = None if export_model is None else _exporter(method, export_model)

    started = time.perf_counter()
    first_plan = None if initial is None else _feasible_plan(problem, initial)
    seed_pool = pool if isinstance(pool, RoutePool | None) else RoutePool.load(pool)
    reading = time.perf_counter() - started
    in_python = own_removals or own_insertions or acceptance or selection or parameters.exact.start != "auto"
    kernels = (*chosen.kernels_for(problem), *(catalogue.KERNELS if in_python else ()))
    prepare(kernels, is_rich(problem))  # off the clock
    clock = Clock(request.limits(chosen.proves, len(problem.customers)), time.perf_counter() - reading)
    # The user's own code, and a model for others to read, see the fleet as it was given.
    fleet = PooledFleet(problem, pools=not (own_removals or own_insertions or export))
    first_plan, seed_pool = (
        first_plan and fleet.pooled_plan(first_plan),
        seed_pool and fleet.pooled_routes(seed_pool),
    )
    announce = on_best and (lambda plan: on_best(fleet.given_plan(plan)))
    run = Run.of(fleet.problem, parameters, clock, solver, proves=chosen.proves)
    run = replace(run, seeded=bool(seed_pool), removals=own_removals, insertions=own_insertions)
    run = replace(run, acceptance=acceptance, selection=selection)
    if method == "projected":
        run = run.with_exact_vehicles()
    if export is not None:
        export(run)

    with contextlib.ExitStack() as finishing:
        if run.settle_by_inspection():
            clock.stop("proved")
        else:
            searchers = _searchers(run, chosen, request)
            _seed(searchers[0], first_plan, seed_pool)
            with _lead_task(run, chosen, scheduler, request.seed) as lead:
                tasks = [lead, *[chosen.further or lead] * (len(searchers) - 1)]
                calls = [functools.partial(_search, *pair) for pair in zip(tasks, searchers, strict=True)]
                supervise(run, calls, on_progress, announce)
                # Leaving a cluster and checking a large plan take long enough for a Ctrl-C to land there.
                finishing.enter_context(interrupts_stop(run))
        result = fleet.given_result(
            result_of(run, method, chosen.parameter_sections, request.seed, first_plan)
        )
    if clock.stop_reason == "interrupted" and request.on_interrupt == "raise":
        raise Interrupted(result)
    return result


def _searchers(run: Run, method: Method, request: Request) -> list[Searcher]:
    """One for each thread."""
    seeds = np.random.SeedSequence(request.seed).spawn(request.threads if method.further else 1)
    searchers = [Searcher(run, each) for each in seeds]
    run.shared_plan.searches = len(searchers) - method.proves
    for index, searcher in enumerate(searchers):
        searcher.is_first, searcher.recombines = index == 0, index <= method.proves
        searcher.is_alone = len(searchers) == 1
    searchers[0].shares_plan &= not method.proves  # it searches in short turns
    return searchers


def _seed(searcher: Searcher, plan: Plan | None, pool: RoutePool | None) -> None:
    """Give the run the user's own plan and routes."""
    run = searcher.run
    if pool is not None and (skipped := run.pool.add(pool._columns)):
        run.log.say(f"{skipped} of the pool's {len(pool)} routes do not fit this problem and were skipped.")
    if plan is not None:
        tours = [to_tour(run.data, route) for route in plan.routes if route.visits]
        searcher.start_from(Snapshot(run.data.n, tours))
        searcher.report("initial plan")


def _lead_task(
    run: Run, method: Method, scheduler: str | None, seed: int
) -> contextlib.AbstractContextManager[Task]:
    """What the first thread runs: the method, or on a cluster the search that leads the workers."""
    if scheduler is None:
        return contextlib.nullcontext(method.task)
    from matheur.parallel.distributed import spread

    return spread(run, scheduler, seed, solve)


def _exporter(method: str, path: FilePath) -> Callable[[Run], None]:
    if method != "compact":
        raise InputError(f"only the method 'compact' has a model to export, and the method is {method!r}")
    from matheur.formulations.compact.export import check_export, export

    check_export(path)
    return functools.partial(export, path=path)


def _search(task: Task, searcher: Searcher) -> None:
    task(searcher)
    searcher.finish()
    if searcher.iterations_left <= 0:
        searcher.run.clock.spent_limit = (
            "iteration limit" if searcher.iterations >= searcher.max_iterations else "idle limit"
        )


def _feasible_plan(problem: Problem, initial: Plan | Result | FilePath) -> Plan:
    """The cost and the times that the plan states are ignored: the problem may have changed since."""
    where = "initial" if isinstance(initial, Plan | Result) else os.fspath(initial)
    given = initial if isinstance(initial, Plan | Result) else read_plan(initial, problem)
    routes = tuple(replace(route, start=None, breaks=()) for route in given.routes)
    plan = Plan(routes, given.outsourced, unserved=given.unserved)
    if violations := evaluate(problem, plan).violations:
        more = f" (and {len(violations) - 1} more; `check` lists them)" if len(violations) > 1 else ""
        raise InputError(f"{where}: an initial plan must be feasible, but {violations[0]}{more}")
    return plan
