"""What `simulate` returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from matheur.version import __version__

SIMULATION_FORMAT = "matheur-simulation/1"


@dataclass(frozen=True)
class RouteRisk:
    """One route's share of overloaded samples. `peak_load` has every demand at its highest."""

    vehicle_type_id: str | int | None
    capacity: float | None
    load: float
    peak_load: float
    risk: float


@dataclass(frozen=True)
class Simulation:
    """`risk` is the share of samples in which some route is overloaded; `routes` has each route's own.

    `violations` are the rules that the plan breaks before any demand is sampled.
    """

    risk: float
    samples: int
    seed: int
    routes: tuple[RouteRisk, ...]
    violations: tuple[str, ...]

    @property
    def standard_error(self) -> float:
        """That of `risk`, as an estimate of the probability."""
        return math.sqrt(self.risk * (1 - self.risk) / self.samples)

    def to_dict(self) -> dict[str, Any]:
        """The simulation as strict JSON."""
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
