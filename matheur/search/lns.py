"""A round of the published LNS, with the user's operators beside the built-in ones."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.destroy.removal import REMOVALS, STRINGS, destroy
from matheur.operators.local_search.rvnd import Descent
from matheur.operators.loops.lns import finish_lns_iteration
from matheur.operators.repair.editing import queue_unrouted
from matheur.operators.repair.insertion import BLINKING, GREEDY, INSERTIONS, repair
from matheur.search.editor import PlanEditor, editor_of

KERNELS = (destroy, repair, queue_unrouted, finish_lns_iteration)


def lns_round(searcher: Searcher, descent: Descent, budget: SearchBudget) -> None:
    """From the searcher's current plan, which must be feasible. Operators are drawn with equal chances."""
    run, random, s = searcher.run, searcher.random, searcher.solution
    parameters, n = run.parameters.lns, searcher.data.n
    removals, insertions = _operators(searcher)
    fewest = max(1, round(parameters.min_removed * n))
    most = max(fewest, min(n, 3), round(parameters.max_removed * n))
    run.log.phase, current, budget = "lns", searcher.snapshot(), budget.part(1, parameters.round_length)
    while not budget.is_over():
        removal, remove = removals[random.integers(len(removals))]
        insertion, insert = insertions[random.integers(len(insertions))]
        started = time.perf_counter()
        remove(int(random.integers(fewest, most + 1)))
        removed = time.perf_counter()
        insert()
        seconds = {removal: removed - started, insertion: time.perf_counter() - removed}
        accepted = finish_lns_iteration(s, descent, current, searcher.table)
        improved = run.incumbent.offer(current, "lns")
        for name, spent in seconds.items():
            run.log.count(name, calls=1, accepted=accepted, improved=improved, seconds=spent)
        searcher.advance(1)


def _operators(searcher: Searcher) -> tuple[list[tuple[str, Any]], list[tuple[str, Any]]]:
    s, run, editor = searcher.solution, searcher.run, editor_of(searcher)
    opening = 0.5 if searcher.data.has_carrier else 0.0

    def built_in_removal(operator: int, quota: int) -> None:
        destroy(s, operator, quota, run.parameters.lns.greed)

    def own_removal(function: Callable[..., Iterable[int] | None], quota: int) -> None:
        chosen = function(editor, quota, searcher.random)
        editor.remove(() if chosen is None else chosen)
        queue_unrouted(s)

    def own_insertion(function: Callable[[PlanEditor, list[int], Any], object]) -> None:
        function(editor, [c + 1 for c in dict.fromkeys(s.pending[: s.n_pending].tolist())], searcher.random)
        queue_unrouted(s)
        repair(s, GREEDY, 0.0)

    removals = [(f"{REMOVALS[k]}_removal", partial(built_in_removal, k)) for k in range(STRINGS)]
    insertions = [(f"{INSERTIONS[k]}_insertion", partial(repair, s, k, opening)) for k in range(BLINKING)]
    removals += [(name, partial(own_removal, function)) for name, function in run.removals.items()]
    insertions += [(name, partial(own_insertion, function)) for name, function in run.insertions.items()]
    return removals, insertions
