"""What `simulate` returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from matheur.version import __version__

SIMULATION_FORMAT = "matheur-simulation/1"


@dataclass(frozen=True)
class RouteRisk:
    """One route in a `Simulation`.

    Attributes:
        vehicle_type_id: The id of its vehicle type.
        capacity: The vehicle's capacity, or None for no limit.
        load: The sum of the nominal demands.
        peak_load: The load with every demand at its highest.
        risk: The share of samples in which the route is overloaded.
    """

    vehicle_type_id: str | int | None
    capacity: float | None
    load: float
    peak_load: float
    risk: float


@dataclass(frozen=True)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        risk: The share of samples in which some route is overloaded.
        samples: The number of samples.
        seed: The seed of the draws.
        routes: Each route's `vehicle_type_id`, `capacity`, `load`, `peak_load` and `risk`.
        violations: The rules that the plan breaks before any demand is sampled.

    Example:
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

    @property
    def standard_error(self) -> float:
        """The standard error of `risk`, as an estimate of the probability of an overload."""
        return math.sqrt(self.risk * (1 - self.risk) / self.samples)

    def to_dict(self) -> dict[str, Any]:
        """Convert the simulation for JSON.

        Returns:
            A dict of plain types.

        Example:
            >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
            >>> matheur.simulate(problem, matheur.Plan([matheur.Route(0, 1, [1])])).to_dict()["samples"]
            10000
        """
        return {
            "format": SIMULATION_FORMAT,
            "risk": self.risk,
            "standard_error": self.standard_error,
            "samples": self.samples,
            "seed": self.seed,
            "routes": [asdict(route) for route in self.routes],
            "violations": list(self.violations),
            "version": __version__,
        }
