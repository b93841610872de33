"""Vehicle routing with time windows, crews, mixed fleets, carriers and uncertain demand.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from matheur.version import __version__

if TYPE_CHECKING:
    from matheur.bounding import bound
    from matheur.editor import Place, PlanEditor
    from matheur.errors import InputError, SolverError
    from matheur.evaluation import Check, check
    from matheur.formats import read, read_plan, write
    from matheur.formats.tables.reading import from_table
    from matheur.generator import generate
    from matheur.methods import compile_kernels
    from matheur.parameters import read_parameters
    from matheur.plan import Plan, Route
    from matheur.pool import RoutePool
    from matheur.problem import Customer, Depot, Problem, VehicleType
    from matheur.report.plots import plot_map, plot_progress, plot_sweep, plot_timeline
    from matheur.result import Bound, Interrupted, Progress, Result
    from matheur.simulation import Simulation, simulate
    from matheur.solving import solve
    from matheur.studies.campaign import Campaign, bench
    from matheur.studies.tuning.running import Tuning, tune
    from matheur.sweeping import Sweep, sweep

__all__ = [
    "Bound",
    "Campaign",
    "Check",
    "Customer",
    "Depot",
    "InputError",
    "Interrupted",
    "Place",
    "Plan",
    "PlanEditor",
    "Problem",
    "Progress",
    "Result",
    "Route",
    "RoutePool",
    "Simulation",
    "SolverError",
    "Sweep",
    "Tuning",
    "VehicleType",
    "__version__",
    "bench",
    "bound",
    "check",
    "compile_kernels",
    "from_table",
    "generate",
    "plot_map",
    "plot_progress",
    "plot_sweep",
    "plot_timeline",
    "read",
    "read_parameters",
    "read_plan",
    "simulate",
    "solve",
    "sweep",
    "tune",
    "write",
]

# Imported on first use, so that a command pays only for what it needs.
_MODULES = {
    "bounding": ("bound",),
    "editor": ("Place", "PlanEditor"),
    "errors": ("InputError", "SolverError"),
    "evaluation": ("Check", "check"),
    "formats": ("read", "read_plan", "write"),
    "formats.tables.reading": ("from_table",),
    "generator": ("generate",),
    "methods": ("compile_kernels",),
    "parameters": ("read_parameters",),
    "plan": ("Plan", "Route"),
    "pool": ("RoutePool",),
    "problem": ("Customer", "Depot", "Problem", "VehicleType"),
    "report.plots": ("plot_map", "plot_progress", "plot_sweep", "plot_timeline"),
    "result": ("Bound", "Interrupted", "Progress", "Result"),
    "simulation": ("Simulation", "simulate"),
    "solving": ("solve",),
    "studies.tuning.running": ("Tuning", "tune"),
    "studies.campaign": ("Campaign", "bench"),
    "sweeping": ("Sweep", "sweep"),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"matheur.{module}"), name)
        raise AttributeError(f"module 'matheur' has no attribute {name!r}")
