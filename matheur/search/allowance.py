"""The effort that a recombination may use."""

import math

from matheur.engine.searcher import Searcher
from matheur.mip import Model

_NODE_LIMIT = 100
_GRACE = 1.0  # seconds


class Allowance:
    """Seconds of a search's effort. Where that is counted work, a node limit replaces the solver's clock."""

    def __init__(self, searcher: Searcher, seconds: float) -> None:
        self.searcher, self.seconds, self._end = searcher, seconds, searcher.effort + seconds
        self.node_limit = _NODE_LIMIT if searcher.repeatable else None

    @property
    def left(self) -> float:
        return 0.0 if self.searcher.run.clock.is_stopped() else self._end - self.searcher.effort

    @property
    def solver_seconds(self) -> float:
        return max(0.0, self.searcher.run.clock.seconds_left if self.searcher.repeatable else self.left)

    @property
    def lp_seconds(self) -> float:
        """An LP that is cut short tells nothing, so it may overrun."""
        left = self.searcher.run.clock.seconds_left
        return max(0.0, left if self.searcher.repeatable else min(left, self.left + min(_GRACE, 0.3 * left)))

    def part(self, share: float) -> "Allowance":
        """A share of the whole, from now on, even if earlier steps have overrun theirs."""
        most = math.inf if self.searcher.repeatable else 0.7 * self.searcher.run.clock.seconds_left
        return Allowance(self.searcher, min(share * self.seconds, most))

    def charge(self, model: Model, work_per_entry: int) -> None:
        """Book a solve by the size of its model."""
        self.searcher.solution.work += work_per_entry * (model.num_rows + 10) * (model.num_columns + 100)
        self.searcher.run.log.solvers_used.add(model.solver)
