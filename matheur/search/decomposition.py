"""Annealing a plan a part at a time, which any number of threads and workers can do together.

While the run's shared plan is open, a part is a loan from it. Otherwise it is a region of the best plan,
which is annealed afresh and replaced if that does better. One long annealing ends well in some regions and
badly in others, and this re-annealing keeps the luck of each. It is POPMUSIC (Taillard and Voss 2002).
"""

import math
import time

import numpy as np

from matheur.engine.cooling import Cooling, Draft, Part, spare_beside
from matheur.engine.searcher import SearchBudget
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import is_feasible
from matheur.search.annealing import Annealing
from matheur.search.regions import neighbourhood

_LEAST_ROUTES = 2.5  # of mean size, in a region
_SPREAD = 1.7  # a region's size and heat are up to so many times the usual, or as much below


class Decomposition:
    def __init__(self, annealing: Annealing) -> None:
        self._annealing, self._searcher, self._run = annealing, annealing.searcher, annealing.searcher.run

    def take_turn(self, budget: SearchBudget) -> None:
        if part := self.next_part():
            self.hand_in(part, self.anneal(part, budget))
        else:
            time.sleep(0.01)

    def next_part(self) -> Part | None:
        """None if the other searches have borrowed nearly all routes."""
        shared = self._run.shared_plan
        return shared.borrow() if shared.is_open else self._region()

    def anneal(self, part: Part, budget: SearchBudget) -> Draft | None:
        """The routes to hand in, or None to leave them as they were."""
        annealing, s = self._annealing, self._searcher.solution
        annealing.resume(part.draft)
        self._searcher.confine(part)
        turn = budget.part(1, part.iterations if part.is_region else math.inf)
        turn.seconds = min(turn.seconds, part.seconds)
        before, was_feasible = s.cost, is_feasible(s)
        annealing.expect(part.iterations)
        annealing.cool(
            turn, part.cooling._replace(soft=part.cooling.soft or not was_feasible), part.route_floor
        )
        best = annealing.best
        if part.is_region:
            is_better = best.cost < before * (1 - 1e-11)
            return Draft(best.tours(), [1.0] * best.n_routes, annealing.penalties) if is_better else None
        # Parts that are feasible stay so, or the shared plan would be only when they all happen to be.
        if part.is_strict and not annealing.end_feasible(
            SearchBudget(self._searcher, turn.seconds, math.inf)
        ):
            return None if was_feasible else annealing.draft()
        return annealing.draft()

    def hand_in(self, part: Part, draft: Draft | None) -> None:
        shared = self._run.shared_plan
        if not part.is_region:
            shared.give_back(part, draft or part.draft)
            self._offer(shared.tours() if part.is_strict else None, "annealing")
        elif draft:
            self._offer(self._substituted(part.draft.tours, draft.tours), "re-annealing")

    def _offer(self, tours: list[Tour] | None, found_by: str) -> None:
        if tours is not None:
            self._searcher.start_from(Snapshot(self._run.data.n, tours))
            if is_feasible(self._searcher.solution):
                self._searcher.report(found_by)

    def _region(self) -> Part:
        annealing, data, best = self._annealing, self._run.data, self._run.best
        p, tours = annealing.parameters, best.tours()
        size, heat = _SPREAD ** self._searcher.random.uniform(-1, 1, 2) * (p.region_size, p.region_heat)
        size = max(size, _LEAST_ROUTES * data.n / max(1, len(tours)))
        inside = neighbourhood(self._searcher, [tour.visits for tour in tours], round(size))
        own, count = [tour for tour in tours if inside[tour.visits[0]]], int(inside.sum())
        inside[[c for tour in own for c in tour.visits]] = False
        return Part(
            Draft(own, [1.0] * len(own), annealing.penalties),
            np.flatnonzero(inside & (data.priority == 0)),
            *spare_beside(data, tours),
            route_floor=len(own) - (len(tours) - annealing.route_floor),
            cooling=Cooling.tolerant(heat * annealing.hot, annealing.cold, p.tolerance / 2, p.tolerance_span),
            iterations=p.region_length * count * math.sqrt(count / 100),
            plan_cost=best.cost,
        )

    def _substituted(self, old: list[Tour], new: list[Tour]) -> list[Tour] | None:
        """The best plan with new routes for old ones, unless another search has come between."""
        tours, replaced = self._run.best.tours(), set(old)
        rest = [tour for tour in tours if tour not in replaced]
        visits = [c for tour in (*rest, *new) for c in tour.visits]
        spare, people = spare_beside(self._run.data, rest + new)
        is_whole = len(rest) + len(old) == len(tours) and len(set(visits)) == len(visits)
        return rest + new if is_whole and min(*spare, people) >= 0 else None
