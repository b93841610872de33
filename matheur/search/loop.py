"""Iterations driven from Python: named operators in turn, then an acceptance rule.

This is the loop of `ils`, `lns` and `ils-lns`, and of `auto` wherever the user's own code takes part. It
calls the kernels that the compiled loop calls, and keeps the same ledger.
"""

import copy
import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from matheur.engine.ledger import WORK_PER_SECOND
from matheur.engine.searcher import SearchBudget, Searcher
from matheur.errors import InputError
from matheur.operators.names import COMPILED, GREEDY, INSERTIONS, REMOVALS
from matheur.operators.reduction.route_reduction import keep_if
from matheur.operators.repair.editing import queue_unrouted
from matheur.operators.repair.insertion import repair
from matheur.operators.state.route_table import harvest
from matheur.operators.state.snapshot import Snapshot, restore
from matheur.operators.state.solution import is_feasible
from matheur.search.acceptance import Acceptance
from matheur.search.catalogue import OPERATORS, Operator
from matheur.search.editor import editor_of
from matheur.search.selection import Selection

_OWN_WORK = 10_000  # of a call to the user's code, where the clock may not be read


class Loop:
    """It moves from feasible plan to feasible plan. `best` is the best one since the last `begin`."""

    def __init__(self, searcher: Searcher, usual: Sequence[str], found_by: str) -> None:
        """`usual` are the method's own removals and insertions, which the parameters may change."""
        run = searcher.run
        self.searcher, self._found_by, self._editor = searcher, found_by, editor_of(searcher)
        self.removals = [*filter(searcher.can_use, searcher.operators.among(REMOVALS, usual)), *run.removals]
        self.insertions = [*searcher.operators.among(INSERTIONS, usual), *run.insertions]
        self.operators: dict[str, Operator] = {
            **OPERATORS,
            **{name: partial(_insert, COMPILED.index(name)) for name in INSERTIONS},
            **{name: partial(self._remove_by, function) for name, function in run.removals.items()},
            **{name: partial(self._insert_by, function) for name, function in run.insertions.items()},
        }
        # Rules may keep state, so the threads after the first have copies.
        rules = run.acceptance, run.selection
        self.acceptance, self.selection = rules if searcher.is_first else copy.deepcopy(rules)
        self.current = self.best = Snapshot(searcher.data.n)
        self._called: set[str] = set()
        self.spent, self.earned = 0, 0.0  # the last iteration's work, and what it took off the current cost

    def begin(self) -> None:
        """From the searcher's plan, which must be feasible."""
        self.searcher.commit()
        self.current = self.best = self.searcher.snapshot()

    def iterate(self, steps: Sequence[str], count: int, accept: Acceptance, progress: float) -> str:
        """Apply the operators, and keep the result or return to the current plan. Returns the outcome."""
        searcher, s, before = self.searcher, self.searcher.solution, self.current.cost
        work, gain, called = s.work, searcher.gain, []
        for name in steps:
            self._call(name, count)
            called.append(name)
            if name in self.insertions and not keep_if(s, math.inf):
                outcome = "rejected"
                break
        else:
            outcome = self._conclude(accept, progress)
        if outcome == "rejected":
            restore(s, self.current)
        gain = searcher.gain - gain
        for name in called:
            searcher.ledger.book(name, accepted=outcome != "rejected", improved=gain > 0, gain=gain)
        self.spent, self.earned = s.work - work, max(0.0, before - self.current.cost)
        searcher.advance(1)
        return outcome

    def destroy_and_repair(
        self,
        budget: SearchBudget,
        sizes: tuple[int, int],
        accept: Acceptance,
        selection: Selection,
        afterwards: Sequence[str] = (),
    ) -> None:
        """ALNS for a whole budget, removing from `sizes[0]` to `sizes[1]` customers. The user's rules win."""
        rng, accept, selection = self.searcher.random, self.acceptance or accept, self.selection or selection
        self.begin()
        while (progress := budget.used()) < 1:
            pair = [_chosen(selection, names, rng) for names in (self.removals, self.insertions)]
            count = int(rng.integers(sizes[0], sizes[1] + 1))
            outcome = self.iterate([*pair, *afterwards], count, accept, progress)
            for name in pair:
                selection.update(name, outcome)

    def _call(self, name: str, count: int) -> None:
        searcher, s = self.searcher, self.searcher.solution
        work, started = s.work, time.perf_counter()
        self.operators[name](searcher, min(count, searcher.data.n))
        seconds = time.perf_counter() - started
        if name not in OPERATORS:
            # A first call may compile or load something, which says nothing of the next ones.
            timed = not searcher.repeatable and name in self._called
            s.work = work + int(seconds * WORK_PER_SECOND) if timed else s.work + _OWN_WORK
            self._called.add(name)
        searcher.ledger.book(name, calls=1, work=s.work - work)
        searcher.run.log.count(name, seconds=seconds)

    def _conclude(self, accept: Acceptance, progress: float) -> str:
        searcher, s = self.searcher, self.searcher.solution
        if not is_feasible(s):
            return "rejected"
        harvest(s, searcher.table, s.cost)
        candidate, current = s.cost, self.current.cost
        # Rules see what the user pays. They judge only plans that rank alike by the unserved and the fleet.
        surcharges, before = searcher.surcharges, searcher.run.incumbent.surcharges(self.current)
        if surcharges != before:
            accepted = surcharges < before
        else:
            costs = (candidate - surcharges, current - surcharges, self.best.cost - surcharges)
            accepted = accept(*costs, progress, searcher.random)
        if not accepted:
            return "rejected"
        searcher.commit()
        self.current = searcher.snapshot()
        self.best = min(self.best, self.current, key=lambda plan: plan.cost)
        if searcher.offer(self.current, self._found_by):
            return "best"
        return "better" if candidate < current * (1 - 1e-10) else "accepted"

    def _remove_by(
        self, function: Callable[..., Iterable[int] | None], searcher: Searcher, count: int
    ) -> None:
        chosen = function(self._editor, count, searcher.random)
        self._editor.remove(() if chosen is None else chosen)
        queue_unrouted(searcher.solution)

    def _insert_by(self, function: Callable[..., Any], searcher: Searcher, _: int) -> None:
        s = searcher.solution
        function(
            self._editor, [c + 1 for c in dict.fromkeys(s.pending[: s.n_pending].tolist())], searcher.random
        )
        queue_unrouted(s)
        repair(s, GREEDY, 0.0)


def _insert(operator: int, searcher: Searcher, _: int) -> None:
    """With a carrier, half the iterations open a route, since no vehicle pays for its first customer."""
    repair(searcher.solution, operator, 0.5 if searcher.data.outsources else 0.0)


def _chosen(selection: Selection, names: Sequence[str], rng: Any) -> str:
    if (name := selection.choose(tuple(names), rng)) not in names:
        raise InputError(f"selection: choose returned {name!r}, which is none of {', '.join(names)}")
    return name
