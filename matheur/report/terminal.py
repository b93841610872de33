"""Summaries of a result and of a check, as plain text: there is no markup for a user's ids to break."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from matheur.model.clock_times import clock
from matheur.model.evaluation import evaluate
from matheur.model.problem import Problem
from matheur.model.result import Bound, Result
from matheur.model.verdicts import Check, RouteCheck
from matheur.report.components import TITLES, component_rows
from matheur.report.text import counted, number, printable

_MOST_LINES = 40
_MOST_IDS = 30
_LONGEST_ID = 40

_Facts = list[tuple[str, str]]


def describe_result(result: Result) -> str:
    """The outcome of a run, how it went, and its routes."""
    plan = result.plan
    verdict = None if plan is None else evaluate(result.problem, plan)
    facts = [_problem_fact(result.problem), ("Status", result.status)]
    if verdict is not None:
        facts += _plan_facts(verdict)
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        facts.append(("Lower bound", number(result.lower_bound) + gap))
    facts += [
        ("Rounding", result.problem.rounding),
        ("Method", f"{result.method}, seed {result.seed}"),
        *_model_facts(result.statistics),
        ("Found by", result.found_by),
        ("Nodes", str(result.statistics.get("tree", {}).get("nodes", ""))),
        ("Solver", result.solver or "none used"),
        ("Stopped", _ending(result)),
    ]
    routes = [] if verdict is None else _routes(result.problem, verdict)
    return _paragraphs(_aligned(facts), _bullets(result.messages), routes, _components(result))


def describe_bound(problem: Problem, bound: Bound) -> str:
    """A relaxation's value, and how its computation ended."""
    value = "none proved" if bound.lower_bound is None else number(bound.lower_bound)
    facts = [
        _problem_fact(problem),
        ("Relaxation", bound.relaxation),
        *_model_facts(bound.statistics)[:1],
        ("Lower bound", "there is no plan" if bound.infeasible else value),
        ("Vehicles", "" if bound.vehicles is None else f"exactly {bound.vehicles}"),
        ("Rounding", problem.rounding),
        ("Solver", bound.solver or "none used"),
        ("Stopped", f"{bound.stop_reason}, after {bound.seconds:.1f} s"),
    ]
    return _paragraphs(_aligned(facts), _bullets(bound.messages))


def describe_check(problem: Problem, verdict: Check) -> str:
    """Whether a plan holds, what it costs, and what it breaks."""
    status = "feasible" if verdict.feasible else f"rejected: {counted(len(verdict.violations), 'violation')}"
    facts = [_problem_fact(problem), ("Status", status), *_plan_facts(verdict)]
    if verdict.stated_cost is not None:
        facts.append(("Stated cost", number(verdict.stated_cost)))
    facts.append(("Rounding", problem.rounding))
    notes = [f"note: {note}" for note in verdict.notes]
    return _paragraphs(_aligned(facts), _bullets(verdict.violations), _bullets(notes))


def _problem_fact(problem: Problem) -> tuple[str, str]:
    parts = [problem.name, counted(len(problem.customers), "customer")]
    if problem.fleet_first:
        parts.append("fewest vehicles first")
    return "Problem", ", ".join(filter(None, parts))


def _model_facts(statistics: Mapping[str, Any]) -> _Facts:
    if (model := statistics.get("compact")) is None:
        return []
    size = f"{counted(model['variables'], 'variable')}, {counted(model['constraints'], 'constraint')}"
    root = "" if model["root_lp"] is None else number(model["root_lp"])
    return [("Model", f"{model['model']}, {size}"), ("Root LP", root)]


def _plan_facts(verdict: Check) -> _Facts:
    parts = {
        "vehicles": verdict.fixed_cost,
        "crews": verdict.crew_cost,
        "distance": verdict.distance_cost,
        "carrier": verdict.carrier_cost,
    }
    paid = [f"{name} {number(cost)}" for name, cost in parts.items() if cost]
    return [
        ("Cost", number(verdict.cost) + (f" ({' + '.join(paid)})" if len(paid) > 1 else "")),
        ("Vehicles", str(verdict.vehicles)),
        ("Deliverymen", str(verdict.deliverymen)),
        ("Distance", number(verdict.distance, 2)),
        ("Outsourced", counted(len(verdict.outsourced), "customer") if verdict.outsourced else ""),
    ]


def _ending(result: Result) -> str:
    effort = f" and {counted(result.iterations, 'iteration')}" if result.iterations else ""
    return ", ".join(filter(None, (result.stop_reason, f"after {result.seconds:.1f} s{effort}")))


def _routes(problem: Problem, verdict: Check) -> list[str]:
    routes = verdict.routes[:_MOST_LINES]
    lines = _route_table(problem, routes) if routes else []
    if len(verdict.routes) > len(routes):
        lines.append(f"... and {counted(len(verdict.routes) - len(routes), 'more route')}")
    if verdict.outsourced:
        lines.append(f"Carrier: {_ids(verdict.outsourced_ids)}")
    longest = max([len(verdict.outsourced), *(len(route.stops) for route in routes)])
    if len(verdict.routes) > len(routes) or longest > _MOST_IDS:
        lines.append("The plan is shortened here; --output or --json gives all of it.")
    return lines


def _route_table(problem: Problem, routes: Sequence[RouteCheck]) -> list[str]:
    """One line per route, without the columns that this problem makes pointless."""
    columns = {"Route": [str(position) for position in range(1, len(routes) + 1)]}
    if len(problem.vehicle_types) > 1:
        columns["Type"] = [_id(route.vehicle_type_id) for route in routes]
    if len(problem.depots) > 1:
        columns["Depot"] = [_id(route.depot_id) for route in routes]
    if any(kind.max_crew > 1 for kind in problem.vehicle_types):
        columns["Crew"] = [str(route.route.crew) for route in routes]
    columns["Load"] = [number(route.load, 2) for route in routes]
    columns["Distance"] = [f"{route.distance:.2f}" for route in routes]
    if problem.clock_times:
        columns["Leaves"] = [clock(route.start) for route in routes]
        columns["Back"] = [clock(route.end) for route in routes]
    padded = [_right_aligned([title, *cells]) for title, cells in columns.items()]
    visits = ["Customers", *(_ids([stop.id for stop in route.stops]) for route in routes)]
    return ["  ".join(row) for row in zip(*padded, visits, strict=True)]


def _components(result: Result) -> list[str]:
    if not (rows := component_rows(result)):
        return []
    names, *figures = zip(TITLES, *rows, strict=True)
    width = max(len(_id(name)) for name in names)
    columns = [_id(name).ljust(width) for name in names], *map(_right_aligned, figures)
    return ["  ".join(row) for row in zip(*columns, strict=True)]


def _right_aligned(cells: Sequence[str]) -> list[str]:
    width = max(map(cell_len, cells))
    return [" " * (width - cell_len(cell)) + cell for cell in cells]


def _id(value: object) -> str:
    text = printable(value)
    return text if len(text) <= _LONGEST_ID else text[: _LONGEST_ID - 3] + "..."


def _ids(values: Sequence[object]) -> str:
    names = [_id(value) for value in values]
    separator = ", " if any(" " in name for name in names) else " "
    if len(names) > _MOST_IDS:
        names[_MOST_IDS - 10 : -5] = [f"({len(names) - _MOST_IDS + 5} more)"]
    return separator.join(names)


def _aligned(facts: _Facts) -> list[str]:
    return [f"{label:<13}{printable(value)}" for label, value in facts if value]


def _bullets(messages: Sequence[str]) -> list[str]:
    lines = [f"- {printable(message)}" for message in messages[:_MOST_LINES]]
    if len(messages) > _MOST_LINES:
        lines.append(f"... and {len(messages) - _MOST_LINES:,} more; --json lists them all.")
    return lines


def _paragraphs(*blocks: Sequence[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)
