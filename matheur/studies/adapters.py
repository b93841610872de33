"""What the adapters of experiments/peers/ share: refusals, whole numbers, roads, plans and programs."""

import os
import re
import subprocess
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matheur.errors import InputError, SolverError
from matheur.model.fields import by_load, limit_of
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.records import VehicleType

Floats = NDArray[np.float64]

_NOISE = 1e-6  # in scaled units, where 0.1 * 3 must not round up


def refuse_other_rules(problem: Problem, peer: str, modelled: Collection[str]) -> None:
    if others := [rule for rule in problem._rules if rule not in modelled]:
        raise InputError(f"{peer} cannot express {', '.join(others)}")


def whole_scale(arrays: Iterable[ArrayLike], finest: int) -> int:
    """The least power of ten that makes every finite number whole, or else `finest`."""
    scale = 1
    for array in arrays:
        values = np.asarray(array, dtype=float)
        values = values[np.isfinite(values)]
        while scale < finest and np.abs(values * scale - np.rint(values * scale)).max(initial=0) > _NOISE:
            scale *= 10
    return scale


def up(value: ArrayLike, scale: float) -> Any:
    """Scaled and rounded up: an int, or an array of them."""
    rounded = np.ceil(np.multiply(value, scale) - _NOISE).astype(np.int64)
    return rounded if rounded.ndim else int(rounded)


def down(value: float, scale: float) -> int:
    return int(np.floor(value * scale + _NOISE))


def amounts(problem: Problem, loads: Iterable[Any]) -> Floats:
    """A row for each load or capacity, and a column for each kind. No limit is infinite."""
    rows = [[limit_of(each) for each in by_load(load)] for load in loads]
    return np.array(rows, dtype=float).reshape(-1, max(1, len(problem.load_names)))


def certain_demands(problem: Problem, peer: str) -> Floats:
    """The demands, with their deviations if the budget covers them all. Any other budget is refused."""
    deviations = amounts(problem, (customer.demand_deviation for customer in problem.customers))
    if 0 < problem.demand_budget < (deviations > 0).sum(axis=0).max():
        raise InputError(f"{peer} cannot express a budget of demand deviations")
    return amounts(problem, (c.demand for c in problem.customers)) + deviations * bool(problem.demand_budget)


def roads(problem: Problem, kind: VehicleType) -> tuple[Floats, Floats]:
    """A vehicle type's distances and travel times."""
    distances, durations = problem._roads(kind.profile)
    return distances, durations / kind.speed_factor


def shipment_ends(problem: Problem, peer: str) -> list[tuple[int, int]]:
    """The customer numbers of each shipment's ends, which to a peer can be nothing else."""
    ends = [entry[:2] for end, entry in problem._shipment_at.items() if end == entry[0]]
    for end in problem._shipment_at:
        customer = problem.customers[end - 1]
        if any(amounts(problem, (customer.demand, customer.demand_deviation, customer.pickup)).flat):
            raise InputError(f"{peer} cannot express a demand or a pickup at the end of a shipment")
    return ends


def plan_of(problem: Problem, routes: Sequence[Route]) -> Plan:
    """Whom the routes leave out is outsourced where that can be, and otherwise unserved."""
    absent = sorted(set(range(1, len(problem.customers) + 1)) - {v for route in routes for v in route.visits})
    outsourced = [visit for visit in absent if problem._can_outsource(visit)]
    return Plan(tuple(routes), tuple(outsourced), unserved=tuple(sorted(set(absent) - set(outsourced))))


def require_cvrp(problem: Problem, peer: str) -> None:
    """One depot and one capacity, at the least distance."""
    refuse_other_rules(problem, peer, ())
    kind, customers = problem.vehicle_types[0], problem.customers
    for what, is_used in {
        "several depots or vehicle types": len(problem.depots) + len(problem.vehicle_types) > 2,
        "a vehicle without a capacity, or no customers": kind.capacity is None or not customers,
        "windows or shifts": any(each.latest is not None for each in (*problem.depots, kind, *customers)),
        "costs or limits by the route": kind.fixed_cost or problem.deliveryman_cost or problem.fleet_first,
        "a limit on deliverymen": problem.max_deliverymen is not None,
        "carrier costs": any(customer.carrier_cost is not None for customer in customers),
        "uncertain demand": problem.demand_budget
        and any(customer.demand_deviation for customer in customers),
    }.items():
        if is_used:
            raise InputError(f"{peer} cannot express {what}")


def write_cvrp(problem: Problem, peer: str, folder: Path) -> Path:
    """A file in the layout of the X instances, which is all that some programs read."""
    require_cvrp(problem, peer)
    (kind,), points = problem.vehicle_types, problem._points
    if problem._distances is not None or problem.geographic or problem.rounding != "nearest":
        raise InputError(f"{peer} takes only distances in the plane, rounded to the nearest whole number")
    loads = [kind.capacity, 0.0, *(customer.demand for customer in problem.customers)]
    if kind.count is not None or not all(load.is_integer() for load in loads):
        raise InputError(f"{peer} cannot express a limit on vehicles, or loads that are not whole")
    lines = ["NAME : problem", "COMMENT : none", "TYPE : CVRP", f"DIMENSION : {len(points)}"]
    lines += ["EDGE_WEIGHT_TYPE : EUC_2D", f"CAPACITY : {loads[0]:.0f}", "NODE_COORD_SECTION"]
    lines += [f"{k} {x!r} {y!r}" for k, (x, y) in enumerate(points, 1)]
    lines += ["DEMAND_SECTION", *(f"{k} {load:.0f}" for k, load in enumerate(loads[1:], 1))]
    path = folder / "problem.vrp"
    path.write_text("\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""]))
    return path


class NotInstalled(InputError):
    """The peer is not on this machine."""


def supplied(variable: str, what: str) -> Path:
    """The path in an environment variable. A peer runs in a folder of its own, so it must be absolute."""
    path = Path(os.environ.get(variable, ""))
    if not (path.is_absolute() and path.exists()):
        raise NotInstalled(f"set {variable} to the absolute path of {what}")
    return path


def run_program(command: Sequence[object]) -> str:
    """What it prints."""
    ran = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if ran.returncode:
        raise SolverError(
            f"{command[0]} ended with status {ran.returncode}: {(ran.stderr or ran.stdout)[-300:]}"
        )
    return ran.stdout


def plan_in(text: str) -> Plan:
    """From lines such as `Route #1: 3 1 2`."""
    routes = re.findall(r"^Route #\d+:(.*)", text, re.M)
    return Plan(tuple(Route(0, 1, tuple(map(int, route.split()))) for route in routes))
