"""Fleet minimisation by ruin and recreate, as in SISR: which smaller fleet to aim at, and for how long."""

import math
from collections import Counter

import numpy as np

from matheur.engine.cooling import Cooling
from matheur.engine.searcher import SearchBudget
from matheur.operators.state.snapshot import Snapshot
from matheur.search.annealing import Annealing
from matheur.search.feasibility import fit_into
from matheur.search.fleet_costs import Fleet, fewest_routes
from matheur.search.recombination import Recombiner

_FIRST_TRY = 10  # iterations per customer; each further try is as long as all before it
_LONGEST_TRY = 300  # at 100 customers
_UNPROMISING = 8


class FleetMinimiser:
    def __init__(self, annealing: Annealing, recombiner: Recombiner) -> None:
        self._annealing, self._searcher, self._recombiner = annealing, annealing.searcher, recombiner
        self._fewest_routes = fewest_routes(self._searcher.data)
        self._spent: Counter[Fleet] = Counter()  # iterations
        self._misses: dict[Fleet, int] = {}  # the fewest customers that were left out
        self.iterations = 0.0  # in all, with those on unpromising targets counted several times

    def target(self) -> Fleet | None:
        """The next fleet to try: a vehicle or a deliveryman fewer than the best plan has.

        The one that has left out fewer customers gets more of the iterations.
        """
        targets = filter(None, (self._fewer_routes(), self._fewer_deliverymen(self._searcher.run.best)))
        return min(
            targets,
            key=lambda t: self._spent[t] * self._misses.get(t, 1) ** 2 * self._weight(t),
            default=None,
        )

    def _weight(self, target: Fleet) -> float:
        """How many times an iteration counts. A fleet that the LP cannot reach thus gets few."""
        return _UNPROMISING if target in self._recombiner.out_of_reach else 1.0

    def reduce(self, budget: SearchBudget, plan: Snapshot, target: Fleet) -> None:
        """Try once to fit a plan into the target fleet. A success is left as the annealing's best."""
        annealing, searcher, n = self._annealing, self._searcher, self._searcher.data.n
        name = searcher.run.log.phase = (
            "route reduction" if target == self._fewer_routes() else "crew reduction"
        )
        started, tally = searcher.iterations, searcher.ledger.tally
        work, gain, cost = np.array(tally.work), np.array(tally.gain), searcher.run.best.cost
        length = min(_FIRST_TRY * n + self._spent[target], _LONGEST_TRY * n * max(1, n / 100))
        fits = fit_into(annealing, budget.part(1, length), plan, target, name)
        self._misses[target] = max(1, min(annealing.annealer.fewest_missing, self._misses.get(target, n)))
        # The plan is rough, and may pay only once it is tidied and its crews are cut.
        people = math.inf
        while fits:
            annealing.anneal(budget.part(1, _FIRST_TRY * n), Cooling(0.5, annealing.cold))
            found, fewer = annealing.best, self._fewer_deliverymen(annealing.best)
            # With a carrier any fleet fits, and tidying may hire the deliveryman again.
            shrank, people = found.n_deliverymen < people, found.n_deliverymen
            fits = (
                shrank
                and fewer is not None
                and fit_into(annealing, budget.part(1, _FIRST_TRY * n), found, fewer, name)
            )
            if not fits:
                annealing.start_from(found)
        self._spent[target] += searcher.iterations - started + 1
        self.iterations += (searcher.iterations - started + 1) * self._weight(target)
        # The removals and insertions worked for the reduction, which gets their work and their gain.
        total, won = (tally.work - work).sum(), cost - searcher.run.best.cost
        tally.work[:], tally.gain[:] = work, gain
        searcher.ledger.book(name.replace(" ", "_"), calls=1, improved=won > 0, gain=won, work=total)

    def _fewer_routes(self) -> Fleet | None:
        routes = self._searcher.run.best.n_routes - 1
        possible = self._annealing.dominant.vehicles and routes >= self._fewest_routes
        possible = possible and self._searcher.operators.allows("route_reduction")
        return Fleet(routes, self._searcher.data.max_deliverymen) if possible else None

    def _fewer_deliverymen(self, plan: Snapshot) -> Fleet | None:
        dominant = self._annealing.dominant
        if not dominant.deliverymen or plan.n_deliverymen <= plan.n_routes:
            return None
        if not self._searcher.operators.allows("crew_reduction"):
            return None
        return dominant.limits(self._searcher.data, plan.n_routes, plan.n_deliverymen - 1)
