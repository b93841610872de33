"""Advice for a run that ended without a plan, where no single customer is the cause."""

import numpy as np

from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.operators.construction.completion import complete
from matheur.operators.state.snapshot import restore
from matheur.operators.state.solution import is_feasible

_MOST_NAMED = 10


def advice(run: Run) -> list[str]:
    """Who was left out of the most complete plan seen, and which larger fleet completes it."""
    if run.incumbent.partial is None:
        return []
    data, problem = run.data, run.problem
    searcher = Searcher(run, np.random.SeedSequence(0))
    s = searcher.solution
    searcher.start_from(run.incumbent.partial)
    names = [repr(problem.customers[c].id) for c in np.sort(s.missing[: s.n_missing])]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    messages = [f"The most complete plan seen leaves out {', '.join(names[:_MOST_NAMED])}{more}."]
    for vehicles, people in ((0, data.n * data.max_crew), (data.n, 0), (data.n, data.n * data.max_crew)):
        s = Searcher(run, np.random.SeedSequence(0)).solution
        s.spare, s.max_deliverymen = s.spare + vehicles, s.max_deliverymen + people
        restore(s, run.incumbent.partial)
        complete(s)
        if is_feasible(s):
            used = data.count + vehicles - s.spare
            needs = [
                f"a count of {count} for vehicle type {kind.id!r} (now {kind.count})"
                for kind, count in zip(problem.vehicle_types, used, strict=True)
                if kind.count is not None and count > kind.count
            ]
            if s.n_deliverymen > data.max_deliverymen:
                needs.append(f"max_deliverymen of {s.n_deliverymen} (now {problem.max_deliverymen})")
            if needs:
                return [
                    *messages,
                    f"There is a plan with {' and '.join(needs)}, or with a carrier for those.",
                ]
    return [*messages, "A carrier cost for those would give a plan; wider windows or larger vehicles may."]
