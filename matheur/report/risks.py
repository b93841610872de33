"""Summaries of a simulation and of a sweep, as plain text."""

from matheur.model.fields import Capacity, by_load
from matheur.model.problem import Problem
from matheur.model.simulation import Simulation, has_uncertain_demand
from matheur.model.sweep import LIMITS, Sweep
from matheur.report.phrases import load_names, vehicle_title
from matheur.report.route_table import MOST_LINES, clipped, right_aligned
from matheur.report.terminal import _aligned, _assumed, _bullets, _paragraphs, _problem_fact
from matheur.report.text import counted, number


def describe_simulation(problem: Problem, simulation: Simulation) -> str:
    """The plan's risks, and its routes from the riskiest down."""
    shows_lateness = bool(problem.travel_deviation or simulation.lateness_risk)
    late = _risk(simulation, simulation.lateness_risk, "make some route late")
    facts = [
        _problem_fact(problem),
        ("Risk", _risk(simulation, simulation.risk, "overload some route")),
        ("Lateness", late if shows_lateness else ""),
        ("Samples", f"{simulation.samples:,}, seed {simulation.seed}"),
    ]
    notes = [f"note: {text}" for text in simulation.violations]
    if not (has_uncertain_demand(problem) or problem.travel_deviation):
        notes.insert(
            0,
            "note: no demand has a deviation, nor has travel, so all samples are equal; "
            "--deviation and --travel-deviation set them",
        )
    shown = sorted(enumerate(simulation.routes, 1), key=lambda pair: -pair[1].risk - pair[1].lateness_risk)
    del shown[MOST_LINES:]
    unit = f" ({', '.join(load_names(problem))})" if any(load_names(problem)) else ""
    columns = {
        "Route": [str(position) for position, _ in shown],
        vehicle_title(problem): [clipped(route.vehicle_type_id) for _, route in shown],
        f"Load{unit}": [_amount(route.load) for _, route in shown],
        "Peak load": [_amount(route.peak_load) for _, route in shown],
        "Capacity": [_amount(route.capacity) for _, route in shown],
        "Risk": [_share(route.risk) for _, route in shown],
    }
    if shows_lateness:
        columns["Late"] = [_share(route.lateness_risk) for _, route in shown]
    lines = _table(columns)
    if rest := len(simulation.routes) - len(shown):
        lines.append(f"... and {counted(rest, 'more route')}; --json lists them all.")
    return _paragraphs(_assumed(problem), _aligned(facts), lines, _bullets(notes))


def describe_sweep(sweep: Sweep) -> str:
    """A sweep as a table, with a line for each value."""
    points, uncertain, delayed = (
        sweep.points,
        has_uncertain_demand(sweep.problem),
        sweep.problem.travel_deviation,
    )
    facts = [
        _problem_fact(sweep.problem),
        ("Samples", f"{sweep.samples:,}, seed {sweep.seed}" if uncertain or delayed else ""),
        ("Stopped", "interrupted" if sweep.interrupted else ""),
    ]
    decimals = 4 if all((point.cost or 0) < 100 for point in points) else 2
    columns = {
        LIMITS[sweep.over]: [str(point.value) for point in points],
        "Status": [point.status for point in points],
        "Cost": ["-" if point.cost is None else f"{point.cost:.{decimals}f}" for point in points],
        "Risk": [_share(point.risk) for point in points],
        "Late": [_share(point.lateness_risk) for point in points],
        "Vehicles": [_amount(point.vehicles) for point in points],
        "Deliverymen": [_amount(point.deliverymen) for point in points],
        "Outsourced": [_amount(point.outsourced) for point in points],
        "Unserved": [_amount(point.unserved) for point in points],
    }
    shown = {
        "Risk": uncertain,
        "Late": delayed,
        "Outsourced": any(point.outsourced for point in points),
        "Unserved": sweep.problem.allow_unserved,
    }
    table = _table({title: cells for title, cells in columns.items() if shown.get(title, True)})
    return _paragraphs(_assumed(sweep.problem), _aligned(facts), table)


def _risk(simulation: Simulation, share: float, event: str) -> str:
    error = simulation._error_of(share)
    return f"{_share(share)} of samples {event}" + (f" (standard error {error:.2%})" if error else "")


def _amount(value: Capacity) -> str:
    return ", ".join("-" if each is None else number(each, 2) for each in by_load(value))


def _share(value: float | None) -> str:
    if value is None:
        return "-"
    return "<0.01%" if 0 < value < 1e-4 else f"{value:.2%}"


def _table(columns: dict[str, list[str]]) -> list[str]:
    padded = [right_aligned([title, *cells]) for title, cells in columns.items()]
    return ["  ".join(row) for row in zip(*padded, strict=True)] if any(columns.values()) else []
