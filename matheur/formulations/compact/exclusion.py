"""Rows that forbid what a solver's tolerances let through: a cycle, an overload or a late route."""

import numpy as np

from matheur.formulations.compact.builder import Names
from matheur.formulations.compact.model import CompactModel
from matheur.formulations.compact.network import Ints
from matheur.mip.program import Floats, Mask
from matheur.model.pool import route_of
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.route_evaluation import evaluate_route
from matheur.operators.state.snapshot import Tour


def exclude_faults(compact: CompactModel, problem: Problem, point: Floats) -> bool:
    """Forbid each fault of an integer solution, and say whether it had any. No feasible plan is lost."""
    tours, cycles = compact.walks(point)
    before = compact.model.num_rows
    for cycle in cycles:
        _at_most(compact, np.flatnonzero(_within(compact, cycle)), len(cycle) - 1)
    for tour in tours:
        _exclude_route(compact, problem, tour)
    return compact.model.num_rows > before


def exclude_plan(compact: CompactModel, point: Floats) -> None:
    columns = compact.choices(point)
    _at_most(compact, columns, len(columns) - 1)


def _exclude_route(compact: CompactModel, problem: Problem, tour: Tour) -> None:
    verdict = evaluate_route(problem, route_of(*tour))
    if verdict.feasible:
        return
    network, n = compact.network, compact.network.n
    same_mode = network.by_arc([(k.vehicle, k.crew) == (tour.vehicle, tour.crew) for k in network.layers]) > 0
    capacity = problem.vehicle_types[tour.vehicle].capacity
    if capacity is not None and verdict.worst_load > capacity + TOLERANCE and len(tour.visits) > 1:
        _at_most(compact, np.flatnonzero(same_mode & _within(compact, tour.visits)), len(tour.visits) - 2)
        return
    path = [n, *tour.visits, n]
    for position, stop in enumerate(verdict.stops):
        latest = problem.customers[stop.customer - 1].latest
        if latest is not None and stop.start > latest + TOLERANCE:
            del path[position + 2 :]
            break
    successor = np.full(n + 1, -1)
    successor[path[:-1]] = path[1:]
    _at_most(compact, np.flatnonzero(same_mode & (successor[network.tail] == network.head)), len(path) - 2)


def _within(compact: CompactModel, customers: tuple[int, ...]) -> Mask:
    return np.isin(compact.network.tail, customers) & np.isin(compact.network.head, customers)


def _at_most(compact: CompactModel, columns: Ints, count: int) -> None:
    compact.builder.rows(Names(f"forbid_{compact.model.num_rows}"), (0, columns, 1), upper=count)
