"""Set partitioning over given routes: an LP by sifting, then MIPs on the columns of least reduced cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matheur.mip import Model, Sparse, Status
from matheur.model.columns import Columns
from matheur.operators.state.instance import Instance

Floats = NDArray[np.float64]

_FIRST_MIP = 500  # columns; the time of a MIP grows much faster than its size
_SIFTED = 300  # columns that enter the LP at a time


@dataclass(frozen=True)
class Rows:
    """A row per customer to cover, then the vehicles, the deliverymen and each vehicle type."""

    data: Instance
    customers: NDArray[np.int64]
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, data: Instance, customers: NDArray[np.int64], fixed: Columns) -> "Rows":
        """`fixed` routes stay as they are, and use up part of the fleet."""
        spare = data.count - np.bincount(fixed.vehicle, minlength=data.n_types)
        limits = [math.inf, data.max_deliverymen - fixed.crew.sum(), *spare]
        ones = np.ones(len(customers))
        return cls(data, customers, np.append(ones, np.full(len(limits), -math.inf)), np.append(ones, limits))

    @property
    def vehicles(self) -> int:
        return len(self.customers)

    @property
    def deliverymen(self) -> int:
        return len(self.customers) + 1

    def with_bounds(self, row: int, lower: float, upper: float) -> "Rows":
        rows = Rows(self.data, self.customers, self.lower.copy(), self.upper.copy())
        rows.lower[row], rows.upper[row] = lower, min(upper, self.upper[row])
        return rows

    def entries(self, columns: Columns) -> Sparse:
        row_of = np.zeros(self.data.n, np.int32)
        row_of[self.customers] = np.arange(len(self.customers))
        ends = np.repeat(columns.starts[1:], 3)
        counts = np.broadcast_arrays(self.vehicles, self.deliverymen, self.deliverymen + 1 + columns.vehicle)
        values = np.broadcast_arrays(1.0, columns.crew, 1.0)
        return Sparse(
            columns.starts + 3 * np.arange(len(columns) + 1),
            np.insert(row_of[columns.visits], ends, np.column_stack(counts).ravel()),
            np.insert(np.ones(len(columns.visits)), ends, np.column_stack(values).ravel()),
        )

    def prices(self, columns: Columns, duals: Floats) -> Floats:
        by_customer = np.zeros(self.data.n)
        by_customer[self.customers] = duals[: self.vehicles]
        by_type = duals[self.vehicles] + duals[self.deliverymen + 1 :]
        by_mode: Floats = by_type[columns.vehicle] + duals[self.deliverymen] * columns.crew
        return columns.total(by_customer) + by_mode


@dataclass(frozen=True)
class Relaxed:
    objective: float
    reduced_costs: Floats
    vehicles: float
    deliverymen: float


class Partitioning:
    """The first `n_start` columns are the plan to beat; there may be none."""

    def __init__(
        self,
        columns: Columns,
        n_start: int,
        scale: float,
        new_model: Callable[[], Model],
        stop: Callable[[], bool],
    ) -> None:
        self.columns, self.n_start, self.scale, self.new_model, self.stop = (
            columns,
            n_start,
            scale,
            new_model,
            stop,
        )
        self.solvers: set[str] = set()
        self._working = np.arange(n_start)

    def relax(self, rows: Rows, seconds: Callable[[], float]) -> Relaxed | None:
        """The LP over all columns, of which the model holds only those that priced out."""
        model, offset = self._model(rows, self._working, integer=False)
        while True:
            solution = model.solve_lp("primal", seconds(), stop=self.stop)
            self.solvers.add(model.solver)
            if solution.duals is None or solution.values is None:
                return None
            reduced = self.columns.cost - rows.prices(self.columns, solution.duals) / self.scale
            outside = reduced.copy()
            outside[self._working] = 0.0
            entering = _smallest(outside, _SIFTED)
            entering = entering[outside[entering] < -1e-4 / self.scale]
            if len(entering) == 0:
                values = solution.values[offset:]
                crews = float(values @ self.columns.crew[self._working])
                return Relaxed(solution.objective / self.scale, reduced, float(values.sum()), crews)
            if model.num_columns + _SIFTED > max(1990, 3 * model.num_rows):
                idle = (solution.values[offset:] <= 0) & (
                    reduced[self._working] > np.median(reduced[self._working])
                )
                idle[: self.n_start] = False
                model.delete_columns(offset + np.flatnonzero(idle))
                self._working = self._working[~idle]
            if model.column_limit and model.num_columns + len(entering) > model.column_limit:
                return None
            self._add(model, rows, entering, integer=False)
            self._working = np.append(self._working, entering)

    def improve(
        self, rows: Rows, relaxed: Relaxed, cost: float, seconds: Callable[[], float], node_limit: int | None
    ) -> Columns | None:
        """Routes that, with the carrier, cost less than `cost`. Each MIP is twice as large as the last."""
        size, best = _FIRST_MIP, np.arange(self.n_start)
        improved = False
        while seconds() > 0 and not self.stop():
            promising = int(np.count_nonzero(relaxed.reduced_costs < cost - relaxed.objective))
            chosen = np.union1d(_smallest(relaxed.reduced_costs, min(size, promising)), best)
            model, offset = self._model(rows, chosen, integer=True)
            if model.column_limit and model.num_columns > model.column_limit:
                break
            cutoff = cost * self.scale * (1 - 1e-9) - 1e-3 if cost < math.inf else None
            solution = model.solve_mip(seconds(), node_limit, cutoff=cutoff, stop=self.stop)
            self.solvers.add(model.solver)
            if solution.values is not None:
                best, cost, improved = (
                    chosen[solution.values[offset:] > 0.5],
                    solution.objective / self.scale,
                    True,
                )
            if (
                solution.status is Status.LIMIT
                or size >= promising
                or (node_limit and size >= 2 * _FIRST_MIP)
            ):
                break
            size = 1750 if size == 2 * _FIRST_MIP else 2 * size  # what Gurobi's free licence still admits
        return self.columns.take(best) if improved else None

    def _model(self, rows: Rows, chosen: NDArray[np.int64], integer: bool) -> tuple[Model, int]:
        """The model, and how many columns for unrouted customers precede the routes."""
        model = self.new_model()
        model.add_rows(rows.lower, rows.upper)
        prices = rows.data.carrier_cost[rows.customers]
        if not integer and self.n_start == 0:  # without a plan, the LP needs a way to be feasible
            prices = np.minimum(prices, 100 * (1 + self.columns.cost.max(initial=0)))
        unrouted = np.flatnonzero(np.isfinite(prices))
        entries = Sparse(np.arange(len(unrouted) + 1), unrouted, np.ones(len(unrouted)))
        model.add_columns(prices[unrouted] * self.scale, 0, math.inf, entries)
        self._add(model, rows, chosen, integer)
        return model, len(unrouted)

    def _add(self, model: Model, rows: Rows, chosen: NDArray[np.int64], integer: bool) -> None:
        columns = self.columns.take(chosen)
        model.add_columns(
            columns.cost * self.scale, 0, 1 if integer else math.inf, rows.entries(columns), integer
        )


def _smallest(values: Floats, count: int) -> NDArray[np.int64]:
    return np.arange(len(values)) if count >= len(values) else np.argpartition(values, count)[:count]
