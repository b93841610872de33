"""Advice for a run that ended without a plan, where no simple proof names the cause."""

import math
from collections.abc import Iterator

import numpy as np

from matheur.engine.diagnosis import WAY_OUT
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.tours import to_plan
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan
from matheur.model.reasons import unserved_reasons
from matheur.model.wording import listed
from matheur.operators.construction.completion import complete
from matheur.operators.state.snapshot import Snapshot, restore
from matheur.operators.state.solution import is_feasible

_MOST_NAMED, _MOST_REASONS = 10, 3


def advice(run: Run) -> list[str]:
    """Whom the most complete plan leaves out and why, which larger fleet completes it, and what to do."""
    messages, partial = [], run.incumbent.partial
    if partial is not None:
        messages = [*_left_out(run, partial), *_larger_fleet(run, partial)]
    is_said = any(WAY_OUT in message for message in run.log.messages)
    if not (is_said or run.problem.allow_unserved or run.exact_vehicles is not None):
        messages.append(
            f"{'Not' if run.incumbent.bound == math.inf else 'Perhaps not'} everything fits. {WAY_OUT}"
        )
    return messages


def _left_out(run: Run, partial: Snapshot) -> Iterator[str]:
    searcher, problem = Searcher(run, np.random.SeedSequence(0)), run.problem
    searcher.start_from(partial)
    s = searcher.solution
    missing = (np.sort(s.missing[: s.n_missing]) + 1).tolist()
    names = {visit: repr(problem.customers[visit - 1].id) for visit in missing[:_MOST_NAMED]}
    more = [f"{len(missing) - len(names)} more"] * (len(missing) > len(names))
    yield f"The most complete plan seen leaves out {listed([*names.values(), *more])}."
    alike: dict[str, list[str]] = {}
    plan = Plan(to_plan(problem, partial.tours()).routes, unserved=tuple(names))
    for visit, reason in unserved_reasons(problem, plan).items():
        alike.setdefault(reason, []).append(names[visit])
    for reason, customers in list(alike.items())[:_MOST_REASONS]:
        yield f"For {listed(customers)}: {reason}."


def _larger_fleet(run: Run, partial: Snapshot) -> Iterator[str]:
    data, problem = run.data, run.problem
    for vehicles, people in ((0, data.n * data.max_crew), (data.n, 0), (data.n, data.n * data.max_crew)):
        searcher = Searcher(run, np.random.SeedSequence(0))
        s = searcher.solution
        s.spare, s.max_deliverymen = s.spare + vehicles, s.max_deliverymen + people
        restore(s, partial)
        complete(s)
        if not is_feasible(s):
            continue
        used = data.count + vehicles - s.spare
        needs = [
            f"a count of {count} for vehicle type {kind.id!r} (now {kind.count})"
            for kind, count in zip(problem.vehicle_types, used, strict=True)
            if kind.count is not None and count > kind.count
        ]
        if s.n_deliverymen > data.max_deliverymen:
            needs.append(f"max_deliverymen of {s.n_deliverymen} (now {problem.max_deliverymen})")
        # The evaluator must find fault with nothing else.
        verdict = evaluate(problem, to_plan(problem, searcher.snapshot().tours()))
        if needs and len(verdict.violations) == len(needs):
            yield f"There is a plan with {listed(needs)}."
            return
