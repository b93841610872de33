"""Summaries of a result and of a check, as plain text: there is no markup for a user's ids to break."""

from collections.abc import Mapping, Sequence
from typing import Any

from matheur.model.assumptions import assumptions_of
from matheur.model.evaluation import evaluate
from matheur.model.problem import Problem
from matheur.model.result import Bound, Result
from matheur.model.verdicts import Check
from matheur.report.components import TITLES, component_rows
from matheur.report.phrases import delays, duration, itemised_cost
from matheur.report.route_table import MOST_LINES, clipped, plan_lines, right_aligned
from matheur.report.text import counted, number, printable

_Facts = list[tuple[str, str]]


def describe_result(result: Result) -> str:
    """The outcome of a run, how it went, and its routes."""
    plan = result.plan
    verdict = None if plan is None else evaluate(result.problem, plan)
    facts = [_problem_fact(result.problem), ("Status", result.status)]
    if verdict is not None:
        facts += _plan_facts(result.problem, verdict)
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
    routes = [] if verdict is None else plan_lines(result.problem, verdict, result.unserved_reasons)
    assumed = result.assumptions
    messages = _bullets([message for message in result.messages if message not in assumed])
    return _paragraphs(_assumed(result.problem), _aligned(facts), messages, routes, _components(result))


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
    return _paragraphs(_assumed(problem), _aligned(facts), _bullets(bound.messages))


def describe_check(problem: Problem, verdict: Check, reasons: Mapping[int, str]) -> str:
    """Whether a plan holds, what it costs, what it breaks, and its routes."""
    status = "feasible" if verdict.feasible else f"rejected: {counted(len(verdict.violations), 'violation')}"
    facts = [_problem_fact(problem), ("Status", status), *_plan_facts(problem, verdict)]
    if verdict.stated_cost is not None:
        facts.append(("Stated cost", number(verdict.stated_cost)))
    facts.append(("Rounding", problem.rounding))
    notes = [f"note: {note}" for note in verdict.notes]
    routes = plan_lines(problem, verdict, reasons)
    return _paragraphs(
        _assumed(problem), _aligned(facts), _bullets(verdict.violations), _bullets(notes), routes
    )


def _problem_fact(problem: Problem) -> tuple[str, str]:
    parts = [problem.name, counted(len(problem.customers), "customer")]
    if problem.shipments:
        parts.append(counted(len(problem.shipments), "shipment"))
    if problem.fleet_first:
        parts.append("fewest vehicles first")
    return "Problem", ", ".join(filter(None, parts))


def _model_facts(statistics: Mapping[str, Any]) -> _Facts:
    if (model := statistics.get("compact")) is None:
        return []
    size = f"{counted(model['variables'], 'variable')}, {counted(model['constraints'], 'constraint')}"
    root = "" if model["root_lp"] is None else number(model["root_lp"])
    return [("Model", f"{model['model']}, {size}"), ("Root LP", root)]


def _plan_facts(problem: Problem, verdict: Check) -> _Facts:
    late = [stop.late for route in verdict.routes for stop in route.stops if stop.late]
    trips = sum(len(route.trips) for route in verdict.routes)
    worked = sum(route.end - route.start for route in verdict.routes)
    return [
        ("Cost", itemised_cost(verdict)),
        ("Vehicles", str(verdict.vehicles)),
        ("Trips", str(trips) if "reloads" in problem._rules else ""),
        ("Deliverymen", str(verdict.deliverymen)),
        ("Distance", number(verdict.distance, 2)),
        ("Duration", duration(problem, worked) if "wages" in problem._rules else ""),
        ("Late", f"{counted(len(late), 'customer')}, by {duration(problem, sum(late))}" if late else ""),
        ("Outsourced", counted(len(verdict.outsourced), "customer") if verdict.outsourced else ""),
        ("Unserved", counted(len(verdict.unserved), "customer") if verdict.unserved else ""),
        ("Delays", delays(problem)),
    ]


def _assumed(problem: Problem) -> list[str]:
    sentences = assumptions_of(problem)
    return ["Assumed or left unused:", *_bullets(sentences)] if sentences else []


def _ending(result: Result) -> str:
    effort = f" and {counted(result.iterations, 'iteration')}" if result.iterations else ""
    return ", ".join(filter(None, (result.stop_reason, f"after {result.seconds:.1f} s{effort}")))


def _components(result: Result) -> list[str]:
    if not (rows := component_rows(result)):
        return []
    names, *figures = zip(TITLES, *rows, strict=True)
    width = max(len(clipped(name)) for name in names)
    columns = [clipped(name).ljust(width) for name in names], *map(right_aligned, figures)
    return ["  ".join(row) for row in zip(*columns, strict=True)]


def _aligned(facts: _Facts) -> list[str]:
    return [f"{label:<13}{printable(value)}" for label, value in facts if value]


def _bullets(messages: Sequence[str]) -> list[str]:
    lines = [f"- {printable(message)}" for message in messages[:MOST_LINES]]
    if len(messages) > MOST_LINES:
        lines.append(f"... and {len(messages) - MOST_LINES:,} more; --json lists them all.")
    return lines


def _paragraphs(*blocks: Sequence[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)
