"""What `simulate` returns."""

import math
from dataclasses import dataclass
from typing import Any

from matheur.model.fields import Capacity, Load, by_load
from matheur.model.problem import Problem
from matheur.version import __version__

SIMULATION_FORMAT = "matheur-simulation/1"


def has_uncertain_demand(problem: Problem) -> bool:
    return any(any(by_load(customer.demand_deviation)) for customer in problem.customers)


@dataclass(frozen=True)
class RouteRisk:
    """One route in a `Simulation`. Under `load_names`, amounts are tuples.

    Attributes:
        vehicle_type_id: The id of its vehicle type.
        capacity: The vehicle's capacity, or None for no limit.
        load: The most on board at any point, with nominal demands.
        peak_load: The same with every demand at its highest.
        risk: The share of samples in which the route is overloaded.
        lateness_risk: The share in which it is late.
    """

    vehicle_type_id: str | int | None
    capacity: Capacity
    load: Load
    peak_load: Load
    risk: float
    lateness_risk: float = 0.0


@dataclass(frozen=True)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        risk: The share of samples in which some route is overloaded.
        samples: The number of samples.
        seed: The seed of the draws.
        routes: Each route's `vehicle_type_id`, `capacity`, `load`, `peak_load`, `risk` and `lateness_risk`.
        violations: The rules that the plan breaks before anything is sampled.
        lateness_risk: The share of samples in which some route misses a hard window, a break, a closing time
            or its `max_duration`.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> simulation = matheur.simulate(problem, matheur.Plan([matheur.Route(0, 1, [1])]))
        >>> simulation.risk, simulation.routes[0].risk
        (0.0, 0.0)
    """

    risk: float
    samples: int
    seed: int
    routes: tuple[RouteRisk, ...]
    violations: tuple[str, ...]
    lateness_risk: float = 0.0

    @property
    def standard_error(self) -> float:
        """The standard error of `risk`, as an estimate of the probability of an overload."""
        return self._error_of(self.risk)

    def _error_of(self, share: float) -> float:
        return math.sqrt(share * (1 - share) / self.samples)

    def to_dict(self) -> dict[str, Any]:
        """Convert the simulation for JSON.

        Returns:
            A dict of plain types.

        Examples:
            >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
            >>> matheur.simulate(problem, matheur.Plan([matheur.Route(0, 1, [1])])).to_dict()["samples"]
            10000
        """
        return {
            "format": SIMULATION_FORMAT,
            "risk": self.risk,
            "standard_error": self.standard_error,
            "lateness_risk": self.lateness_risk,
            "lateness_standard_error": self._error_of(self.lateness_risk),
            "samples": self.samples,
            "seed": self.seed,
            "routes": [
                {
                    key: list(value) if isinstance(value, tuple) else value
                    for key, value in vars(route).items()
                }
                for route in self.routes
            ],
            "violations": list(self.violations),
            "version": __version__,
        }
