"""What all parts of one run share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from matheur.engine.clock import Clock
from matheur.engine.diagnosis import impossibilities
from matheur.engine.encoding import MAX_CACHED, MAX_DENSE, to_instance
from matheur.engine.incumbent import Incumbent
from matheur.engine.log import Log
from matheur.engine.parameters import Parameters
from matheur.engine.shared_plan import SharedPlan
from matheur.engine.shared_pool import SharedPool
from matheur.engine.surcharges import vehicle_surcharge
from matheur.mip import Model
from matheur.model.problem import Problem
from matheur.model.result import Progress
from matheur.operators.instance import Instance
from matheur.operators.state.snapshot import Snapshot


@dataclass(frozen=True)
class Run:
    """The problem and the settings, which are fixed, and five parts that change.

    `dataclasses.replace` makes a run that shares some of those parts.
    """

    problem: Problem
    data: Instance
    parameters: Parameters
    solver_choice: str
    clock: Clock
    log: Log
    incumbent: Incumbent
    pool: SharedPool
    shared_plan: SharedPlan
    seeded: bool = False  # whether the user supplied routes
    exact_vehicles: int | None = None  # if only plans with so many routes count
    removals: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # the user's own operators
    insertions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    acceptance: Callable[..., Any] | None = None
    selection: Any = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        parameters: Parameters,
        clock: Clock,
        solver: str = "auto",
        *,
        proves: bool = True,
        log: Log | None = None,
    ) -> Self:
        """A run that `proves` has matrices for larger problems."""
        data, log = to_instance(problem, MAX_DENSE if proves else MAX_CACHED), log or Log()
        incumbent = Incumbent(data, vehicle_surcharge(problem), clock, log)
        pool = SharedPool(data, parameters.pool.size)
        return cls(problem, data, parameters, solver, clock, log, incumbent, pool, SharedPlan(data, clock))

    @property
    def best(self) -> Snapshot:
        return self.incumbent.plan

    @property
    def has_own_code(self) -> bool:
        """Whether the user's operators or rules take part, which expect to see whole plans."""
        return bool(self.removals or self.insertions or self.acceptance or self.selection)

    @property
    def surcharge(self) -> float:
        return self.incumbent.surcharge

    def with_exact_vehicles(self) -> Self:
        """The literature states the CVRP's bounds for a given number of routes, which `vehicles` sets."""
        data, problem = self.data, self.problem
        is_cvrp = data.n_types == 1 and not (data.timed or data.has_carrier or data.budget or problem._rules)
        count = problem.vehicle_types[0].count if is_cvrp and problem._vehicles_given else None
        return replace(self, exact_vehicles=count)

    def settle_by_inspection(self) -> bool:
        """Record the proof if the problem is empty or plainly infeasible, and say whether it is."""
        reasons = impossibilities(self.problem)
        if self.problem.customers and not reasons:
            return False
        self.log.messages += reasons
        self.incumbent.prove(math.inf if reasons else 0.0)
        return True

    def new_model(self) -> Model:
        return Model(self.solver_choice, self.log.say)

    def progress(self) -> Progress:
        best, log = self.best, self.log
        return Progress(
            self.clock.seconds,
            log.phase,
            log.iterations,
            self.incumbent.plain_cost(best),
            self.incumbent.plain_bound(best),
            nodes=log.nodes,
            columns=log.columns,
            cuts=log.cuts,
            vehicles=best.n_routes,
            deliverymen=best.n_deliverymen,
            pool_size=len(self.pool),
        )
