"""The LP over edges: degree 2 at customers, twice the routes at the depot, and further inequalities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.engine.clock import Halted
from matheur.exact.context import Context
from matheur.exact.master import Floats
from matheur.mip import Solution, Sparse, Status
from matheur.search.fleet_costs import fewest_routes

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Inequality:
    """The sum of `values` times the flow on `edges` is at most `rhs`."""

    edges: Indices
    values: Floats
    rhs: float

    @classmethod
    def of(cls, coefficients: Floats, rhs: float) -> "Inequality":
        edges = np.flatnonzero(coefficients)
        return cls(edges, coefficients[edges], rhs)

    def opposite(self) -> "Inequality":
        """The other branch: the left side is at least `rhs` + 1."""
        return Inequality(self.edges, -self.values, -self.rhs - 1)


class Point(NamedTuple):
    """An LP optimum. `bound` and `reduced` are Lagrangian, so they hold whatever the solver's tolerances."""

    x: Floats
    bound: float
    reduced: Floats
    binding: dict[Inequality, float]  # the cuts that have a dual, with its size


class EdgeLP:
    """Costs are in the context's units. Every edge has its tail below its head; vertex n is the depot."""

    def __init__(self, context: Context, edges: tuple[Indices, Indices] | None = None) -> None:
        self.context, self.run = context, context.run
        data, exactly = context.data, context.run.exact_vehicles
        self.n = n = data.n
        self.tails, self.heads = edges or np.triu_indices(n + 1, 1)
        self.costs = context.modes.costs[0][self.tails, self.heads]
        self.most = self._upper = np.where(self.heads == n, 2.0, 1.0)
        self._min_routes = exactly or fewest_routes(data)
        self._max_routes = min(int(data.count[0]), data.max_deliverymen)
        self._model = model = self.run.new_model()
        model.add_rows(np.full(n, 2.0), 2.0)
        model.add_rows(2 * min(self._min_routes, self._max_routes), 2 * self._max_routes)
        ends = np.column_stack([self.tails, self.heads]).ravel()
        entries = Sparse(2 * np.arange(len(self) + 1), ends, np.ones(len(ends)))
        model.add_columns(self.costs, 0, self._upper, entries)
        self._rows: list[Inequality] = []
        self._idle = np.zeros(0, int)  # for how many solves each row has had no dual
        self._decisions: set[Inequality] = set()  # the rows that hold only at some nodes
        self._inactive: set[Inequality] = set()  # those of them that are out of force
        self._x = np.zeros(len(self))

    def __len__(self) -> int:
        return len(self.costs)

    def flow(self, x: Floats) -> Floats:
        """As a symmetric matrix."""
        flow = np.zeros((self.n + 1, self.n + 1))
        flow[self.tails, self.heads] = flow[self.heads, self.tails] = x
        return flow

    def has_degrees(self, x: Floats) -> bool:
        visits = self.flow(x).sum(axis=1) / 2
        at_depot = self._min_routes - 1e-7 <= visits[-1] <= self._max_routes + 1e-7
        return bool(at_depot and np.abs(visits[:-1] - 1).max() <= 1e-7)

    def entered(self, members: Mask, times: int) -> Inequality:
        """The inequality that routes enter a set at least `times` times, in the sparser of two forms."""
        size = int(members.sum())
        tail_in, head_in = members[self.tails], members[self.heads]
        if 2 * size <= self.n + 1:
            return Inequality.of((tail_in & head_in).astype(float), size - times)
        coefficients = np.where(self.heads == self.n, 0.5 - tail_in, ~(tail_in | head_in))
        return Inequality.of(coefficients, self.n - size - times)

    def add(self, rows: Sequence[Inequality]) -> None:
        self._add_to_model(rows)
        self._rows += rows
        self._idle = np.append(self._idle, np.zeros(len(rows), int))

    def move_to(self, decisions: Sequence[Inequality], cuts: Sequence[Inequality], usable: Mask) -> None:
        """Load a node. Other nodes' branching rows are relaxed rather than deleted, which keeps the basis."""
        self._decisions.update(decisions)
        present = set(self._rows)
        self.add([row for row in (*decisions, *cuts) if row not in present])
        inactive = self._decisions.difference(decisions)
        switched = inactive ^ self._inactive
        changed = [(at, row) for at, row in enumerate(self._rows, self.n + 1) if row in switched]
        if changed:
            sides = [row.rhs + (row in inactive) * 4.0 * (self.n + 1) for _, row in changed]
            self._model.set_row_bounds([at for at, _ in changed], -math.inf, sides)
        self._inactive = inactive
        self.restrict(usable)

    def restrict(self, usable: Mask) -> None:
        upper = self.most * usable
        if len(changed := np.flatnonzero(upper != self._upper)):
            self._model.set_column_bounds(changed, 0, upper[changed])
        self._upper = upper

    def purge(self, max_age: int) -> None:
        """Drop the rows that are slack at the last optimum and have had no dual for `max_age` solves."""
        dropped = []
        for at in np.flatnonzero(self._idle >= max_age).tolist():
            row = self._rows[at]
            if row in self._inactive or (
                row not in self._decisions and row.values @ self._x[row.edges] < row.rhs - 1e-5
            ):
                dropped.append(at)
        if dropped:
            self._model.delete_rows(self.n + 1 + np.array(dropped))
            self._idle, gone = np.delete(self._idle, dropped), {self._rows[at] for at in dropped}
            self._rows = [row for row in self._rows if row not in gone]
            self._decisions -= gone
            self._inactive -= gone

    def solve(self) -> Point | None:
        """The optimum, or None if the LP is infeasible."""
        if self._min_routes > self._max_routes:
            return None
        solution = self._solve(None)
        if solution.status is Status.LIMIT:
            raise Halted
        if solution.values is None or solution.duals is None:
            return None
        n, duals = self.n, solution.duals
        reduced = self.costs - duals[self.tails] - duals[self.heads]
        bound = 2 * duals[:n].sum() + 2 * min(duals[n] * self._min_routes, duals[n] * self._max_routes)
        self._idle += 1
        binding = {}
        for at in np.flatnonzero(duals[n + 1 :] < -1e-9).tolist():
            row, dual = self._rows[at], duals[n + 1 + at]
            if row not in self._inactive:
                reduced[row.edges] -= dual * row.values
                bound += dual * row.rhs
                self._idle[at] = 0
                if row not in self._decisions:
                    binding[row] = -dual
        self._x = np.clip(solution.values, 0, self._upper)
        return Point(self._x, float(bound + np.minimum(reduced, 0) @ self._upper), reduced, binding)

    def estimate_with(self, row: Inequality, iterations: int) -> float:
        """The value with a further row, after so many dual simplex iterations. It proves nothing."""
        undo = self._model.checkpoint()
        self._add_to_model([row])
        value = self._solve(iterations).objective
        undo()
        return value

    def only(self, kept: Mask, cuts: Sequence[Inequality]) -> "EdgeLP":
        """A new LP with some of the edges, and these cuts."""
        smaller, place = EdgeLP(self.context, (self.tails[kept], self.heads[kept])), np.cumsum(kept) - 1
        smaller.add([Inequality(place[c.edges[kept[c.edges]]], c.values[kept[c.edges]], c.rhs) for c in cuts])
        return smaller

    def _solve(self, iterations: int | None) -> Solution:
        stop = self.run.clock.is_stopped
        with self.context.timing("edge lp"):
            solution = self._model.solve_lp("dual", iteration_limit=iterations, stop=stop)
        self.run.log.solvers_used.add(self._model.solver)
        if solution.status is Status.LIMIT and stop():
            raise Halted
        return solution

    def _add_to_model(self, rows: Sequence[Inequality]) -> None:
        if rows:
            starts = np.cumsum([0, *(len(row.edges) for row in rows)])
            edges, values = np.concatenate([r.edges for r in rows]), np.concatenate([r.values for r in rows])
            self._model.add_rows(-math.inf, [row.rhs for row in rows], Sparse(starts, edges, values))
