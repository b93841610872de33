"""What all nodes of one tree share, and what each has for itself."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur.arrays import cost_ceiling
from matheur.columns import Columns
from matheur.cuts.rows import ArcRow, Row
from matheur.exact.master import Floats, Master
from matheur.operators.instance import Instance
from matheur.pricing.labeler import Labeler
from matheur.pricing.modes import Modes
from matheur.pricing.network import Network
from matheur.pricing.prices import NgSets
from matheur.search.fleet import arc_cost, fewest_routes
from matheur.search.searcher import Searcher

Weights = NDArray[Any]  # by mode

PROVED_GAP = 2e-8  # relative; "optimal" promises 1e-7
COLUMNS_PER_ROUND = 120
TYPICAL_COST = 1e5  # of a plan, in the master's units: well clear of the solvers' tolerances


@dataclass
class Node:
    """`bound` holds for the node's plans that beat the incumbent; the others may have been fixed away."""

    rows: list[Row]
    columns: Columns
    networks: list[Network]
    symmetric: bool  # whether every route has a reverse of the same reduced cost
    caps: Floats | None = None
    enumerated: Columns | None = None
    bound: float = 0.0
    depth: int = 0
    is_new: bool = True
    fix_below: float = math.inf  # the gap at which arc fixing is worth another try
    enumerate_below: float = math.inf  # and enumeration

    def child(self, row: ArcRow) -> "Node":
        symmetric = self.symmetric and row.both_ways
        return replace(self, rows=[*self.rows, row], depth=self.depth + 1, is_new=True, symmetric=symmetric)


class Context:
    def __init__(self, searcher: Searcher, typical_cost: float, prunes: bool = True) -> None:
        """Unless it `prunes`, the incumbent is ignored."""
        self.searcher, self.run, self.data = searcher, searcher.run, searcher.data
        run, data = self.run, self.data
        self.parameters = p = run.parameters.exact
        self.prunes, self.surcharge = prunes, run.surcharge
        self.ceiling = cost_ceiling(run.problem) + run.surcharge * data.n
        self.scale = min(
            TYPICAL_COST / max(typical_cost, 1e-9),
            1e11 / max(min(self.ceiling, run.best.cost if prunes else math.inf), 1e-9),
        )
        self.modes = Modes(data, self.scale)
        self.ng = NgSets(data.neighbours, p.ng_size, max(p.ng_size, p.max_ng_size))
        wanted = max(30, COLUMNS_PER_ROUND // max(1, len(self.modes)))
        self.labeler = Labeler(self.modes, self.ng, run.halt, p.label_memory * 2**20, wanted)
        mean_load = data.demand.sum() / max(1, run.best.n_routes)
        for choice, capacity in zip(
            self.labeler.capacity_choices, data.capacity[self.modes.vehicle], strict=True
        ):
            choice.ignores = bool(mean_load < 0.7 * capacity) and data.budget == 0
        self.step = _cost_step(data) if prunes else 0.0
        self.margin = p.margin * max(arc_cost(searcher.solution) * self.scale, 1e-3)  # of a cap over its dual
        self.pricing_work = 0  # of the last exact pricing

    @property
    def effort(self) -> int:
        """So far, in the units of labeling work: a clock that repeats."""
        return self.labeler.work + 3_000_000 * int(self.run.statistics.get("master", {}).get("calls", 0))

    @property
    def has_incumbent(self) -> bool:
        return self.prunes and self.run.best.cost < math.inf

    @property
    def tolerance(self) -> float:
        plain = self.run.plain_cost(self.run.best)
        return PROVED_GAP * (TYPICAL_COST if plain is None else plain * self.scale)

    @property
    def cutoff(self) -> float:
        """Only plans that cost less are of interest."""
        if not self.has_incumbent:
            return self.ceiling * self.scale
        return self.run.best.cost * self.scale - max(self.tolerance, 0.999 * self.step * self.scale)

    @property
    def stand_in(self) -> float:
        """A cost above that of any plan worth having."""
        return 2 * min(self.run.best.cost if self.prunes else math.inf, self.ceiling) * self.scale + 1

    def proved(self, bound: float) -> float:
        """What a bound on the plans below the cutoff proves of all plans, in the search's costs."""
        cutoff = self.cutoff  # read once: another thread may find a plan meanwhile
        if bound >= cutoff and not self.has_incumbent:
            return math.inf
        bound = min(bound, cutoff) / self.scale
        return self.step * math.ceil(bound / self.step - 1e-4) if self.step else bound

    def gap(self, value: float) -> float:
        """What is left to close above a value, or a stand-in where that is not known."""
        return max(min(self.cutoff - value, 0.05 * value), self.tolerance, 1e-9)

    def max_routes(self, node: Node) -> float:
        """In any plan of the node that is below the cutoff."""
        data = self.data
        most = min(data.n, data.count.sum(), self.count_bounds(node, np.ones(len(self.modes)))[1])
        fixed = self.modes.fixed.min(initial=math.inf)
        return float(min(most, self.cutoff // fixed + 1) if fixed > 0 else most)

    def counts(self) -> dict[str, Weights]:
        """The sums over routes that are whole in every plan, by name."""
        modes, types = self.modes, np.unique(self.modes.vehicle)
        counts: dict[str, Weights] = {"vehicles": np.ones(len(modes))} if len(types) > 1 else {}
        counts |= {f"type {vehicle}": (modes.vehicle == vehicle) * 1.0 for vehicle in types}
        if modes.crew.max() > 1:
            counts["deliverymen"] = modes.crew * 1.0
            counts |= {f"crew {crew}": (modes.crew == crew) * 1.0 for crew in np.unique(modes.crew)}
        return counts

    def count_bounds(self, node: Node, weights: Weights) -> tuple[float, float]:
        """What the node's `count_row`s with these weights allow."""
        rows = [
            row
            for row in node.rows
            if isinstance(row, ArcRow) and row.is_count and np.array_equal(2 * row.weights, weights)
        ]
        least = max((row.rhs for row in rows if row.at_least), default=0)
        return least, min((row.rhs for row in rows if not row.at_least), default=math.inf)

    def count_row(self, weights: Weights, at_least: bool, rhs: float) -> ArcRow:
        """A bound on the sum over routes of a weight per mode."""
        depot = np.arange(self.data.n + 1) == self.data.n
        return ArcRow(depot, ~depot, True, weights / 2, at_least, rhs, is_count=True)

    def root(self, columns: Columns) -> Node:
        data, modes = self.data, self.modes
        rows: list[Row] = [
            self.count_row((modes.vehicle == vehicle) * 1.0, False, int(count))
            for vehicle, count in enumerate(data.count)
            if 0 < count < data.n
        ]
        if data.max_deliverymen < data.n * data.max_crew and len(modes):
            rows.append(self.count_row(modes.crew * 1.0, False, data.max_deliverymen))
        if fewest_routes(data) > 0:
            rows.append(self.count_row(np.ones(len(modes)), True, fewest_routes(data)))
        if self.run.exact_vehicles is not None:
            rows.append(self.count_row(np.ones(len(modes)), True, self.run.exact_vehicles))
        return Node(rows, columns, modes.networks(), data.symmetric and not data.timed)

    def master(self, rows: Sequence[Row], columns: Columns) -> Master:
        return Master(self.modes, self.run.new_model(), rows, columns, self.stand_in, self.run.is_stopped)

    @contextmanager
    def timing(self, component: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.run.count(component, calls=1, seconds=time.perf_counter() - started)


def _cost_step(data: Instance) -> float:
    """A unit of which every plan's cost is a multiple, or 0."""
    carrier = data.carrier_cost[np.isfinite(data.carrier_cost)]
    travel = np.multiply.outer(np.unique(data.distance_cost), np.unique(data.distances)).ravel()
    costs = np.concatenate([travel, carrier, data.fixed_cost, [data.deliveryman_cost]])
    for step in (1.0, 0.1, 0.01):
        # The errors of a whole plan stay far below the margins of `cutoff` and `proved`.
        units = costs / step
        whole = np.abs(units - np.rint(units)) <= 2e-15 * units
        if whole.all() and units.max() * data.n < 1e10:
            return step
    return 0.0
