"""Vehicle routing with time windows, crews, mixed fleets, carriers and uncertain demand.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from matheur.version import __version__

if TYPE_CHECKING:
    from matheur.bounding import bound
    from matheur.errors import InputError, SolverError
    from matheur.evaluation import Check, check
    from matheur.formats import read, read_plan, write
    from matheur.generator import generate
    from matheur.parameters import read_parameters
    from matheur.plan import Plan, Route
    from matheur.pool import RoutePool
    from matheur.problem import Customer, Depot, Problem, VehicleType
    from matheur.result import Bound, Progress, Result
    from matheur.solving import solve

__all__ = [
    "Bound",
    "Check",
    "Customer",
    "Depot",
    "InputError",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Route",
    "RoutePool",
    "SolverError",
    "VehicleType",
    "__version__",
    "bound",
    "check",
    "generate",
    "read",
    "read_parameters",
    "read_plan",
    "solve",
    "write",
]

# Imported on first use, so that a command pays only for what it needs.
_MODULES = {
    "bounding": ("bound",),
    "errors": ("InputError", "SolverError"),
    "evaluation": ("Check", "check"),
    "formats": ("read", "read_plan", "write"),
    "generator": ("generate",),
    "parameters": ("read_parameters",),
    "plan": ("Plan", "Route"),
    "pool": ("RoutePool",),
    "problem": ("Customer", "Depot", "Problem", "VehicleType"),
    "result": ("Bound", "Progress", "Result"),
    "solving": ("solve",),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"matheur.{module}"), name)
        raise AttributeError(f"module 'matheur' has no attribute {name!r}")
