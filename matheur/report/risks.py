"""Summaries of a simulation and of a sweep, as plain text."""

from matheur.model.problem import Problem
from matheur.model.simulation import Simulation
from matheur.model.sweep import LIMITS, Sweep
from matheur.report.terminal import (
    _MOST_LINES,
    _aligned,
    _bullets,
    _id,
    _paragraphs,
    _problem_fact,
    _right_aligned,
)
from matheur.report.text import counted, number


def describe_simulation(problem: Problem, simulation: Simulation) -> str:
    """The plan's risk, and its routes from the riskiest down."""
    error = f" (standard error {simulation.standard_error:.2%})" if simulation.standard_error else ""
    facts = [
        _problem_fact(problem),
        ("Risk", f"{_share(simulation.risk)} of samples overload some route{error}"),
        ("Samples", f"{simulation.samples:,}, seed {simulation.seed}"),
    ]
    notes = [f"note: {violation}" for violation in simulation.violations]
    if not _uncertain(problem):
        notes.insert(0, "note: no demand has a deviation, so all samples are equal; --deviation sets one")
    shown = sorted(enumerate(simulation.routes, 1), key=lambda pair: -pair[1].risk)[:_MOST_LINES]
    lines = _table(
        {
            "Route": [str(position) for position, _ in shown],
            "Type": [_id(route.vehicle_type_id) for _, route in shown],
            "Load": [_amount(route.load) for _, route in shown],
            "Peak load": [_amount(route.peak_load) for _, route in shown],
            "Capacity": [_amount(route.capacity) for _, route in shown],
            "Risk": [_share(route.risk) for _, route in shown],
        }
    )
    if rest := len(simulation.routes) - len(shown):
        lines.append(f"... and {counted(rest, 'more route')}; --json lists them all.")
    return _paragraphs(_aligned(facts), lines, _bullets(notes))


def describe_sweep(sweep: Sweep) -> str:
    """A sweep as a table, with a line for each value."""
    points, uncertain = sweep.points, _uncertain(sweep.problem)
    facts = [
        _problem_fact(sweep.problem),
        ("Samples", f"{sweep.samples:,}, seed {sweep.seed}" if uncertain else ""),
        ("Stopped", "interrupted" if sweep.interrupted else ""),
    ]
    decimals = 4 if all((point.cost or 0) < 100 for point in points) else 2
    columns = {
        LIMITS[sweep.over]: [str(point.value) for point in points],
        "Status": [point.status for point in points],
        "Cost": ["-" if point.cost is None else f"{point.cost:.{decimals}f}" for point in points],
        "Risk": [_share(point.risk) for point in points],
        "Vehicles": [_amount(point.vehicles) for point in points],
        "Deliverymen": [_amount(point.deliverymen) for point in points],
        "Outsourced": [_amount(point.outsourced) for point in points],
    }
    if not uncertain:
        del columns["Risk"]
    if not any(point.outsourced for point in points):
        del columns["Outsourced"]
    return _paragraphs(_aligned(facts), _table(columns))


def _uncertain(problem: Problem) -> bool:
    return any(customer.demand_deviation for customer in problem.customers)


def _amount(value: float | None) -> str:
    return "-" if value is None else number(value, 2)


def _share(value: float | None) -> str:
    if value is None:
        return "-"
    return "<0.01%" if 0 < value < 1e-4 else f"{value:.2%}"


def _table(columns: dict[str, list[str]]) -> list[str]:
    padded = [_right_aligned([title, *cells]) for title, cells in columns.items()]
    return ["  ".join(row) for row in zip(*padded, strict=True)] if any(columns.values()) else []
