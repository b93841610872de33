"""`check`: the plain evaluator's verdict on a plan, a result or a plan file."""

import os
from dataclasses import replace

from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.formats import read_plan
from matheur.model.assumptions import assumptions_of
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.model.verdicts import Check


def check(problem: Problem, plan: Plan | Result | FilePath) -> Check:
    """Cost a plan from scratch, and list every rule that it breaks. No code of the search is used.

    Args:
        problem: The problem.
        plan: A `Plan`, a `Result`, or the path of a result JSON or .sol file.

    Returns:
        The verdict, with the cost and each route's schedule. An infeasible plan is no error.

    Raises:
        InputError: `plan` is none of those, or its file cannot be read.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> verdict = matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])]))
        >>> verdict.feasible, verdict.cost
        (True, 10.0)
    """
    return replace(evaluate(problem, as_plan(problem, plan)), assumptions=assumptions_of(problem))


def as_plan(problem: Problem, plan: Plan | Result | FilePath) -> Plan:
    """The plan itself, that of a result, or that in a file."""
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, problem)
    if isinstance(plan, Result):
        return plan.plan or Plan(())
    if isinstance(plan, Plan) and all(isinstance(route, Route) for route in plan.routes):
        return plan
    raise InputError("plan: must be a Plan made of Routes, a Result, or the path of a plan file")
